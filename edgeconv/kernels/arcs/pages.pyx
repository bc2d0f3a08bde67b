"""Writes and reads the pages of a spill file. A page is a `Page`, then a bundle (see pieces.pxd).

Rows are cut into ascending ranges, and the arcs of one range come before those of the next. Within a range only the
arcs of each row keep their order, so most buckets go to the file as they are.

A batch takes a short slice of every run of every rank, so reading is too hot a loop for Python.
All reads raise OSError if they fail, and ValueError if a page is not as it was written.
"""

import os

from cpython.exc cimport PyErr_CheckSignals
from libc.errno cimport EINTR, EIO, errno
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy
from posix.unistd cimport pread

from edgeconv.kernels.arcs.pieces cimport Piece, after, copy_payload, load, low_bits, put_piece
from edgeconv.kernels.arcs.runs cimport Cursor, Run

cdef struct Page:
    uint64_t checksum
    int64_t last_row  # no arc here or on an earlier page is of a higher row
    int64_t floor  # no arc on a later page is of a lower row
    int64_t used  # bytes of the bundle

cdef enum:
    LANES = 8
    SPARE = 8
    ALL_ROWS_BITS = 41
    PIECE_ARCS = 64  # enough to make a piece's header a small cost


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


cdef class PageFile:
    """An open spill file. `buffer` holds at least one page, and other files may share it."""

    cdef int descriptor
    cdef int64_t page_bytes
    cdef uint8_t[::1] buffer

    def __init__(self, int descriptor, int64_t page_bytes, uint8_t[::1] buffer):
        self.descriptor, self.page_bytes, self.buffer = descriptor, page_bytes, buffer

    def floor(self, int64_t number):
        self.fetch(number, 1)
        return self.checked(0, number).floor

    def last_row(self, int64_t number):
        self.fetch(number, 1)
        return self.checked(0, number).last_row

    cdef int fetch(self, int64_t first, int64_t count) except -1:
        # Reads consecutive pages into the buffer.
        cdef int64_t done = 0, size = count * self.page_bytes, got
        cdef int code
        while done < size:
            with nogil:
                got = pread(self.descriptor, &self.buffer[done], size - done, first * self.page_bytes + done)
                code = errno
            if got > 0:
                done += got
            elif got == 0:
                raise OSError(EIO, "the file is truncated")
            elif code == EINTR:
                PyErr_CheckSignals()
            else:
                raise OSError(code, os.strerror(code))
        return 0

    cdef const Page *checked(self, int64_t place, int64_t number) except NULL:
        # The page at that place in the buffer, which has that number in the file.
        cdef const uint8_t *page = &self.buffer[place * self.page_bytes]
        if (<const Page *>page).checksum != checksum(page, self.page_bytes, number):
            raise ValueError(f"page {number} fails its checksum")
        return <const Page *>page


cdef class PageCursor:
    """Reads the arcs of a file's runs as bundles, from row `start` upwards.

    unread  for each run, the first of the pages that may hold arcs of `row` or later ones, and their end; advanced
    """

    cdef readonly int64_t row
    cdef PageFile file
    cdef int64_t[:, ::1] unread
    cdef int64_t run  # that is being read
    cdef int64_t seen, passed  # of its unread pages: those looked at, and those with nothing for later reads
    cdef int64_t expected  # the pages that the run before took

    def __init__(self, PageFile file, int64_t[:, ::1] unread, int64_t start):
        self.file, self.unread, self.row, self.expected = file, unread, start, 1

    def read(self, uint8_t[::1] out, int64_t stop):
        """Copy arcs of rows below `stop` until `out` is full, and return the bytes used. `row == stop` once all are.

        O(bytes looked at + runs).
        """
        cdef int64_t size = self.file.page_bytes, first, count, room
        cdef uint8_t *to = &out[0]
        while self.row < stop and self.run < self.unread.shape[0]:
            first = self.unread[self.run, 0] + self.seen
            # Runs are alike, so ask for what the last one took, and then for half as much again each time.
            count = min(max(self.expected - self.seen, self.seen // 2, 1), self.unread[self.run, 1] - first)
            room = min(self.file.buffer.shape[0], out.shape[0] - (to - &out[0])) // size
            if count and not room:
                return to - &out[0]
            if not count or self.copy(first, min(count, room), stop, &to):
                self.unread[self.run, 0] += self.passed
                self.run, self.expected, self.seen, self.passed = self.run + 1, self.seen, 0, 0
        self.row, self.run = stop, 0
        return to - &out[0]

    cdef int copy(self, int64_t first, int64_t count, int64_t stop, uint8_t **to) except -1:
        # Appends the wanted arcs of consecutive pages. Returns whether the run's later pages have none.
        cdef const Page *page
        cdef const uint8_t *at
        cdef int64_t place
        self.file.fetch(first, count)
        for place in range(count):
            page = self.file.checked(place, first + place)
            at = <const uint8_t *>(page + 1)
            while at < <const uint8_t *>(page + 1) + page.used:
                to[0], at = put_rows(to[0], <const Piece *>at, self.row, stop), after(<const Piece *>at)
            self.seen, self.passed = self.seen + 1, self.passed + (page.last_row < stop)
            if page.floor >= stop:
                return True
        return False


cdef inline uint8_t *put_rows(uint8_t *out, const Piece *piece, int64_t start, int64_t stop) noexcept nogil:
    # Appends the part of a piece that lies in rows start to stop, if there is any.
    cdef const uint8_t *at = <const uint8_t *>(piece + 1)
    cdef const uint8_t *end = after(piece)
    cdef uint8_t *to = out + sizeof(Piece)
    cdef Piece form = piece[0]
    cdef int64_t last = form.base + low_bits(form.row_bits)
    cdef uint64_t word, mask = low_bits(8 * form.width), offset = form.base - start, rows = stop - start
    cdef bint wanted
    if last < start or form.base >= stop:
        return out
    if form.base >= start and last < stop:
        return put_piece(out, form, at, form.count)
    while at < end:
        word = load(at)
        memcpy(to, &word, 8)
        copy_payload(to + form.width, at + form.width, form.stride - form.width)
        wanted = offset + ((word & mask) >> form.target_bits) < rows
        to += form.stride * wanted  # without a branch: an arc that is not wanted is overwritten by the next
        at += form.stride
    form.count = (to - out - sizeof(Piece)) // form.stride
    memcpy(out, &form, sizeof(Piece))
    return to if form.count else out
