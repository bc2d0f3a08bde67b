"""Interning, sorting and picking of byte strings. String i is `blob[offsets[i]:offsets[i + 1]]`."""

cimport numpy as cnp
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy, memmove

from edgeconv.kernels.pieces cimport load, low_bits, prefetch
from edgeconv.kernels.randomness cimport mix
from edgeconv.kernels.sorting cimport Sort, numpy_sort

cdef struct Slot:
    uint64_t key  # a string of up to 8 bytes itself; else half of its hash, and its offset in the store
    uint32_t length
    uint32_t number  # from 1; 0 marks a free slot

cdef enum:
    AHEAD = 64  # strings whose cache misses overlap
    INDEX_BITS = 29

cnp.import_array()
cdef Sort sort_64 = <Sort>numpy_sort(cnp.NPY_UINT64)


cdef inline uint64_t load_short(const uint8_t *at, int64_t length, const uint8_t *end) noexcept nogil:
    cdef uint64_t word = 0
    if at + 8 <= end:
        return load(at) & low_bits(8 * length)
    memcpy(&word, at, length)
    return word


cdef inline uint64_t hash_long(const uint8_t *at, int64_t length) noexcept nogil:
    cdef uint64_t state = length
    cdef int64_t i
    for i in range((length - 1) // 8):
        state = mix(state ^ load(at + 8 * i))
    return mix(state ^ load(at + length - 8))


def intern(
    const uint8_t[::1] blob, const int64_t[::1] offsets, uint64_t[:, ::1] table,
    uint8_t[::1] store, int64_t[::1] store_offsets, int64_t count, uint32_t[::1] numbers,
):
    """Give each string the number it has in the store, appending new ones; return the store's new count.

    `table` has a power of two of rows of two words, and must stay partly empty. The store has room for all the
    strings, is under 4 GiB, and may be the input itself. O(bytes).
    """
    cdef Slot *slots = <Slot *>&table[0, 0]
    cdef Slot *slot
    cdef const uint8_t *text = &blob[0]
    cdef uint8_t *kept = &store[0]
    cdef uint64_t hashes[AHEAD]
    cdef uint64_t keys[AHEAD]
    cdef uint64_t mask = table.shape[0] - 1, at, key
    cdef int64_t first = 0, size, i, length, total = offsets.shape[0] - 1
    cdef const int64_t *starts
    while first < total:
        size, starts = min(<int64_t>AHEAD, total - first), &offsets[first]
        for i in range(size):
            length = starts[i + 1] - starts[i]
            if length <= 8:
                keys[i] = load_short(text + starts[i], length, text + blob.shape[0])
                hashes[i] = mix(keys[i])
            else:
                hashes[i] = hash_long(text + starts[i], length)
                keys[i] = hashes[i] >> 32 << 32
            prefetch(slots + (hashes[i] & mask))
        for i in range(size):
            if starts[i + 1] - starts[i] > 8:
                prefetch(kept + <uint32_t>slots[hashes[i] & mask].key)
        for i in range(size):
            length, at, key = starts[i + 1] - starts[i], hashes[i], keys[i]
            while True:
                slot = slots + (at & mask)
                if slot.number == 0:
                    memmove(kept + store_offsets[count], text + starts[i], length)
                    slot[0] = Slot(key if length <= 8 else key | store_offsets[count], length, count + 1)
                    store_offsets[count + 1] = store_offsets[count] + length
                    count += 1
                    break
                if slot.length == length and (
                    slot.key == key if length <= 8 else
                    (slot.key ^ key) >> 32 == 0 and memcmp(kept + <uint32_t>slot.key, text + starts[i], length) == 0
                ):
                    break
                at += 1
            numbers[first + i] = slot.number - 1
        first += size
    return count


cdef void sort_from(
    const uint8_t *text, const int64_t *offsets, uint64_t *keys, uint8_t *fresh, int64_t size, int64_t depth
) noexcept nogil:
    # The strings agree in their first `depth` bytes. A key is the next 4 bytes, how many are left, and the index.
    cdef int64_t i, j, index, left, start, stop, largest_start, largest
    cdef uint64_t key
    while size > 1:
        for i in range(size):
            index = keys[i] & low_bits(INDEX_BITS)
            left, key = offsets[index + 1] - offsets[index] - depth, 0
            for j in range(4):
                key = key << 8 | (text[offsets[index] + depth + j] if j < left else 0)
            keys[i] = key << 32 | min(left, 5) << INDEX_BITS | index
        sort_64(keys, size, NULL)
        start, largest_start, largest = 0, 0, 0
        while start < size:
            stop = start + 1
            while stop < size and keys[stop] >> INDEX_BITS == keys[start] >> INDEX_BITS:
                stop += 1
            fresh[start] = True
            if keys[start] >> INDEX_BITS & 7 == 5:
                # The largest group is left to the loop, which keeps the recursion logarithmic.
                i, j = start, stop - start
                if j > largest:
                    i, j, largest_start, largest = largest_start, largest, i, j
                sort_from(text, offsets, keys + i, fresh + i, j, depth + 4)
            start = stop
        keys, fresh, size, depth = keys + largest_start, fresh + largest_start, largest, depth + 4


def order_of(const uint8_t[::1] blob, const int64_t[::1] offsets, int64_t[::1] order, uint8_t[::1] fresh):
    """Write the indices of the strings in byte order, and set `fresh` (zeros) where one differs from the last."""
    cdef int64_t i, size = offsets.shape[0] - 1
    if size >> INDEX_BITS:
        raise OverflowError("too many strings to sort at once")
    for i in range(size):
        order[i] = i
    if size:
        fresh[0] = True
        sort_from(&blob[0], &offsets[0], <uint64_t *>&order[0], &fresh[0], size, 0)
    for i in range(size):
        order[i] &= low_bits(INDEX_BITS)


def pick(const uint8_t[::1] blob, const int64_t[::1] offsets, const int64_t[::1] chosen, uint8_t[::1] out):
    """Copy the chosen strings end to end. Raises IndexError if an index or an offset is out of range. O(bytes)."""
    cdef int64_t i, start, stop, at = 0
    for i in range(chosen.shape[0]):
        if not 0 <= chosen[i] < offsets.shape[0] - 1:
            raise IndexError("no such string")
        start, stop = offsets[chosen[i]], offsets[chosen[i] + 1]
        if not 0 <= start <= stop <= blob.shape[0] or stop - start > out.shape[0] - at:
            raise IndexError("an offset is out of range")
        memcpy(&out[0] + at, &blob[0] + start, stop - start)
        at += stop - start
