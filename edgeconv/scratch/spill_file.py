"""A rank's spill file: runs in ascending ranges of rows, cut into pages of one size.

Each page starts with a checksum and its last row, so the pages are their own index and a bisection finds any row.
"""

import os
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from edgeconv.base.arc_layout import ArcLayout
from edgeconv.base.arrays import Buffer, Bytes, allocate
from edgeconv.errors import ResourceError, explained
from edgeconv.kernels.arcs.pages import PageCursor, PageFile, Pager, least_page
from edgeconv.kernels.arcs.runs import Run
from edgeconv.options import MAX_VERTICES, Tuning
from edgeconv.parallel.team import Team
from edgeconv.scratch.grouping import regrouped, unpacked
from edgeconv.scratch.hole_punching import HolePuncher
from edgeconv.scratch.spool import CHUNK_BYTES
from edgeconv.scratch.storage import Storage
from edgeconv.store.files import SPILL_SUFFIX, write_at

READ_BYTES = 1 << 18  # pages are checked and copied while they are in the cache
LEAST_SHRUNK_PAGE = 256  # of which the headers take a fifth


def page_bytes_for(layout: ArcLayout, tuning: Tuning, ranks: int) -> int:
    """A batch takes a slice from each rank's file, and a page is read whole. So pages shrink as the ranks multiply."""
    slice_bytes = tuning.batch_arcs * layout.narrowest_arc // ranks
    page_bytes = min(tuning.page_bytes, max(slice_bytes // 4, LEAST_SHRUNK_PAGE))
    return max(least_page(layout), 1 << (page_bytes.bit_length() - 1))


@dataclass
class Catalogue:
    """What another rank must know to read a spill file."""

    path: str
    page_bytes: int
    hole_pages: int
    runs: list[range]  # their pages


def page_buffer(page_bytes: int) -> Bytes:
    """For any number of readers."""
    return allocate(max(READ_BYTES, page_bytes))


class SpillReader:
    """Checked reads of one spill file."""

    def __init__(self, catalogue: Catalogue, descriptor: int, buffer: Bytes) -> None:
        self.catalogue = catalogue
        self.pages = PageFile(descriptor, catalogue.page_bytes, buffer)
        self._descriptor = descriptor

    def cursor(self, start: int, puncher: HolePuncher | None = None) -> "SpillCursor":
        return SpillCursor(self, self.catalogue.runs, start, puncher)

    def from_row(self, row: int, runs: list[range]) -> list[range]:
        """Of each run, the pages that may hold arcs of that row or higher ones."""
        with self.explaining():
            return [run[bisect_left(run, row, key=self.pages.last_row) :] for run in runs]

    def below_row(self, row: int, runs: list[range]) -> list[range]:
        """Of each run, the pages that a cursor reads for the lower rows."""
        with self.explaining():
            return [run[: bisect_left(run, row, key=self.pages.floor) + 1] for run in runs]

    def punch(self, pages: range, puncher: HolePuncher) -> None:
        puncher.punch(self._descriptor, pages.start * self.catalogue.page_bytes, pages.stop * self.catalogue.page_bytes)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Around any use of `pages`."""
        try:
            with explained("read the spill file", self.catalogue.path):
                yield
        except ValueError:
            raise ResourceError(f"the spill file {self.catalogue.path} was altered after it was written") from None


class SpillCursor:
    """A `phases.local_lists.Cursor`.

    With a hole puncher it is the last to read its rows, and all other cursors must exist by then.
    """

    def __init__(self, reader: SpillReader, runs: list[range], start: int, puncher: HolePuncher | None) -> None:
        self._reader, self._puncher = reader, puncher
        unread = reader.from_row(start, runs) if start else runs
        self._unread = np.array([(run.start, run.stop) for run in unread], np.int64).reshape(-1, 2)
        self._cursor = PageCursor(reader.pages, self._unread, start)
        self._unpunched = self._unread[:, 0].copy()  # of each run, the first page that is this cursor's to free
        if start and puncher:
            self._unpunched[:] = [pages.stop for pages in reader.below_row(start, runs)]

    @property
    def row(self) -> int:
        return self._cursor.row

    @property
    def unread(self) -> list[range]:
        """Of each run, the pages that may hold arcs of `row` or later ones."""
        return [range(*pages) for pages in self._unread.tolist()]

    def read(self, out: Bytes, stop: int) -> int:
        with self._reader.explaining():
            used = self._cursor.read(out, stop)
        if self._puncher:
            passed = self._unread[:, 0]
            for run in np.flatnonzero(passed - self._unpunched >= self._reader.catalogue.hole_pages):
                self._reader.punch(range(self._unpunched[run], passed[run]), self._puncher)
                self._unpunched[run] = passed[run]
        return used


class SpillFile(SpillReader, AbstractContextManager["SpillFile"]):
    """A new spill file with a name of its own, removed on closing."""

    def __init__(self, storage: Storage, layout: ArcLayout, tuning: Tuning, team: Team) -> None:
        path = os.path.join(os.path.abspath(storage.folder), os.urandom(8).hex() + SPILL_SUFFIX)
        with storage.using("write to"):
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600)
        page_bytes = page_bytes_for(layout, tuning, team.size)
        catalogue = Catalogue(path, page_bytes, -(-tuning.sweep_bytes // page_bytes), [])
        super().__init__(catalogue, descriptor, page_buffer(page_bytes))
        self.size = 0
        self._buffer, self._puncher = Buffer(), HolePuncher()
        self._later: list[range] | None = None  # of each run, the pages that later waves need
        self._storage, self._layout, self._tuning, self._team = storage, layout, tuning, team

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def close(self) -> None:
        if self._descriptor >= 0:
            self._puncher.close()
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
        pager = Pager(runs, self._tuning.batch_arcs // (self._team.size * (len(spilled) + 1)))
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

    @contextmanager
    def wave(self, stop: int) -> Iterator[None]:
        """Within the block, the catalogue has only the pages that hold rows from the last wave's `stop` to this one.

        All ranks must have finished with them by its end, when their space is freed.
        """
        runs = self.catalogue.runs if self._later is None else self._later
        self._later, self.catalogue.runs = self.from_row(stop, runs), self.below_row(stop, runs)
        yield
        for run, later in zip(runs, self._later, strict=True):
            if spent := run[: later.start - run.start]:
                self.punch(spent, self._puncher)

    def merge_pass(self, fan_in: int) -> "SpillFile":
        """Replace this file by one in which every `fan_in` consecutive runs have become one."""
        merged = self._storage.enter_context(SpillFile(self._storage, self._layout, self._tuning, self._team))
        size, runs = self.catalogue.page_bytes, self.catalogue.runs
        depth = max(1, 4 * self._tuning.run_records // size // fan_in - 1)
        buffer = allocate((fan_in * (depth + 1) + 1) * size)
        with HolePuncher() as puncher:
            for first in range(0, len(runs), fan_in):
                cursor = SpillCursor(self, runs[first : first + fan_in], 0, puncher)
                for number, part in enumerate(self._regrouped(cursor, depth, buffer)):
                    merged.append(part, continues=number > 0)
        self.close()
        return merged

    def _regrouped(self, cursor: SpillCursor, depth: int, buffer: Bytes) -> Iterator[list[Run]]:
        """The cursor's arcs in parts of bounded size. No part has a lower row than the one before."""
        while any(unread := cursor.unread):
            # These rows take `depth` pages and one range of each run. Or they are one row, of any size.
            with self.explaining():
                ahead = [self.pages.last_row(pages[depth]) for pages in unread if len(pages) > depth]
            stop, part = max(min(ahead, default=MAX_VERTICES), cursor.row + 1), []
            while cursor.row < stop:
                ends, payload = unpacked(buffer[: cursor.read(buffer, stop)], self._layout)
                if len(ends):
                    part.append(regrouped(ends, payload, self._layout))
                if part and cursor.row >= stop - 1:
                    yield part
                    part = []
                self._team.tick(len(payload))
