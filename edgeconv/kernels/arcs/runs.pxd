from libc.stdint cimport int64_t, uint8_t, uint32_t

from edgeconv.kernels.arcs.pieces cimport Piece


cdef class Run:
    cdef readonly object memory
    cdef readonly int shift
    cdef readonly int64_t low, high
    cdef int64_t first_bucket, buckets
    cdef uint8_t[::1] items, in_order
    cdef uint32_t[::1] starts
    cdef Piece form

    cdef Piece bucket_form(self, int64_t bucket) noexcept
    cdef int sort_bucket(self, int64_t bucket) except -1
    cdef int64_t find(self, int64_t row) except -1


cdef class Cursor:
    cdef list runs
    cdef int stripe_bits
    cdef readonly int64_t row
    cdef int64_t run, done

    cdef int64_t copy(self, uint8_t *out, int64_t room, int64_t stop) except -1
    cdef int64_t walk(self, int64_t stop, uint8_t *out, int64_t room, int64_t *count_of_row) except -1
