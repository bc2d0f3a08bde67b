/* The steps of quicksort.h for 32-bit keys with AVX2. */
#include "sorting.h"

#ifdef __x86_64__
#include <immintrin.h>
#include <string.h>

#define TARGET __attribute__((target("avx2,popcnt")))
#define QUICKSORT sort_32_with_avx2
typedef uint32_t Key;
typedef __m256i Vector;
enum { LANE_BITS = 3, FEWEST_ROWS = 8 };
#include "quicksort.h"

static uint32_t lanes_in_front[256][8];    /* for each set of lanes: those, and then the others */
static uint32_t padding[2 * NETWORK_KEYS]; /* zeros, then all ones */

void start_avx2_sort(void) {
    for (int chosen = 0; chosen < 256; chosen++) {
        int front = 0, back = __builtin_popcount(chosen);
        for (int lane = 0; lane < 8; lane++) lanes_in_front[chosen][((chosen >> lane) & 1) ? front++ : back++] = lane;
    }
    memset(padding + NETWORK_KEYS, 0xFF, 4 * NETWORK_KEYS);
}

STEP Vector load(const Key *keys) { return _mm256_loadu_si256((const Vector *)keys); }
STEP void store(Key *out, Vector keys) { _mm256_storeu_si256((Vector *)out, keys); }
STEP Vector repeated(Key key) { return _mm256_set1_epi32(key); }
STEP Key first_lane(Vector keys) { return _mm256_cvtsi256_si32(keys); }
STEP Vector least(Vector one, Vector other) { return _mm256_min_epu32(one, other); }
STEP Vector greatest(Vector one, Vector other) { return _mm256_max_epu32(one, other); }

STEP Vector swapped(Vector keys, int distance) {
    if (distance == 1) return _mm256_shuffle_epi32(keys, 0xB1);
    if (distance == 2) return _mm256_shuffle_epi32(keys, 0x4E);
    if (distance == 3) return _mm256_shuffle_epi32(keys, 0x1B);
    return _mm256_permutevar8x32_epi32(keys, _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0));
}

STEP Vector by_lane_bit(Vector clear, Vector set, int bit) {
    if (bit == 1) return _mm256_blend_epi32(clear, set, 0xAA);
    return bit == 2 ? _mm256_blend_epi32(clear, set, 0xCC) : _mm256_blend_epi32(clear, set, 0xF0);
}

STEP Vector load_padded(const Key *keys, int64_t size, int row) {
    return _mm256_or_si256(load(keys + 8 * row), load(padding + NETWORK_KEYS - size + 8 * row));
}

/* Writes four rows as columns that lie `stride` keys apart. */
STEP void store_four_rows(const Vector *rows, Key *out, int stride) {
    Vector pairs[4] = {_mm256_unpacklo_epi32(rows[0], rows[1]), _mm256_unpacklo_epi32(rows[2], rows[3]),
                       _mm256_unpackhi_epi32(rows[0], rows[1]), _mm256_unpackhi_epi32(rows[2], rows[3])};
    UNROLLED (int column = 0; column < 4; column++) {
        Vector upper = pairs[column & 2], lower = pairs[(column & 2) + 1];
        Vector two = (column & 1) ? _mm256_unpackhi_epi64(upper, lower) : _mm256_unpacklo_epi64(upper, lower);
        _mm_storeu_si128((__m128i *)(out + column * stride), _mm256_castsi256_si128(two));
        _mm_storeu_si128((__m128i *)(out + (column + 4) * stride), _mm256_extracti128_si256(two, 1));
    }
}

STEP void store_columns(Vector *rows, int count, Key *out) {
    UNROLLED (int row = 0; row < count; row += 4) store_four_rows(rows + row, out + row, count);
}

STEP unsigned lanes_up_to(Vector keys, Vector pivots) {
    return _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(greatest(keys, pivots), pivots)));
}

STEP Vector chosen_first(Vector keys, unsigned lanes) {
    return _mm256_permutevar8x32_epi32(keys, load(lanes_in_front[lanes]));
}
#endif
