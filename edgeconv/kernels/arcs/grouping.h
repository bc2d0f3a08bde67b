/* The hot loops that turn records into a run. See `stage` and `fill` in runs.pyx.
 *
 * They are in C so that each is sure to be compiled anew for the literal arguments that it is called with.
 */
#pragma once
#include <stdint.h>
#include <string.h>

#define ALWAYS_INLINE static inline __attribute__((always_inline))

ALWAYS_INLINE int narrow_loop(const int64_t *restrict ends, int64_t records, uint32_t *restrict out, int64_t *extent) {
    enum { LANES = 8 }; /* the even ones hold sources */
    uint32_t least[LANES], greatest[LANES];
    uint64_t all_bits[LANES] = {0};
    int64_t at = 0;
    for (int lane = 0; lane < LANES; lane++) least[lane] = greatest[lane] = ends[lane % 2];
    for (; at + LANES <= 2 * records; at += LANES) {
#pragma GCC unroll 1
        for (int lane = 0; lane < LANES; lane++) {
            uint32_t id = out[at + lane] = ends[at + lane];
            least[lane] = id < least[lane] ? id : least[lane];
            greatest[lane] = id > greatest[lane] ? id : greatest[lane];
            all_bits[lane] |= ends[at + lane];
        }
    }
    uint64_t high_bits = 0;
    for (int lane = 0; lane < LANES; lane++) {
        int64_t *low = extent + 2 * (lane % 2), *high = low + 1, id = least[lane];
        if (at + lane < 2 * records) out[at + lane] = id = ends[at + lane];
        if (least[lane] < *low) *low = least[lane];
        if (greatest[lane] > *high) *high = greatest[lane];
        if (id < *low) *low = id;
        if (id > *high) *high = id;
        high_bits |= (all_bits[lane] | id) >> 32;
    }
    return !high_bits;
}

#ifdef __x86_64__
static __attribute__((target("avx2"))) int narrow_with_avx2(
    const int64_t *ends, int64_t records, uint32_t *out, int64_t *extent) {
    return narrow_loop(ends, records, out, extent);
}
#endif

/* Narrows ids to 32 bits and finds their extent in one pass, which the compiler vectorises. Returns whether all fit. */
static int narrow(const int64_t *ends, int64_t records, uint32_t *out, int64_t *extent) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2")) return narrow_with_avx2(ends, records, out, extent);
#endif
    return narrow_loop(ends, records, out, extent);
}

typedef struct {
    const void *ends; /* source, target, source, target and so on */
    const int64_t *payload;
    int64_t records;
    int transpose, mirror;
    uint8_t *items;
    uint32_t *places; /* by the number of a bucket among all rows: where its next arc goes */
    int shift, target_bits;
} Grouping;

typedef struct { /* how the loops are compiled */
    int id_bytes, width, words;
} Form;

enum { PREFETCH_BYTES = 24 }; /* ahead of a bucket's end, so that only a line which it is about to reach is fetched */

ALWAYS_INLINE uint64_t id_at(const void *ends, int64_t index, int id_bytes) {
    return id_bytes == 4 ? ((const uint32_t *)ends)[index] : ((const uint64_t *)ends)[index];
}

ALWAYS_INLINE void count_loop(Grouping job, int id_bytes) {
    int64_t i = 0;
    for (; job.mirror && i + 1 < job.records; i += 2) {
        uint64_t u = id_at(job.ends, 2 * i, id_bytes), v = id_at(job.ends, 2 * i + 1, id_bytes);
        uint64_t next_u = id_at(job.ends, 2 * i + 2, id_bytes), next_v = id_at(job.ends, 2 * i + 3, id_bytes);
        job.places[u >> job.shift]++;
        job.places[next_u >> job.shift]++;
        job.places[v >> job.shift] += u != v;
        job.places[next_v >> job.shift] += next_u != next_v;
    }
    for (; i < job.records; i++) {
        uint64_t u = id_at(job.ends, 2 * i + job.transpose, id_bytes);
        uint64_t v = id_at(job.ends, 2 * i + !job.transpose, id_bytes);
        job.places[u >> job.shift]++;
        if (job.mirror) job.places[v >> job.shift] += u != v;
    }
}

/* Adds the arcs of each bucket to its place. */
static void count_buckets(Grouping job, int id_bytes) {
    if (id_bytes == 4) count_loop(job, 4);
    else count_loop(job, 8);
}

ALWAYS_INLINE uint32_t claim_place(Grouping job, uint64_t row) { return job.places[row >> job.shift]++; }

ALWAYS_INLINE void put_arc(Grouping job, Form as, size_t place, uint64_t row, uint64_t target, int64_t record) {
    uint8_t *at = job.items + place * (as.width + 8 * as.words);
    uint64_t key = ((row & ((1ULL << job.shift) - 1)) << job.target_bits) | target;
    uint32_t first_bytes = key, last_bytes = key >> (8 * (as.width - 4));
    __builtin_prefetch(at + PREFETCH_BYTES + 16 * as.words);
    memcpy(at, &first_bytes, 4);
    if (as.width > 4) memcpy(at + as.width - 4, &last_bytes, 4);
    for (int word = 0; word < as.words; word++) {
        memcpy(at + as.width + 8 * word, job.payload + record * as.words + word, 8);
    }
}

/* Four places are claimed before any arc is stored: see pieces.pxd. */
ALWAYS_INLINE void scatter_loop(Grouping job, Form as) {
    const void *sources = (const uint8_t *)job.ends + as.id_bytes * job.transpose;
    const void *targets = (const uint8_t *)job.ends + as.id_bytes * !job.transpose;
    for (int64_t i = 0; i < job.records; i++) {
        for (; job.mirror && i + 2 < job.records; i += 2) {
            uint64_t u = id_at(job.ends, 2 * i, as.id_bytes), v = id_at(job.ends, 2 * i + 1, as.id_bytes);
            uint64_t next_u = id_at(job.ends, 2 * i + 2, as.id_bytes), next_v = id_at(job.ends, 2 * i + 3, as.id_bytes);
            if (__builtin_expect(u == v || next_u == next_v, 0)) break;
            uint32_t first = claim_place(job, u), second = claim_place(job, v);
            uint32_t third = claim_place(job, next_u), fourth = claim_place(job, next_v);
            put_arc(job, as, first, u, v, i);
            put_arc(job, as, second, v, u, i);
            put_arc(job, as, third, next_u, next_v, i + 1);
            put_arc(job, as, fourth, next_v, next_u, i + 1);
        }
        uint64_t u = id_at(sources, 2 * i, as.id_bytes), v = id_at(targets, 2 * i, as.id_bytes);
        put_arc(job, as, claim_place(job, u), u, v, i);
        if (job.mirror && u != v) put_arc(job, as, claim_place(job, v), v, u, i);
    }
}

ALWAYS_INLINE void scatter_as(Grouping job, Form as) {
    if (as.id_bytes == 8) scatter_loop(job, (Form){8, as.width, as.words});
    else if (as.width == 4 && as.words == 0) scatter_loop(job, (Form){4, 4, 0});
    else if (as.width == 5 && as.words == 0) scatter_loop(job, (Form){4, 5, 0});
    else if (as.width == 4 && as.words == 1) scatter_loop(job, (Form){4, 4, 1});
    else if (as.width == 4 && as.words == 2) scatter_loop(job, (Form){4, 4, 2});
    else scatter_loop(job, (Form){4, as.width, as.words});
}

#ifdef __x86_64__
static __attribute__((target("bmi2"))) void scatter_with_bmi2(Grouping job, Form as) { scatter_as(job, as); }
#endif

/* Appends the arcs of each record to their buckets. */
static void scatter(Grouping job, Form as) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("bmi2")) return scatter_with_bmi2(job, as);
#endif
    scatter_as(job, as);
}
