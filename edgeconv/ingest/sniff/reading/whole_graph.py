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
    fitting = (records, records // 2, 2 * records, header.num_edges, header.num_arcs)
    if (doubt := suspicions.miscount) and (declared := suspicions.declared_edges) not in fitting:
        ways = doubt.advice if records == declared + 1 else doubt.advice[1:]  # the first passes over one record
        doubts.append(doubt._replace(text=f"{doubt.text} declares {declared:,} edges, not {records:,}", advice=ways))
    return doubts


def doubts_about_rows(header: Header, empty_rows: int, lowest_row_used: int | None) -> list[Doubt]:
    """Kept ids that were not meant as row numbers. `empty_rows` are those that no arc leaves, though one may arrive."""
    rows, is_directed = header.num_vertices, header.schema.directed
    used = rows - empty_rows + (header.num_arcs if is_directed else 0)
    if 3 * used < rows and rows - used >= LEAST_UNUSED_ROWS:  # R-MAT leaves up to two thirds of its rows empty
        count = f"{'at most' if is_directed else 'only'} {used:,}"
        text = f"{count} of the {rows:,} rows have an edge, since ids are kept as row numbers"
        relabelling = advice("--ids", "relabel", remark="for one row per id that occurs")
        return [Doubt(text, (relabelling, Advice(("--ids", "keep"), "if the ids are row numbers", True)), Gravity.ROWS)]
    if lowest_row_used == 1 and empty_rows <= ((rows + 1) // 2 if is_directed else 1):
        text = f"the ids run from 1 to {rows - 1:,}, so row 0 is a vertex that the input does not have"
        as_done = Advice(("--id-base", "0"), "if vertex 0 has no edges", is_proven=True)
        return [Doubt(text, (advice("--id-base", 1, remark="if the ids count from 1"), as_done), Gravity.ROWS)]
    return []
