/* Finding bytes and reading numbers, many bytes at a time. Nothing here reads at or past `end`.
 *
 * SSE2 is part of every x86-64 processor; AVX2 is asked for at run time. Other processors get the portable loops,
 * which the `simd` arguments let the tests choose on x86-64 too.
 */
#pragma once
#include <stdint.h>
#include <string.h>
#ifdef __SSE2__
#include <immintrin.h>
#endif

#define EACH_BYTE(byte) (0x0101010101010101ULL * (byte))
#define ALWAYS_INLINE static inline __attribute__((always_inline))

ALWAYS_INLINE uint64_t load_word(const uint8_t *at) {
    uint64_t word;
    memcpy(&word, at, 8);
    return word;
}

/* The top bit of each byte that is no digit. */
ALWAYS_INLINE uint64_t non_digits(uint64_t word) {
    uint64_t values = word ^ EACH_BYTE('0');
    return (((values & EACH_BYTE(0x7F)) + EACH_BYTE(0x76)) | values) & EACH_BYTE(0x80);
}

/* The value of the first 1 to 8 bytes of a word, which are digits. */
ALWAYS_INLINE uint64_t digits_value(uint64_t word, unsigned count) {
    word = (word << (64 - 8 * count)) & EACH_BYTE(0x0F);
    word = (word * (1 + (10 << 8)) >> 8) & 0x00FF00FF00FF00FFULL;
    word = (word * (1 + (100 << 16)) >> 16) & 0x0000FFFF0000FFFFULL;
    return word * (1 + (10000ULL << 32)) >> 32;
}

/* Append the digits from `at` on to `*value`, modulo 2^64, and return where they stop. Bytes up to `end` may be read. */
ALWAYS_INLINE const uint8_t *read_digits(const uint8_t *at, const uint8_t *stop, const uint8_t *end, uint64_t *value) {
    static const uint64_t tens[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000};
    while (at < stop && end - at >= 8) {
        uint64_t word = load_word(at), others = non_digits(word);
        unsigned count = others ? __builtin_ctzll(others) >> 3 : 8;
        if (count > stop - at) count = stop - at;
        if (count) *value = *value * tens[count] + digits_value(word, count);
        at += count;
        if (count < 8) return at;
    }
    for (; at < stop && (uint8_t)(*at - '0') < 10; at++) *value = *value * 10 + (*at - '0');
    return at;
}

/* The first line break, `a` or `b` from `at` on, or `end`. */
ALWAYS_INLINE const uint8_t *find_stop(const uint8_t *at, const uint8_t *end, uint8_t a, uint8_t b, int simd) {
#ifdef __SSE2__
    for (; simd && end - at >= 16; at += 16) {
        __m128i bytes = _mm_loadu_si128((const __m128i *)at);
#define EQUAL(byte) _mm_cmpeq_epi8(bytes, _mm_set1_epi8(byte))
        int found = _mm_movemask_epi8(
            _mm_or_si128(_mm_or_si128(EQUAL('\n'), EQUAL('\r')), _mm_or_si128(EQUAL(a), EQUAL(b))));
        if (found) return at + __builtin_ctz(found);
    }
#endif
    while (at < end && *at != '\n' && *at != '\r' && *at != a && *at != b) at++;
    return at;
}

typedef struct {
    int length;     /* without the line break; 0 if the line is not plain */
    int printable;  /* its fields hold only ASCII above the double quote */
    uint64_t stops; /* bit i is set if byte i is a separator */
} PlainLine;

/* A plain line ends within the 64 bytes from `at` on. Single bytes `a` or `b` separate its fields, which are not empty
 * and have printable ASCII above the double quote at both ends: nothing to trim or unquote. */
ALWAYS_INLINE PlainLine plain_line(const uint8_t *at, uint8_t a, uint8_t b) {
    uint64_t breaks = 0, stops = 0, odd = 0;
#ifdef __SSE2__
    for (int half = 0; half < 64 && !breaks; half += 32) {
        for (int i = half; i < half + 32; i += 16) {
            __m128i bytes = _mm_loadu_si128((const __m128i *)(at + i));
            breaks |= (uint64_t)_mm_movemask_epi8(_mm_or_si128(EQUAL('\n'), EQUAL('\r'))) << i;
            stops |= (uint64_t)_mm_movemask_epi8(_mm_or_si128(EQUAL(a), EQUAL(b))) << i;
            odd |= (uint64_t)_mm_movemask_epi8(_mm_cmpgt_epi8(_mm_set1_epi8('"' + 1), bytes)) << i;
        }
    }
#endif
    if (!breaks) return (PlainLine){0};
    uint64_t line_break = breaks & -breaks, within = line_break - 1;
    stops &= within;
    uint64_t field_ends = 1 | stops << 1 | (stops | line_break) >> 1;
    return (PlainLine){field_ends & (stops | odd) ? 0 : __builtin_ctzll(breaks), !(odd & within & ~stops), stops};
}

/* Whether the `count` bytes from `at` on are 1 to 19 digits, and their value. Eight bytes may be read in any case. */
ALWAYS_INLINE int plain_digits(const uint8_t *at, size_t count, uint64_t *value) {
    if (count - 1 > 18) return 0;
    size_t first = (count - 1) % 8 + 1;
    uint64_t others = non_digits(load_word(at)) << (64 - 8 * first);
    *value = digits_value(load_word(at), first);
    for (size_t i = first; i < count; i += 8) {
        others |= non_digits(load_word(at + i));
        *value = *value * 100000000 + digits_value(load_word(at + i), 8);
    }
    return !others;
}

/* Bit i is set if byte i of the next 32 is no digit. */
ALWAYS_INLINE uint32_t non_digit_bits(const uint8_t *at, int simd) {
    uint32_t bits = 0;
#ifdef __SSE2__
    if (simd) {
        for (int i = 0; i < 32; i += 16) {
            __m128i shifted = _mm_add_epi8(_mm_loadu_si128((const __m128i *)(at + i)), _mm_set1_epi8(128 - '0'));
            bits |= (uint32_t)_mm_movemask_epi8(_mm_cmpgt_epi8(shifted, _mm_set1_epi8(9 - 128))) << i;
        }
        return bits;
    }
#endif
    for (int i = 0; i < 32; i += 8) bits |= (uint32_t)(non_digits(load_word(at + i)) * 0x0002040810204081ULL >> 56) << i;
    return bits;
}

ALWAYS_INLINE uint64_t up_to_16_digits(const uint8_t *at, unsigned count) {
    if (__builtin_expect(count <= 8, 1)) return digits_value(load_word(at), count);
    return digits_value(load_word(at), count - 8) * 100000000 + digits_value(load_word(at + count - 8), 8);
}

typedef struct {
    int64_t low, high[2]; /* the ids allowed as source and as target */
    int64_t shift[2];     /* added to them */
} IdRange;

/* Read lines of just two short runs of digits and the separator `a` or `b`, until another kind of line comes, `*out`
 * reaches `full` or the text nears its end. Returns the first line not read. */
ALWAYS_INLINE const uint8_t *pairs_loop(const uint8_t *at, const uint8_t *end, uint8_t a, uint8_t b, IdRange ids,
                                        int64_t **out, const int64_t *full, int simd) {
    int64_t *to = *out;
    while (end - at >= 48 && to < full) {
        uint64_t stops = non_digit_bits(at, simd) | 3ULL << 40;
        unsigned middle = __builtin_ctzll(stops), last = __builtin_ctzll(stops & (stops - 1)), second = last - middle - 1;
        if (((middle - 1) | (second - 1)) > 15 || last > 31 || (at[middle] != a && at[middle] != b)) break;
        int64_t source = up_to_16_digits(at, middle), target = up_to_16_digits(at + middle + 1, second);
        if (source < ids.low || source > ids.high[0] || target < ids.low || target > ids.high[1]) break;
        if (__builtin_expect(at[last] == '\n', 1)) at += last + 1;
        else if ((at[last] == '\r' || at[last] == ' ') && at[last + 1] == '\n') at += last + 2;
        else break;
        to[0] = source + ids.shift[0];
        to[1] = target + ids.shift[1];
        to += 2;
    }
    *out = to;
    return at;
}

#ifdef __x86_64__
/* `pairs_loop` for ids of up to 8 digits. It marks the separators of a whole window first, so that finding one line's
 * end hardly waits for the line before, and converts both ids at once. */
static __attribute__((target("avx2,bmi,bmi2"), noinline, unused)) const uint8_t *short_pairs_loop(
    const uint8_t *at, const uint8_t *end, uint8_t a, uint8_t b, IdRange ids, int64_t **out, const int64_t *full) {
    enum { WINDOW = 1024, LINE = 32 };
    uint32_t marks[WINDOW / 32 + 2] = {0};
    const __m128i low = _mm_set1_epi64x(ids.low), high = _mm_loadu_si128((const __m128i *)ids.high);
    const __m128i shift = _mm_loadu_si128((const __m128i *)ids.shift);
    int64_t *to = *out;
    size_t place = WINDOW;
    while (place >= WINDOW - LINE && end - at >= WINDOW && full - to >= WINDOW / 2) {
        for (int i = 0; i < WINDOW / 32; i++) {
            __m256i shifted = _mm256_add_epi8(_mm256_loadu_si256((const __m256i *)at + i), _mm256_set1_epi8(128 - '0'));
            marks[i] = _mm256_movemask_epi8(_mm256_cmpgt_epi8(shifted, _mm256_set1_epi8(9 - 128)));
        }
        for (place = 0; place < WINDOW - LINE; to += 2) {
            const uint8_t *line = at + place;
            uint64_t stops = load_word((const uint8_t *)marks + (place >> 3)) >> (place & 7);
            uint64_t middle = _tzcnt_u64(stops), last = _tzcnt_u64(_blsr_u64(stops)), second = last - middle - 1;
            if (((middle - 1) | (second - 1)) > 7 || (line[middle] != a && line[middle] != b)) break;
            __m128i digits = _mm_set_epi64x(load_word(line + middle + 1) << (-8 * second & 63),
                                            load_word(line) << (-8 * middle & 63));
            digits = _mm_maddubs_epi16(_mm_and_si128(digits, _mm_set1_epi8(0x0F)), _mm_set1_epi16(10 | 1 << 8));
            digits = _mm_madd_epi16(digits, _mm_set1_epi32(100 | 1 << 16));
            __m128i pair = _mm_add_epi64(_mm_mul_epu32(digits, _mm_set1_epi64x(10000)), _mm_srli_epi64(digits, 32));
            if (_mm_movemask_epi8(_mm_or_si128(_mm_cmpgt_epi64(low, pair), _mm_cmpgt_epi64(pair, high)))) break;
            if (__builtin_expect(line[last] == '\n', 1)) place += last + 1;
            else if ((line[last] == '\r' || line[last] == ' ') && line[last + 1] == '\n') place += last + 2;
            else break;
            _mm_storeu_si128((__m128i *)to, _mm_add_epi64(pair, shift));
        }
        at += place;
    }
    *out = to;
    return at;
}
#endif

static __attribute__((noinline, unused)) const uint8_t *read_pairs(
    const uint8_t *at, const uint8_t *end, uint8_t a, uint8_t b, const IdRange *ids, int64_t **out, const int64_t *full,
    int simd) {
    if (!simd) return pairs_loop(at, end, a, b, *ids, out, full, 0);
#ifdef __x86_64__
    /* One line first, so that text of another kind never pays for marking a window. */
    const uint8_t *next = *out < full ? pairs_loop(at, end, a, b, *ids, out, *out + 2, 1) : at;
    if (next == at) return at;
    int wide = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
    at = wide ? short_pairs_loop(next, end, a, b, *ids, out, full) : next;
#endif
    return pairs_loop(at, end, a, b, *ids, out, full, 1);
}

/* The double nearest to digits x 10^exponent, for digits > 0 and an exponent within 27 of 0, where 5^27 < 2^63.
 * The quotient keeps at least 62 bits and a last one for any remainder, so the conversion rounds just once. */
static inline double nearest_double(uint64_t digits, int exponent) {
    static const uint64_t fives[] = {
        1ULL, 5ULL, 25ULL, 125ULL, 625ULL, 3125ULL, 15625ULL, 78125ULL, 390625ULL, 1953125ULL, 9765625ULL, 48828125ULL,
        244140625ULL, 1220703125ULL, 6103515625ULL, 30517578125ULL, 152587890625ULL, 762939453125ULL, 3814697265625ULL,
        19073486328125ULL, 95367431640625ULL, 476837158203125ULL, 2384185791015625ULL, 11920928955078125ULL,
        59604644775390625ULL, 298023223876953125ULL, 1490116119384765625ULL, 7450580596923828125ULL};
    uint64_t five = fives[exponent < 0 ? -exponent : exponent];
    double value, scale;
    if ((digits | five) >> 53 == 0) {
        value = exponent < 0 ? (double)(int64_t)digits / (int64_t)five : (double)(int64_t)digits * (int64_t)five;
    } else if (exponent >= 0) {
        value = (double)((unsigned __int128)digits * five);
    } else {
        int up = __builtin_clzll(digits), down = __builtin_clzll(five);
        unsigned __int128 dividend = (unsigned __int128)(digits << up) << 62;
        uint64_t quotient = dividend / (five << down);
        value = (double)(int64_t)(quotient | ((unsigned __int128)quotient * (five << down) != dividend));
        exponent += down - up - 62;
    }
    uint64_t bits = (uint64_t)(1023 + exponent) << 52;
    memcpy(&scale, &bits, 8);
    return value * scale;
}
