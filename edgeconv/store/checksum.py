"""The CRC-32 of each dataset, from pieces that different ranks hold."""

from collections.abc import Iterable

import numpy as np
from isal.isal_zlib import crc32_combine

from edgeconv.parallel.team import Team
from edgeconv.store.layout import Header

Piece = tuple[str, int, int, int]  # a dataset, the first byte within it, the length in bytes, and the CRC-32


def combine_crcs(header: Header, pieces: Iterable[Piece], team: Team) -> dict[str, int]:
    """Collective. The ranks' pieces tile the datasets.

    A CRC is linear: that of the whole is the XOR of the pieces' CRCs, each advanced over the bytes that follow it.
    """
    sizes = {name: dtype.itemsize * length for name, (dtype, length) in header.datasets().items()}
    crcs, covered = dict.fromkeys(sizes, 0), 0
    for name, start, length, crc in pieces:
        crcs[name] ^= crc32_combine(crc, 0, sizes[name] - start - length)
        covered += length
    if team.sum(covered) != header.size:
        raise RuntimeError("the ranks' pieces do not tile the datasets")
    combined = team.reduce(np.array(list(crcs.values()), np.int64), "BXOR")
    return dict(zip(sizes, combined.tolist(), strict=True))
