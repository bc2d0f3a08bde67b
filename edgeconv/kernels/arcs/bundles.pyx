"""Loops over the arcs of a bundle (see pieces.pxd): counting them by row, and putting them in order.

A group is 2^group_bits consecutive rows.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from edgeconv.kernels.arcs.pieces cimport (
    Piece, after, copy_payload, count_items, load, low_bits, prefetch, within_group,
)


cdef inline bint within_range(const Piece *piece, int64_t row, int group_bits, int64_t groups) noexcept nogil:
    # Whether the piece starts a group, and all rows that it may have are in range.
    cdef int64_t last = row + low_bits(piece.row_bits)
    return row >= 0 and (row & low_bits(group_bits)) == 0 and (last >> group_bits) < groups


def count_rows(const uint8_t[::1] bundle, int64_t first_row, int group_bits, int64_t[::1] counts):
    """Add each arc to `counts[(row - first_row) >> group_bits]`. Raises IndexError for a row that has no count.

    O(arcs), but O(1) for a piece that lies within one group.
    """
    cdef const uint8_t *at = &bundle[0]
    cdef const uint8_t *end = at + bundle.shape[0]
    cdef const uint8_t *stop
    cdef int64_t *totals = &counts[0]
    cdef uint64_t group, mask, base, groups = counts.shape[0]
    cdef const Piece *piece
    while at < end:
        piece = <const Piece *>at
        at, stop = at + sizeof(Piece), after(piece)
        base, mask = piece.base - first_row, low_bits(8 * piece.width)
        if within_group(piece, base, group_bits) and (base >> group_bits) < groups:
            totals[base >> group_bits] += piece.count
        elif within_range(piece, base, group_bits, groups):
            count_items(piece, at, piece.count, group_bits, totals + (base >> group_bits))
        else:
            while at < stop:
                group = (base + ((load(at) & mask) >> piece.target_bits)) >> group_bits
                if group >= groups:
                    raise IndexError("an arc lies outside its range of rows")
                totals[group] += 1
                at += piece.stride
        at = stop


def place_rows(const uint8_t[::1] bundle, int64_t first_row, int64_t[::1] places, int64_t[::1] targets):
    """Put the target of each arc at `places[row - first_row]`, and advance that place.

    `count_rows` has checked the rows, and `targets` has room for all arcs. O(arcs).
    """
    cdef const uint8_t *at = &bundle[0]
    cdef const uint8_t *end = at + bundle.shape[0]
    cdef const uint8_t *stop
    cdef int64_t *next_place
    cdef uint64_t key, mask, target_mask
    cdef int64_t stride, place
    cdef int bits
    cdef const Piece *piece
    while at < end:
        piece = <const Piece *>at
        at, stop = at + sizeof(Piece), after(piece)
        next_place = &places[0] + (piece.base - first_row)
        bits, stride = piece.target_bits, piece.stride
        mask, target_mask = low_bits(8 * piece.width), low_bits(bits)
        while at < stop:
            key = load(at) & mask
            place = next_place[key >> bits]
            next_place[key >> bits] = place + 1
            targets[place] = key & target_mask
            at += stride


cdef inline void spread_piece(const Piece *piece, int64_t *places, int group_bits, uint32_t *out) noexcept nogil:
    # The low bits of these keys are the short keys already, and the others are the group.
    cdef const uint8_t *at = <const uint8_t *>(piece + 1)
    cdef int64_t stride = piece.stride, _, first, second, third, fourth
    cdef int shift = piece.target_bits + group_bits
    cdef uint64_t a, b, c, d, mask = low_bits(piece.row_bits) >> group_bits
    cdef uint32_t short_mask = low_bits(shift)
    for _ in range(piece.count // 4):
        a, b, c, d = load(at), load(at + stride), load(at + 2 * stride), load(at + 3 * stride)
        first, second = claim(places + ((a >> shift) & mask)), claim(places + ((b >> shift) & mask))
        third, fourth = claim(places + ((c >> shift) & mask)), claim(places + ((d >> shift) & mask))
        prefetch(out + first + 16)
        prefetch(out + third + 16)
        out[first], out[second] = a & short_mask, b & short_mask
        out[third], out[fourth] = c & short_mask, d & short_mask
        at += 4 * stride
    for _ in range(piece.count % 4):
        out[claim(places + ((load(at) >> shift) & mask))] = load(at) & short_mask
        at += stride


cdef inline int64_t claim(int64_t *place) noexcept nogil:
    place[0] += 1
    return place[0] - 1


def place_groups(
    const uint8_t[::1] bundle, int64_t first_row, int group_bits, int target_bits, int64_t[::1] places,
    uint32_t[::1] keys,
):
    """Append each arc to its group as a short key: (row within the group << target_bits) | target.

    bundle     arcs without a payload, whose rows `count_rows` has checked
    first_row  the first row of group 0
    places     for each group, where its next key goes; advanced
    keys       room for the arcs of all bundles

    O(arcs).
    """
    cdef const uint8_t *at = &bundle[0]
    cdef const uint8_t *end = at + bundle.shape[0]
    cdef const uint8_t *stop
    cdef int64_t *next_place = &places[0]
    cdef uint32_t *out
    cdef uint64_t key, mask, row, base, row_mask = low_bits(group_bits)
    cdef uint32_t short_key, target_mask, first
    cdef int64_t i
    cdef int old_bits
    cdef const Piece *piece
    while at < end:
        piece = <const Piece *>at
        at, stop, out = at + sizeof(Piece), after(piece), &keys[0]
        base, mask = piece.base - first_row, low_bits(8 * piece.width)
        old_bits, target_mask = piece.target_bits, low_bits(piece.target_bits)
        if piece.stride == 4 and within_group(piece, base, group_bits):
            out, first = out + next_place[base >> group_bits], base & row_mask
            next_place[base >> group_bits] += piece.count
            for i in range(<int64_t>piece.count):
                memcpy(&short_key, at + 4 * i, 4)
                out[i] = ((first + (short_key >> old_bits)) << target_bits) | (short_key & target_mask)
        elif old_bits == target_bits and within_range(piece, base, group_bits, places.shape[0]):
            spread_piece(piece, next_place + (base >> group_bits), group_bits, out)
        else:
            while at < stop:
                key = load(at) & mask
                row = base + (key >> old_bits)
                out[claim(next_place + (row >> group_bits))] = ((row & row_mask) << target_bits) | (key & target_mask)
                at += piece.stride
        at = stop


def unpack(const uint8_t[::1] bundle, int64_t[::1] ends, int64_t[::1] payload):
    """Turn arcs back into records, and return how many there are.

    ends     gets the source and the target of each arc
    payload  gets their words

    Both have room for as many arcs as the bundle could hold. O(arcs).
    """
    cdef const uint8_t *at = &bundle[0]
    cdef const uint8_t *end = at + bundle.shape[0]
    cdef const Piece *piece
    cdef uint64_t key
    cdef int64_t arcs = 0
    cdef int size
    cdef uint32_t _
    while at < end:
        piece = <const Piece *>at
        at, size = at + sizeof(Piece), piece.stride - piece.width
        for _ in range(piece.count):
            key = load(at) & low_bits(8 * piece.width)
            ends[2 * arcs] = piece.base + (key >> piece.target_bits)
            ends[2 * arcs + 1] = key & low_bits(piece.target_bits)
            copy_payload(<uint8_t *>&payload[0] + arcs * size, at + piece.width, size)
            at, arcs = at + piece.stride, arcs + 1
    return arcs
