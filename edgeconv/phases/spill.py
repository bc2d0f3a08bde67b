"""A rank's spill file: runs sorted by source, cut into pages of one size.

Each page starts with a checksum and its last row, so the pages are their own index and a bisection finds any row.
"""

import os
from bisect import bisect_left
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
from isal.isal_zlib import crc32

from edgeconv.arrays import Buffer, Bytes, allocate
from edgeconv.errors import ResourceError, explained
from edgeconv.kernels import pages as page_kernels
from edgeconv.kernels.runs import Run
from edgeconv.options import MAX_VERTICES, Tuning
from edgeconv.parallel.team import Team
from edgeconv.phases.grouping import group, unpacked
from edgeconv.phases.storage import CHUNK_BYTES, Storage
from edgeconv.store.files import SPILL_SUFFIX, read_at, write_at

LEAST_PAGE = 64  # the header, one arc of the widest kind, and spare bytes


@dataclass
class Catalogue:
    """What another rank must know to read a spill file."""

    path: str
    page_bytes: int
    runs: list[range]  # their pages


class SpillReader:
    """Checked reads of one spill file."""

    def __init__(self, catalogue: Catalogue, descriptor: int, buffer: Buffer) -> None:
        self.catalogue = catalogue
        self._descriptor, self._buffer = descriptor, buffer

    def cursor(self, start: int, runs: list[range] | None = None) -> "SpillCursor":
        return SpillCursor(self, self.catalogue.runs if runs is None else runs, start)

    def pages(self, first: int, count: int) -> Bytes:
        size = self.catalogue.page_bytes
        pages = self._buffer(count * size).reshape(count, size)
        with explained("read the spill file", self.catalogue.path):
            read_at(self._descriptor, pages, first * size)
        if _checksums(pages, first) != pages.view(np.uint64)[:, 0].tolist():
            raise ResourceError(f"the spill file {self.catalogue.path} was altered after it was written")
        return pages

    def last_row(self, page: int) -> int:
        return int(self.pages(page, 1).view(np.int64)[0, 1])


class SpillCursor:
    """See `lists.Cursor`."""

    def __init__(self, reader: SpillReader, runs: list[range], start: int) -> None:
        self.row = start
        self.unread = [run[bisect_left(run, start, key=reader.last_row) if start else 0 :] for run in runs]
        self._reader = reader
        self._run = 0
        self._stride = 1  # pages per read: as many as the last slice took

    def read(self, out: Bytes, stop: int) -> int:
        size, used, taken = self._reader.catalogue.page_bytes, 0, 0
        while self.row < stop and self._run < len(self.unread):
            unread = self.unread[self._run]
            count = passed = min(len(unread), max(self._stride, taken), max(1, CHUNK_BYTES // size))
            if unread:
                if (count := min(count, (len(out) - used) // size)) == 0:
                    return used
                pages = self._reader.pages(unread.start, count)
                copied, passed = page_kernels.clip(pages, self.row, stop, out[used:])
                self.unread[self._run] = unread[passed:]
                used, taken = used + copied, taken + passed
            if passed < count or passed == len(unread):
                self._run, self._stride, taken = self._run + 1, taken + 1, 0
        self.row, self._run = stop, 0
        return used


class SpillFile(SpillReader, AbstractContextManager["SpillFile"]):
    """A new spill file with a name of its own, removed on closing."""

    def __init__(self, storage: Storage, page_bytes: int) -> None:
        path = os.path.join(os.path.abspath(storage.folder), os.urandom(8).hex() + SPILL_SUFFIX)
        with storage.using("write to"):
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600)
        super().__init__(Catalogue(path, max(LEAST_PAGE, page_bytes // 8 * 8), []), descriptor, Buffer())
        self.size = 0
        self._storage = storage

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def close(self) -> None:
        if self._descriptor >= 0:
            descriptor, self._descriptor = self._descriptor, -1
            with suppress(OSError):
                os.unlink(self.catalogue.path)
            with suppress(OSError):
                os.close(descriptor)

    def append(self, run: Run, continues: bool = False) -> None:
        """Write a run, or with `continues` the next rows of the last one."""
        size, runs = self.catalogue.page_bytes, self.catalogue.runs
        first = runs.pop().start if continues else self.size // size
        pages = self._buffer(max(1, CHUNK_BYTES // size) * size).reshape(-1, size)
        place = bucket = 0
        while place < run.arcs:
            place, bucket, count = page_kernels.pack(run, place, bucket, pages)
            pages.view(np.uint64)[:count, 0] = _checksums(pages[:count], self.size // size)
            with self._storage.using("write to"):
                write_at(self._descriptor, pages[:count], self.size)
            self.size += count * size
            self._storage.bytes_spilled += count * size
        runs.append(range(first, self.size // size))

    def publish(self) -> None:
        """Make the pages visible to other nodes. Closing a descriptor does that on NFS, with no wait on a disk."""
        with self._storage.using("write to"):
            os.close(os.dup(self._descriptor))

    def merge_pass(self, fan_in: int, words: int, sizes: Tuning, team: Team) -> "SpillFile":
        """Replace this file by one in which every `fan_in` consecutive runs have become one."""
        merged = self._storage.enter_context(SpillFile(self._storage, self.catalogue.page_bytes))
        size, runs, spare = self.catalogue.page_bytes, self.catalogue.runs, Buffer()
        depth = max(1, 4 * sizes.run_records // size // fan_in - 1)
        buffer = allocate((fan_in * (depth + 1) + 1) * size)
        for first in range(0, len(runs), fan_in):
            cursor, continues = self.cursor(0, runs[first : first + fan_in]), False
            while any(cursor.unread):
                # Either these rows fit the buffer, or they are one row, and its parts are in order as they come.
                ahead = (self.last_row(pages[depth]) for pages in cursor.unread if len(pages) > depth)
                stop = max(min(ahead, default=MAX_VERTICES), cursor.row + 1)
                while cursor.row < stop:
                    ends, payload = unpacked(buffer[: cursor.read(buffer, stop)], words)
                    if len(ends):
                        merged.append(group(ends, payload, transpose=False, mirror=False, memory=spare), continues)
                        continues = True
                    team.tick()
        self.close()
        return merged


def _checksums(pages: Bytes, first: int) -> list[int]:
    """Seeded with the page's number, so that a page in the wrong place is caught too."""
    data, size = pages.reshape(-1).data, pages.shape[1]
    return [crc32(data[i * size + 8 : (i + 1) * size], (first + i) & 0xFFFFFFFF) for i in range(len(pages))]
