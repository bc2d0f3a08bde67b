"""Step 3: degrees in parallel. Each rank owns a block of n/P vertices and sums the partial degrees sent to it.

A round covers one window of every block, so that no array is longer than a window. Only rows that have arcs are sent.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from edgeconv.base.arc_layout import NARROWEST_KEY
from edgeconv.base.arrays import Array, Buffer, Ints, allocate
from edgeconv.base.ranges import even_split
from edgeconv.kernels.arcs import bundles, runs
from edgeconv.kernels.arcs.degrees import MOST_ROWS, add_counts, collect_counts, collect_rows, most_messages
from edgeconv.options import Tuning
from edgeconv.parallel.team import Parcels, Team
from edgeconv.phases.local_lists import Cursor, LocalLists
from edgeconv.scratch.spool import CHUNK_BYTES
from edgeconv.scratch.storage import CountSpool, Storage

MESSAGE_BYTES = 4  # see kernels/arcs/degrees.pyx
SPARSE_ROWS = 4  # per arc, beyond which finding the rows by their arcs beats looking at every row


@dataclass
class Degrees:
    """The degrees of one rank's block, before duplicates are resolved."""

    first: int
    windows: CountSpool
    vertices: int = 0
    arcs: int = 0
    largest: int = 0
    messages: int = 0  # partial degrees received from other ranks

    def append(self, window: Ints) -> None:
        if len(window):
            self.largest = max(self.largest, int(window.max()))
            self.vertices += len(window)
            self.arcs += int(window.sum())
            self.windows.append(window)


def sum_degrees(lists: LocalLists, num_vertices: int, team: Team, storage: Storage, tuning: Tuning) -> Degrees:
    """Collective."""
    blocks = np.array(even_split(num_vertices, team.size))
    width = _window_width(num_vertices, lists.arcs_of_all_ranks, team.size, lists.page_bytes, tuning)
    partial_degrees = _PartialDegrees(lists, blocks, width, team, tuning)
    degrees, totals = Degrees(int(blocks[team.rank]), CountSpool(storage)), allocate(width, np.int64)
    starts, ends = blocks[:-1], blocks[1:]
    while (starts < ends).any():
        # Windows end at multiples of their width, so that they cut no bucket, unless the block ends first.
        stops = np.where(ends - starts <= width, ends, (starts // width + 1) * width)
        window = totals[: stops[team.rank] - starts[team.rank]]
        window[:] = 0
        for parcels in partial_degrees.exchange(stops.tolist()):
            add_counts(parcels.own.view(np.uint32), window)
            degrees.messages += add_counts(parcels.inbox.view(np.uint32), window)
        degrees.append(window)
        team.tick(len(window))
        starts = stops
    return degrees


def _window_width(num_vertices: int, arcs: int, ranks: int, page_bytes: int, tuning: Tuning) -> int:
    """A power of two. With many ranks, a window must hold enough arcs for each rank to have a page of them."""
    rows_for_a_page_each = num_vertices * ranks * (page_bytes // NARROWEST_KEY) // max(1, arcs)
    block = -(-num_vertices // ranks)
    wanted = max(tuning.window_vertices, block // 256, min(rows_for_a_page_each, block))
    width = 1 << (min(wanted, MOST_ROWS).bit_length() - 1)
    while width > 1 and most_messages(width, arcs) * MESSAGE_BYTES > tuning.message_bytes * 3 // 4:
        width //= 2  # so that an outbox has room for more than one owner's messages
    return width


class _PartialDegrees:
    """Counts this rank's arcs in every owner's block, window after window."""

    def __init__(self, lists: LocalLists, blocks: Ints, width: int, team: Team, tuning: Tuning) -> None:
        self._team, self._limit = team, tuning.message_bytes
        self._cursors = [lists.cursor(start) for start in blocks[:-1].tolist()]
        self._dense = lists.arcs * SPARSE_ROWS >= blocks[-1]
        self._bundle = allocate(max(CHUNK_BYTES, 2 * lists.page_bytes))
        self._counts = allocate(width, np.int64)  # all zeros between uses
        self._arena, self._spare_inbox = lists.arena, Buffer()
        self._worst_window = most_messages(width, lists.arcs)
        room = max(self._worst_window, min(2 * tuning.batch_arcs, tuning.message_bytes // MESSAGE_BYTES))
        self._outbox_bytes = min(room, len(lists.arena.memory) // MESSAGE_BYTES) * MESSAGE_BYTES

    def exchange(self, stops: list[int]) -> Iterator[Parcels]:
        """Collective: send the messages for each owner's rows up to its stop, and yield those that arrive.

        Whenever the outbox fills, what it holds is sent. Each rank starts with its own block, to spread the load.
        """
        team = self._team
        owners = deque([*range(team.rank, team.size), *range(team.rank)])
        more = True
        while more:
            with self._arena.lend("outbox") as sending:
                outbox = sending.take(self._outbox_bytes).view(np.uint32)
                starts, counts, used = np.zeros(team.size, np.int64), np.zeros(team.size, np.int64), 0
                while owners and used + self._worst_window <= len(outbox):
                    owner = owners.popleft()
                    count = self._messages(self._cursors[owner], stops[owner], outbox[used:])
                    starts[owner], counts[owner], used = used, count, used + count
                sending.take(used * MESSAGE_BYTES)
                with self._arena.lend("inbox") as receiving:
                    inbox = partial(receiving.take_or, self._spare_inbox)
                    for parcels in team.deliver_in_rounds(
                        outbox, starts, counts, self._limit, inbox, more=bool(owners)
                    ):
                        more = parcels.more
                        yield parcels

    def _messages(self, cursor: Cursor, stop: int, out: Array) -> int:
        """Write those for the cursor's rows up to `stop`, and return how many there are."""
        first, reads, bundle = cursor.row, 0, self._bundle[:0]
        counts = self._counts[: stop - first]
        if self._dense and isinstance(cursor, runs.Cursor):
            cursor.count(counts)
        while cursor.row < stop:
            bundle, reads = self._bundle[: cursor.read(self._bundle, stop)], reads + 1
            bundles.count_rows(bundle, first, 0, counts)
            self._team.tick()
        if reads == 1 and len(bundle) < len(counts):
            return collect_rows(bundle, first, counts, out)
        return collect_counts(counts, out)
