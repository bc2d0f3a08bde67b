"""Loops over the words of records: their ends, and the payload that base/arc_layout.py describes."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from edgeconv.kernels.common.randomness cimport mix

ctypedef fused id_t:
    int32_t
    int64_t


def fingerprints(const uint8_t[::1] blob, const int64_t[::1] offsets, uint64_t seed, int64_t[:] out):
    """Write a 64-bit hash of each string.

    blob, offsets  string i is `blob[offsets[i]:offsets[i + 1]]`
    seed           chooses among the hash functions
    out            one word per string

    O(bytes).
    """
    cdef int64_t i, at, stop
    cdef uint64_t state, word
    for i in range(out.shape[0]):
        at, stop = offsets[i], offsets[i + 1]
        state = mix(seed + <uint64_t>(stop - at))
        while at < stop:
            word = 0
            memcpy(&word, &blob[at], min(stop - at, 8))
            state, at = mix(state ^ word), at + 8
        out[i] = <int64_t>state


def interleave(const id_t[::1] sources, const id_t[::1] targets, int64_t[::1] ends):
    """Write source, target, source, target and so on, and return a word with every bit that any has. O(len(ends))."""
    cdef const id_t *first = &sources[0]
    cdef const id_t *second = &targets[0]
    cdef int64_t *out = &ends[0]
    cdef int64_t i, all_bits = 0
    for i in range(min(sources.shape[0], targets.shape[0], ends.shape[0] // 2)):
        out[2 * i], out[2 * i + 1] = first[i], second[i]
        all_bits |= out[2 * i] | out[2 * i + 1]
    return all_bits


def gather(const int64_t[:, ::1] payload, int word, const int64_t[::1] arcs, int64_t[::1] out):
    """Set `out[i] = payload[arcs[i], word]`, with no check of the indices. O(len(arcs))."""
    cdef int64_t i
    for i in range(arcs.shape[0]):
        out[i] = payload[arcs[i], word]
