/* Turns text into masks: the only step of the scanner that is written for each kind of processor.
 *
 * Each function reads a block of 64 bytes, and sets bit i if text[i] is `a` or `b`.
 */
#pragma once
#include "scan.h"

typedef uint64_t MakeMask(const uint8_t *text, uint8_t a, uint8_t b);

ALWAYS_INLINE uint64_t mask_portable(const uint8_t *text, uint8_t a, uint8_t b) {
    const uint64_t gather = 0x0002040810204081ULL; /* multiplying by it moves each byte's top bit to the top byte */
    uint64_t mask = 0;
    for (size_t i = 0; i < 64; i += 16) {
        Bytes16 bytes = load_16(text + i);
        Words2 found = (Words2)((bytes == a) | (bytes == b)) & EACH_BYTE(0x80);
        mask |= ((found[0] * gather) >> 56) << i;
        mask |= ((found[1] * gather) >> 56) << (i + 8);
    }
    return mask;
}

#ifdef __x86_64__
#include <immintrin.h>
#define WITH_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))

ALWAYS_INLINE WITH_AVX2 uint64_t mask_avx2(const uint8_t *text, uint8_t a, uint8_t b) {
    uint64_t mask = 0;
    for (size_t i = 0; i < 64; i += 32) {
        __m256i bytes = _mm256_loadu_si256((const __m256i *)(text + i));
        __m256i is_a = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(a));
        __m256i is_b = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(b));
        mask |= (uint64_t)(uint32_t)_mm256_movemask_epi8(_mm256_or_si256(is_a, is_b)) << i;
    }
    return mask;
}
#endif

#ifdef __aarch64__
#include <arm_neon.h>

/* NEON cannot collect the top bits of bytes. So each byte keeps a bit of its own, and eight of them are added up. */
ALWAYS_INLINE uint64_t mask_neon(const uint8_t *text, uint8_t a, uint8_t b) {
    const uint8x16_t own_bit = vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201ULL));
    uint8x16_t bits[4];
    for (size_t i = 0; i < 4; i++) {
        uint8x16_t bytes = vld1q_u8(text + 16 * i);
        bits[i] = vandq_u8(vorrq_u8(vceqq_u8(bytes, vdupq_n_u8(a)), vceqq_u8(bytes, vdupq_n_u8(b))), own_bit);
    }
    uint8x16_t fours = vpaddq_u8(vpaddq_u8(bits[0], bits[1]), vpaddq_u8(bits[2], bits[3]));
    return vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)), 0);
}
#endif
