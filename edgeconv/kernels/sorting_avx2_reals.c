/* The steps of quicksort.h for 64-bit keys with AVX2, which has a minimum and a maximum only for reals of that width.
 * So the keys must be the bits of positive, normal float64, which order as the integers do. */
#include "sorting.h"

#ifdef __x86_64__
#include <immintrin.h>
#include <math.h>

#define TARGET __attribute__((target("avx2,popcnt")))
#define QUICKSORT sort_reals_with_avx2
typedef uint64_t Key;
typedef __m256d Vector;
enum { LANE_BITS = 2, FEWEST_ROWS = 4 };
#include "quicksort.h"

static uint32_t halves_in_front[16][8]; /* for each set of lanes: the halves of those, and then of the others */
static Key padding[2 * NETWORK_KEYS];   /* zeros, then all ones */

void start_avx2_real_sort(void) {
    for (int chosen = 0; chosen < 16; chosen++) {
        int front = 0, back = 2 * __builtin_popcount(chosen);
        for (int half = 0; half < 8; half++) {
            halves_in_front[chosen][((chosen >> (half / 2)) & 1) ? front++ : back++] = half;
        }
    }
    memset(padding + NETWORK_KEYS, 0xFF, 8 * NETWORK_KEYS);
}

STEP Vector load(const Key *keys) { return _mm256_loadu_pd((const double *)keys); }
STEP void store(Key *out, Vector keys) { _mm256_storeu_pd((double *)out, keys); }
STEP Vector repeated(Key key) { return _mm256_castsi256_pd(_mm256_set1_epi64x(key)); }
STEP Key first_lane(Vector keys) { return _mm256_extract_epi64(_mm256_castpd_si256(keys), 0); }
STEP Vector least(Vector one, Vector other) { return _mm256_min_pd(one, other); }
STEP Vector greatest(Vector one, Vector other) { return _mm256_max_pd(one, other); }

STEP Vector swapped(Vector keys, int distance) {
    if (distance == 1) return _mm256_permute_pd(keys, 0x5);
    return distance == 2 ? _mm256_permute2f128_pd(keys, keys, 1) : _mm256_permute4x64_pd(keys, 0x1B);
}

STEP Vector by_lane_bit(Vector clear, Vector set, int bit) {
    return bit == 1 ? _mm256_blend_pd(clear, set, 0xA) : _mm256_blend_pd(clear, set, 0xC);
}

STEP Vector load_padded(const Key *keys, int64_t size, int row) {
    Vector beyond = load(padding + NETWORK_KEYS - size + 4 * row);
    return _mm256_blendv_pd(load(keys + 4 * row), _mm256_set1_pd(INFINITY), beyond);
}

STEP void store_columns(Vector *rows, int count, Key *out) {
    UNROLLED (int row = 0; row < count; row += 2) {
        Vector pairs[2] = {_mm256_unpacklo_pd(rows[row], rows[row + 1]), _mm256_unpackhi_pd(rows[row], rows[row + 1])};
        UNROLLED (int column = 0; column < 2; column++) {
            _mm_storeu_pd((double *)(out + column * count + row), _mm256_castpd256_pd128(pairs[column]));
            _mm_storeu_pd((double *)(out + (column + 2) * count + row), _mm256_extractf128_pd(pairs[column], 1));
        }
    }
}

STEP unsigned lanes_up_to(Vector keys, Vector pivots) {
    return _mm256_movemask_pd(_mm256_cmp_pd(keys, pivots, _CMP_LE_OQ));
}

STEP Vector chosen_first(Vector keys, unsigned lanes) {
    __m256i order = _mm256_loadu_si256((const __m256i *)halves_in_front[lanes]);
    return _mm256_castps_pd(_mm256_permutevar8x32_ps(_mm256_castpd_ps(keys), order));
}
#endif
