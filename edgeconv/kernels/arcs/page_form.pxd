# A page of a spill file: a `Page`, then a bundle (see pieces.pxd).
#
# Rows are cut into ascending ranges, and the arcs of one range come before those of the next. Within a range only the
# arcs of each row keep their order, so most buckets go to the file as they are.

from libc.stdint cimport int64_t, uint8_t, uint64_t

from edgeconv.kernels.arcs.pieces cimport load

cdef struct Page:
    uint64_t checksum
    int64_t last_row  # no arc here or on an earlier page is of a higher row
    int64_t floor  # no arc on a later page is of a lower row
    int64_t used  # bytes of the bundle

cdef enum:
    LANES = 8


cdef inline uint64_t absorb(uint64_t state, uint64_t word) noexcept nogil:
    # One to one in each argument, so a change to a single word always shows.
    state = (state ^ word) * 0x9E3779B97F4A7C15ULL
    return (state << 29) | (state >> 35)


cdef inline uint64_t checksum(const uint8_t *page, int64_t size, uint64_t number) noexcept nogil:
    # Seeded with the page's number, so that a page in the wrong place is caught too.
    cdef uint64_t lanes[LANES]
    cdef uint64_t total = ~number
    cdef int64_t at = 8
    cdef int lane
    for lane in range(LANES):
        lanes[lane] = lane + 1
    while at + 8 * LANES <= size:
        for lane in range(LANES):
            lanes[lane] = absorb(lanes[lane], load(page + at + 8 * lane))
        at += 8 * LANES
    while at < size:
        total, at = absorb(total, load(page + at)), at + 8
    for lane in range(LANES):
        total = absorb(total, lanes[lane])
    return total
