"""Parsers for text in which a line holds many numbers. They read nothing outside their input.

Lines end in LF, CRLF or CR. Each function takes time linear in the bytes, and no memory of its own.
"""

from libc.stdint cimport int64_t, uint8_t

from edgeconv.kernels.parsing.numbers cimport NUMBER, WeightType, find_stop, read_integer, read_weight

from edgeconv.kernels.parsing.text import WEIGHT_TYPES


cdef inline const uint8_t *next_line(const uint8_t *at, const uint8_t *end) noexcept:
    at = find_stop(at, end, b"\n", b"\n", True)
    if end - at >= 2 and at[0] == b"\r" and at[1] == b"\n":
        return at + 2
    return at + 1 if at < end else end


def whole_lines(const uint8_t[::1] text):
    """The length of the lines that surely end within `text`. A last CR does not count, since its LF may follow."""
    cdef int64_t size = text.shape[0]
    if size > 0 and text[size - 1] == b"\r":
        size -= 1
    while size > 0 and text[size - 1] != b"\n" and text[size - 1] != b"\r":
        size -= 1
    return size


def count_vertex_lines(const uint8_t[::1] text):
    """The lines of METIS text that are not comments."""
    cdef const uint8_t *at = &text[0]
    cdef const uint8_t *end = at + text.shape[0]
    cdef int64_t lines = 0
    while at < end:
        if at[0] != b"%":
            lines += 1
        at = next_line(at, end)
    return lines


def parse_metis(
    const uint8_t[::1] text, int64_t vertex, int64_t vertices, int64_t leading, bint has_weights, str weight_dtype,
    int64_t[::1] ends, int64_t[::1] weights,
):
    """Read lines of neighbours as arcs with ids from 1.

    Inputs:
        text          whole lines
        vertex        the id of the vertex that has the first of them
        vertices      the greatest id
        leading       how many numbers start a line that are no neighbours
        has_weights   whether a weight follows each neighbour; it must fit `weight_dtype`
    Outputs, with room for len(text) // 2 + 1 arcs:
        ends          [2 * arcs]  source, target, source and so on
        weights       [arcs]      the bits of an int64 or a float64
    Returns the number of arcs, and None or (fault, start, stop) of the number at which reading stopped.
    """
    cdef const uint8_t *start = &text[0]
    cdef const uint8_t *end = start + text.shape[0]
    cdef const uint8_t *at = start
    cdef const uint8_t *stop
    cdef int64_t arcs = 0, neighbour = 0, place  # `place` counts a line's numbers from its first neighbour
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
                if is_weight(place, has_weights):
                    if read_weight(at, stop, end, b".", kind, &weights[arcs - 1]) != NUMBER:
                        return arcs, ("weight", at - start, stop - start)
                elif place >= 0:
                    if read_integer(at, stop, end, b".", &neighbour) != NUMBER or not 1 <= neighbour <= vertices:
                        return arcs, ("neighbour", at - start, stop - start)
                    ends[2 * arcs], ends[2 * arcs + 1] = vertex, neighbour
                    arcs += 1
                at, place = stop, place + 1
            if is_weight(place, has_weights):  # The line ends where a weight is due.
                return arcs, ("weight", at - start, at - start)
            vertex += 1
        at = next_line(at, end)
    return arcs, None


cdef inline bint is_weight(int64_t place, bint has_weights) noexcept:
    return has_weights and place > 0 and place % 2 == 1


def parse_joined(const uint8_t[::1] text, int64_t[::1] values):
    """Read integers that are each followed by a comma or by the end of `text`.

    Output:
        values        [len(text) // 2 + 1]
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
        while at[0] == b" ":  # The last byte is no blank, so this stops before the end.
            at += 1
        stop = at
        while stop < end and stop[0] != b",":
            stop += 1
        if read_integer(at, stop, end, b".", &values[count]) != NUMBER:
            return count, (at - start, stop - start)
        at, count = stop + 1, count + 1
    return count, None
