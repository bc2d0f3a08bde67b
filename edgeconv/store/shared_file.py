"""Raw bytes from all ranks into one file.

NFS clients write back whole pages, so every 64 KiB block has a single writer: bytes in a block that a rank does not
cover alone are sent to the one rank that writes that block.
"""

import os
import pickle
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from edgeconv.base.arrays import Bytes
from edgeconv.parallel.team import Team
from edgeconv.store.files import write_at
from edgeconv.store.space import claim, start_writing_back

WRITE_UNIT = 1 << 16
WRITE_BACK_BYTES = 1 << 22
APPENDS_PER_FLUSH = 16


class SharedFile:
    """With `sync`, the disk begins on each piece as soon as it is written, so that little is left to wait for."""

    def __init__(self, descriptor: int, team: Team, sync: bool = False) -> None:
        self._descriptor, self._team, self._sync = descriptor, team, sync
        self._size = self._appends = self._fringe_bytes = 0
        self._fringes: dict[int, list[tuple[int, bytes]]] = {}

    @property
    def needs_flush(self) -> bool:
        return self._fringe_bytes > 16 * WRITE_UNIT

    def claim(self, start: int, stop: int) -> None:
        """The blocks for bytes that this rank is about to write."""
        claim(self._descriptor, start, stop)

    def write(self, start: int, stop: int, chunks: Iterable[Bytes]) -> None:
        """Write this rank's bytes start to stop. Those at the two ends wait for `flush`."""
        inner_start = min(stop, -(-start // WRITE_UNIT) * WRITE_UNIT)
        inner_stop, at = max(inner_start, stop // WRITE_UNIT * WRITE_UNIT), start
        handed_over = inner_start  # to the disk
        for data in chunks:
            first, last = max(0, inner_start - at), max(0, inner_stop - at)
            write_at(self._descriptor, data[first:last], at + first)
            for position, fringe in ((at, data[:first]), (at + last, data[last:])):
                if len(fringe):
                    writer = position // WRITE_UNIT % self._team.size
                    self._fringes.setdefault(writer, []).append((position, fringe.tobytes()))
                    self._fringe_bytes += len(fringe)
            at += len(data)
            whole = min(inner_stop, at // WRITE_UNIT * WRITE_UNIT)
            if self._sync and whole - handed_over >= (WRITE_BACK_BYTES if at < stop else 1):
                start_writing_back(self._descriptor, handed_over, whole)
                handed_over = whole
        if at != stop:
            raise RuntimeError(f"expected {stop - start} bytes to write, got {at - start}")

    def append(self, data: Bytes) -> int:
        """Collective: write each rank's bytes in rank order after all earlier ones. Returns where they start."""
        if self._appends % APPENDS_PER_FLUSH == APPENDS_PER_FLUSH - 1:
            self.flush()
        before, total = self._team.prefix(len(data))
        start, self._size, self._appends = self._size + before, self._size + total, self._appends + 1
        self.write(start, start + len(data), [data])
        return start

    def flush(self) -> None:
        """Collective."""
        parcels = [
            pickle.dumps(self._fringes.pop(rank)) if rank in self._fringes else b"" for rank in range(self._team.size)
        ]
        self._fringe_bytes = 0
        for parcel in self._team.exchange([np.frombuffer(parcel, np.uint8) for parcel in parcels]):
            for position, data in pickle.loads(parcel.data) if len(parcel) else ():
                write_at(self._descriptor, np.frombuffer(data, np.uint8), position)


@contextmanager
def shared_file(path: str, team: Team, sync: bool, *, is_last: bool = True) -> Iterator[SharedFile]:
    """Collective: open a file that rank 0 has made. Leaving the block flushes it, but only the last syncs it."""
    descriptor = os.open(path, os.O_WRONLY)
    try:
        file = SharedFile(descriptor, team, sync)
        yield file
        file.flush()
        if sync and is_last:
            os.fsync(descriptor)
    finally:
        os.close(descriptor)
