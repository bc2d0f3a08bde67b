# Reads one cell of text as an id, a name or the value of a column. Bytes up to `end` may be looked at.

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcmp, memcpy

from edgeconv.kernels.parsing.numbers cimport (
    EMPTY, FLOAT32, FLOAT64, INT32, INT64, NO_NUMBER, NUMBER, PyOS_strnicmp, Reading, WeightType, read_weight,
)
from edgeconv.kernels.parsing.time_formats cimport TimeFormat, read_formatted_time

cdef enum:  # the types of a column: those of a weight, and these
    TIME = 4
    CATEGORY = 5

cdef struct Cell:
    const uint8_t *start  # within the quotes, if it has any
    const uint8_t *stop
    bint quoted

cdef struct Word:
    const uint8_t *text
    int64_t length


cdef inline bint is_blank(uint8_t byte) noexcept:
    return byte == b" " or byte == b"\t"


cdef inline void trim(Cell *cell) noexcept:
    while cell.start < cell.stop and is_blank(cell.start[0]):
        cell.start += 1
    while cell.start < cell.stop and is_blank((cell.stop - 1)[0]):
        cell.stop -= 1


cdef inline bint equals(Cell cell, const uint8_t *text, int64_t length) noexcept:
    if cell.stop - cell.start != length:
        return False
    return length == 0 or (cell.start[0] == text[0] and memcmp(cell.start, text, length) == 0)


cdef inline bint is_float(int kind) noexcept:
    return kind == FLOAT64 or kind == FLOAT32


cdef inline bint is_integer(int kind) noexcept:
    return kind == INT64 or kind == INT32


cdef inline bint is_missing(Cell cell, int kind) noexcept:
    # For a number or a time. The words are `text.MISSING_WORDS`. Among integers, NaN is missing too.
    trim(&cell)
    cdef const uint8_t *at = cell.start
    cdef int64_t length = cell.stop - at
    if length == 0 or (at[0] | 32) != b"n":
        return length == 0
    if length == 3:
        return memcmp(at, b"N/A", 3) == 0 or (is_integer(kind) and PyOS_strnicmp(<const char *>at, "nan", 3) == 0)
    if length == 4:
        return memcmp(at, b"None", 4) == 0 or memcmp(at, b"null", 4) == 0 or memcmp(at, b"NULL", 4) == 0
    return length == 2 and memcmp(at, b"NA", 2) == 0


cdef inline Reading read_value(
    Cell cell, const uint8_t *end, uint8_t point, int kind, const TimeFormat *time_format, int64_t *word
) noexcept:
    # Writes a float64 for a float type, and an int64 for an integer type or a time. A missing cell is EMPTY.
    cdef Reading reading
    trim(&cell)
    if cell.start == cell.stop:
        return EMPTY
    if kind == TIME:
        reading = NUMBER if read_formatted_time(cell.start, cell.stop, point, time_format, word) else NO_NUMBER
    else:
        reading = read_weight(cell.start, cell.stop, end, point, <WeightType>kind, word)
    return EMPTY if reading == NO_NUMBER and is_missing(cell, kind) else reading


cdef inline bint is_utf8(const uint8_t *at, const uint8_t *stop) noexcept:
    # NUL does not count as text.
    cdef int following, i
    cdef unsigned code
    while at < stop:
        if 0 < at[0] < 0x80:
            at += 1
            continue
        following = 1 if at[0] < 0xE0 else 2 if at[0] < 0xF0 else 3
        if not 0xC2 <= at[0] <= 0xF4 or stop - at <= following:
            return False
        code = at[0] & (0x3F >> following)
        for i in range(1, following + 1):
            if (at[i] & 0xC0) != 0x80:
                return False
            code = (code << 6) | (at[i] & 0x3F)
        if following == 2 and (code < 0x800 or 0xD800 <= code < 0xE000):
            return False
        if following == 3 and not 0x10000 <= code < 0x110000:
            return False
        at += following + 1
    return True


cdef inline uint8_t *copy_name(Cell cell, uint8_t *out) noexcept:
    # Returns the end of the copy, in which each doubled quote has become one.
    if not cell.quoted:
        memcpy(out, cell.start, cell.stop - cell.start)
        return out + (cell.stop - cell.start)
    while cell.start < cell.stop:
        out[0] = cell.start[0]
        out += 1
        cell.start += 2 if cell.start[0] == b'"' else 1
    return out


cdef inline int64_t pack_cell(Cell cell, const uint8_t *text) noexcept:
    # One word for a cell of under 2^23 bytes, which waits in a column of categories until it is copied.
    return ((cell.start - text) << 24) | ((cell.stop - cell.start) << 1) | (1 if cell.quoted else 0)


cdef inline Cell unpack_cell(int64_t word, const uint8_t *text) noexcept:
    cdef const uint8_t *start = text + (word >> 24)
    return Cell(start, start + ((word & 0xFFFFFF) >> 1), word & 1)


cdef inline bint find_value(Cell *cell, const uint8_t *key, int64_t key_length) noexcept:
    # Narrows a Python dictionary to the value of one of its keys. np.float64(1.5) counts as 1.5.
    cdef const uint8_t *at = cell.start
    cdef const uint8_t *last = cell.stop - 1
    cdef const uint8_t *start
    cdef uint8_t quote
    cdef int depth = 0
    while at < last:
        if at[0] in b"'\"":
            quote, start = at[0], at + 1
            at = start
            while at < last and at[0] != quote:
                at += 2 if at[0] == b"\\" else 1
            if depth == 1 and at < last and at[1] == b":" and equals(Cell(start, at, False), key, key_length):
                cell.start = at = at + 2
                while at < last and at[0] not in b",)":
                    if at[0] == b"(" and at - cell.start > 4 and memcmp(cell.start, b" np.", 4) == 0:
                        cell.start = at + 1
                    at += 1
                cell.stop = at
                return True
        elif at[0] in b"{[(":
            depth += 1
        elif at[0] in b"}])":
            depth -= 1
        at += 1
    return False
