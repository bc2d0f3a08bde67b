# A hash table of names, beside a store that has their text in order of first appearance.
#
# Looking at a name's stored text is a second cache miss after that for its slot, so a slot holds the name itself where
# it can. Most long ids are a prefix that all share and a short tail, as in "customer_0012345678".
#
#     the name                                 key                             check
#     up to 11 bytes                           its last 8 bytes                WHOLE, its length, any 3 bytes before
#     the table's prefix and up to 11 bytes    its last 8 bytes                TAIL, the tail's length, 3 bytes before
#     any other                                half of its hash, its offset    STORED, its length

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy, memmove

from edgeconv.kernels.arcs.pieces cimport load, low_bits, prefetch
from edgeconv.kernels.common.randomness cimport mix, uint128_t

cdef struct NameSlot:
    uint64_t key
    uint32_t check
    uint32_t number  # from 1; a free slot is all zeros

cdef struct Prefix:
    const uint8_t *text  # with 8 zeros after it
    int64_t length
    uint64_t mask  # of its bytes in the first word

cdef struct NameTable:
    NameSlot *slots
    uint64_t mask  # of a slot's index
    uint8_t *store
    int64_t *offsets
    int64_t count

cdef enum:
    AHEAD = 64  # labels or records between a fetch and its use
    BATCH = 512  # names that are hashed before any is looked up
    INLINE_BYTES = 11
    WHOLE = 1 << 28
    TAIL = 1 << 29
    STORED = 1 << 30  # so names are shorter than 1 GiB


cdef inline uint64_t home_of(uint64_t code, uint64_t mask) noexcept nogil:
    # The slot at which the search for a hash starts. It and the next share a line of the cache.
    return code & (mask - 1)


cdef inline uint64_t load_short(const uint8_t *at, int64_t length, const uint8_t *end) noexcept nogil:
    # Up to 8 bytes, without reading from `end` on.
    cdef uint64_t word = 0
    if at + 8 <= end:
        return load(at) & low_bits(8 * length)
    memcpy(&word, at, length)
    return word


cdef inline uint64_t fold(uint64_t first, uint64_t second) noexcept nogil:
    # Both constants hold the byte 0xFF, which UTF-8 lacks, so that no word of a name makes a factor zero.
    cdef uint128_t product = <uint128_t>(first ^ 0x9E37FFB97F4A7C15ULL) * (second ^ 0xBF58476DFFE4E5B9ULL)
    return <uint64_t>product ^ <uint64_t>(product >> 64)


cdef inline uint64_t hash_long(const uint8_t *name, int64_t length) noexcept nogil:
    # For more than 8 bytes. The last 32 are read as four words that may overlap, so most names need no loop.
    cdef uint64_t state = length
    while length > 32:
        state = mix(state ^ fold(load(name), load(name + 8)))
        name, length = name + 16, length - 16
    cdef int64_t last = length - 8, second = min(8, last), third = min(16, last)
    return fold(state + fold(load(name), load(name + second)), fold(load(name + third), load(name + last)))


cdef inline bint same_long(const uint8_t *one, const uint8_t *other, int64_t length) noexcept nogil:
    # For more than 8 bytes.
    if length > 32:
        return memcmp(one, other, length) == 0
    cdef int64_t last = length - 8, second = min(8, last), third = min(16, last)
    cdef uint64_t front = (load(one) ^ load(other)) | (load(one + second) ^ load(other + second))
    cdef uint64_t back = (load(one + third) ^ load(other + third)) | (load(one + last) ^ load(other + last))
    return (front | back) == 0


cdef inline bint is_prefix_and_tail(const uint8_t *name, int64_t length, const Prefix *prefix) noexcept nogil:
    # For more than 8 bytes.
    cdef int64_t last = prefix.length - 8
    if <uint64_t>(length - prefix.length) > INLINE_BYTES:
        return False
    if prefix.length <= 8:
        return (load(name) & prefix.mask) == load(prefix.text)
    if prefix.length <= 16:
        return load(name) == load(prefix.text) and load(name + last) == load(prefix.text + last)
    return same_long(name, prefix.text, prefix.length)


cdef inline uint64_t describe(
    const uint8_t *name, int64_t length, const uint8_t *end, const Prefix *prefix, NameSlot *wanted
) noexcept nogil:
    # Sets the key, but for any offset, and the check that the name's slot has. Returns the name's hash.
    cdef uint64_t key, check
    if length < 8:
        key, check = load_short(name, length, end), WHOLE | (length << 24)
    elif length <= INLINE_BYTES:
        key, check = load(name + length - 8), WHOLE | (length << 24) | (load(name) & 0xFFFFFF)
    elif is_prefix_and_tail(name, length, prefix):
        key = load(name + length - 8)
        check = TAIL | ((length - prefix.length) << 24) | (load(name + length - INLINE_BYTES) & 0xFFFFFF)
    else:
        key = hash_long(name, length)
        wanted.key, wanted.check = (key >> 32) << 32, STORED | length
        return key
    wanted.key, wanted.check = key, check
    return fold(key, check)


cdef inline bint may_hold(const NameSlot *slot, const NameSlot *wanted) noexcept nogil:
    # What the slot alone can tell, which is all unless the name is STORED.
    cdef int offset_bits = 32 if wanted.check & STORED else 0
    return (((slot.key ^ wanted.key) >> offset_bits) | (slot.check ^ wanted.check)) == 0


cdef inline uint32_t number_if_equal(const NameSlot *slot, const NameSlot *wanted) noexcept nogil:
    return slot.number & -<uint32_t>(((slot.key ^ wanted.key) | (slot.check ^ wanted.check)) == 0)


cdef inline bint holds(
    const NameSlot *slot, const NameSlot *wanted, const uint8_t *store, const uint8_t *name
) noexcept nogil:
    if not may_hold(slot, wanted):
        return False
    return not wanted.check & STORED or same_long(store + <uint32_t>slot.key, name, wanted.check - STORED)


cdef inline uint32_t find_or_add(
    NameTable *table, const uint8_t *name, int64_t length, NameSlot wanted, uint64_t place
) noexcept nogil:
    # Returns the number in the name's slot, which is searched from `place` on.
    cdef NameSlot *slot = table.slots + (place & table.mask)
    while slot.number:
        if holds(slot, &wanted, table.store, name):
            return slot.number
        place += 1
        slot = table.slots + (place & table.mask)
    cdef int64_t offset = table.offsets[table.count]
    memmove(table.store + offset, name, length)
    table.count += 1
    table.offsets[table.count] = offset + length
    slot[0] = NameSlot(wanted.key | offset if wanted.check & STORED else wanted.key, wanted.check, table.count)
    return table.count


cdef inline void number_by_slots(
    NameTable *table, const uint8_t *text, const int64_t *starts, int64_t step, int64_t size, const NameSlot *wanted,
    uint64_t *homes, uint32_t *numbers,
) noexcept nogil:
    # Numbers a batch, in the way that is fastest if the slots hold the names. `homes` has where each search starts,
    # and AHEAD spare elements.
    cdef const NameSlot *slots = table.slots
    cdef const NameSlot *pair
    cdef uint32_t missed[BATCH]
    cdef uint32_t number
    cdef int64_t i, at, start, missing = 0
    for i in range(AHEAD):
        homes[size + i] = 0
        prefetch(slots + homes[i])
    for i in range(size):
        prefetch(slots + homes[i + AHEAD])
        pair = slots + homes[i]
        number = number_if_equal(pair, wanted + i) | number_if_equal(pair + 1, wanted + i)
        numbers[i * step], missed[missing] = number - 1, i
        missing += (number == 0) | (wanted[i].check // STORED)
    for at in range(missing):
        i = missed[at]
        start = starts[i * step]
        numbers[i * step] = find_or_add(table, text + start, starts[i * step + 1] - start, wanted[i], homes[i]) - 1


cdef inline void number_by_text(
    NameTable *table, const uint8_t *text, const int64_t *starts, int64_t step, int64_t size, const NameSlot *wanted,
    const uint64_t *homes, uint32_t *numbers,
) noexcept nogil:
    # The same, for names that must be compared with the store. It guesses that each is in its own slot or the next.
    cdef const NameSlot *slots = table.slots
    cdef const uint8_t *store = table.store
    cdef uint64_t mask = table.mask
    cdef NameSlot guesses[BATCH]
    cdef int64_t i, start
    for i in range(size):
        prefetch(slots + homes[i])
    for i in range(size):
        guesses[i] = slots[(homes[i] + <int>((slots[homes[i]].key ^ wanted[i].key) >> 32 != 0)) & mask]
        if wanted[i].check & STORED:
            prefetch(store + <uint32_t>guesses[i].key)
            prefetch(store + <uint32_t>guesses[i].key + (wanted[i].check - STORED - 1))
    for i in range(size):
        start = starts[i * step]
        if holds(&guesses[i], wanted + i, store, text + start):
            numbers[i * step] = guesses[i].number - 1
        else:
            numbers[i * step] = find_or_add(table, text + start, starts[i * step + 1] - start, wanted[i], homes[i]) - 1
