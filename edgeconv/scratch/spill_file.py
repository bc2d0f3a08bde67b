"""A rank's spill file: runs in ascending ranges of rows, cut into pages of one size.

Each page starts with a checksum and its last row, so the pages are their own index and a bisection finds any row.
"""

import os
from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from typing import Self, TypeVar

from edgeconv.base.arc_layout import ArcLayout
from edgeconv.base.arrays import Buffer, Bytes, allocate
from edgeconv.errors import ResourceError, explained
from edgeconv.kernels import pages as page_kernels
from edgeconv.kernels.pages import Pager, least_page
from edgeconv.kernels.runs import Run
from edgeconv.options import MAX_VERTICES, Tuning
from edgeconv.parallel.team import Team
from edgeconv.scratch.grouping import regrouped, unpacked
from edgeconv.scratch.spool import CHUNK_BYTES
from edgeconv.scratch.storage import Storage
from edgeconv.scratch.sweeper import Sweeper
from edgeconv.store.files import SPILL_SUFFIX, read_at, write_at
from edgeconv.structs import struct

T = TypeVar("T")

READ_BYTES = 1 << 18  # pages are checked and copied while they are in the cache
LEAST_SHRUNK_PAGE = 256  # of which the headers take a fifth


def page_bytes_for(layout: ArcLayout, sizes: Tuning, ranks: int) -> int:
    """A batch takes a slice from each rank's file, and a page is read whole. So pages shrink as the ranks multiply."""
    slice_bytes = sizes.batch_arcs * layout.narrowest_arc // ranks
    page_bytes = min(sizes.page_bytes, max(slice_bytes // 4, LEAST_SHRUNK_PAGE))
    return max(least_page(layout), 1 << (page_bytes.bit_length() - 1))


@struct()
class Catalogue:
    """What another rank must know to read a spill file."""

    path: str
    page_bytes: int
    sweep_pages: int
    runs: list[range]  # their pages


class SpillReader:
    """Checked reads of one spill file."""

    def __init__(self, catalogue: Catalogue, descriptor: int, buffer: Buffer) -> None:
        self.catalogue = catalogue
        self._descriptor, self._buffer = descriptor, buffer

    def cursor(self, start: int, sweeper: Sweeper | None = None) -> "SpillCursor":
        return SpillCursor(self, self.catalogue.runs, start, sweeper)

    def clip(self, pages: range, start: int, stop: int, out: Bytes) -> tuple[int, int, int, bool]:
        """See `kernels.pages.clip`."""
        size = self.catalogue.page_bytes
        return self._read(pages, lambda data: page_kernels.clip(data, size, pages.start, start, stop, out))

    def floor(self, page: int) -> int:
        return self._bounds(page)[0]

    def last_row(self, page: int) -> int:
        return self._bounds(page)[1]

    def sweep(self, pages: range, sweeper: Sweeper) -> None:
        sweeper.sweep(self._descriptor, pages.start * self.catalogue.page_bytes, pages.stop * self.catalogue.page_bytes)

    def _bounds(self, page: int) -> tuple[int, int]:
        return self._read(range(page, page + 1), lambda data: page_kernels.bounds(data, page))

    def _read(self, pages: range, kernel: Callable[[Bytes], T]) -> T:
        """The kernel checks the pages that it looks at."""
        data = self._buffer(len(pages) * self.catalogue.page_bytes)
        with explained("read the spill file", self.catalogue.path):
            read_at(self._descriptor, data, pages.start * self.catalogue.page_bytes)
        try:
            return kernel(data)
        except ValueError:
            raise ResourceError(f"the spill file {self.catalogue.path} was altered after it was written") from None


class SpillCursor:
    """A `phases.local_lists.Cursor`.

    With a sweeper it is the last to read its rows, and all other cursors must exist by then.
    """

    def __init__(self, reader: SpillReader, runs: list[range], start: int, sweeper: Sweeper | None) -> None:
        self.row = start
        self.unread = list(runs)  # of each run, the pages that may hold arcs of `row` or later ones
        self._reader, self._sweeper = reader, sweeper
        self._unswept = [run.start for run in runs]  # of each, the first page that is this cursor's to sweep
        if start:
            self.unread = [run[bisect_left(run, start, key=reader.last_row) :] for run in runs]
        if start and sweeper:  # a cursor of lower rows reads up to the first page whose floor reaches `start`
            self._unswept = [run.start + bisect_left(run, start, key=reader.floor) + 1 for run in runs]
        self._run = 0  # that is being read
        self._seen = self._passed = 0  # of its unread pages: those looked at, and those with nothing for later reads
        self._expected = 1  # the pages that the run before took

    def read(self, out: Bytes, stop: int) -> int:
        page_bytes, used = self._reader.catalogue.page_bytes, 0
        while self.row < stop and self._run < len(self.unread):
            ahead, finished = self.unread[self._run][self._seen :], True
            if ahead:
                # Runs are alike, so ask for what the last one took, and then for half as much again each time.
                wanted = max(self._expected - self._seen, self._seen // 2, 1)
                pages = ahead[: min(wanted, max(1, READ_BYTES // page_bytes), (len(out) - used) // page_bytes)]
                if not pages:
                    return used
                copied, seen, passed, finished = self._reader.clip(pages, self.row, stop, out[used:])
                used, self._seen, self._passed = used + copied, self._seen + seen, self._passed + passed
            if finished:
                self._leave_run()
        self.row, self._run = stop, 0
        return used

    def _leave_run(self) -> None:
        unread = self.unread[self._run] = self.unread[self._run][self._passed :]
        spent = range(self._unswept[self._run], unread.start)
        if self._sweeper and len(spent) >= self._reader.catalogue.sweep_pages:
            self._reader.sweep(spent, self._sweeper)
            self._unswept[self._run] = spent.stop
        self._run, self._expected, self._seen, self._passed = self._run + 1, self._seen, 0, 0


class SpillFile(SpillReader, AbstractContextManager["SpillFile"]):
    """A new spill file with a name of its own, removed on closing."""

    def __init__(self, storage: Storage, layout: ArcLayout, sizes: Tuning, team: Team) -> None:
        path = os.path.join(os.path.abspath(storage.folder), os.urandom(8).hex() + SPILL_SUFFIX)
        with storage.using("write to"):
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600)
        page_bytes = page_bytes_for(layout, sizes, team.size)
        super().__init__(Catalogue(path, page_bytes, -(-sizes.sweep_bytes // page_bytes), []), descriptor, Buffer())
        self.size = 0
        self._storage, self._layout, self._sizes, self._team = storage, layout, sizes, team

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

    def append(self, runs: list[Run], continues: bool = False) -> None:
        """Write runs as one, or with `continues` as the next rows of the last one."""
        size, spilled = self.catalogue.page_bytes, self.catalogue.runs
        first = spilled.pop().start if continues else self.size // size
        # A range of rows is read whole for any batch that takes a part of it. So the ranges that hold one row, over all
        # runs and ranks, should not add up to much more than a batch.
        pager = Pager(runs, self._sizes.batch_arcs // (self._team.size * (len(spilled) + 1)))
        pages = self._buffer(max(1, CHUNK_BYTES // size) * size).reshape(-1, size)
        while count := pager.fill(pages, self.size // size):
            with self._storage.using("write to"):
                write_at(self._descriptor, pages[:count], self.size)
            self.size += count * size
            self._storage.note_spilled(count * size)
            self._team.tick()
        spilled.append(range(first, self.size // size))

    def publish(self) -> None:
        """Make the pages visible to other nodes. Closing a descriptor does that on NFS, with no wait on a disk."""
        with self._storage.using("write to"):
            os.close(os.dup(self._descriptor))

    def merge_pass(self, fan_in: int) -> "SpillFile":
        """Replace this file by one in which every `fan_in` consecutive runs have become one."""
        merged = self._storage.enter_context(SpillFile(self._storage, self._layout, self._sizes, self._team))
        size, runs = self.catalogue.page_bytes, self.catalogue.runs
        depth = max(1, 4 * self._sizes.run_records // size // fan_in - 1)
        buffer = allocate((fan_in * (depth + 1) + 1) * size)
        with Sweeper() as sweeper:
            for first in range(0, len(runs), fan_in):
                cursor = SpillCursor(self, runs[first : first + fan_in], 0, sweeper)
                for number, part in enumerate(self._regrouped(cursor, depth, buffer)):
                    merged.append(part, continues=number > 0)
        self.close()
        return merged

    def _regrouped(self, cursor: SpillCursor, depth: int, buffer: Bytes) -> Iterator[list[Run]]:
        """The cursor's arcs in parts of bounded size. No part has a lower row than the one before."""
        while any(cursor.unread):
            # These rows take `depth` pages and one range of each run. Or they are one row, of any size.
            ahead = (self.last_row(pages[depth]) for pages in cursor.unread if len(pages) > depth)
            stop, part = max(min(ahead, default=MAX_VERTICES), cursor.row + 1), []
            while cursor.row < stop:
                ends, payload = unpacked(buffer[: cursor.read(buffer, stop)], self._layout)
                if len(ends):
                    part.append(regrouped(ends, payload, self._layout))
                if part and cursor.row >= stop - 1:
                    yield part
                    part = []
                self._team.tick(len(payload))
