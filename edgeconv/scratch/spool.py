"""Arrays that grow at their end: in memory while the budget lasts, then in a scratch file."""

import os
import tempfile
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Protocol

import numpy as np

from edgeconv.base.arrays import HUGE_PAGE, SPARE_BYTES, Array, Buffer, Bytes, allocate, as_bytes
from edgeconv.scratch.account import Account
from edgeconv.scratch.hole_punching import HolePuncher
from edgeconv.store.files import read_at, write_at

CHUNK_BYTES = 1 << 20
LARGE_EXTENT = 2 * HUGE_PAGE - SPARE_BYTES  # two huge pages, which are much cheaper to touch than small ones


class SpentMemory(Protocol):
    """Memory that the budget has paid for, and whose first user is done with it. Reusing it spares fresh pages."""

    def take(self) -> Bytes | None:
        """A stretch that is free now, if there is one."""


class Spool:
    """An array that grows at its end. Its head is in memory, and its tail in a file that has no name."""

    def __init__(self, account: Account, dtype: np.dtype[np.generic]) -> None:
        self.dtype = dtype
        self._spent: SpentMemory | None = None
        self._account = account
        self._extents: list[Bytes] = []
        self._starts = [0]  # of each extent, then of the tail
        self._reserved: list[int] = []  # of each extent, the bytes that the budget holds for this spool
        self._forgotten = 0  # the extents at the front that are given up
        self._size = 0
        self._file: int | None = None
        self._puncher: HolePuncher | None = None
        self._cleanup = ExitStack()

    def __len__(self) -> int:
        return self._size // self.dtype.itemsize

    def reuse(self, spent: SpentMemory) -> None:
        """From now on, grow into that memory before asking the budget for more."""
        self._spent = spent

    def append(self, values: Array) -> None:
        data = as_bytes(np.ascontiguousarray(values, self.dtype))
        while len(data) and self._file is None:
            room = self._starts[-1] - self._size
            if room:
                part, data = data[:room], data[room:]
                self._extents[-1][-room:][: len(part)] = part
                self._size += len(part)
            elif not self._extend(len(data)):
                self._open()
        if len(data):
            self._write(data, self._size)
            self._size += len(data)

    def read(self, start: int, stop: int, buffer: Buffer | None = None) -> Array:
        """A copy of elements start to stop."""
        values = buffer(stop - start) if buffer else np.empty(stop - start, self.dtype)
        self.read_into(start, values)
        return values

    def read_into(self, start: int, values: Array) -> None:
        """Fill a contiguous array with the elements from `start` on."""
        for part, memory, at in self._places(start, values):
            if memory is not None:
                part[:] = memory
            elif self._file is not None:
                with self._account.using("read from"):
                    read_at(self._file, part, at)

    def overwrite(self, start: int, values: Array) -> None:
        for part, memory, at in self._places(start, np.ascontiguousarray(values, self.dtype)):
            if memory is None:
                self._write(part, at)
            else:
                memory[:] = part

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[Array]:
        """Elements start to stop, through one small buffer."""
        stop, step, buffer = len(self) if stop is None else stop, CHUNK_BYTES // self.dtype.itemsize, Buffer(self.dtype)
        for at in range(start, stop, step):
            yield self.read(at, min(at + step, stop), buffer)

    def parts(self) -> Iterator[Array]:
        """All elements, like `chunks`, but without a copy if they lie in one extent."""
        if self._file is None and len(self._extents) == 1:
            return iter([self._extents[0][: self._size].view(self.dtype)])
        return self.chunks()

    def drain(self, stretch: range) -> Iterator[Array]:
        """Those elements for the last time. Holes are punched in a file behind them."""
        yield from self.chunks(stretch.start, stretch.stop)
        if self._file is not None:
            self._puncher = self._puncher or self._cleanup.enter_context(HolePuncher())
            self._puncher.punch(self._file, stretch.start * self.dtype.itemsize, stretch.stop * self.dtype.itemsize)

    def stretches(self, elements: range, size: int) -> list[range]:
        """Parts of about `size` bytes to `drain` one by one, if there is a file.

        The last one comes first, since its pages may then never have to reach the disk.
        """
        step = max(1, len(elements) if self._file is None else size // self.dtype.itemsize)
        return [elements[start : start + step] for start in reversed(range(0, len(elements), step))]

    def forget(self, stop: int) -> None:
        """Elements below `stop` will not be read again, so the memory that holds nothing else goes back."""
        while self._forgotten < len(self._extents) and self._starts[self._forgotten + 1] <= stop * self.dtype.itemsize:
            self._account.release(self._reserved[self._forgotten])
            self._extents[self._forgotten], self._reserved[self._forgotten] = allocate(0), 0
            self._forgotten += 1

    def evict(self) -> None:
        if self._extents:
            self._open()
            for start, extent in zip(self._starts, self._extents, strict=False):
                self._write(extent[: self._size - start], start)
        self._drop_memory()

    def clear(self) -> None:
        """Start again without elements. A file stays, since its cached pages are cheaper to write than new ones."""
        self._drop_memory()
        self._size = 0

    def rewind(self) -> None:
        """Like `clear`, but the next elements go into the same memory."""
        if self._file is not None or self._spent is not None:
            self.clear()
        elif len(self._extents) > 1:
            size = self._size
            self.clear()
            self._extend(size + size // 4)
        self._size = 0

    def close(self) -> None:
        self.clear()
        self._file = None
        self._cleanup.close()

    def _places(self, start: int, values: Array) -> Iterator[tuple[Bytes, Bytes | None, int]]:
        """Cuts `values` to match the spool from `start` on: each part, its memory if it has any, and its offset."""
        data, at = as_bytes(values), int(start) * self.dtype.itemsize
        while len(data) and at < self._starts[-1]:
            index = bisect_right(self._starts, at) - 1
            memory = self._extents[index][at - self._starts[index] :][: len(data)]
            yield data[: len(memory)], memory, at
            data, at = data[len(memory) :], at + len(memory)
        if len(data):
            yield data, None, at

    def _extend(self, needed: int) -> bool:
        """Add an extent, if there is spent memory or the budget has room for new."""
        extent, size = self._spent.take() if self._spent else None, 0
        if extent is None:
            size = max(needed, min(self._size, CHUNK_BYTES))
            if self._spent is None and self._size > 4 * LARGE_EXTENT and self._account.room > 4 * LARGE_EXTENT:
                size = max(needed, LARGE_EXTENT)
            if size > self._account.room:
                return False
            self._account.hold(size)
            extent = allocate(size)
        self._extents.append(extent)
        self._reserved.append(size)
        self._starts.append(self._starts[-1] + len(extent))
        return True

    def _open(self) -> None:
        if self._file is None:
            self._account.require_spilling()
            with self._account.using("write to"), tempfile.TemporaryFile(dir=self._account.folder) as file:
                self._file = os.dup(file.fileno())
            self._cleanup.callback(os.close, self._file)

    def _write(self, data: Bytes, offset: int) -> None:
        assert self._file is not None
        with self._account.using("write to"):
            write_at(self._file, data, offset)
        self._account.note_spilled(len(data))

    def _drop_memory(self) -> None:
        self._account.release(sum(self._reserved))
        self._extents, self._starts, self._reserved, self._forgotten, self._spent = [], [0], [], 0, None
