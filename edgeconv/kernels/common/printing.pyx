"""Numbers to text, and columns to lines. String i of a column is `blob[offsets[i]:offsets[i + 1]]`."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport fabs, rint
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memmove, strlen

cdef extern from "Python.h":
    char *PyOS_double_to_string(double value, char code, int precision, int flags, int *kind) except NULL
    int Py_DTSF_ADD_DOT_0

cdef extern from *:
    int trailing_zeros "__builtin_ctzll"(uint64_t) noexcept nogil

cdef struct Column:
    const int64_t *values  # the integers, or the offsets of the strings
    const uint8_t *blob
    bint is_text
    uint64_t after  # the bytes that follow each cell
    int after_size

cdef enum:
    EIGHT_DIGITS = 100000000
    FEW_DECIMALS = 6

MOST_BYTES = 24  # of a number
SPARE_BYTES = 16  # after the output, since whole words are stored


cdef inline uint64_t eight_digits(uint64_t value) noexcept nogil:
    # The digits of a value below 10^8 as bytes from 0 to 9, the first in the lowest. Each step halves every field.
    cdef uint64_t high = value // 10000
    value = high | ((value - 10000 * high) << 32)
    high = ((value * 10486) >> 20) & 0x0000007F0000007FULL
    value = high | ((value - 100 * high) << 16)
    high = ((value * 103) >> 10) & 0x000F000F000F000FULL
    return high | ((value - 10 * high) << 8)


cdef inline uint8_t *put_digits(uint8_t *out, uint64_t digits, int leading_zeros) noexcept nogil:
    digits = (digits + 0x3030303030303030ULL) >> (8 * leading_zeros)
    memcpy(out, &digits, 8)
    return out + 8 - leading_zeros


cdef inline uint8_t *put_short(uint8_t *out, uint64_t value) noexcept nogil:
    cdef uint64_t digits = eight_digits(value)
    return put_digits(out, digits, trailing_zeros(digits | (<uint64_t>1 << 56)) >> 3)


cdef uint8_t *put_long(uint8_t *out, uint64_t value) noexcept nogil:
    if value < EIGHT_DIGITS:
        return put_short(out, value)
    return put_digits(put_long(out, value // <uint64_t>EIGHT_DIGITS), eight_digits(value % <uint64_t>EIGHT_DIGITS), 0)


cdef inline uint8_t *put_integer(uint8_t *out, int64_t value) noexcept nogil:
    if <uint64_t>value < EIGHT_DIGITS:
        return put_short(out, value)
    if value >= 0:
        return put_long(out, value)
    out[0] = b"-"
    return put_long(out + 1, -<uint64_t>value)


cdef inline uint8_t *put_few_decimals(uint8_t *out, double value) noexcept nogil:
    # Returns NULL unless the value is the nearest to a decimal of 15 digits or fewer, of which few follow the point.
    # No other such decimal gives the same double, so the first that does is the shortest text for it.
    cdef double size = fabs(value), scale = 10
    cdef uint64_t digits, power = 10
    cdef int decimals
    for decimals in range(1, FEW_DECIMALS + 1):
        if not (1e-4 <= size and size * scale < 1e15):
            return NULL
        if rint(size * scale) / scale == size:
            digits = <uint64_t>rint(size * scale)
            out[0] = b"-"
            out = put_long(out + (value < 0), digits // power)
            out[0] = b"."
            return put_digits(out + 1, eight_digits(digits % power), 8 - decimals)
        scale, power = 10 * scale, 10 * power
    return NULL


def print_reals(const double[:] values, uint8_t[::1] out, int64_t[::1] offsets):
    """Write each value as Python's repr does: the shortest text that reads back exactly.

    out      MOST_BYTES per value, and SPARE_BYTES
    offsets  one more than there are values

    O(values).
    """
    cdef int64_t i
    cdef uint8_t *end
    cdef char *text
    offsets[0] = 0
    for i in range(values.shape[0]):
        end = put_few_decimals(&out[offsets[i]], values[i])
        if end == NULL:
            text = PyOS_double_to_string(values[i], b"r", 0, Py_DTSF_ADD_DOT_0, NULL)
            end = <uint8_t *>memmove(&out[offsets[i]], text, strlen(text)) + strlen(text)
            PyMem_Free(text)
        offsets[i + 1] = end - &out[0]


cdef inline uint8_t *put_cell(uint8_t *out, Column column, int64_t row) noexcept nogil:
    cdef int64_t size
    if column.is_text:
        size = column.values[row + 1] - column.values[row]
        memcpy(out, column.blob + column.values[row], size)
        out += size
    else:
        out = put_integer(out, column.values[row])
    memcpy(out, &column.after, 8)
    return out + column.after_size


def print_lines(list columns, bytes start, bytes between, bytes end, uint8_t[::1] out, int64_t[::1] offsets):
    """Write one string for each row of the columns: `start`, the cells with `between` them, and `end`.

    columns       each a contiguous int64 array, or the blob and the offsets of strings
    between, end  at most 8 bytes each
    out           room for all, with MOST_BYTES per integer, and SPARE_BYTES
    offsets       one more than there are rows

    O(bytes).
    """
    cdef Column *cells = <Column *>PyMem_Malloc(len(columns) * sizeof(Column))
    cdef Column first, second
    cdef const int64_t[::1] values
    cdef const uint8_t[::1] blob
    cdef const uint8_t *lead = start
    cdef uint8_t *at = &out[0]
    cdef int64_t *ends = &offsets[0] + 1
    cdef int64_t row, place, count = len(columns), lead_size = len(start), rows = offsets.shape[0] - 1
    if cells == NULL:
        raise MemoryError
    try:
        for place, column in enumerate(columns):
            cells[place].is_text, after = isinstance(column, tuple), end if place == count - 1 else between
            if cells[place].is_text:
                blob, values = column
                cells[place].blob = &blob[0]
            else:
                values = column
            cells[place].values, cells[place].after_size = &values[0], len(after)
            cells[place].after = int.from_bytes(after, "little")
        offsets[0] = 0
        if count == 2 and not (lead_size or cells[0].is_text or cells[1].is_text):  # with the columns in registers
            first, second = cells[0], cells[1]
            for row in range(rows):
                at = put_pair(at, first, second, row)
                ends[row] = at - &out[0]
            return
        for row in range(rows):
            if lead_size:
                memcpy(at, lead, lead_size)
                at += lead_size
            for place in range(count):
                at = put_cell(at, cells[place], row)
            ends[row] = at - &out[0]
    finally:
        PyMem_Free(cells)


cdef inline uint8_t *put_pair(uint8_t *out, Column first, Column second, int64_t row) noexcept nogil:
    # Both loads come before any store, as in pieces.pxd.
    cdef int64_t one = first.values[row], other = second.values[row]
    out = put_integer(out, one)
    memcpy(out, &first.after, 8)
    out = put_integer(out + first.after_size, other)
    memcpy(out, &second.after, 8)
    return out + second.after_size
