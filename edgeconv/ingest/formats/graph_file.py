"""edgeconv's own files, so that edges can be added to a graph. ingest/appending.py has the options that they imply."""

from dataclasses import dataclass
from typing import ClassVar, cast

import numpy as np

from edgeconv.base.arrays import Array, Ints
from edgeconv.base.attributes import Attribute
from edgeconv.base.strings import Names
from edgeconv.errors import Doubt, advice
from edgeconv.ingest.appending import leads_right_to_left
from edgeconv.ingest.array_checks import checked_ends, checked_weights
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.shard import IndexedShard, Rules, ShardOutput, ShardTotals
from edgeconv.ingest.source import Numbering
from edgeconv.options import Duplicates, Options, WeightDtype
from edgeconv.store.arcs import ArcBlock, arc_blocks
from edgeconv.store.labels import labels_of
from edgeconv.store.reader import GraphFile
from edgeconv.store.verify import crc_share


@dataclass(kw_only=True)
class OwnFile(IndexedShard):
    """Its units are its arcs, and one more so that a graph without arcs is read too."""

    format: ClassVar[str] = "edgeconv"
    grows: ClassVar[bool] = True
    no_sides_because: ClassVar[str] = "it was made with one, and its vertices cannot be told apart again"
    crcs: dict[str, int]
    edge_ids_used: int  # by the conversion that made it, those of merged and dropped records included

    def read(self, units: range, output: ShardOutput) -> None:
        with GraphFile(self.file.name) as file:
            header, reader = file.header, _Reader(self, file, output)
            output.totals.digest ^= _joined(crc_share(file, units.start, units.stop, self.units, output.tick))
            if self.ids != "keep" and not output.rules.keeps_ids:
                first_row, last_row = (header.num_vertices * unit // self.units for unit in (units.start, units.stop))
                reader.add_labels(range(first_row, last_row))
            if self.has_edge_ids and units.start == 0:
                nothing = np.empty(0, np.int64)
                output.add(nothing, None, 0, numbering=Numbering(nothing, self.edge_ids_used))
            for block in arc_blocks(
                file, units.start, min(units.stop, header.num_arcs), output.block_records, columns=True
            ):
                reader.add_arcs(block)
                output.tick(0)

    def check(self, totals: ShardTotals, rules: Rules) -> list[Doubt]:
        if totals.digest != _joined(self.crcs):
            raise self.error("it is damaged: its content does not match its checksums", "See edgeconv verify.")
        return []


class _Reader:
    """Turns one rank's share of an open graph file back into records."""

    def __init__(self, shard: OwnFile, file: GraphFile, output: ShardOutput) -> None:
        self._shard, self._file, self._output, self._rules = shard, file, output, output.rules

    def add_labels(self, rows: range) -> None:
        """A labelled vertex stays one even if it has no edges."""
        step, sides = self._output.block_records, [rows, range(0)]
        if self._rules.two_id_spaces:
            left = self._shard.left_vertices or 0
            sides = [range(rows.start, min(rows.stop, left)), range(max(rows.start, left), rows.stop)]
        for right_side, side in zip((False, True), sides, strict=True):
            for first in side[::step]:
                labels = labels_of(self._file, np.arange(first, min(first + step, side.stop)))
                self._output.sink.add_isolated(labels, right_side)

    def add_arcs(self, block: ArcBlock) -> None:
        rules, path = self._rules, self._file.path
        # An undirected edge is stored twice and counts once, unless it is to become two arcs.
        becomes_two_arcs = rules.directed and not (rules.two_id_spaces or self._shard.asks_two_spaces)
        if not (self._file.header.directed or becomes_two_arcs):
            block = block.from_lower_ends()
        weights = None
        if block.weights is not None and rules.weight_dtype:
            weights = checked_weights(block.weights, rules.weight_dtype, lambda _: path)
        columns = tuple(self._column(attribute, block.columns[attribute.dataset]) for attribute in rules.attributes)
        ends = self._ends(block.sources, block.targets)
        if not self._shard.has_edge_ids:
            self._output.add(ends, weights, block.first, columns)
            return
        edge_ids = block.columns["edge_ids"]
        if len(edge_ids) and not 0 <= edge_ids.min() <= edge_ids.max() < self._shard.edge_ids_used:
            raise self._file.damaged("an edge id exceeds the number of records")
        self._output.add(ends, weights, 0, columns, Numbering(edge_ids, 0))

    def _ends(self, sources: Ints, targets: Ints) -> Ints | Names:
        shard, left = self._shard, self._shard.left_vertices
        if self._rules.two_id_spaces and left is not None:
            if shard.right_to_left:
                sources, targets = targets, sources
            if ((sources >= left) | (targets < left)).any():
                raise shard.error("its arcs do not all lead from one side to the other, as those of two id spaces do")
        rows = np.stack([sources, targets], axis=1).ravel()
        if shard.ids == "keep" and left is not None and (self._rules.two_id_spaces or shard.asks_two_spaces):
            rows = np.where(rows < left, rows, rows - left)
        ends = labels_of(self._file, rows)
        if isinstance(ends, Names):
            return ends
        return checked_ends(ends[0::2], ends[1::2], self._rules, lambda _: self._file.path)

    def _column(self, attribute: Attribute, stored: Array) -> Array | Names:
        if attribute.type == "category":
            return self._file.category_names(attribute.name).take(stored)
        return stored.astype(np.float64 if "float" in attribute.type else np.int64, copy=False)


def describe(head: Head, options: Options) -> OwnFile:
    head.file.require_seeking("HDF5")
    with GraphFile(head.file.name) as file:
        header, crcs, provenance = file.header, file.crcs, file.provenance
        per_side, right_to_left = file.has_ids_per_side, leads_right_to_left(file)
    kept = header.ids == "keep"
    holds_counts = provenance.get("duplicates") == "count" and (options.duplicates == "count" or not options.no_weights)
    weight_dtype = None if options.no_weights and not holds_counts else cast(WeightDtype | None, header.weight_dtype)
    duplicates: Duplicates | None = None
    if holds_counts:
        duplicates = "count"
    elif header.multigraph:
        duplicates = "keep"
    shard = OwnFile(
        file=head.file,
        notes=["edgeconv file of counts" if holds_counts else "edgeconv file"],
        units=header.num_arcs + 1,
        num_records=header.num_edges,
        crcs=crcs,
        edge_ids_used=int(provenance.get("edge_ids_used", provenance.get("records", 0))),
        directed=header.directed,
        ids=header.ids,
        id_base=header.id_base if kept else None,
        num_vertices=header.num_vertices if kept else None,
        left_vertices=header.left_vertices,
        right_to_left=right_to_left,
        joint_ids=not per_side,
        asks_two_spaces=per_side,
        weight_dtype=weight_dtype,
        holds_counts=holds_counts,
        duplicates=duplicates,
        attributes=header.columns,
        has_edge_ids=header.edge_ids,
    )
    if options.duplicates == "count" and weight_dtype and not holds_counts:
        text = "it was not made by counting, so each of its edges counts once and its weights are dropped"
        shard.doubts.append(shard.doubt(text, advice("--no-weights", remark="if that is meant")))
    return shard


def _joined(crcs: dict[str, int]) -> int:
    """The CRCs side by side in one number, so that XOR still combines the ranks' shares."""
    return sum(crc << (32 * place) for place, (_, crc) in enumerate(sorted(crcs.items())))
