"""One rank's rows of the finished graph, built batch by batch."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from edgeconv.base.arrays import Array, Ints
from edgeconv.base.missing import has_gaps
from edgeconv.parallel.team import Team
from edgeconv.phases.balance import Batch, BatchLimits
from edgeconv.phases.exchange import Delivery
from edgeconv.phases.merge.batches import MergeRules
from edgeconv.phases.merge.long_row import LongRowMerger
from edgeconv.phases.merge.plain import PlainMerger
from edgeconv.phases.merge.with_payload import PayloadMerger
from edgeconv.phases.payload import PayloadMeaning
from edgeconv.scratch.arena import Arena
from edgeconv.scratch.spool import SpentMemory
from edgeconv.scratch.storage import CountSpool, Storage
from edgeconv.store.writer import Span

if TYPE_CHECKING:
    from edgeconv.kernels.arcs.merge import MergeCounts


@dataclass(frozen=True)
class _Range:
    """This rank's rows of one wave."""

    rows: range
    first_arc: int  # in the graph
    arcs: range  # in the spools
    batches: range  # in the spool of degrees


class MergedRows:
    """`datasets` has a spool for each dataset of the file that holds a value per arc."""

    def __init__(
        self, storage: Storage, rules: MergeRules, meaning: PayloadMeaning, limits: BatchLimits, team: Team
    ) -> None:
        self._storage, self._rules, self._meaning, self._tick = storage, rules, meaning, team.tick
        self._limits, self._team = limits, team
        self._ranges: list[_Range] = []
        self.arcs = self.graph_arcs = 0  # that remain on this rank, and on all in the waves that have ended
        dtypes = {"indices": rules.index_dtype}
        if rules.schema.weight_dtype:
            dtypes["data"] = rules.schema.weight_dtype
        if meaning.edge_ids is not None:
            dtypes["edge_ids"] = "int64"
        dtypes |= {attribute.dataset: attribute.dtype.name for attribute in rules.schema.columns}
        self.datasets = {name: storage.spool(dtype) for name, dtype in dtypes.items()}
        self.degrees = CountSpool(storage)
        self.arcs_received = self.loops = self.dropped_loops = self.empty_rows = 0
        self.repeats = False  # some row keeps a neighbour twice
        self.lost_weights = False  # the rule "first" has dropped a weight that differs from the one that it kept
        self.has_gaps = False  # an arc of this rank has NaT for a time, or the code -1 for a category
        self._merger = self._new_merger()
        self._long_row: LongRowMerger | None = None  # while its pieces arrive
        storage.callback(self._drop_long_row)

    @property
    def bytes_per_arc(self) -> int:
        return sum(spool.dtype.itemsize for spool in self.datasets.values())

    @property
    def keeps_all_arcs(self) -> bool:
        """Then their number is known before the merge."""
        return self._rules.schema.duplicates == "keep" and not (self._rules.drop_loops or self._rules.removals)

    def reuse(self, spent: SpentMemory, but: Collection[str] = ()) -> None:
        """Keep the results in that memory, as far as it goes."""
        for name in self.datasets.keys() - but:
            self.datasets[name].reuse(spent)

    def add(self, delivery: Delivery, arena: Arena) -> None:
        batch = delivery.batch
        if batch.in_pieces:
            self._add_pieces(delivery)
            return
        with arena.lend("keys") as memory:
            merged = self._merger.merge(batch, delivery.bundles, memory)
            self._append(merged.datasets)
        self._end_batch(batch, merged.degrees, merged.counts)

    def end_wave(self, rows: range) -> None:
        """Collective, once this rank has merged those rows."""
        first_arc, first_batch = (self._ranges[-1].arcs.stop, self._ranges[-1].batches.stop) if self._ranges else (0, 0)
        arcs, batches = range(first_arc, self.arcs), range(first_batch, len(self.degrees))
        before, total = self._team.prefix(len(arcs))
        self._ranges.append(_Range(rows, self.graph_arcs + before, arcs, batches))
        self.graph_arcs += total

    @contextmanager
    def giving_up(self, names: Collection[str]) -> Iterator[dict[str, Span]]:
        """Those datasets' values of the wave that has just ended. Use it after every wave, or after none."""
        spools = {name: self.datasets[name] for name in names}
        yield {name: Span(self._ranges[-1].first_arc, len(spool), spool.parts()) for name, spool in spools.items()}
        for spool in spools.values():
            spool.rewind()

    def finish(self) -> None:
        """Give up the buffers."""
        del self._merger

    def close(self) -> None:
        self.degrees.close()
        for spool in self.datasets.values():
            spool.close()

    def spans(self, stretch_bytes: int) -> dict[str, list[Span]]:
        """What this rank has yet to write, apart from the first offset. It can be read once."""
        spans: dict[str, list[Span]] = {"indptr": []}
        for own in reversed(self._ranges):
            ends = self.degrees.running_totals(own.batches, own.first_arc)
            spans["indptr"].append(Span(own.rows.start + 1, len(own.rows), ends))
            for name, spool in self.datasets.items():
                for part in spool.stretches(own.arcs, stretch_bytes) if len(spool) else ():
                    start = own.first_arc + part.start - own.arcs.start
                    spans.setdefault(name, []).append(Span(start, len(part), spool.drain(part)))
        return spans

    def _add_pieces(self, delivery: Delivery) -> None:
        batch = delivery.batch
        if self._long_row is None:
            self._merger = self._new_merger()  # without the buffers of the old one, whose memory is needed now
            capacity = max(2, self._limits.arcs // 4)  # sorting on disk makes more copies of an arc than a batch does
            self._long_row = LongRowMerger(batch, self._rules, self._meaning, capacity, self._storage, self._tick)
        for sender, bundle in zip(delivery.senders, delivery.bundles, strict=True):
            self._long_row.add(sender, bundle)
        if delivery.is_last:
            for datasets in self._long_row.merged():
                self._append(datasets)
            self._end_batch(batch, np.array([self._long_row.counts["arcs"]]), self._long_row.counts)
            self._drop_long_row()

    def _drop_long_row(self) -> None:
        if self._long_row is not None:
            self._long_row.close()
        self._long_row = None

    def _new_merger(self) -> PlainMerger | PayloadMerger:
        if self._rules.layout.words or self._rules.schema.weight_dtype:
            return PayloadMerger(self._rules, self._meaning, self._limits.stripe_bits)
        return PlainMerger(self._rules)

    def _append(self, datasets: dict[str, Array]) -> None:
        for name, values in datasets.items():
            self.datasets[name].append(values)
        self.has_gaps |= any(has_gaps(column, datasets[column.dataset]) for column in self._rules.schema.columns)

    def _end_batch(self, batch: Batch, degrees: Ints, counts: "MergeCounts") -> None:
        self.degrees.append(degrees)
        self.empty_rows += len(degrees) - int(np.count_nonzero(degrees))
        self.arcs_received += batch.arcs
        self.arcs += counts["arcs"]
        self.loops += counts["loops"]
        self.dropped_loops += counts["dropped_loops"]
        self.repeats |= counts["repeats"]
        self.lost_weights |= counts.get("lost_weights", False)
        self._tick(batch.arcs)
