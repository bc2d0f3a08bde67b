"""The pages of a spill file: a checksum, the page's last row, one piece sorted by row, and zeros."""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from edgeconv.kernels.pieces cimport Piece, copy_payload, first_at_or_after, load, low_bits, put_piece
from edgeconv.kernels.runs cimport Run

cdef packed struct Page:
    uint64_t checksum
    int64_t last_row
    Piece piece

cdef enum:
    SPARE = 8


def pack(Run run, int64_t place, int64_t bucket, uint8_t[:, ::1] pages):
    """Write the run's arcs from number `place` on, which is in or after `bucket`, into as many pages as they take.

    Returns the next place and bucket, and the pages used. The checksums are left to the caller. O(arcs + rows).
    """
    cdef int64_t total = run.starts[run.buckets], size = pages.shape[1], used = 0, room, count, last, row = 0, step
    cdef int target_bits = run.form.target_bits, old_width = run.form.width, old_stride = run.form.stride
    cdef int payload = old_stride - old_width, width = 4
    cdef uint64_t key, key_mask = low_bits(8 * old_width), limit, offset
    cdef const uint8_t *item
    cdef uint8_t *at
    cdef Page *page
    # Keys wide enough for twice the rows that an average page spans; a page that would span more ends early.
    cdef double rows_per_page = <double>(run.buckets << run.shift) * size / (width + payload) / total
    while width < 8 and (8 * width < target_bits or low_bits(8 * width - target_bits) < 2 * rows_per_page):
        width += 1
    limit, step = low_bits(min(8 * width - target_bits, 62)), width + payload
    while place < total and used < pages.shape[0]:
        page = <Page *>&pages[used, 0]
        at = &pages[used, sizeof(Page)]
        room, count = (size - <int64_t>sizeof(Page) - SPARE) // step, 0
        while place < total and count < room:
            while run.starts[bucket + 1] <= place:
                bucket += 1
            run.sort_bucket(bucket)
            item = &run.items[place * old_stride]
            if count == 0:
                page.piece = Piece(0, 0, width, step, target_bits, min(8 * width - target_bits, 62))
                page.piece.base = run.bucket_form(bucket).base + ((load(item) & key_mask) >> target_bits)
            offset = run.bucket_form(bucket).base - page.piece.base
            last = min(<int64_t>run.starts[bucket + 1], place + room - count)
            while place < last:
                key = load(item) & key_mask
                if (key >> target_bits) + offset > limit:
                    room = count
                    break
                row = (key >> target_bits) + offset
                key += offset << target_bits
                memcpy(at, &key, 8)
                copy_payload(at + width, item + old_width, payload)
                at, item, place, count = at + step, item + old_stride, place + 1, count + 1
        page.last_row, page.piece.count = page.piece.base + row, count
        memset(at, 0, &pages[used, 0] + size - at)
        used += 1
    return place, bucket, used


def clip(const uint8_t[:, ::1] pages, int64_t start, int64_t stop, uint8_t[::1] out):
    """Copy the arcs of rows start to stop from checked pages of one run into a bundle as large as the pages.

    Returns the bytes used, and how many of the pages hold nothing at or beyond `stop`. O(arcs copied).
    """
    cdef uint8_t *at = &out[0]
    cdef int64_t passed = 0, first, last
    cdef const Page *page
    cdef const uint8_t *items
    while passed < pages.shape[0]:
        page, items = <const Page *>&pages[passed, 0], &pages[passed, sizeof(Page)]
        first = first_at_or_after(&page.piece, items, start) if page.piece.base < start else 0
        last = first_at_or_after(&page.piece, items, stop) if page.last_row >= stop else page.piece.count
        if first < last:
            at = put_piece(at, page.piece, items + first * page.piece.stride, last - first)
        if page.last_row >= stop:
            break
        passed += 1
    return at - &out[0], passed
