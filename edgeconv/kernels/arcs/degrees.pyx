"""Partial degrees as they travel to the owner of a window of rows.

A message has 32 bits, and carries one byte of a count. Most counts have no more than one.

    message = (byte << 24) | (place of the byte in the count << 20) | row within the window
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t

from edgeconv.kernels.arcs.pieces cimport Piece, after, load, low_bits

cdef extern from "degrees.h":
    enum:
        ROW_BITS
        BYTE_SHIFT

    uint32_t *take_count(int64_t *counts, int64_t row, uint32_t *out)
    uint32_t *take_counts(int64_t *counts, int64_t rows, uint32_t *out, bint simd)

MOST_ROWS = 1 << ROW_BITS


def most_messages(rows, arcs):
    """For that many counts, which add up to at most `arcs`. Only so many can be large enough to have each byte."""
    return sum(min(rows, arcs >> (8 * place)) for place in range(8))


def collect_counts(int64_t[::1] counts, uint32_t[::1] out, bint simd=True):
    """Turn the counts that are not 0 into messages, and return how many there are.

    counts  at most MOST_ROWS; all are 0 afterwards
    out     room for `most_messages`
    simd    False chooses the portable loop, for the tests

    O(len(counts)).
    """
    return take_counts(&counts[0], counts.shape[0], &out[0], simd) - &out[0]


def collect_rows(const uint8_t[::1] bundle, int64_t first_row, int64_t[::1] counts, uint32_t[::1] out):
    """Like `collect_counts`, for a bundle that `bundles.count_rows` has counted and that has few arcs. O(arcs)."""
    cdef const uint8_t *at = &bundle[0]
    cdef const uint8_t *end = at + bundle.shape[0]
    cdef const Piece *piece
    cdef uint32_t *to = &out[0]
    cdef int64_t i, row
    while at < end:
        piece = <const Piece *>at
        for i in range(piece.count):
            row = (load(at + sizeof(Piece) + i * piece.stride) & low_bits(8 * piece.width)) >> piece.target_bits
            row += piece.base - first_row
            if counts[row]:
                to = take_count(&counts[0], row, to)
        at = after(piece)
    return to - &out[0]


def add_counts(const uint32_t[::1] messages, int64_t[::1] totals):
    """Add each message to the total of its row, and return how many counts began in them. O(messages)."""
    cdef const uint32_t *given = &messages[0]
    cdef int64_t *sums = &totals[0]
    cdef int64_t i, begun = 0, count = messages.shape[0]
    cdef uint32_t a, b, c, d
    for i in range(0, count - 3, 4):  # loads before stores: see pieces.pxd
        a, b, c, d = given[i], given[i + 1], given[i + 2], given[i + 3]
        begun += add_byte(a, sums) + add_byte(b, sums) + add_byte(c, sums) + add_byte(d, sums)
    for i in range(count - count % 4, count):
        begun += add_byte(given[i], sums)
    return begun


cdef inline int add_byte(uint32_t message, int64_t *totals) noexcept nogil:
    # Returns 1 for the lowest byte of a count, and otherwise 0.
    cdef int place = (message & low_bits(BYTE_SHIFT)) >> ROW_BITS
    totals[message & low_bits(ROW_BITS)] += <int64_t>(message >> BYTE_SHIFT) << (8 * place)
    return place == 0
