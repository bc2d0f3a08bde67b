"""Numbers to text, and text side by side. Each function appends a byte string per value to `out`. O(bytes)."""

from cpython.mem cimport PyMem_Free
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, strlen

cdef extern from "Python.h":
    char *PyOS_double_to_string(double value, char code, int precision, int flags, int *kind) except NULL
    int Py_DTSF_ADD_DOT_0

MOST_BYTES = 24  # of a number


cdef inline int64_t print_integer(int64_t value, uint8_t *out) noexcept nogil:
    cdef uint64_t rest = -<uint64_t>value if value < 0 else value, power = 10
    cdef int64_t size = 1 + (value < 0), at
    while rest >= power:
        size, power = size + 1, power * 10
    for at in range(size - 1, -1, -1):
        out[at], rest = 48 + rest % 10, rest // 10
    if value < 0:
        out[0] = b"-"
    return size


def print_integers(const int64_t[:] values, uint8_t[::1] out, int64_t[::1] offsets):
    cdef int64_t i
    offsets[0] = 0
    for i in range(values.shape[0]):
        offsets[i + 1] = offsets[i] + print_integer(values[i], &out[offsets[i]])


def print_reals(const double[:] values, uint8_t[::1] out, int64_t[::1] offsets):
    """As Python's repr: the shortest text that reads back exactly."""
    cdef int64_t i, size
    cdef char *text
    offsets[0] = 0
    for i in range(values.shape[0]):
        if 1 <= fabs(values[i]) < 1e15 and values[i] == <int64_t>values[i]:
            size = print_integer(<int64_t>values[i], &out[offsets[i]]) + 2
            memcpy(&out[offsets[i] + size - 2], b".0", 2)
        else:
            text = PyOS_double_to_string(values[i], b"r", 0, Py_DTSF_ADD_DOT_0, NULL)
            size = strlen(text)
            memcpy(&out[offsets[i]], text, size)
            PyMem_Free(text)
        offsets[i + 1] = offsets[i] + size


def append_strings(
    const uint8_t[::1] blob, const int64_t[::1] offsets, bytes before, bytes after,
    uint8_t[::1] out, int64_t[::1] places,
):
    """Write string i between `before` and `after` at `places[i]`, and advance that place."""
    cdef int64_t i, j, size, lead = len(before), trail = len(after)
    cdef const uint8_t *first = before
    cdef const uint8_t *last = after
    cdef uint8_t *at
    for i in range(places.shape[0]):
        at, size = &out[0] + places[i], offsets[i + 1] - offsets[i]
        for j in range(lead):
            at[j] = first[j]
        memcpy(at + lead, &blob[0] + offsets[i], size)
        for j in range(trail):
            at[lead + size + j] = last[j]
        places[i] += lead + size + trail
