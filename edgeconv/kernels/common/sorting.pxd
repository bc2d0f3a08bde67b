from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef void sort_32(uint32_t *keys, int64_t size) noexcept nogil
cdef void sort_64(uint64_t *keys, int64_t size) noexcept nogil
cdef void sort_reals(uint64_t *keys, int64_t size) noexcept nogil
