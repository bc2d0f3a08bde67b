"""Parsers for text in which a line holds many numbers. Linear in the bytes; they read nothing outside their input."""

from libc.stdint cimport int64_t, uint8_t

from edgeconv.kernels.numbers cimport NUMBER, WeightType, find_stop, read_integer, read_weight

from edgeconv.kernels.text import WEIGHT_TYPES


cdef inline const uint8_t *next_line(const uint8_t *at, const uint8_t *end) noexcept:
    at = find_stop(at, end, b"\n", b"\n", True)
    return at + (at < end) + (end - at >= 2 and at[0] == b"\r" and at[1] == b"\n")


def count_vertex_lines(const uint8_t[::1] text):
    """The lines of METIS text that are not comments."""
    cdef const uint8_t *at = &text[0]
    cdef const uint8_t *end = at + text.shape[0]
    cdef int64_t lines = 0
    while at < end:
        lines += at[0] != b"%"
        at = next_line(at, end)
    return lines


def parse_metis(
    const uint8_t[::1] text, int64_t vertex, int64_t vertices, int64_t leading, bint has_weights, str weight_dtype,
    int64_t[::1] ends, int64_t[::1] weights,
):
    """Read lines from that of `vertex` on, as arcs with ids from 1. A line starts with `leading` numbers to pass over.

    The outputs have room for an arc per two bytes. Returns the arcs, and None or (fault, start, stop) of a number.
    """
    cdef const uint8_t *start = &text[0]
    cdef const uint8_t *end = start + text.shape[0]
    cdef const uint8_t *at = start
    cdef const uint8_t *stop
    cdef int64_t arcs = 0, place
    cdef WeightType kind = WEIGHT_TYPES.index(weight_dtype)
    while at < end:
        if at[0] != b"%":
            place = -leading
            while True:
                while at < end and (at[0] == b" " or at[0] == b"\t"):
                    at += 1
                stop = find_stop(at, end, b" ", b"\t", True)
                if stop == at:
                    break
                if vertex > vertices:
                    return arcs, ("extra line", at - start, stop - start)
                if place >= 0 and has_weights and place & 1:
                    if read_weight(at, stop, end, b".", kind, &weights[arcs - 1]) != NUMBER:
                        return arcs, ("weight", at - start, stop - start)
                elif place >= 0:
                    ends[2 * arcs] = vertex
                    if read_integer(at, stop, end, b".", &ends[2 * arcs + 1]) != NUMBER or not (
                        1 <= ends[2 * arcs + 1] <= vertices
                    ):
                        return arcs, ("neighbour", at - start, stop - start)
                    arcs += 1
                at, place = stop, place + 1
            if place > 0 and has_weights and place & 1:
                return arcs, ("weight", at - start, at - start)
            vertex += 1
        at = next_line(at, end)
    return arcs, None


def parse_joined(const uint8_t[::1] text, int64_t[::1] values):
    """Read integers that are each followed by a comma or the end, into room for one per two bytes.

    Returns how many there are, and None or (start, stop) of what is no integer.
    """
    cdef const uint8_t *start = &text[0]
    cdef const uint8_t *end = start + text.shape[0]
    cdef const uint8_t *at = start
    cdef const uint8_t *stop
    cdef int64_t count = 0
    while end > start and (end - 1)[0] in b"\r\n ":
        end -= 1
    while at < end:
        while at[0] == b" ":
            at += 1
        stop = at
        while stop < end and stop[0] != b",":
            stop += 1
        if read_integer(at, stop, end, b".", &values[count]) != NUMBER:
            return count, (at - start, stop - start)
        at, count = stop + 1, count + 1
    return count, None
