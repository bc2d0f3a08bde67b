/* The steps of quicksort.h with AVX-512, for keys of KEY_BITS bits. */
#include <immintrin.h>

#define TARGET __attribute__((target("avx512f,bmi2,popcnt")))
typedef __m512i Vector;
enum { LANE_BITS = KEY_BITS == 32 ? 4 : 3, FEWEST_ROWS = 2 };
#include "quicksort.h"

/* The intrinsic for keys of this width. */
#define FOR_KEYS(name, ...) (KEY_BITS == 32 ? name##32(__VA_ARGS__) : name##64(__VA_ARGS__))

STEP Vector load(const Key *keys) { return _mm512_loadu_si512(keys); }
STEP void store(Key *out, Vector keys) { _mm512_storeu_si512(out, keys); }
STEP Vector repeated(Key key) { return FOR_KEYS(_mm512_set1_epi, key); }
STEP Key first_lane(Vector keys) { return _mm_cvtsi128_si64(_mm512_castsi512_si128(keys)); }
STEP Vector least(Vector one, Vector other) { return FOR_KEYS(_mm512_min_epu, one, other); }
STEP Vector greatest(Vector one, Vector other) { return FOR_KEYS(_mm512_max_epu, one, other); }

typedef Key Lanes __attribute__((vector_size(sizeof(Vector)))); /* for constants that the compiler works out */

STEP Lanes lane_numbers(void) {
    static const Key numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return (Lanes)load(numbers);
}

STEP Vector swapped(Vector keys, int distance) {
    int words = distance * KEY_BITS / 32;
    if (words == 1) return _mm512_shuffle_epi32(keys, 0xB1);
    if (words == 2) return _mm512_shuffle_epi32(keys, 0x4E);
    if (distance == 3 && KEY_BITS == 32) return _mm512_shuffle_epi32(keys, 0x1B);
    return FOR_KEYS(_mm512_permutexvar_epi, (Vector)(lane_numbers() ^ (Key)distance), keys);
}

STEP Vector by_lane_bit(Vector clear, Vector set, int bit) {
    unsigned lanes = bit == 1 ? 0xAAAA : bit == 2 ? 0xCCCC : bit == 4 ? 0xF0F0 : 0xFF00;
    return FOR_KEYS(_mm512_mask_blend_epi, lanes, clear, set);
}

STEP Vector load_padded(const Key *keys, int64_t size, int row) {
    int64_t left = size - LANES * row;
    unsigned lanes = _bzhi_u32(0xFFFF, left < 0 ? 0 : left > LANES ? LANES : left);
    return FOR_KEYS(_mm512_mask_loadu_epi, repeated(-1), lanes, keys + LANES * row);
}

/* Interleaving the upper half of the rows with the lower moves one bit of a key's row into its column. */
STEP void store_columns(Vector *rows, int count, Key *out) {
    const Lanes front = lane_numbers() / 2 + (lane_numbers() & 1) * (Key)LANES, back = front + (Key)LANES / 2;
    UNROLLED (int round = 0; round < ROW_BITS; round++) {
        Vector next[NETWORK_ROWS];
        if ((1 << round) >= count) break;
        UNROLLED (int row = 0; row < count; row++) {
            Vector upper = rows[row / 2], lower = rows[row / 2 + count / 2];
            next[row] = FOR_KEYS(_mm512_permutex2var_epi, upper, (Vector)(row % 2 ? back : front), lower);
        }
        UNROLLED (int row = 0; row < count; row++) rows[row] = next[row];
    }
    UNROLLED (int row = 0; row < count; row++) store(out + LANES * row, rows[row]);
}

STEP unsigned lanes_up_to(Vector keys, Vector pivots) {
    return KEY_BITS == 32 ? _mm512_cmple_epu32_mask(keys, pivots) : _mm512_cmple_epu64_mask(keys, pivots);
}

/* In registers: compressing straight into memory, as NumPy does, takes AMD's Zen 4 many times as long. */
STEP Vector chosen_first(Vector keys, unsigned lanes) {
    Vector others_last = swapped(FOR_KEYS(_mm512_mask_compress_epi, keys, ~lanes, keys), LANES - 1);
    return FOR_KEYS(_mm512_mask_compress_epi, others_last, lanes, keys);
}
