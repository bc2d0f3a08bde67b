# Randomness as a pure function of a seed and a counter, so that it does not depend on who asks or in what order.

from libc.stdint cimport uint64_t

cdef extern from *:
    ctypedef unsigned long long uint128_t "unsigned __int128"
    int leading_zeros "__builtin_clzll"(uint64_t) noexcept nogil


cdef inline uint64_t mix(uint64_t word) noexcept nogil:
    # The finaliser of Steele, Lea and Flood's SplitMix: a bijection.
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9ULL
    word = (word ^ (word >> 27)) * 0x94D049BB133111EBULL
    return word ^ (word >> 31)


cdef inline uint64_t draw(uint64_t key, uint64_t counter) noexcept nogil:
    return mix(key + (counter + 1) * 0x9E3779B97F4A7C15ULL)


cdef inline uint64_t below(uint64_t word, uint64_t bound) noexcept nogil:
    return <uint64_t>((<uint128_t>word * bound) >> 64)


cdef inline uint64_t permuted(uint64_t value, uint64_t size, uint64_t key, bint inverse) noexcept nogil:
    # A random permutation of 0 to size - 1: four Feistel rounds, repeated until the value is in range.
    cdef int bits = 64 - leading_zeros((size - 1) | 3), half = bits >> 1, step, turn
    cdef uint64_t low_mask = (<uint64_t>1 << half) - 1, high_mask = (<uint64_t>1 << (bits - half)) - 1
    while True:
        for step in range(4):
            turn = 3 - step if inverse else step
            if turn & 1:
                value ^= draw(key + turn, value >> half) & low_mask
            else:
                value ^= (draw(key + turn, value & low_mask) & high_mask) << half
        if value < size:
            return value
