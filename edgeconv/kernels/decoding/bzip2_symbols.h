/* The first half of inflating a bzip2 block: from Huffman codes, through move-to-front, to the bytes as the
 * Burrows-Wheeler transform left them. Whatever is damaged or unusual gives -1 or 0, and nothing outside the arrays
 * is touched.
 */
#pragma once
#include <stdint.h>
#include <string.h>

enum {
    MOST_CODES = 6,
    MOST_SYMBOLS = 258, /* two digits of run lengths, up to 255 places in the move-to-front list, and the end */
    LONGEST_CODE = 20,
    QUICK_BITS = 10,
    GROUP_SYMBOLS = 50, /* that share a code */
    MOST_GROUPS = 18002,
};

typedef struct {
    const uint8_t *bytes;
    int64_t size, at; /* both in bits */
} Bits;

/* At least the next 57 bits, from the top down. Zeros follow the data. */
static inline uint64_t peek_bits(const Bits *bits) {
    int64_t byte = bits->at >> 3, left = (bits->size >> 3) - byte;
    uint64_t word = 0;
    if (__builtin_expect(left >= 8, 1)) memcpy(&word, bits->bytes + byte, 8);
    else if (left > 0) memcpy(&word, bits->bytes + byte, left);
    return __builtin_bswap64(word) << (bits->at & 7);
}

static inline uint64_t take_bits(Bits *bits, int count) {
    uint64_t value = peek_bits(bits) >> (64 - count);
    bits->at += count;
    return value;
}

typedef struct {                       /* a canonical Huffman code */
    uint16_t quick[1 << QUICK_BITS];   /* by the next bits: (symbol << 5) | length, or 0 if the length is greater */
    uint32_t ends[LONGEST_CODE + 1];   /* of the codewords up to each length, padded to LONGEST_CODE bits */
    uint16_t firsts[LONGEST_CODE + 1]; /* where each length starts in `symbols` */
    uint16_t symbols[MOST_SYMBOLS];    /* in the order of their codewords */
} Code;

static int read_code(Bits *bits, int symbol_count, Code *code) {
    uint8_t lengths[MOST_SYMBOLS];
    for (int symbol = 0, length = take_bits(bits, 5); symbol < symbol_count; lengths[symbol++] = length) {
        while (1 <= length && length <= LONGEST_CODE && take_bits(bits, 1)) length += take_bits(bits, 1) ? -1 : 1;
        if (length < 1 || length > LONGEST_CODE) return 0;
    }
    memset(code->quick, 0, sizeof code->quick);
    uint32_t next = code->ends[0] = 0;
    for (int length = 1, placed = 0; length <= LONGEST_CODE; code->ends[length++] = next) {
        code->firsts[length] = placed;
        for (int symbol = 0; symbol < symbol_count; symbol++) {
            if (lengths[symbol] != length) continue;
            uint32_t start = next;
            if ((next += 1 << (LONGEST_CODE - length)) > 1 << LONGEST_CODE) return 0;
            code->symbols[placed++] = symbol;
            for (; length <= QUICK_BITS && start < next; start += 1 << (LONGEST_CODE - QUICK_BITS))
                code->quick[start >> (LONGEST_CODE - QUICK_BITS)] = symbol << 5 | length;
        }
    }
    return 1;
}

/* What `quick` would hold for a long codeword, or 0 if there is none. */
static unsigned find_long_codeword(const Code *code, uint64_t window) {
    uint32_t next = window >> (64 - LONGEST_CODE);
    for (int length = QUICK_BITS + 1; length <= LONGEST_CODE; length++) {
        if (next >= code->ends[length]) continue;
        int place = code->firsts[length] + ((next - code->ends[length - 1]) >> (LONGEST_CODE - length));
        return code->symbols[place] << 5 | length;
    }
    return 0;
}

typedef struct {
    uint8_t recent[256]; /* the move-to-front list */
    int end_symbol, groups;
    uint8_t code_of_group[MOST_GROUPS];
    Code codes[MOST_CODES];
} Tables;

static int read_tables(Bits *bits, Tables *tables) {
    int used_bytes = 0;
    for (int sixteens = take_bits(bits, 16), high = 0; high < 16; high++) {
        int used = (sixteens << high) & 0x8000 ? take_bits(bits, 16) : 0;
        for (int low = 0; low < 16; low++)
            if ((used << low) & 0x8000) tables->recent[used_bytes++] = 16 * high + low;
    }
    const int codes = take_bits(bits, 3);
    tables->groups = take_bits(bits, 15), tables->end_symbol = used_bytes + 1;
    if (!used_bytes || codes < 2 || codes > MOST_CODES || tables->groups > MOST_GROUPS) return 0;
    uint8_t recent_codes[MOST_CODES] = {0, 1, 2, 3, 4, 5};
    for (int group = 0; group < tables->groups; group++) {
        int place = __builtin_clzll(~peek_bits(bits) | 1); /* in unary */
        if (place >= codes) return 0;
        bits->at += place + 1;
        uint8_t chosen = tables->code_of_group[group] = recent_codes[place];
        memmove(recent_codes + 1, recent_codes, place);
        recent_codes[0] = chosen;
    }
    for (int code = 0; code < codes; code++)
        if (!read_code(bits, used_bytes + 2, &tables->codes[code])) return 0;
    return 1;
}

typedef unsigned __int128 Front; /* the first 16 bytes of the move-to-front list, which stay in registers */

static inline Front moved_to_front(Front front, uint8_t *recent, unsigned place) {
    if (__builtin_expect(place < 16, 1)) {
        Front moving = ~(Front)0 >> (120 - 8 * place);
        return (front & ~moving) | ((front << 8) & moving) | (uint8_t)(front >> (8 * place));
    }
    uint8_t byte = recent[place];
    memmove(recent + 17, recent + 16, place - 16);
    recent[16] = front >> 120;
    return front << 8 | byte;
}

/* Writes at most `most` bytes and 8 spare ones, adds them to `counts`, and returns their number.
 *
 * The symbols 0 and 1 are digits of how often the front byte repeats. They go the same way as the others, without a
 * branch, since no processor could guess which comes next. */
static int64_t read_symbols(Bits *source, Tables *tables, uint8_t *out, int64_t most, uint32_t counts[256]) {
    Bits bits = *source;
    Front front;
    int64_t size = 0;
    const unsigned end_symbol = tables->end_symbol;
    unsigned digits = 0;
    memcpy(&front, tables->recent, sizeof front);
    for (int group = 0; group < tables->groups; group++) {
        const Code *code = &tables->codes[tables->code_of_group[group]];
        uint64_t window = 0;
        for (int i = 0; i < GROUP_SYMBOLS; i++) {
            if (i % 2 == 0) window = peek_bits(&bits);
            unsigned entry = code->quick[window >> (64 - QUICK_BITS)];
            if (__builtin_expect(!entry, 0) && !(entry = find_long_codeword(code, window))) return -1;
            const unsigned symbol = entry >> 5, if_digit = -(symbol < 2);
            window <<= entry & 31, bits.at += entry & 31;
            if (symbol == end_symbol) return *source = bits, size;
            const int64_t repeats = (int64_t)((symbol & if_digit) + 1) << (digits & if_digit);
            if (repeats > most - size) return -1;
            digits = (digits + 1) & if_digit;
            front = moved_to_front(front, tables->recent, (symbol - 1) & ~if_digit);
            const uint64_t eight = (uint8_t)front * 0x0101010101010101ULL;
            memcpy(out + size, &eight, 8);
            if (__builtin_expect(repeats > 8, 0)) memset(out + size, (uint8_t)front, repeats);
            counts[(uint8_t)front] += repeats, size += repeats;
        }
    }
    return -1;
}
