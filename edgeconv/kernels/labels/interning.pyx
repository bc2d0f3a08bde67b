"""Gives labels small numbers, and later turns those numbers into rows.

The kernels that number labels take every `step`-th from `first` on, so that the sources and the targets of a block can
go to different tables. They write the number of label i to `numbers[i]`, and leave the other elements alone.

A hash table has a power of two of slots of two words, and must keep a free one. A search starts at an even slot, and
goes on to the next. Large tables do not fit the cache, so what a label will need is fetched while earlier labels are
handled. Most labels are found in the first two slots without a branch; the others of a batch are searched for after.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from edgeconv.kernels.labels.name_table cimport (
    AHEAD, BATCH, INLINE_BYTES, STORED, NameSlot, NameTable, Prefix, describe, home_of, number_by_slots,
    number_by_text,
)
from edgeconv.kernels.arcs.pieces cimport low_bits, prefetch, vertex_t
from edgeconv.kernels.common.randomness cimport mix

cdef struct IntegerSlot:
    int64_t label
    uint64_t number  # from 1; 0 marks a free slot

TAIL_BYTES = INLINE_BYTES  # a name is found fastest if it has no more after the table's prefix


def intern_names(
    const uint8_t[::1] blob, const int64_t[::1] offsets, int64_t first, int64_t step, uint64_t[:, ::1] table,
    bytes prefix, uint8_t[::1] store, int64_t[::1] store_offsets, int64_t count, uint32_t[::1] numbers,
):
    """Give each name the number that it has in the store, and append those that are new. Returns the new count.

    blob, offsets         name i is `blob[offsets[i]:offsets[i + 1]]`
    table                 has a slot for each name in the store; gets one for each new name
    prefix                any bytes, but the same in all calls for one table; see name_table.pxd
    store, store_offsets  `count` names in the same form, with room for all new ones and under 4 GiB. To fill an empty
                          table, pass the store as the input too, with a count of 0.
    numbers               an element for each name in `offsets`

    O(bytes).
    """
    cdef NameSlot *slots = <NameSlot *>&table[0, 0]
    cdef uint64_t mask = table.shape[0] - 1
    cdef NameTable names = NameTable(slots, mask, &store[0], &store_offsets[0], count)
    cdef bytes padded_prefix = prefix + bytes(8)
    cdef Prefix shared = Prefix(padded_prefix, len(prefix), low_bits(8 * min(len(prefix), 8)))
    cdef const uint8_t *text = &blob[0]
    cdef const uint8_t *text_end = text + blob.shape[0]
    cdef const int64_t *starts = &offsets[0] + first
    cdef uint32_t *out = &numbers[0] + first
    cdef int64_t left = (offsets.shape[0] - 1 - first + step - 1) // step, size, i, start, length
    cdef uint64_t homes[BATCH + AHEAD]
    cdef NameSlot wanted[BATCH]
    cdef int64_t stored_count
    while left > 0:
        size, stored_count = min(left, <int64_t>BATCH), 0
        for i in range(size):
            start, length = starts[i * step], starts[i * step + 1] - starts[i * step]
            homes[i] = home_of(describe(text + start, length, text_end, &shared, &wanted[i]), mask)
            stored_count += wanted[i].check // STORED
        if 8 * stored_count > size:
            number_by_text(&names, text, starts, step, size, wanted, homes, out)
        else:
            number_by_slots(&names, text, starts, step, size, wanted, homes, out)
        starts, out, left = starts + size * step, out + size * step, left - size
    return names.count


def intern_integers(
    const int64_t[::1] labels, int64_t first, int64_t step, uint64_t[:, ::1] table, int64_t[::1] store, int64_t count,
    uint32_t[::1] numbers,
):
    """Give each integer its index in the store, and append those that are new. Returns the new count.

    table    has a slot for each integer in the store; gets one for each new integer
    store    `count` integers, with room for all new ones. To fill an empty table, pass the store as `labels` too, with
             a count of 0.
    numbers  as long as `labels`

    O(labels).
    """
    cdef IntegerSlot *slots = <IntegerSlot *>&table[0, 0]
    cdef const IntegerSlot *pair
    cdef const int64_t *given = &labels[0] + first
    cdef uint32_t *out = &numbers[0] + first
    cdef uint64_t mask = table.shape[0] - 1, number
    cdef int64_t left = (labels.shape[0] - first + step - 1) // step, size, i, label, missing
    cdef uint64_t homes[BATCH + AHEAD]
    cdef int32_t missed[BATCH]
    while left > 0:
        size, missing = min(left, <int64_t>BATCH), 0
        for i in range(size + AHEAD):
            homes[i] = home_of(mix(given[i * step]), mask) if i < left else 0
        for i in range(size):
            prefetch(slots + homes[i + AHEAD])
            pair, label = slots + homes[i], given[i * step]
            number = pair[0].number & -<uint64_t>(pair[0].label == label)
            number |= pair[1].number & -<uint64_t>(pair[1].label == label)
            out[i * step], missed[missing] = number - 1, i
            missing += number == 0
        for i in range(missing):
            label = given[missed[i] * step]
            out[missed[i] * step] = find_or_add_integer(slots, mask, homes[missed[i]], label, &store[0], &count) - 1
        given, out, left = given + size * step, out + size * step, left - size
    return count


cdef inline uint64_t find_or_add_integer(
    IntegerSlot *slots, uint64_t mask, uint64_t place, int64_t label, int64_t *store, int64_t *count
) noexcept nogil:
    while slots[place].number and slots[place].label != label:
        place = (place + 1) & mask
    if not slots[place].number:
        store[count[0]] = label
        count[0] += 1
        slots[place] = IntegerSlot(label, count[0])
    return slots[place].number


def mark_integers(const int64_t[::1] labels, int64_t first, int64_t step, uint8_t[::1] marks, uint32_t[::1] numbers):
    """Let small integers be their own numbers. Returns how many are new, or -1 at the first that has no mark.

    marks    bit i % 8 of byte i // 8 tells whether i has occurred; at most 2^29 bytes
    numbers  as long as `labels`

    O(labels).
    """
    cdef const int64_t *given = &labels[0]
    cdef uint8_t *bits = &marks[0]
    cdef uint32_t *out = &numbers[0]
    cdef uint64_t label, limit = 8 * marks.shape[0]
    cdef int64_t i = first, size = labels.shape[0], new = 0
    while i < size:
        label = given[i]
        if label >= limit:
            return -1
        if not (bits[label >> 3] >> (label & 7)) & 1:
            bits[label >> 3] |= 1 << (label & 7)
            new += 1
        out[i] = label
        i += step
    return new


def claim_codes(const int32_t[::1] codes, uint8_t[::1] is_claimed, int64_t[::1] new_codes):
    """List the codes that occur for the first time, and return their count.

    codes       indices into a dictionary; one that is out of range raises IndexError
    is_claimed  a flag for each entry of the dictionary; set for those that are listed
    new_codes   as long as `codes`

    O(codes).
    """
    cdef int64_t i, code, count = 0
    for i in range(codes.shape[0]):
        code = codes[i]
        if not 0 <= code < is_claimed.shape[0]:
            raise IndexError("a code is outside its dictionary")
        if not is_claimed[code]:
            is_claimed[code] = True
            new_codes[count] = code
            count += 1
    return count


def look_up(
    const uint32_t[::1] numbers, const vertex_t[::1] source_rows, const vertex_t[::1] target_rows, int64_t[::1] ends
):
    """Turn the numbers of records into rows.

    numbers                   source, target, source, target and so on; each is an index into its side's rows
    source_rows, target_rows  the row for each number
    ends                      as long as `numbers`; gets the rows

    O(records).
    """
    cdef const uint32_t *given = &numbers[0]
    cdef const vertex_t *sources = &source_rows[0]
    cdef const vertex_t *targets = &target_rows[0]
    cdef int64_t *out = &ends[0]
    cdef int64_t i, size = numbers.shape[0]
    for i in range(0, size, 2):
        if i + 2 * AHEAD < size:
            prefetch(sources + given[i + 2 * AHEAD])
            prefetch(targets + given[i + 2 * AHEAD + 1])
        out[i], out[i + 1] = sources[given[i]], targets[given[i + 1]]
