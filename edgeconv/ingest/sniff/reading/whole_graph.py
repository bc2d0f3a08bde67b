"""Step 5: what exact counts of the whole graph say against the way it was read."""

from dataclasses import dataclass, field

import numpy as np

from edgeconv.base.arrays import Array, Ints
from edgeconv.errors import Advice, Doubt, Gravity, advice
from edgeconv.ingest.source import Block, Sink, Suspicions
from edgeconv.store.layout import Header

LEAST_UNUSED_ROWS = 1000  # fewer cost nothing, and are plain to see
COUNTED_IDS = 1 << 14  # from 0 on; they stand for the rest
LEAST_SIDE = 20  # ids; fewer fill a range by chance


@dataclass
class EndCounts:
    """What tells two id spaces from one. Ranks combine `largest` by their maximum, and the rest by their sum."""

    largest: Ints = field(default_factory=lambda: np.zeros(2, np.int64))  # of the sources, and of the targets
    orders: Ints = field(default_factory=lambda: np.zeros(3, np.int64))  # records with u < v, u = v and u > v
    per_id: Ints = field(default_factory=lambda: np.zeros((3, COUNTED_IDS), np.int64))  # as source, target and both

    def add(self, sources: Array, targets: Array) -> None:
        loops, rising = sources[sources == targets], np.count_nonzero(sources < targets)
        self.largest = np.maximum(self.largest, [sources.max(initial=0), targets.max(initial=0)])
        self.orders += np.array([rising, len(loops), len(sources) - rising - len(loops)])
        for counts, ids in zip(self.per_id, (sources, targets, loops), strict=True):
            counts += np.bincount(ids[ids.view(np.uint64) < COUNTED_IDS], minlength=COUNTED_IDS)

    def show_two_spaces(self) -> bool:
        """One end fills its range, the largest ids differ, and both orders occur, with self-loops as chance has them.

        An unfinished crawl shows the first three too, but its self-loops are absent or abundant.
        """
        used = [np.flatnonzero(counts) for counts in self.per_id[:2]]
        rising, _, falling = self.orders
        if min(map(len, used)) < LEAST_SIDE or not (rising and falling) or min(self.largest) >= 0.9 * max(self.largest):
            return False
        by_chance = self.per_id[0] @ self.per_id[1].astype(float) / self.orders.sum()
        has_chance_loops = (by_chance - 3) / 4 <= self.per_id[2].sum() <= 4 * by_chance + 3
        return bool(has_chance_loops) and any(len(ids) > 0.9 * (ids[-1] - ids[0] + 1) for ids in used)


class CountingSink(Sink):
    def __init__(self, further: Sink) -> None:
        self.counts, self._further = EndCounts(), further

    def add(self, block: Block) -> None:
        if isinstance(block.ends, np.ndarray):
            self.counts.add(block.ends[0::2], block.ends[1::2])
        self._further.add(block)


def confirmed(suspicions: Suspicions, header: Header, records: int, empty_rows: int) -> list[Doubt]:
    """`records` are all that the inputs list. A file may declare its edges and list their arcs, or the reverse."""
    doubts = [suspicions.key] if suspicions.key and header.num_vertices - empty_rows >= records else []
    fitting = (records, records // 2, (records + 1) // 2, 2 * records, header.num_edges, header.num_arcs)
    if suspicions.miscount and suspicions.declared_edges not in fitting:
        text = f"{suspicions.miscount.text} declares {suspicions.declared_edges:,} edges, and {records:,} were read"
        doubts.append(suspicions.miscount._replace(text=text))
    return doubts


def doubts_about_rows(header: Header, empty_rows: int, lowest_row_used: int | None) -> list[Doubt]:
    """`empty_rows` are those that no arc leaves, and a row is used by either end of an arc."""
    return _most_rows_unused(header, empty_rows) or _ids_from_one(header, empty_rows, lowest_row_used)


def _most_rows_unused(header: Header, empty_rows: int) -> list[Doubt]:
    """R-MAT and other generators leave up to two thirds of their rows empty, and that is no fault."""
    rows = header.num_vertices
    used = rows - empty_rows
    if header.schema.directed:
        used += header.num_arcs  # a row that no arc leaves may be the target of one
    if 3 * used >= rows or rows - used < LEAST_UNUSED_ROWS:
        return []
    count = f"at most {used:,}" if header.schema.directed else f"only {used:,}"
    text = f"{count} of the {rows:,} rows have an edge, since ids are kept as row numbers"
    relabelling = advice("--ids", "relabel", remark="for one row per id that occurs")
    as_done = Advice(("--ids", "keep"), "if the ids are row numbers", is_proven=True)
    return [Doubt(text, (relabelling, as_done), Gravity.ROWS)]


def _ids_from_one(header: Header, empty_rows: int, lowest_row_used: int | None) -> list[Doubt]:
    """Only rows that arcs leave are counted, so in a directed graph half of them must stand for all."""
    most_empty_rows = (header.num_vertices + 1) // 2 if header.schema.directed else 1
    if lowest_row_used != 1 or empty_rows > most_empty_rows:
        return []
    text = f"the ids run from 1 to {header.num_vertices - 1:,}, so row 0 is a vertex that the input does not have"
    from_one = advice("--id-base", 1, remark="if the ids count from 1")
    as_done = Advice(("--id-base", "0"), "if vertex 0 has no edges", is_proven=True)
    return [Doubt(text, (from_one, as_done), Gravity.ROWS)]
