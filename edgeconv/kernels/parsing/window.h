/* Finds the stops in a window of text: the places where cells end.
 *
 * A stop is the first byte of a delimiter, of a run of blanks, or of a line's ending, outside quotes.
 */
#pragma once
#include "masks.h"

enum {
    WINDOW_BLOCKS = 128, /* of 64 bytes; the text, its stops and their values then fit the first cache together */
    WINDOW_BYTES = 64 * WINDOW_BLOCKS,
    WINDOW_MARGIN = 64, /* the bytes that must be readable before and after a window */
    LONGEST_ENDING = 7,
};

#define TOP_BIT (1ULL << 63)

typedef struct {
    /* Set by the caller. */
    const uint8_t *text; /* the start of a line */
    int blocks;
    uint8_t delimiter[8];
    int delimiter_length; /* 0: runs of blanks */
    int allows_quotes;
    int least_columns, most_columns; /* of lines that differ; the least include all wanted columns */

    /* Set by `find_rows`. */
    int columns;       /* cells per row */
    int width;         /* stops per row */
    int gap;           /* from a stop to the next cell of its line */
    int ending_length; /* from the last stop of a line to the next line */
    int has_quotes, doubled_quotes;
    int16_t *stops; /* stops[-1] is where a line before the first would have stopped */

    uint64_t breaks[WINDOW_BLOCKS], delimiters[WINDOW_BLOCKS], quotes[WINDOW_BLOCKS]; /* a bit per byte */
    int16_t room_for_stops[WINDOW_BYTES + 32], room_for_copies[2 * WINDOW_BYTES + 32];
    uint8_t longest_words[64]; /* the most words of digits that columns.h has met, by column modulo 64 */
} Window;

ALWAYS_INLINE void mark(const Window *window, MakeMask *make_mask, uint8_t a, uint8_t b, uint64_t *masks) {
    const uint8_t *text = window->text;
    const size_t blocks = window->blocks;
#pragma GCC unroll 2
    for (size_t block = 0; block < blocks; block++) masks[block] = make_mask(text + 64 * block, a, b);
}

/* The bytes that follow a marked one. `*carry` passes that on from block to block. */
ALWAYS_INLINE uint64_t following(uint64_t mask, uint64_t *carry) {
    uint64_t shifted = (mask << 1) | *carry;
    *carry = mask >> 63;
    return shifted;
}

/* Takes the delimiters within quotes out of the masks. It ends the window where a quote is not at the edge of a cell or
 * holds a line break, since only `lines.pxd` knows what those mean. */
ALWAYS_INLINE void apply_quotes(Window *window) {
    uint64_t was_inside = 0, edge_carry = 1, closing_carry = 0, doubled = 0;
    for (int block = 0; block < window->blocks; block++) {
        uint64_t quotes = window->quotes[block], breaks = window->breaks[block];
        uint64_t edges = window->delimiters[block] | breaks | quotes;
        uint64_t inside = quotes; /* becomes the bytes with an odd number of quotes up to them */
#pragma GCC unroll 6
        for (int distance = 1; distance < 64; distance *= 2) inside ^= inside << distance;
        inside ^= was_inside;
        was_inside = -(inside >> 63);

        uint64_t opening = quotes & inside, after_closing = following(quotes & ~inside, &closing_carry);
        uint64_t odd = (opening & ~following(edges, &edge_carry)) | (after_closing & ~edges) | (breaks & inside);
        doubled |= opening & after_closing;
        window->delimiters[block] &= ~inside;
        if (odd) {
            uint64_t before_odd = (odd & -odd) - 1;
            window->delimiters[block] &= before_odd;
            window->breaks[block] &= before_odd;
            window->blocks = block + 1;
        }
    }
    window->doubled_quotes = doubled != 0;
}

/* A run of line breaks is one stop, and so is a run of blanks with any breaks, or the "::" of a long delimiter. */
ALWAYS_INLINE uint64_t stops_of(uint64_t breaks, uint64_t last_breaks, uint64_t delimiters, uint64_t last_delimiters,
                                uint64_t if_blanks, uint64_t if_long) {
    uint64_t after_break = (breaks << 1) | (last_breaks >> 63);
    uint64_t after_delimiter = (delimiters << 1) | (last_delimiters >> 63);
    uint64_t after_blank = after_delimiter & if_blanks, after_space = after_break | after_blank;
    return (breaks & ~after_space) | (delimiters & ~((after_space & if_blanks) | (after_delimiter & if_long)));
}

ALWAYS_INLINE void mark_stops(const Window *window, uint64_t *stops) {
    const uint64_t if_blanks = window->delimiter_length == 0 ? ~0ULL : 0;
    const uint64_t if_long = window->delimiter_length > 1 ? ~0ULL : 0;
    const uint64_t *breaks = window->breaks, *delimiters = window->delimiters;
    stops[0] = stops_of(breaks[0], TOP_BIT, delimiters[0], 0, if_blanks, if_long);
    for (size_t k = 1, blocks = window->blocks; k < blocks; k++) {
        stops[k] = stops_of(breaks[k], breaks[k - 1], delimiters[k], delimiters[k - 1], if_blanks, if_long);
    }
    stops[window->blocks] = 0;
}

/* The place of the lowest set bit, or anything if there is none. The builtin alone would need a branch for that. */
ALWAYS_INLINE uint64_t lowest_bit(uint64_t bits) {
#ifdef __x86_64__
    uint64_t place;
    __asm__("tzcnt %1, %0" : "=r"(place) : "r"(bits) : "cc"); /* old processors run it as bsf, which serves as well */
    return place;
#else
    return __builtin_ctzll(bits | TOP_BIT);
#endif
}

/* Writes the places of the lowest `count` set bits, and returns the other bits. Past the last one it writes rubbish. */
ALWAYS_INLINE uint64_t write_places(uint64_t bits, int base, int count, int16_t *out) {
#pragma GCC unroll 16
    for (int i = 0; i < count; i++) {
        ((volatile int16_t *)out)[i] = base + lowest_bit(bits); /* gcc would gather them in a vector, slowly */
        bits &= bits - 1;
    }
    return bits;
}

/* A block costs as much as `usual` stops, and no guess of a branch fails unless it has more. */
ALWAYS_INLINE int list_stops_loop(Window *window, const uint64_t *masks, int usual) {
    const size_t blocks = window->blocks;
    const uintptr_t next_window = (uintptr_t)window->text + 64 * blocks;
    int16_t *out = window->stops;
    uint64_t next = masks[0];
    for (size_t block = 0; block < blocks; block++) {
        const uint64_t stops = next;
        next = masks[block + 1]; /* early, since some processors let no load pass a store to a place not yet known */
        __builtin_prefetch((const void *)(next_window + 64 * block));
        uint64_t rest = write_places(stops, 64 * block, usual, out);
        for (int16_t *more = out + usual; __builtin_expect(rest != 0, 0); more += 4) {
            rest = write_places(rest, 64 * block, 4, more);
        }
        out += __builtin_popcountll(stops);
    }
    return out - window->stops;
}

/* Lists the stops, and returns their number. */
ALWAYS_INLINE int list_stops(Window *window) {
    uint64_t masks[WINDOW_BLOCKS + 1];
    const size_t sample = window->blocks < 16 ? window->blocks : 16;
    size_t sampled = 0;
    mark_stops(window, masks);
    for (size_t block = 0; block < sample; block++) sampled += __builtin_popcountll(masks[block]);
    if (2 * sampled <= 7 * sample) return list_stops_loop(window, masks, 4);
    if (sampled <= 6 * sample) return list_stops_loop(window, masks, 7);
    if (sampled <= 9 * sample) return list_stops_loop(window, masks, 10);
    if (sampled <= 11 * sample) return list_stops_loop(window, masks, 13);
    return list_stops_loop(window, masks, 16);
}
