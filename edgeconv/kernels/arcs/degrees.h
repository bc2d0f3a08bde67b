/* Finds the counts that are not 0, and turns them into messages. See degrees.pyx. */
#pragma once
#include <stdint.h>

enum { ROW_BITS = 20, BYTE_SHIFT = 24, GROUP_ROWS = 64 };

/* Appends the messages for a count that is not 0, and sets it to 0. */
static inline uint32_t *take_count(int64_t *counts, int64_t row, uint32_t *out) {
    uint64_t rest = counts[row];
    counts[row] = 0;
    *out++ = (uint32_t)(rest << BYTE_SHIFT) | row;
    for (uint32_t place = 1; __builtin_expect((rest >>= 8) != 0, 0); place++) {
        *out++ = (uint32_t)(rest << BYTE_SHIFT) | (place << ROW_BITS) | row;
    }
    return out;
}

/* With many ranks most counts are 0. The compiler vectorises the loop that passes over them. */
static inline __attribute__((always_inline)) uint32_t *take_counts_loop(int64_t *counts, int64_t rows, uint32_t *out) {
    int64_t first = 0;
    for (; first + GROUP_ROWS <= rows; first += GROUP_ROWS) {
        uint64_t found = 0;
        for (uint64_t i = 0; i < GROUP_ROWS; i++) found |= (uint64_t)(counts[first + i] != 0) << i;
        for (; found; found &= found - 1) out = take_count(counts, first + __builtin_ctzll(found), out);
    }
    for (; first < rows; first++) {
        if (counts[first]) out = take_count(counts, first, out);
    }
    return out;
}

#ifdef __x86_64__
static __attribute__((target("avx2"))) uint32_t *take_counts_with_avx2(int64_t *counts, int64_t rows, uint32_t *out) {
    return take_counts_loop(counts, rows, out);
}
#endif

/* Returns the end of the messages. */
static uint32_t *take_counts(int64_t *counts, int64_t rows, uint32_t *out, int simd) {
#ifdef __x86_64__
    if (simd && __builtin_cpu_supports("avx2")) return take_counts_with_avx2(counts, rows, out);
#endif
    return take_counts_loop(counts, rows, out);
}
