/* A vectorised quicksort of unsigned keys, for any instruction set. The cost is O(size log size).
 *
 * Long arrays are partitioned in place. A part that fits the first caches is then partitioned back and forth between
 * two spare arrays, which needs no branch, and its pieces are sorted in registers on their way back.
 *
 * The file that includes this one has defined TARGET, QUICKSORT, Key, Vector, LANE_BITS and FEWEST_ROWS, and goes on
 * to define the steps that are declared below.
 */
#include <string.h>

#define STEP static inline __attribute__((always_inline)) TARGET
#define UNROLLED _Pragma("GCC unroll 16") for

enum {
    LANES = 1 << LANE_BITS,
    ROW_BITS = 4,
    NETWORK_ROWS = 1 << ROW_BITS,
    NETWORK_KEYS = NETWORK_ROWS * LANES,
    STEP_VECTORS = 8, /* that a partition takes at a time */
    STEP_KEYS = STEP_VECTORS * LANES,
    SPARE_KEYS = (1 << 14) / sizeof(Key),
};

STEP Vector load(const Key *keys);
STEP void store(Key *out, Vector keys);
STEP Vector repeated(Key key);
STEP Key first_lane(Vector keys);
STEP Vector least(Vector one, Vector other);
STEP Vector greatest(Vector one, Vector other);
STEP Vector swapped(Vector keys, int distance);              /* lane i gets the key of lane i ^ distance */
STEP Vector by_lane_bit(Vector clear, Vector set, int bit);  /* lanes whose number has that bit come from `set` */
STEP Vector load_padded(const Key *keys, int64_t size, int row); /* that vector, with the greatest key from `size` on */
STEP void store_columns(Vector *rows, int count, Key *out);  /* one column after the other; spoils the rows */
STEP unsigned lanes_up_to(Vector keys, Vector pivots);       /* a bit for each lane */
STEP Vector chosen_first(Vector keys, unsigned lanes);       /* and then the others, each in any order */

/* The network. Its `count` registers are the rows of a matrix that is sorted column after column, so that most steps
 * compare whole registers and move nothing between lanes. */

STEP void order(Vector *low, Vector *high) {
    Vector lesser = least(*low, *high);
    *high = greatest(*low, *high);
    *low = lesser;
}

/* Batcher's odd-even merge sort, in each column. */
STEP void sort_columns(Vector *rows, int count) {
    UNROLLED (int level = 0; level < ROW_BITS; level++)
        UNROLLED (int step = ROW_BITS - 1; step >= 0; step--)
            UNROLLED (int row = 0; row < count; row++) {
                int distance = 1 << step, other = row + distance, second_of_pair = (row >> step) & 1;
                int same_part = (row >> (level + 1)) == (other >> (level + 1));
                if (step <= level && (2 << level) <= count && same_part && second_of_pair == (step < level))
                    order(&rows[row], &rows[other]);
            }
}

/* A bitonic merge: sorted stretches of `columns` columns become stretches of twice as many. */
STEP void merge_columns(Vector *rows, int count, int columns) {
    UNROLLED (int row = 0; row < count / 2; row++) {
        Vector low = rows[row], high = swapped(rows[count - 1 - row], 2 * columns - 1);
        order(&low, &high);
        rows[row] = by_lane_bit(low, high, columns);
        rows[count - 1 - row] = swapped(by_lane_bit(high, low, columns), 2 * columns - 1);
    }
    UNROLLED (int bit = LANE_BITS - 2; bit >= 0; bit--)
        UNROLLED (int row = 0; row < count; row++)
            if ((1 << bit) < columns) {
                Vector other = swapped(rows[row], 1 << bit);
                order(&rows[row], &other);
                rows[row] = by_lane_bit(rows[row], other, 1 << bit);
            }
    UNROLLED (int step = ROW_BITS - 1; step >= 0; step--)
        UNROLLED (int row = 0; row < count; row++)
            if ((1 << step) < count && !((row >> step) & 1)) order(&rows[row], &rows[row + (1 << step)]);
}

/* Sorts `size` keys, but may read and does write `count` vectors. */
STEP void network(const Key *keys, int64_t size, Key *out, int count) {
    Vector rows[NETWORK_ROWS];
    UNROLLED (int row = 0; row < count; row++) rows[row] = load_padded(keys, size, row);
    sort_columns(rows, count);
    UNROLLED (int bit = 0; bit < LANE_BITS; bit++) merge_columns(rows, count, 1 << bit);
    store_columns(rows, count, out);
}

/* Sorts up to NETWORK_KEYS keys into `out`. What follows them there, up to `end`, may be overwritten. */
static TARGET void sort_few(const Key *keys, int64_t size, Key *out, const Key *end) {
    Key aside[NETWORK_KEYS], *to = end - out >= NETWORK_KEYS ? out : aside;
    if (FEWEST_ROWS <= 2 && size <= 2 * LANES) network(keys, size, to, 2);
    else if (FEWEST_ROWS <= 4 && size <= 4 * LANES) network(keys, size, to, 4);
    else if (size <= 8 * LANES) network(keys, size, to, 8);
    else network(keys, size, to, 16);
    if (to == aside) memcpy(out, aside, size * sizeof(Key));
}

/* Moves `count` vectors of keys to both ends of the gap from *front to *back. All loads come first: where speculative
 * store bypass is disabled, as on many virtual machines, a load waits until every earlier store knows its address. */
STEP void partition_step(const Key *keys, Vector pivots, Key **front, Key **back, int count) {
    Vector parted[STEP_VECTORS];
    int64_t low_keys[STEP_VECTORS];
    UNROLLED (int i = 0; i < count; i++) {
        Vector some = load(keys + LANES * i);
        unsigned lanes = lanes_up_to(some, pivots);
        parted[i] = chosen_first(some, lanes);
        low_keys[i] = __builtin_popcount(lanes);
    }
    UNROLLED (int i = 0; i < count; i++) {
        store(*front, parted[i]);
        store(*back - LANES, parted[i]);
        *front += low_keys[i];
        *back += low_keys[i] - LANES;
    }
}

/* Copies at least two vectors of keys so that those up to the pivot come first, and returns how many they are. */
static TARGET int64_t partition(const Key *keys, int64_t size, Key pivot, Key *out) {
    const Vector pivots = repeated(pivot);
    /* The odd keys go first, so that the gap shrinks by whole vectors and the last two stores coincide. */
    int64_t at = size % LANES;
    Vector first = load(keys);
    unsigned low = lanes_up_to(first, pivots), odd = (1u << at) - 1, all = (1u << LANES) - 1;
    store(out, chosen_first(first, low & odd));
    store(out + size - LANES, chosen_first(first, low | (all ^ odd)));
    Key *front = out + __builtin_popcount(low & odd), *back = front + size - at;
    for (; at + STEP_KEYS <= size; at += STEP_KEYS) partition_step(keys + at, pivots, &front, &back, STEP_VECTORS);
    UNROLLED (int count = STEP_VECTORS / 2; count; count /= 2)
        if (size & (LANES * count)) {
            partition_step(keys + at, pivots, &front, &back, count);
            at += LANES * count;
        }
    return front - out;
}

/* The same within one array. Keys from both ends are put aside, and each step reads at the end with less room. */
static TARGET int64_t partition_in_place(Key *keys, int64_t size, Key pivot) {
    const Vector pivots = repeated(pivot);
    Key aside[3 * STEP_KEYS], *front = keys, *back = keys + size, *unread = front + STEP_KEYS, *end = back - STEP_KEYS;
    memcpy(aside, front, STEP_KEYS * sizeof(Key));
    memcpy(aside + STEP_KEYS, end, STEP_KEYS * sizeof(Key));
    while (end - unread >= STEP_KEYS) {
        const Key *next = unread - front <= back - end ? (unread += STEP_KEYS) - STEP_KEYS : (end -= STEP_KEYS);
        partition_step(next, pivots, &front, &back, STEP_VECTORS);
    }
    memcpy(aside + 2 * STEP_KEYS, unread, (end - unread) * sizeof(Key));
    return front - keys + partition(aside, back - front, pivot, front);
}

/* Near the median: in each lane the median of three samples, and then about the median of the lanes. */
STEP Key choose_pivot(const Key *keys, int64_t size) {
    Vector low = load(keys + size / 8), middle = load(keys + size / 2), high = load(keys + size - size / 8 - LANES);
    UNROLLED (int round = 0; round < 3; round++) {
        order(&low, &middle);
        middle = greatest(low, least(middle, high));
        low = swapped(middle, round ? 3 : 1);
        high = swapped(middle, round && LANES > 4 ? 7 : 2);
    }
    return first_lane(middle);
}

typedef struct {
    Key spares[2][SPARE_KEYS + NETWORK_KEYS];
    Key *sorted, *end; /* the part of the caller's array that passes through them */
    Sort fallback;
} Quicksort;

/* Sorts the keys that belong at `start` and now lie at that place of `from`. Lower parts are finished first. */
static TARGET void sort_part(Quicksort *job, const Key *from, int64_t start, int64_t size, int levels_left) {
    for (; size > NETWORK_KEYS && levels_left; levels_left--) {
        Key *to = job->spares[from == job->spares[0]], pivot = choose_pivot(from + start, size);
        int64_t low_keys = partition(from + start, size, pivot, to + start);
        if (low_keys == size) { /* The pivot is the greatest key, so its copies are finished once they are apart. */
            low_keys = pivot ? partition(from + start, size, pivot - 1, to + start) : 0;
            sort_part(job, to, start, low_keys, levels_left - 1);
            for (int64_t i = low_keys; i < size; i++) job->sorted[start + i] = pivot;
            return;
        }
        sort_part(job, to, start, low_keys, levels_left - 1);
        from = to, start += low_keys, size -= low_keys;
    }
    if (size <= NETWORK_KEYS) {
        sort_few(from + start, size, job->sorted + start, job->end);
    } else {
        memmove(job->sorted + start, from + start, size * sizeof(Key));
        job->fallback(job->sorted + start, size, NULL);
    }
}

static TARGET void sort_in_place(Quicksort *job, Key *keys, int64_t size, int levels_left) {
    for (; size > SPARE_KEYS && levels_left; levels_left--) {
        Key pivot = choose_pivot(keys, size);
        int64_t low_keys = partition_in_place(keys, size, pivot);
        if (low_keys < size) sort_in_place(job, keys + low_keys, size - low_keys, levels_left - 1);
        else low_keys = pivot ? partition_in_place(keys, size, pivot - 1) : 0;
        size = low_keys;
    }
    job->sorted = keys, job->end = keys + size;
    if (size <= NETWORK_KEYS) keys = memcpy(job->spares[0], keys, size * sizeof(Key)); /* it may read past them */
    sort_part(job, keys, 0, size, levels_left);
}

TARGET void QUICKSORT(Key *keys, int64_t size, Sort fallback) {
    Quicksort job;
    job.fallback = fallback;
    sort_in_place(&job, keys, size, 2 * (64 - __builtin_clzll(size | 1)));
}
