"""Step 2: a rank's partial adjacency lists, as runs in memory or, once they do not fit, in its spill file."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Protocol

import numpy as np

from edgeconv.base.arc_layout import ArcLayout
from edgeconv.base.arrays import HUGE_PAGE, Bytes, Ints, allocate, discard_front
from edgeconv.kernels.arcs import runs
from edgeconv.options import MAX_VERTICES, Tuning
from edgeconv.parallel.team import Team
from edgeconv.scratch.arena import POISON, Arena
from edgeconv.scratch.grouping import MANY_BUCKET_BITS, Stage, stage_bytes, unpacked
from edgeconv.scratch.hole_punching import HolePuncher
from edgeconv.scratch.spill_file import SpillFile, page_bytes_for
from edgeconv.scratch.spool import CHUNK_BYTES
from edgeconv.scratch.storage import Storage

LEAST_REUSED_BYTES = 1 << 14  # with many ranks, a run has little for each of them in a round


class Cursor(Protocol):
    """Reads partial lists in ascending ranges of rows, as bundles: see kernels/arcs/pieces.pxd."""

    @property
    def row(self) -> int:
        """All arcs of lower rows have been read."""

    def read(self, out: Bytes, stop: int) -> int:
        """Copy arcs of rows below `stop` until `out` is full; return the bytes used. `row == stop` once all are."""


class SentArcs:
    """The `SpentMemory` of arcs that cursors have passed, which is given away for good. Make it before they read."""

    def __init__(self, held: list[runs.Run], cursors: list[Cursor], poison: bool) -> None:
        self._runs, self._cursors, self._poison = held, cursors, poison
        self._first_rows = [cursor.row for cursor in cursors]
        self._taken = np.zeros((len(cursors), len(held)), np.int64)  # for each cursor, up to which byte of each run
        self._free: list[Bytes] = []

    def take(self) -> Bytes | None:
        if not self._free:
            for first_row, cursor, taken in zip(self._first_rows, self._cursors, self._taken, strict=True):
                self._free += _spent(self._runs, first_row, cursor.row, taken, LEAST_REUSED_BYTES, self._poison)
        return self._free.pop() if self._free else None


class MergedFront:
    """The arcs of the rows below `row`, which all ranks have merged. Their memory is either taken or given back."""

    def __init__(self, held: list[runs.Run], poison: bool) -> None:
        self.row, self._runs, self._poison = 0, held, poison
        self._taken = np.zeros(len(held), np.int64)  # up to which byte of each run
        self._free: list[Bytes] = []

    def take(self) -> Bytes | None:
        self._free = self._free or self._spent(LEAST_REUSED_BYTES)
        return self._free.pop() if self._free else None

    def give_back(self) -> None:
        before = self._taken.copy()
        self._spent(1 if self._poison else HUGE_PAGE // 8)
        for at in np.flatnonzero(before != self._taken).tolist():
            discard_front(self._runs[at].memory, int(before[at]), int(self._taken[at]))

    def _spent(self, least: int) -> list[Bytes]:
        return _spent(self._runs, 0, self.row, self._taken, least, self._poison)


def _spent(held: list[runs.Run], start: int, stop: int, taken: Ints, least: int, poison: bool) -> list[Bytes]:
    stretches = runs.spent(held, start, stop, taken, least)
    for stretch in stretches if poison else ():
        stretch[:] = POISON
    return stretches


class LocalLists:
    """The arcs of this rank's records. Those of one row are read back in the order in which they were added."""

    def __init__(
        self, team: Team, storage: Storage, tuning: Tuning, layout: ArcLayout, transpose: bool, mirror: bool
    ) -> None:
        self.layout, self.page_bytes = layout, page_bytes_for(layout, tuning, team.size)
        self._spill_file: SpillFile | None = None
        self._team, self._storage, self._tuning = team, storage, tuning
        self._transpose, self._mirror = transpose, mirror
        self._runs: list[runs.Run] = []
        self.arena, self._while_adding = self._new_arena(), ExitStack()
        stage_memory = self._while_adding.enter_context(self.arena.lend("stage"))
        self._stage = Stage(tuning.run_records, layout, stage_memory.take(stage_bytes(tuning.run_records)))
        self.lowest_row = MAX_VERTICES  # at either end of an arc
        self._highest_row = -1  # likewise, but for the records in the stage
        self._arcs_by_shift = np.zeros(64, np.int64)
        self._waiting_room, self._waiting_bytes = allocate(0), 0  # for runs that go to the spill file together
        self.arcs_of_all_ranks = 0  # once finished
        self.stripe_bits = 0  # ranges of rows are cheapest to read if they start at multiples of 2^stripe_bits

    @property
    def spill_file(self) -> SpillFile | None:
        """Where the arcs are, once they have left memory."""
        return self._spill_file

    @property
    def arcs(self) -> int:
        return int(self._arcs_by_shift.sum())

    @property
    def highest_row(self) -> int:
        """At either end of an arc; -1 if there is none."""
        return max(self._highest_row, self._stage.highest_row) if self._stage.records else self._highest_row

    def add(self, ends: Ints, payload: Ints) -> None:
        """Take records whose ids are rows."""
        if self.offer(ends, payload, MAX_VERTICES) < len(payload):
            raise RuntimeError("an id that is no row has passed the checks")

    def offer(self, ends: Ints, payload: Ints, limit: int) -> int:
        """Take the records, and return how many. It stops short if an id is negative or not below `limit`."""
        stage, taken = self._stage, 0
        while taken < len(payload):
            stop = min(len(payload), taken + stage.room)
            some_ends = ends[2 * taken : 2 * stop]
            if stage.add(some_ends, payload[taken:stop], limit):
                taken = stop
            elif stage.is_wide or some_ends.view(np.uint64).max() >= limit:
                break
            else:
                self._flush()
                stage.widen()
            if not stage.room:
                self._flush()
        return taken

    def finish(self, num_vertices: int) -> None:
        """Collective: no more records come. If any rank spills, all do."""
        self._stop_adding()
        spills = self._spill_file is not None or self._team.spilling_requested
        sums = self._team.reduce(np.append(self._arcs_by_shift, spills))
        arcs_by_shift, spilling_ranks = sums[:-1], sums[-1]
        if spilling_ranks:
            self.spill()
            self.arena = self._new_arena()  # untouched, since spilled arcs seldom need it
        # Buckets that are wider than a stripe must be sorted. That is cheap for a few, such as those of a short run,
        # so a stripe is as wide as the buckets that hold all but a sixteenth of the arcs.
        arcs_up_to_shift = np.cumsum(arcs_by_shift)
        total = self.arcs_of_all_ranks = int(arcs_up_to_shift[-1])
        usual_shift = int(np.searchsorted(arcs_up_to_shift, total - total // 16))
        self.stripe_bits = max(usual_shift, (num_vertices - 1).bit_length() - MANY_BUCKET_BITS)

    def spill(self) -> None:
        """Move the runs to the spill file, and ask the other ranks to do the same."""
        self._team.request_spilling()
        if self._spill_file is None:
            self._storage.evict()
            self._spill_file = self._storage.enter_context(
                SpillFile(self._storage, self.layout, self._tuning, self._team)
            )
        if self._runs:
            self._spill_file.append(self._runs)
            self._drop_runs()

    def cursor(self, start: int, puncher: HolePuncher | None = None) -> Cursor:
        if self._spill_file:
            return self._spill_file.cursor(start, puncher)
        return runs.Cursor(self._runs, start, self.stripe_bits)

    def memory_behind(self, cursors: list[Cursor]) -> SentArcs:
        """For cursors that are the last to read their rows."""
        return SentArcs(self._runs, cursors, bool(self._tuning.poison))

    def merged_front(self) -> MergedFront:
        """For a merge that goes through the rows from the first to the last."""
        return MergedFront(self._runs, bool(self._tuning.poison))

    def merge_passes(self) -> list[int]:
        """The fan-in of each pass that would bring the spilled runs down to where a batch takes half a page from each.

        Reading a page twice costs less than a pass does.
        """
        tuning, fan_ins = self._tuning, []
        batch_pages = tuning.batch_arcs * self.layout.narrowest_arc // self.page_bytes
        few_enough = min(max(1, 2 * batch_pages // self._team.size), tuning.fan_in)
        most_at_once = max(2, min(tuning.fan_in, 2 * tuning.run_records // self.page_bytes))
        count = len(self._spill_file.catalogue.runs) if self._spill_file else 0
        while count > few_enough:
            fan_ins.append(min(most_at_once, -(-count // few_enough)))
            count = -(-count // fan_ins[-1])
        return fan_ins

    def reduce_runs(self) -> None:
        """Make the `merge_passes`, each of which ticks this rank's arcs."""
        for fan_in in self.merge_passes():
            if self._spill_file:
                self._spill_file = self._spill_file.merge_pass(fan_in)

    def take_back(self) -> Iterator[tuple[Ints, Ints]]:
        """Give up the records, as `add` got them but for their order and, if undirected, their orientation."""
        self._stop_adding()
        self.arena = Arena(0, poison=False)
        self.stripe_bits = MAX_VERTICES.bit_length()
        cursor, buffer = self.cursor(0), allocate(max(CHUNK_BYTES // 4, self.page_bytes))
        while cursor.row < MAX_VERTICES:
            ends, payload = unpacked(buffer[: cursor.read(buffer, MAX_VERTICES)], self.layout)
            pairs = ends.reshape(-1, 2)
            if self._mirror:
                once = pairs[:, 0] <= pairs[:, 1]
                pairs, payload = pairs.compress(once, axis=0), payload.compress(once, axis=0)
            yield (pairs[:, ::-1] if self._transpose else pairs).ravel(), payload
        self.close()

    def close(self) -> None:
        self._drop_runs()
        self.arena = Arena(0, poison=False)
        if self._spill_file:
            self._spill_file.close()

    def _new_arena(self) -> Arena:
        tuning = self._tuning
        return Arena(
            max(tuning.message_bytes, 2 * self.page_bytes, stage_bytes(tuning.run_records)), bool(tuning.poison)
        )

    def _drop_runs(self) -> None:
        self._storage.release(sum(run.memory.nbytes for run in self._runs))
        self._runs.clear()
        self._waiting_bytes = 0

    def _stop_adding(self) -> None:
        self._flush()
        if self._spill_file:
            self.spill()
        self._stage, self._waiting_room = Stage(0, self.layout), allocate(0)
        self._while_adding.close()

    def _flush(self) -> None:
        if not self._stage.records:
            return
        self.lowest_row, self._highest_row = min(self.lowest_row, self._stage.lowest_row), self.highest_row
        memory = self._in_waiting_room if self._spill_file else allocate
        run = self._stage.group(transpose=self._transpose, mirror=self._mirror, memory=memory)
        self._arcs_by_shift[run.shift] += run.arcs
        self._runs.append(run)
        self._storage.hold(run.memory.nbytes)
        if self._spill_file is None and (self._team.spilling_requested or self._storage.room < 0):
            self.spill()

    def _in_waiting_room(self, size: int) -> Bytes:
        if self._waiting_bytes + size > len(self._waiting_room):
            self.spill()
        if size > len(self._waiting_room):
            self._waiting_room = allocate(max(size, self._tuning.spill_bytes - self._stage.nbytes))
        self._waiting_bytes += size
        return self._waiting_room[self._waiting_bytes - size : self._waiting_bytes]
