"""Streams the arcs of a graph file in bounded blocks, checking every value that could lead a reader astray."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from edgeconv.base.arrays import Array, Ints
from edgeconv.kernels.arcs.checks import list_arcs
from edgeconv.store.columns import read_columns
from edgeconv.store.labels import Side
from edgeconv.store.reader import GraphFile

BLOCK_ITEMS = 1 << 17  # arcs or rows that are read at a time
COLUMN_CELLS = 1 << 19  # with many columns, a block has fewer arcs
EndSides = tuple[Side | None, Side | None]


@dataclass(frozen=True)
class ArcBlock:
    first: int  # the place in the file of the block's start
    sources: Ints
    targets: Ints
    weights: Array | None
    columns: dict[str, Array] = field(default_factory=dict)  # as stored, by the name of their dataset

    def where(self, wanted: Array | slice) -> "ArcBlock":
        weights = None if self.weights is None else self.weights[wanted]
        columns = {name: values[wanted] for name, values in self.columns.items()}
        return ArcBlock(self.first, self.sources[wanted], self.targets[wanted], weights, columns)

    def from_lower_ends(self) -> "ArcBlock":
        """Each edge of an undirected graph once."""
        return self.where(self.sources <= self.targets)


def arc_blocks(
    file: GraphFile,
    start: int = 0,
    stop: int | None = None,
    size: int = BLOCK_ITEMS,
    *,
    weights: bool = True,
    columns: bool = False,
    once: bool = False,
) -> Iterator[ArcBlock]:
    """Arcs start to stop, at most `size` at a time however long the rows are.

    With `columns`, blocks carry the attributes and the edge ids. With `once`, an undirected edge comes only from
    its lower end, and a block may be empty.
    """
    header = file.header
    stop = header.num_arcs if stop is None else stop
    if columns and header.schema.columns:
        size = min(size, COLUMN_CELLS // len(header.schema.columns))
    row = row_of_arc(file, start)
    while start < stop:
        if not 0 <= row < header.num_vertices:
            raise file.damaged("indptr does not cover the arcs")
        offsets = row_offsets(file, row, min(row + size, header.num_vertices))
        end = min(int(offsets[-1]), stop, start + size)
        if offsets[0] > start or end < start:
            raise file.damaged("indptr does not ascend")
        whole_rows = int(np.searchsorted(offsets, end, "right")) - 1  # and perhaps the start of one more
        counts = np.diff(offsets[: whole_rows + 2].clip(start, end))
        if end > start:
            indices, lower = (
                checked_targets(file, file.read("indices", start, end)),
                once and not header.schema.directed,
            )
            listed = np.empty((3, end - start), np.int64)
            sources, targets, places = listed[:, : list_arcs(row, counts, indices, lower, *listed)]
            kept = places if lower else slice(None)
            data = file.read("data", start, end)[kept] if weights and header.schema.weight_dtype else None
            stored = read_columns(file, start, end) if columns else {}
            yield ArcBlock(start, sources, targets, data, {name: values[kept] for name, values in stored.items()})
        row, start = row + whole_rows, end


def edge_blocks(file: GraphFile, size: int = BLOCK_ITEMS, *, columns: bool = False) -> Iterator[ArcBlock]:
    """Every edge once: an undirected one from its lower end. No block is empty."""
    return (block for block in arc_blocks(file, size=size, columns=columns, once=True) if len(block.sources))


def offset_blocks(file: GraphFile, start: int = 0, stop: int | None = None) -> Iterator[Ints]:
    """`row_offsets` of rows start to stop in pieces, each of which repeats the last offset of the one before."""
    stop = file.header.num_vertices if stop is None else stop
    for first in range(start, stop, BLOCK_ITEMS):
        yield row_offsets(file, first, min(first + BLOCK_ITEMS, stop))


def whole_csr(file: GraphFile) -> tuple[Ints, Array, Array | None]:
    """Copies of indptr, indices and the weights."""
    indptr, indices = row_offsets(file, 0, file.header.num_vertices), checked_targets(file, file.read("indices"))
    return indptr, indices, file.read("data") if file.schema.weight_dtype else None


def sides_of_ends(file: GraphFile) -> EndSides:
    """The side of all sources of a relation, and that of all targets, if each has one. Its type gives their kind."""
    left = file.schema.left_vertices
    if left is None or not file.header.vertex_types:
        return None, None
    from_left = first_arc(file, left)
    if not file.schema.directed or from_left == file.header.num_arcs:
        return "left", "right"
    return (None, None) if from_left else ("right", "left")


def row_of_arc(file: GraphFile, arc: int) -> int:
    return bisect_right(range(file.header.num_vertices + 1), arc, key=partial(first_arc, file)) - 1


def first_arc(file: GraphFile, row: int) -> int:
    return int(file.read("indptr", row, row + 1)[0])


def row_offsets(file: GraphFile, start: int, stop: int) -> Ints:
    """Where rows start to stop begin, and where the last one ends."""
    header, offsets = file.header, file.read("indptr", start, stop + 1)
    if offsets[0] < 0 or offsets[-1] > header.num_arcs or (offsets[1:] < offsets[:-1]).any():
        raise file.damaged("indptr does not ascend within the arcs")
    if (start == 0 and offsets[0]) or (start + len(offsets) > header.num_vertices and offsets[-1] != header.num_arcs):
        raise file.damaged("indptr does not cover the arcs")
    return offsets


def checked_targets(file: GraphFile, targets: Array) -> Array:
    if len(targets) and not 0 <= targets.min() <= targets.max() < file.header.num_vertices:
        raise file.damaged("indices names a vertex that does not exist")
    return targets
