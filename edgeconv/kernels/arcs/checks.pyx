"""Loops over the arcs of a graph file, each O(arcs): listing them, and checking their symmetry."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from edgeconv.kernels.common.randomness cimport mix

ctypedef fused index_t:
    int32_t
    int64_t


def list_arcs(
    int64_t first_row, const int64_t[::1] degrees, const index_t[::1] indices, bint from_lower_ends,
    int64_t[::1] sources, int64_t[::1] targets, int64_t[::1] places,
):
    """Write the ends of the arcs in rows from `first_row` on, and return how many there are.

    degrees          of each row; they add up to len(indices)
    indices          none is negative
    from_lower_ends  whether to leave out arcs that lead to a lower row
    sources, targets, places  as long as `indices`; `places` gets where each arc stands in it
    """
    cdef const index_t *given = &indices[0]
    cdef int64_t *to_sources = &sources[0]
    cdef int64_t *to_targets = &targets[0]
    cdef int64_t *to_places = &places[0]
    cdef int64_t row, source, lowest, target, at, start = 0, stop, count = 0
    for row in range(degrees.shape[0]):
        source, stop = first_row + row, start + degrees[row]
        lowest = source if from_lower_ends else 0
        for at in range(start, stop):
            target = given[at]
            to_sources[count], to_targets[count], to_places[count] = source, target, at
            count += target >= lowest  # without a branch: an arc that is left out is overwritten by the next
        start = stop
    return count


def asymmetry(const int64_t[:] sources, const int64_t[:] targets, const int64_t[:] weights):
    """A sum, modulo 2^64, of hashes in which each arc cancels its reverse.

    sources, targets  a word per arc
    weights           empty, or a word per arc that its reverse must have too

    The sums of all parts of a symmetric graph add up to 0; for any other graph the chance of that is about 2^-64.
    """
    cdef uint64_t total = 0, code
    cdef int64_t i, u, v
    cdef bint weighted = weights.shape[0] > 0
    for i in range(sources.shape[0]):
        u, v = sources[i], targets[i]
        code = mix(mix(min(u, v) + 0x9E3779B97F4A7C15ULL) + max(u, v))
        if weighted:
            code = mix(code + weights[i])
        total += code * ((u < v) - (u > v))
    return total
