"""Finds ids among the labels of a graph file, by bisection.

All searches take these, which may come from a damaged file. A value that is out of range raises IndexError, whose
message names the dataset.

    labels, or blob and offsets  the integer or the name of each row
    order                        the rows in the order of their labels, or None if the labels ascend
    start, stop                  the rows of one id space, which are also its places in `order`

A row is counted from `start`, and is -1 if no label equals the id. Each id takes O(log rows) comparisons. Nearly all
of that time is spent waiting for memory, so LANES searches go in step, and fetch their labels together.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp

from edgeconv.kernels.arcs.pieces cimport prefetch

cdef enum:
    LANES = 32

cdef struct Labels:
    bint are_names
    const int64_t *words  # the integers, or the offsets of the names
    const uint8_t *text
    int64_t text_size

cdef struct Space:
    Labels labels
    const int64_t *order
    int64_t start
    int64_t stop


cdef Labels names_in(const uint8_t[::1] blob, const int64_t[::1] offsets) noexcept:
    return Labels(True, &offsets[0], &blob[0], blob.shape[0])


cdef Space space_of(Labels labels, int64_t count, const int64_t[::1] order, int64_t start, int64_t stop) except *:
    if not 0 <= start <= stop <= count or (order is not None and order.shape[0] != count):
        raise ValueError("the id space does not lie within the labels")
    if order is None:
        return Space(labels, NULL, start, stop)
    return Space(labels, &order[0], start, stop)


cdef inline int compare(const Labels *labels, int64_t row, const Labels *ids, int64_t index) noexcept nogil:
    # Negative, zero or positive as the label sorts before the id, equals it, or sorts after it.
    cdef const int64_t *label = labels.words + row
    cdef const int64_t *wanted = ids.words + index
    if not labels.are_names:
        return (label[0] > wanted[0]) - (label[0] < wanted[0])
    cdef int64_t length = label[1] - label[0], wanted_length = wanted[1] - wanted[0]
    cdef int sign = memcmp(labels.text + label[0], ids.text + wanted[0], min(length, wanted_length))
    return sign if sign else (length > wanted_length) - (length < wanted_length)


cdef int fetch(const Space *space, const int64_t *places, int64_t step, int lanes, int64_t *rows) except -1:
    # Gives the row at `step` after each place, checks it and its label, and starts to load that.
    cdef const int64_t *bounds
    cdef int lane
    for lane in range(lanes):
        rows[lane] = space.order[places[lane] + step] if space.order else places[lane] + step
        if not space.start <= rows[lane] < space.stop:
            raise IndexError("label_order names a row outside its id space")
        prefetch(space.labels.words + rows[lane])
    for lane in range(lanes if space.labels.are_names else 0):
        bounds = space.labels.words + rows[lane]
        if not 0 <= bounds[0] <= bounds[1] <= space.labels.text_size:
            raise IndexError("label_offsets does not ascend within the names")
        prefetch(space.labels.text + bounds[0])
    return 0


cdef int search(const Space *space, const Labels *ids, int64_t count, int64_t *found) except -1:
    # If an id is there, it lies within `width` places from that of its lane.
    cdef int64_t places[LANES]
    cdef int64_t rows[LANES]
    cdef int64_t first = 0, width, half
    cdef int lane, lanes
    while first < count:
        lanes, width = min(count - first, <int64_t>LANES), space.stop - space.start
        for lane in range(lanes):
            places[lane], found[first + lane] = space.start, -1
        while width > 1:
            half = width // 2
            fetch(space, places, half, lanes, rows)
            for lane in range(lanes):
                places[lane] += half * (compare(&space.labels, rows[lane], ids, first + lane) <= 0)
            width -= half
        if width:
            fetch(space, places, 0, lanes, rows)
            for lane in range(lanes):
                if compare(&space.labels, rows[lane], ids, first + lane) == 0:
                    found[first + lane] = rows[lane] - space.start
        first += lanes
    return 0


def find_integers(
    const int64_t[::1] labels, const int64_t[::1] order, int64_t start, int64_t stop, const int64_t[::1] ids,
    int64_t[::1] rows,
):
    """`rows` has an element for each id, and gets its row."""
    cdef Space space = space_of(Labels(False, &labels[0], NULL, 0), labels.shape[0], order, start, stop)
    cdef Labels wanted = Labels(False, &ids[0], NULL, 0)
    search(&space, &wanted, ids.shape[0], &rows[0])


def find_names(
    const uint8_t[::1] blob, const int64_t[::1] offsets, const int64_t[::1] order, int64_t start, int64_t stop,
    const uint8_t[::1] id_blob, const int64_t[::1] id_offsets, int64_t[::1] rows,
):
    """`rows` has an element for each id, and gets its row."""
    cdef Space space = space_of(names_in(blob, offsets), offsets.shape[0] - 1, order, start, stop)
    cdef Labels wanted = names_in(id_blob, id_offsets)
    search(&space, &wanted, id_offsets.shape[0] - 1, &rows[0])


def find_name(
    const uint8_t[::1] blob, const int64_t[::1] offsets, const int64_t[::1] order, int64_t start, int64_t stop,
    bytes name not None,
):
    """The row of one id. To make arrays for `find_names` would take as long as the search."""
    cdef Space space = space_of(names_in(blob, offsets), offsets.shape[0] - 1, order, start, stop)
    cdef int64_t[2] bounds = [0, len(name)]
    cdef Labels wanted = Labels(True, &bounds[0], name, len(name))
    cdef int64_t row
    search(&space, &wanted, 1, &row)
    return row


def read_digits(const uint8_t[::1] blob, const int64_t[::1] offsets, int64_t[::1] values):
    """For each string, write the integer that it spells. Any other string gives some other value. O(bytes)."""
    cdef int64_t i, at
    cdef uint64_t value
    cdef bint is_negative
    for i in range(values.shape[0]):
        value, is_negative = 0, offsets[i] < offsets[i + 1] and blob[offsets[i]] == c"-"
        for at in range(offsets[i] + is_negative, offsets[i + 1]):
            value = 10 * value + blob[at] - c"0"
        values[i] = <int64_t>(-value if is_negative else value)
