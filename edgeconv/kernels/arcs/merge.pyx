"""Sorts each row of arcs without a payload, and drops its duplicates, in place. O(arcs log(largest row)).

The arcs that remain end up at the front of the array that held them all.
"""

from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memset

from edgeconv.kernels.arcs.pieces cimport low_bits, vertex_t
from edgeconv.kernels.common.sorting cimport sort_32, sort_64

cdef extern from "distinct.h":
    ctypedef struct DistinctScan:
        int64_t read, kept, loops

    bint start_distinct()
    DistinctScan keep_distinct(
        uint32_t *keys, DistinctScan scan, int64_t end, uint32_t first_row, int target_bits, int64_t *ends
    )

cdef struct MergeCounts:
    int64_t arcs  # that remain
    int64_t loops  # among them
    int64_t dropped_loops
    bint repeats  # a row keeps a neighbour twice

cdef bint has_simd = start_distinct()


cdef inline void sort_keys(vertex_t *keys, int64_t size) noexcept nogil:
    cdef int64_t i = 1
    while i < size and keys[i - 1] <= keys[i]:
        i += 1
    if i >= size:
        return
    if vertex_t is uint32_t:
        sort_32(keys, size)
    else:
        sort_64(<uint64_t *>keys, size)


def merge_plain(
    int64_t first_row, int group_bits, int target_bits, const int64_t[::1] ends, vertex_t[::1] keys,
    int64_t[::1] degrees, bint keep, bint drop_loops, bint simd=True,
):
    """Sort each group of 2^group_bits rows as one, which keeps a vectorised sort busy however short the rows are.

    first_row   the first row of group 0
    ends        where the keys of each group end
    keys        as `bundles.place_groups` or `place_rows` makes them; gets the targets of the arcs that remain
    degrees     gets the arcs that remain in each row of every group
    keep        whether a row may list a target more than once
    drop_loops  whether arcs from a row to itself go
    simd        False chooses the portable loops, for the tests

    Returns a MergeCounts as a dictionary. O(arcs log(largest group) + rows).
    """
    cdef vertex_t *arcs = &keys[0]
    cdef int64_t *row_ends
    cdef int64_t group, j, start = 0, kept = 0, before, loops = 0, dropped = 0, end
    cdef uint64_t key, previous, row, base, target, mask = low_bits(target_bits)
    cdef bint repeats = False, fresh
    cdef DistinctScan scan
    for group in range(ends.shape[0]):
        end, base, previous, before = ends[group], first_row + (group << group_bits), <uint64_t>-1, kept
        sort_keys(arcs + start, end - start)
        # A row's degree first holds where the row ends among the arcs that remain, or 0 if it has none.
        row_ends = &degrees[group << group_bits]
        memset(row_ends, 0, sizeof(int64_t) << group_bits)
        if keep or drop_loops:
            for j in range(start, end):
                key = arcs[j]
                row, target = key >> target_bits, key & mask
                if drop_loops and target == base + row:
                    dropped += 1
                elif keep or key != previous:
                    arcs[kept], kept, loops = <vertex_t>target, kept + 1, loops + (target == base + row)
                    repeats |= key == previous
                row_ends[row], previous = kept, key
        else:
            if vertex_t is uint32_t and simd and has_simd:
                scan = DistinctScan(start, kept, loops)
                scan = keep_distinct(<uint32_t *>arcs, scan, end, base, target_bits, row_ends)
                start, kept, loops = scan.read, scan.kept, scan.loops
            for j in range(start, end):
                key = arcs[j]
                row, target, fresh = key >> target_bits, key & mask, key != previous
                arcs[kept] = <vertex_t>target  # a repeat is overwritten by the next arc
                kept += fresh
                row_ends[row], previous = kept, key
                if target == base + row:
                    loops += fresh
        for j in range(1 << group_bits):
            row_ends[j], before = max(row_ends[j] - before, 0), max(row_ends[j], before)
        start = end
    return MergeCounts(kept, loops, dropped, repeats)
