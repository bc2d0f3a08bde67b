"""Positions in the Edge Vector: the pair a < b sits at a + b(b - 1)/2. O(1) per pair."""

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint64_t


cdef inline uint64_t pairs_below(uint64_t b) noexcept nogil:
    # b(b - 1)/2, halving first so that the product fits.
    return (b >> 1) * (b - 1) if b & 1 == 0 else b * (b >> 1)


def encode(const int64_t[::1] low, const int64_t[::1] high, int64_t[::1] positions):
    """For 0 <= low < high <= 2^32. A position of 2^63 or more comes out negative."""
    cdef Py_ssize_t i
    for i in range(positions.shape[0]):
        positions[i] = <int64_t>(pairs_below(high[i]) + low[i])


def decode(const int64_t[::1] positions, int64_t[::1] low, int64_t[::1] high):
    """For positions from 0. The square root only estimates b; integers then correct it."""
    cdef Py_ssize_t i
    cdef uint64_t position, b
    for i in range(positions.shape[0]):
        position = positions[i]
        b = <uint64_t>(sqrt(2.0 * position) + 0.5)
        while pairs_below(b) > position:
            b -= 1
        while pairs_below(b + 1) <= position:
            b += 1
        low[i], high[i] = position - pairs_below(b), b
