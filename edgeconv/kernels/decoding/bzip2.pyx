"""Inflates the usual blocks of bzip2 several times as fast as the standard library, to which it leaves all others."""

from libc.stdint cimport int64_t, uint8_t

cdef extern from "bzip2.h":
    ctypedef struct Bits:
        const uint8_t *bytes
        int64_t size, at

    ctypedef struct Workspace:
        pass

    void start_bzip2()
    int64_t inflate_block(Bits *bits, Workspace *work, uint8_t *out, int64_t room)

WORK_BYTES = sizeof(Workspace)

start_bzip2()


def inflate_blocks(const uint8_t[::1] data, uint8_t[::1] work, uint8_t[::1] out):
    """Inflate streams of one block each, which lie end to end, and check their CRCs. O(bytes).

    work  WORK_BYTES of any value, aligned for words
    out   gets the content

    Returns its length. None means that the data is damaged or unusual, or that `out` is too short.
    """
    cdef Bits bits = Bits(&data[0], 8 * data.shape[0], 0)
    cdef int64_t used = 0, written
    if work.shape[0] < WORK_BYTES:
        raise ValueError("the workspace is too small")
    while bits.at < bits.size:
        written = inflate_block(&bits, <Workspace *>&work[0], &out[0] + used, out.shape[0] - used)
        if written < 0:
            return None
        used, bits.at = used + written, (bits.at + 7) // 8 * 8
    return used
