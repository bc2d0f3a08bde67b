"""Random graph models. Edge number i depends only on the seed and i. `ends` gets source, target, source, ..."""

from libc.stdint cimport int64_t, uint64_t

from edgeconv.kernels.common.randomness cimport below, draw, mix, permuted

# Graph500's A = 0.57, B = 0.19, C = 0.19 and D = 0.05, added up, in 65,536ths.
cdef enum:
    A = 37356
    AB = 49807
    ABC = 62259


def rmat(uint64_t seed, int scale, int64_t first, int64_t[::1] ends):
    """R-MAT of Chakrabarti, Zhan and Faloutsos, with shuffled labels. O(scale) per edge."""
    cdef uint64_t key = mix(seed), shuffle = mix(key), size = <uint64_t>1 << scale, edge, word = 0, u, v, choice
    cdef int64_t i
    cdef int level
    for i in range(ends.shape[0] // 2):
        edge, u, v = draw(key, first + i), 0, 0
        for level in range(scale):
            word = word >> 16 if level & 3 else draw(edge, level)
            choice = word & 0xFFFF
            u = u << 1 | (choice >= AB)
            v = v << 1 | ((choice >= A) ^ (choice >= AB) ^ (choice >= ABC))
        ends[2 * i], ends[2 * i + 1] = permuted(u, size, shuffle, False), permuted(v, size, shuffle, False)


def attachment(uint64_t seed, int64_t per_vertex, int64_t first, int64_t[::1] ends):
    """Preferential attachment after Sanders and Schulz: a target copies a random earlier end, which is recomputed
    rather than looked up. Two steps per edge on average."""
    cdef uint64_t key = mix(seed), end
    cdef int64_t i
    for i in range(ends.shape[0] // 2):
        end = 2 * (first + i) + 1
        while end & 1:
            end = below(draw(key, end), end)
        ends[2 * i], ends[2 * i + 1] = (first + i) // per_vertex, (end >> 1) // per_vertex


def permute(uint64_t seed, uint64_t size, int64_t[::1] values, bint inverse=False):
    """Apply a random permutation of 0 to size - 1 to values in that range, in place."""
    cdef uint64_t key = mix(seed)
    cdef int64_t i
    for i in range(values.shape[0]):
        values[i] = permuted(values[i], size, key, inverse)
