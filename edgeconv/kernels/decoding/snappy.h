/* Inflates raw Snappy blocks. A block is its length, and then elements: a literal, or a copy of earlier output.
 *
 * A column of ids packs into elements of a few bytes each, which Snappy's own library is not tuned for. Here a short
 * element of any kind is one move of a fixed size without a branch, and two blocks take turns, since each step must
 * wait for the one before it in its own block. Nothing is read or written outside the two arrays of a block.
 */
#pragma once
#include <stdint.h>
#include <string.h>

#define ALWAYS_INLINE static inline __attribute__((always_inline))

typedef struct {
    const uint8_t *in, *in_end;
    uint8_t *out, *out_start, *out_end;
} Snappy;

enum { LITERAL, NEAR_COPY, COPY, FAR_COPY }; /* the low two bits of an element's first byte, its tag */
enum { SHORT_BYTES = 32, LONG_LITERAL = 60 };

typedef uint8_t Half __attribute__((vector_size(SHORT_BYTES / 2), aligned(1), may_alias));

/* By tag. The distance of a copy is `distance` plus the next two bytes under `mask`. A short literal poses as a copy
 * from just far enough back, and an element that is not short as one from too near. */
static struct {
    uint8_t length, packed_bytes;
    uint16_t distance;
    uint32_t mask;
} elements[256];

static void start_snappy(void) {
    for (int tag = 0; tag < 256; tag++) {
        int kind = tag & 3, length = kind == NEAR_COPY ? 4 + ((tag >> 2) & 7) : (tag >> 2) + 1;
        elements[tag].length = length;
        if (length > SHORT_BYTES || kind == FAR_COPY) continue;
        elements[tag].packed_bytes = kind == LITERAL ? 1 + length : 1 + kind;
        elements[tag].distance = kind == LITERAL ? length : kind == NEAR_COPY ? (tag >> 5) << 8 : 0;
        elements[tag].mask = kind == LITERAL ? 0 : kind == NEAR_COPY ? 0xFF : 0xFFFF;
    }
}

/* How many short elements are sure to stay within the arrays. */
ALWAYS_INLINE size_t short_steps(const Snappy *block) {
    size_t by_input = (size_t)(block->in_end - block->in) / (2 * SHORT_BYTES);
    size_t by_output = (size_t)(block->out_end - block->out) / SHORT_BYTES;
    return by_input < by_output ? by_input : by_output;
}

/* Takes the next element if it is short and does not overlap its own output. Returns whether it did. */
ALWAYS_INLINE int short_step(Snappy *block) {
    const size_t tag = block->in[0], length = elements[tag].length;
    uint16_t following;
    memcpy(&following, block->in + 1, 2);
    const size_t distance = elements[tag].distance + (following & elements[tag].mask);
    if (__builtin_expect(distance < length || distance > (size_t)(block->out - block->out_start), 0)) return 0;
    const uint8_t *source = block->out - distance, *literal = block->in + 1;
    __asm__("" : "+r"(source), "+r"(literal)); /* with both at hand, the compiler chooses without a branch */
    source = (tag & 3) == LITERAL ? literal : source;
    const Half first = ((const Half *)source)[0], second = ((const Half *)source)[1];
    ((Half *)block->out)[0] = first;
    ((Half *)block->out)[1] = second;
    block->in += elements[tag].packed_bytes;
    block->out += length;
    return 1;
}

/* Takes the next element, of any kind. Returns whether it is sound. */
ALWAYS_INLINE int careful_step(Snappy *block) {
    const int tag = *block->in++, kind = tag & 3;
    size_t length = elements[tag].length, number = 0;
    const size_t long_by = length > LONG_LITERAL ? length - LONG_LITERAL : 0;
    const size_t number_bytes = kind == LITERAL ? long_by : kind == FAR_COPY ? 4 : (size_t)kind;
    if (number_bytes > (size_t)(block->in_end - block->in)) return 0;
    for (size_t i = 0; i < number_bytes; i++) number |= (size_t)*block->in++ << (8 * i);
    if (kind == LITERAL && number_bytes) length = number + 1;
    if (length > (size_t)(block->out_end - block->out)) return 0;
    if (kind == LITERAL) {
        if (length > (size_t)(block->in_end - block->in)) return 0;
        memcpy(block->out, block->in, length);
        block->in += length;
        block->out += length;
        return 1;
    }
    const size_t distance = kind == NEAR_COPY ? number | (size_t)(tag >> 5) << 8 : number;
    if (distance == 0 || distance > (size_t)(block->out - block->out_start)) return 0;
    for (const uint8_t *pattern = block->out - distance; length;) { /* a copy that overlaps itself repeats */
        size_t at_hand = block->out - pattern, step = length < at_hand ? length : at_hand;
        memcpy(block->out, pattern, step);
        block->out += step;
        length -= step;
    }
    return 1;
}

/* Passes over the length, and returns whether it is that of the output. */
ALWAYS_INLINE int has_its_length(Snappy *block) {
    uint64_t length = 0;
    for (int shift = 0; shift < 35 && block->in < block->in_end; shift += 7) {
        length |= (uint64_t)(*block->in & 0x7F) << shift;
        if (*block->in++ < 0x80) return length == (uint64_t)(block->out_end - block->out);
    }
    return 0;
}

static int finish_block(Snappy block) {
    while (block.in < block.in_end) {
        for (size_t steps = short_steps(&block); steps && short_step(&block);) steps--;
        if (!careful_step(&block)) return 0;
    }
    return block.out == block.out_end;
}

/* These two return whether the blocks are sound, and fill their outputs exactly. */
static int inflate_one(Snappy block) { return has_its_length(&block) && finish_block(block); }

static int inflate_two(Snappy one, Snappy other) {
    if (!has_its_length(&one) || !has_its_length(&other)) return 0;
    while (one.in < one.in_end && other.in < other.in_end) {
        size_t steps = short_steps(&one) < short_steps(&other) ? short_steps(&one) : short_steps(&other);
        while (steps && short_step(&one) && short_step(&other)) steps--;
        if (!careful_step(&one) || !careful_step(&other)) return 0;
    }
    return finish_block(one) && finish_block(other);
}
