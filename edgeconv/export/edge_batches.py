"""Edges as Arrow record batches: `source`, `target`, and whatever the graph has of `weight`, columns and `edge_id`."""

from collections.abc import Iterator
from itertools import count
from typing import Any

from edgeconv.base.arrays import Ints
from edgeconv.base.strings import parts_within
from edgeconv.errors import optional
from edgeconv.export.arrow_columns import BATCH_BYTES, ArrowColumns
from edgeconv.store.arcs import BLOCK_ITEMS, ArcBlock, EndSides, edge_blocks, sides_of_ends
from edgeconv.store.chosen_rows import row_blocks
from edgeconv.store.columns import EDGE_ID
from edgeconv.store.labels import ids_on
from edgeconv.store.lookup import NameLookup
from edgeconv.store.reader import GraphFile

MAPPED_LABEL_BYTES = 1 << 30  # more are read from the file as they are needed


class EdgeBatches:
    """Of the arcs of `rows`, which exist, or else of every edge once. Every missing cell is null.

    A batch has an edge or more, and at most about BATCH_BYTES of names and as many of numbers.
    """

    def __init__(self, file: GraphFile, rows: Ints | None) -> None:
        self._arrow = arrow = optional("pyarrow", "parquet")
        self._file, self._rows, self._sides, schema = file, rows, _sides_of(file, rows), file.schema
        self._names = NameLookup(file, MAPPED_LABEL_BYTES, stay_mapped=True)
        self._arrays = ArrowColumns(file, schema.columns, lambda one: file.category_names(one.name), null_for_nan=True)
        source, target = (self._arrays.id_type(ids_on(file, side)) for side in self._sides)
        first = {"source": source, "target": target} | ({"weight": schema.weight_dtype} if schema.weight_dtype else {})
        last = {EDGE_ID: arrow.int64()} if schema.edge_ids else {}
        titles = _free_titles([column.name for column in schema.columns], [*first, *last])
        self.schema = arrow.schema(
            first | dict(zip(titles, map(self._arrays.type_of, schema.columns), strict=True)) | last
        )

    def __iter__(self) -> Iterator[Any]:
        file, rows = self._file, self._rows
        arc_bytes = 32 + sum(column.item_bytes for column in file.schema.columns)  # with ends, weight and edge id
        size = max(1, min(BLOCK_ITEMS, BATCH_BYTES // arc_bytes))
        for block in edge_blocks(file, size, columns=True) if rows is None else row_blocks(file, rows, size):
            for part in parts_within(self._names.arc_bytes(block), BATCH_BYTES):
                yield self._batch(block.where(part))

    def _batch(self, block: ArcBlock) -> Any:
        schema, plain = self._file.schema, self._arrays.plain
        arrays = [plain(ids) for ids in map(self._names.input_ids, (block.sources, block.targets), self._sides)]
        arrays += [] if block.weights is None else [plain(block.weights)]
        arrays += [self._arrays.column(column, block.columns[column.dataset]) for column in schema.columns]
        arrays += [plain(block.columns["edge_ids"])] if schema.edge_ids else []
        return self._arrow.RecordBatch.from_arrays(arrays, schema=self.schema)


def _sides_of(file: GraphFile, rows: Ints | None) -> EndSides:
    """As `sides_of_ends`. In an undirected relation, arcs leave the rows of both sides."""
    sides, left = sides_of_ends(file), file.schema.left_vertices
    if rows is None or left is None or file.schema.directed or sides == (None, None) or (rows < left).all():
        return sides
    return ("right", "left") if (rows >= left).all() else (None, None)


def _free_titles(names: list[str], reserved: list[str]) -> list[str]:
    """A name that is reserved gets the first of the endings _1, _2 and so on that no other has."""

    def numbered(name: str) -> str:
        return next(title for number in count(1) if (title := f"{name}_{number}") not in names)

    return [numbered(name) if name in reserved else name for name in names]
