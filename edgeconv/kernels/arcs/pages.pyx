"""Writes the pages of a spill file. See page_form.pxd for their form."""

from libc.stdint cimport int64_t, uint8_t

from edgeconv.kernels.arcs.page_form cimport Page, checksum
from edgeconv.kernels.arcs.pieces cimport Piece
from edgeconv.kernels.arcs.runs cimport Cursor, Run

cdef enum:
    SPARE = 8
    ALL_ROWS_BITS = 41
    PIECE_ARCS = 64  # enough to make a piece's header a small cost


def bytes_of_lone_arc(layout):
    """The most that one arc takes in a bundle, which it does with a piece of its own."""
    return sizeof(Piece) + layout.widest_arc


def least_page(layout):
    """The bytes of the smallest page that holds any one arc: whole words, as the checksum needs."""
    return (sizeof(Page) + bytes_of_lone_arc(layout) + SPARE + 7) // 8 * 8


cdef class Pager:
    """Turns runs, in their order, into the pages of one spilled run. O(arcs).

    A range takes about a page where whole buckets allow that. To be smaller than a bucket it needs the bucket sorted,
    which happens only if it would hold more than `coarsest` arcs.
    """

    cdef list runs
    cdef Cursor cursor
    cdef int64_t low, high, stop, coarsest
    cdef int widest

    def __init__(self, list runs, int64_t coarsest):
        self.runs, self.coarsest = runs, coarsest
        self.low, self.high = min([run.low for run in runs]), max([run.high for run in runs])
        self.widest = max([run.shift for run in runs])
        self.cursor = Cursor(runs, 0, ALL_ROWS_BITS)

    def fill(self, uint8_t[:, ::1] pages, int64_t number):
        """Write the next pages, and return how many: 0 once all arcs are out.

        pages   a row for each, of at least `least_page` bytes
        number  of the first within its file, on which its checksum depends
        """
        cdef int64_t size = pages.shape[1], room = size - sizeof(Page) - SPARE, count, first
        cdef Page *page
        for count in range(pages.shape[0]):
            page = <Page *>&pages[count, 0]
            page.used = 0
            while self.cursor.row <= self.high:
                if self.cursor.row == self.stop:
                    self.stop = self.range_end(room // (<Run>self.runs[0]).form.stride)
                first = self.cursor.row
                page.floor, page.last_row = max(first, self.low), min(self.stop - 1, self.high)
                page.used += self.cursor.copy(<uint8_t *>(page + 1) + page.used, room - page.used, self.stop)
                if self.cursor.row == first:
                    break
            if page.used == 0:
                return count
            page.checksum = checksum(<uint8_t *>page, size, number + count)
        return pages.shape[0]

    cdef int64_t range_end(self, int64_t page_arcs) except -1:
        # The widest range from `stop` on that is an aligned power of two and holds few enough arcs.
        cdef int64_t for_few_headers = min(PIECE_ARCS * (len(self.runs) - 1), self.coarsest // 2)
        cdef int64_t finest = max(page_arcs, for_few_headers), before = self.arcs_below(self.stop), most
        cdef int bits = 0
        while bits < ALL_ROWS_BITS and not (self.stop >> bits) & 1:
            bits += 1
        while bits:
            most = finest if bits > self.widest else max(finest, self.coarsest)
            if self.arcs_below(self.stop + (<int64_t>1 << bits)) - before <= most:
                break
            bits -= 1
        return self.stop + (<int64_t>1 << bits)

    cdef int64_t arcs_below(self, int64_t row) except -1:
        cdef int64_t arcs = 0
        cdef Run run
        for run in self.runs:
            arcs += run.find(row)
        return arcs
