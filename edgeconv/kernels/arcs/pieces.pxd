# The form in which arcs are held, sent and spilled.
#
# An item is one arc: a key of `width` bytes (4 to 8), then a payload of `stride - width` bytes, which
# base/arc_layout.py describes.
#
#     key = ((row - base) << target_bits) | target
#
# A piece is a Piece followed by `count` items. A bundle is pieces end to end.
# Keys are loaded 8 bytes at a time, so every buffer of items has 8 spare bytes after it.
#
# The hot loops take a few items at a time, and do all their loads before any store. Many virtual machines disable
# speculative store bypass, and a load then waits until every earlier store knows its address.

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

cdef extern from *:
    void prefetch "__builtin_prefetch"(const void *) noexcept nogil

cdef packed struct Piece:
    int64_t base
    uint32_t count
    uint8_t width
    uint16_t stride
    uint8_t target_bits
    uint8_t row_bits  # the rows are below base + 2^row_bits

ctypedef fused vertex_t:
    uint32_t
    int64_t


cdef inline uint64_t low_bits(int bits) noexcept nogil:
    return (<uint64_t>1 << bits) - 1 if bits < 64 else <uint64_t>-1


cdef inline uint64_t load(const uint8_t *at) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, at, 8)
    return word


cdef inline void store_key(uint8_t *at, uint64_t key, int width) noexcept nogil:
    cdef uint32_t half = <uint32_t>key
    memcpy(at, &half, 4)
    if width > 4:
        half = <uint32_t>(key >> (8 * (width - 4)))
        memcpy(at + width - 4, &half, 4)


cdef inline void copy_payload(void *to, const void *source, int size) noexcept nogil:
    # Whole words. Copies of a fixed size become single moves, so the common layouts have a case each.
    cdef int at
    if size == 8:
        memcpy(to, source, 8)
    elif size == 16:
        memcpy(to, source, 16)
    else:
        for at in range(0, size, 8):
            memcpy(<uint8_t *>to + at, <const uint8_t *>source + at, 8)


cdef inline int64_t first_at_or_after(const Piece *form, const uint8_t *items, int64_t row) noexcept nogil:
    # The number of items below `row`, in items that are sorted by row.
    cdef int64_t low = 0, high = form.count, middle
    cdef uint64_t mask = low_bits(8 * form.width)
    while low < high:
        middle = (low + high) >> 1
        if form.base + <int64_t>((load(items + middle * form.stride) & mask) >> form.target_bits) < row:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline const uint8_t *after(const Piece *piece) noexcept nogil:
    return <const uint8_t *>(piece + 1) + <int64_t>piece.count * piece.stride


cdef inline bint within_group(const Piece *piece, int64_t row, int group_bits) noexcept nogil:
    # Whether all rows that a piece may have lie in one group of 2^group_bits, if its base counts as that row.
    cdef int64_t last = row + low_bits(piece.row_bits)
    return row >= 0 and (row >> group_bits) == (last >> group_bits)


cdef inline uint8_t *put_piece(uint8_t *out, Piece form, const uint8_t *items, int64_t count) noexcept nogil:
    form.count = count
    memcpy(out, &form, sizeof(Piece))
    memcpy(out + sizeof(Piece), items, count * form.stride)
    return out + sizeof(Piece) + count * form.stride


cdef inline void count_items(
    const Piece *form, const uint8_t *items, int64_t count, int group_bits, int64_t *totals
) noexcept nogil:
    # Adds each item to `totals[(row - form.base) >> group_bits]`.
    cdef int64_t stride = form.stride, _
    cdef int shift = min(form.target_bits + group_bits, 63)
    cdef uint64_t a, b, c, d, mask = low_bits(form.row_bits) >> group_bits
    for _ in range(count // 4):
        a, b, c, d = load(items), load(items + stride), load(items + 2 * stride), load(items + 3 * stride)
        totals[(a >> shift) & mask] += 1
        totals[(b >> shift) & mask] += 1
        totals[(c >> shift) & mask] += 1
        totals[(d >> shift) & mask] += 1
        items += 4 * stride
    for _ in range(count % 4):
        totals[(load(items) >> shift) & mask] += 1
        items += stride
