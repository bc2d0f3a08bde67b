/* Drops repeats from sorted 32-bit keys, eight at a time, where the processor has AVX2. See `merge.merge_plain`. */
#pragma once
#include <stdint.h>

typedef struct {
    int64_t read, kept, loops;
} DistinctScan;

#ifdef __x86_64__
#include <immintrin.h>

static uint32_t lanes_kept[256][8]; /* for each set of lanes to drop, the others in order */

static int start_distinct(void) {
    for (int dropped = 0; dropped < 256; dropped++)
        for (int lane = 0, count = 0; lane < 8; lane++)
            if (!(dropped >> lane & 1)) lanes_kept[dropped][count++] = lane;
    return __builtin_cpu_supports("avx2");
}

#define EIGHT(at) _mm256_loadu_si256((const __m256i *)(at))
#define EQUAL_LANES(a, b) (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(a, b)))

/* Go on from `scan.read` until at most eight keys are left before `end`, keeping the last of equal ones. */
static __attribute__((target("avx2,popcnt"), noinline)) DistinctScan keep_distinct(
    uint32_t *keys, DistinctScan scan, int64_t end, uint32_t first_row, int target_bits, int64_t *row_ends) {
    const __m256i bits = _mm256_set1_epi32(target_bits), mask = _mm256_set1_epi32((1ULL << target_bits) - 1);
    for (; end - scan.read > 8; scan.read += 8) {
        __m256i these = EIGHT(keys + scan.read), next = EIGHT(keys + scan.read + 1);
        __m256i rows = _mm256_srlv_epi32(these, bits), targets = _mm256_and_si256(these, mask);
        unsigned repeats = EQUAL_LANES(these, next), kept = repeats ^ 0xFF;
        for (unsigned last = EQUAL_LANES(rows, _mm256_srlv_epi32(next, bits)) ^ 0xFF; last; last &= last - 1) {
            uint32_t row = keys[scan.read + __builtin_ctz(last)] >> target_bits;
            row_ends[row] = scan.kept + __builtin_popcount(kept & (last ^ (last - 1)));
        }
        unsigned loops = EQUAL_LANES(targets, _mm256_add_epi32(rows, _mm256_set1_epi32(first_row)));
        targets = _mm256_permutevar8x32_epi32(targets, EIGHT(lanes_kept[repeats]));
        _mm256_storeu_si256((__m256i *)(keys + scan.kept), targets);
        scan.loops += __builtin_popcount(kept & loops);
        scan.kept += __builtin_popcount(kept);
    }
    return scan;
}
#else
#define start_distinct() 0
#define keep_distinct(keys, scan, end, first_row, target_bits, row_ends) (scan)
#endif
