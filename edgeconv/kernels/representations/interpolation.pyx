"""Searches in a sorted edge list, whose arcs are the keys (source << 32) | target.

Keys out of order give wrong answers, but no read outside them.
Interpolation search is after "Interpolation search in edgelists of graphs": see docs/representations.md.
"""

from libc.stdint cimport int64_t, uint32_t, uint64_t

from edgeconv.kernels.common.randomness cimport below, draw, mix, permuted, uint128_t

cdef struct Listed:
    const uint64_t *keys
    int64_t size

cdef struct Row:
    int64_t start
    int64_t stop


cdef inline int64_t source_at(Listed edges, int64_t place) noexcept nogil:
    return edges.keys[place] >> 32


cdef inline int64_t find(Listed edges, int64_t source, int64_t patience, int64_t *steps) noexcept nogil:
    # The place of some arc of `source`, or -1. After `patience` steps it bisects, so the worst case is logarithmic.
    cdef int64_t low = 0, high = edges.size - 1, middle, value, low_value, high_value
    cdef uint128_t product
    if high < 0:
        return -1
    low_value, high_value = source_at(edges, low), source_at(edges, high)
    if not low_value < source < high_value:
        return low if source == low_value else high if source == high_value else -1
    while high > low + 1:
        # From here on low_value < source < high_value, so the divisor is never 0.
        if steps[0] < patience:
            product = <uint128_t>(high - low) * <uint64_t>(source - low_value)
            middle = low + max(<int64_t>(product / <uint64_t>(high_value - low_value)), 1)
        else:
            middle = (low + high) >> 1
        steps[0] += 1
        value = source_at(edges, middle)
        if value == source:
            return middle
        if value < source:
            low, low_value = middle, value
        else:
            high, high_value = middle, value
    return -1


cdef inline int64_t gallop(Listed edges, int64_t inside, int64_t direction) noexcept nogil:
    # The last place in that direction with the same source.
    cdef int64_t source = source_at(edges, inside), step = direction, outside = inside + step, middle
    while 0 <= outside < edges.size and source_at(edges, outside) == source:
        inside, step = outside, 2 * step
        outside = inside + step
    outside = min(max(outside, -1), edges.size)
    while (outside - inside) * direction > 1:
        middle = (inside + outside) >> 1
        inside, outside = (middle, outside) if source_at(edges, middle) == source else (inside, middle)
    return inside


cdef class Search:
    """Finds rows in `keys`. The caller checks the vertices that it asks for.

    vertices  their number
    seed      None, or that of the random permutation under which the keys' sources are stored
    patience  the interpolation steps after which a search bisects

    Finding a row takes at most patience + log2(arcs) steps, and 2 log2(degree) more to each of its ends.
    """

    cdef const uint64_t[::1] memory
    cdef Listed edges
    cdef uint64_t vertices, key
    cdef bint shuffled
    cdef int64_t patience
    cdef readonly int64_t steps  # of all searches so far, without galloping

    def __init__(self, const uint64_t[::1] keys, uint64_t vertices, seed, int64_t patience):
        self.memory, self.edges = keys, Listed(&keys[0], keys.shape[0])
        self.vertices, self.patience = vertices, patience
        self.shuffled, self.key = seed is not None, mix(seed or 0)

    cdef inline Row row(self, int64_t vertex) noexcept:
        cdef int64_t source = permuted(vertex, self.vertices, self.key, False) if self.shuffled else vertex
        cdef int64_t steps = 0, place = find(self.edges, source, self.patience, &steps)
        self.steps += steps
        return Row(0, 0) if place < 0 else Row(gallop(self.edges, place, -1), gallop(self.edges, place, 1) + 1)

    def rows(self, const int64_t[::1] vertices, int64_t[::1] starts, int64_t[::1] stops):
        """Write where the keys of each vertex start and stop. The three arrays have one length."""
        cdef int64_t i
        cdef Row row
        for i in range(vertices.shape[0]):
            row = self.row(vertices[i])
            starts[i], stops[i] = row.start, row.stop

    def has_edges(self, const int64_t[::1] sources, const int64_t[::1] targets, unsigned char[::1] found):
        """Write 1 or 0 for each pair, by a bisection within its row. The three arrays have one length."""
        cdef int64_t i, low, high, middle
        cdef Row row
        for i in range(sources.shape[0]):
            row = self.row(sources[i])
            low, high = row.start, row.stop
            while low < high:
                middle = (low + high) >> 1
                low, high = (middle + 1, high) if <uint32_t>self.edges.keys[middle] < targets[i] else (low, middle)
            found[i] = low < row.stop and <uint32_t>self.edges.keys[low] == targets[i]

    def walk(self, uint64_t seed, int64_t[::1] path):
        """Fill `path` after its first vertex, at one search a step. Returns False if a target is out of range."""
        cdef uint64_t key = mix(seed)
        cdef int64_t i
        cdef Row row
        for i in range(1, path.shape[0]):
            row = self.row(path[i - 1])
            if row.start == row.stop:
                path[i] = below(draw(key, i), self.vertices)
            else:
                path[i] = <uint32_t>self.edges.keys[row.start + below(draw(key, i), row.stop - row.start)]
                if <uint64_t>path[i] >= self.vertices:
                    return False
        return True
