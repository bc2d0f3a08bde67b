"""Reads the pages of a spill file. See page_form.pxd for their form.

A batch takes a short slice of every run of every rank, so this loop is too hot for Python.
All reads raise OSError if they fail, and ValueError if a page is not as it was written.
"""

import os

from cpython.exc cimport PyErr_CheckSignals
from libc.errno cimport EINTR, EIO, errno
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy
from posix.unistd cimport pread

from edgeconv.kernels.arcs.page_form cimport Page, checksum
from edgeconv.kernels.arcs.pieces cimport Piece, after, copy_payload, load, low_bits, put_piece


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
