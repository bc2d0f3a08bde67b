/* Inflates a bzip2 stream of one block. See bzip2.pyx.
 *
 * Undoing the Burrows-Wheeler transform follows a chain of links through a table that outgrows the fast caches, and
 * libbz2 waits for each link in turn. Here the chain is cut at every 512th place of the table, and many of its
 * segments are followed at once, each into a lane of its own. They are put in order afterwards.
 */
#pragma once
#include "bzip2_symbols.h"

enum {
    MOST_BLOCK_BYTES = 900000,
    LANES = 16,
    LANE_BYTES = MOST_BLOCK_BYTES / LANES + 25000, /* with room for the others to idle while the last segments end */
    CUT_BITS = 9,
};

typedef struct {
    uint32_t start, stop; /* within all lanes */
    uint32_t next;        /* the segment that follows */
} Segment;

typedef struct {
    uint32_t links[MOST_BLOCK_BYTES]; /* (the next place << 8) | a byte */
    uint8_t lanes[LANES * LANE_BYTES];
    Segment segments[(MOST_BLOCK_BYTES >> CUT_BITS) + 1];
    Tables tables;
} Workspace;

static uint32_t crc_tables[8][256]; /* of a byte that is followed by 0 to 7 zeros */

static void start_bzip2(void) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte << 24;
        for (int zeros = 0; zeros < 8; crc_tables[zeros++][byte] = crc)
            for (int bit = 0; bit < 8; bit++) crc = crc << 1 ^ (crc >> 31 ? 0x04C11DB7 : 0);
    }
}

/* CRC-32 with the highest bit first. */
static uint32_t crc_of(const uint8_t *bytes, int64_t size) {
    uint32_t crc = ~0u;
    for (; size >= 8; bytes += 8, size -= 8) {
        uint64_t word;
        memcpy(&word, bytes, 8);
        word ^= __builtin_bswap32(crc), crc = 0;
        for (int i = 0; i < 8; i++) crc ^= crc_tables[7 - i][(uint8_t)(word >> (8 * i))];
    }
    for (; size; size--) crc = crc << 8 ^ crc_tables[0][crc >> 24 ^ *bytes++];
    return ~crc;
}

static void make_links(const uint8_t *bytes, uint32_t size, uint32_t counts[256], uint32_t *links) {
    for (uint32_t byte = 0, before = 0; byte < 256; byte++) before += counts[byte], counts[byte] = before - counts[byte];
    for (uint32_t i = 0; i < size; i++) links[counts[bytes[i]]++] = i << 8 | bytes[i];
}

/* Segment i starts at the place (i << CUT_BITS) + offset. Returns 0 if a lane is full. */
static int follow_segments(Workspace *work, uint32_t size, uint32_t offset) {
    const uint32_t count = ((size - 1 - offset) >> CUT_BITS) + 1;
    uint32_t places[LANES], begun = 0, ended = 0;
    Segment *followed[LANES] = {NULL};
    for (int lane = 0; lane < LANES; lane++) places[lane] = offset; /* a cut, at which it takes its first segment */
    for (uint32_t step = 0; step < LANE_BYTES; step++) {
#pragma GCC unroll 16
        for (int lane = 0; lane < LANES; lane++) {
            uint32_t place = places[lane], at = lane * LANE_BYTES + step;
            if (__builtin_expect((place & ((1 << CUT_BITS) - 1)) == offset, 0)) {
                if (followed[lane]) {
                    followed[lane]->stop = at, followed[lane]->next = place >> CUT_BITS;
                    if (++ended == count) return 1;
                }
                followed[lane] = begun < count ? &work->segments[begun] : NULL;
                if (followed[lane]) followed[lane]->start = at, place = (begun++ << CUT_BITS) + offset;
            }
            uint32_t link = work->links[place];
            work->lanes[at] = link, places[lane] = link >> 8;
        }
    }
    return 0;
}

/* The chain of a text that repeats itself is shorter than the text, and is passed several times. */
static void join_segments(const Workspace *work, uint32_t first, uint8_t *out, uint32_t size) {
    for (const Segment *segment = &work->segments[first]; size; segment = &work->segments[segment->next]) {
        uint32_t length = segment->stop - segment->start < size ? segment->stop - segment->start : size;
        memcpy(out, work->lanes + segment->start, length);
        out += length, size -= length;
    }
}

static inline int starts_run(const uint8_t *bytes) {
    uint32_t four;
    memcpy(&four, bytes, 4);
    return ((four ^ four >> 8) & 0xFFFFFF) == 0;
}

/* Four equal bytes are followed by a count of more. Returns the bytes written, or -1. */
static int64_t expand_runs(const uint8_t *bytes, int64_t size, uint8_t *out, int64_t room) {
    int64_t written = 0;
    for (int64_t start = 0, at = 0; start < size; start = ++at) {
        while (at + 4 <= size && !starts_run(bytes + at)) at++;
        if (at + 4 == size) return -1;
        const int has_run = at + 4 < size, more = has_run ? bytes[at + 4] : 0;
        at = has_run ? at + 4 : size;
        if (at - start + more > room - written) return -1;
        memcpy(out + written, bytes + start, at - start);
        memset(out + written + at - start, bytes[at - 1], more);
        written += at - start + more;
    }
    return written;
}

/* Returns the bytes written, and leaves `bits` after the stream's last. Or it returns -1. */
static int64_t inflate_block(Bits *bits, Workspace *work, uint8_t *out, int64_t room) {
    const int64_t level = (int64_t)take_bits(bits, 32) - ('B' << 24 | 'Z' << 16 | 'h' << 8 | '0');
    if (level < 1 || level > 9 || take_bits(bits, 48) != 0x314159265359) return -1;
    const uint32_t crc = take_bits(bits, 32), is_randomised = take_bits(bits, 1), origin = take_bits(bits, 24);
    uint32_t counts[256] = {0};
    if (is_randomised || !read_tables(bits, &work->tables)) return -1;
    const int64_t size = read_symbols(bits, &work->tables, work->lanes, 100000 * level, counts);
    if (size <= origin) return -1;
    if (take_bits(bits, 48) != 0x177245385090 || take_bits(bits, 32) != crc || bits->at > bits->size) return -1;

    make_links(work->lanes, size, counts, work->links);
    if (!follow_segments(work, size, origin & ((1 << CUT_BITS) - 1))) return -1;
    uint8_t *joined = (uint8_t *)work->links; /* which have served */
    join_segments(work, origin >> CUT_BITS, joined, size);
    const int64_t written = expand_runs(joined, size, out, room);
    return written >= 0 && crc_of(out, written) == crc ? written : -1;
}
