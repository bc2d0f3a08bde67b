# Reads Thrift's compact encoding, in which Parquet keeps its page headers and its footer.
#
# A struct becomes a dictionary from a field's number to its type and its value, and a list the type of its items and
# those. All functions raise ValueError for bytes that are no such thing.

from libc.stdint cimport int64_t, uint8_t, uint64_t

cdef enum:
    TRUE = 1, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT

cdef enum:
    LONG_LIST = 15
    MOST_DEPTH = 32

cdef struct Source:
    const uint8_t *at
    const uint8_t *end


cdef inline const uint8_t *take(Source *source, uint64_t size) except NULL:
    if size > <uint64_t>(source.end - source.at):
        raise ValueError("the bytes end early")
    source.at += size
    return source.at - size


cdef inline uint64_t read_unsigned(Source *source) except? 0:
    # Seven bits to a byte, whose top bit says that more follow.
    cdef uint64_t value = 0, byte
    cdef int shift
    for shift in range(0, 64, 7):
        byte = take(source, 1)[0]
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value
    raise ValueError("a number is too long")


cdef inline object read_value(Source *source, int kind, int depth):
    cdef uint64_t number, _
    cdef int start
    if kind in (I16, I32, I64):
        number = read_unsigned(source)
        return <int64_t>((number >> 1) ^ -(number & 1))
    if kind in (TRUE, FALSE, BYTE, DOUBLE, BINARY):
        number = read_unsigned(source) if kind == BINARY else 8 if kind == DOUBLE else 1
        return take(source, number)[:number]
    if depth == MOST_DEPTH or kind not in (LIST, SET, STRUCT):
        raise ValueError("Parquet has no such value")
    if kind != STRUCT:
        start = take(source, 1)[0]
        number = read_unsigned(source) if start >> 4 == LONG_LIST else <uint64_t>(start >> 4)
        return start & 15, [read_value(source, start & 15, depth + 1) for _ in range(number)]
    fields, field = {}, 0
    while start := take(source, 1)[0]:
        field, kind = field + (start >> 4) if start >> 4 else read_value(source, I16, depth), start & 15
        # In a struct, a truth value is its type alone.
        fields[field] = kind, b"" if kind in (TRUE, FALSE) else read_value(source, kind, depth + 1)
    return fields
