"""The vertices of one id space as Arrow record batches: `row`, `id`, and then the columns."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from edgeconv.base.arrays import Ints
from edgeconv.base.strings import Names
from edgeconv.errors import optional
from edgeconv.export.arrow_columns import BATCH_BYTES, ArrowColumns
from edgeconv.store.labels import label_chunks
from edgeconv.store.vertices import StoredVertices


class VertexBatches:
    """`ArrowColumns` says what types the columns have."""

    def __init__(self, vertices: StoredVertices, *, widen_halves: bool = False) -> None:
        self._arrow = arrow = optional("pyarrow", "parquet")
        self._vertices, columns = vertices, vertices.columns
        self._arrays = ArrowColumns(vertices.label_group, columns, vertices.category_names, widen_halves=widen_halves)
        types = [arrow.int64(), self._arrays.id_type(vertices.ids), *map(self._arrays.type_of, columns)]
        self.schema = arrow.schema(zip(["row", "id", *vertices.titles(["row", "id"])], types, strict=True))

    def of(self, rows: range, most_bytes: int = BATCH_BYTES) -> Iterator[Any]:
        """The batches of consecutive rows. Each has a row or more, and about `most_bytes` beside a chunk of names."""
        row_bytes = 16 + sum(column.item_bytes for column in self._vertices.columns)
        step = max(1, most_bytes // row_bytes)
        for first in rows[::step]:
            start = first
            for ids in self._id_chunks(range(first, min(first + step, rows.stop))):
                yield self._batch(start, ids)
                start += len(ids)

    def _id_chunks(self, rows: range) -> Iterator[Ints | Names]:
        vertices = self._vertices
        if vertices.ids == "keep":
            yield vertices.labels(np.arange(rows.start, rows.stop))
        else:
            yield from label_chunks(vertices.label_group, vertices.label_rows[rows.start : rows.stop])

    def _batch(self, start: int, ids: Ints | Names) -> Any:
        vertices, stop = self._vertices, start + len(ids)
        arrays = [
            self._arrays.plain(np.arange(start, stop)),
            self._arrays.plain(ids),
            *(self._arrays.column(column, vertices.read(column, start, stop)) for column in vertices.columns),
        ]
        return self._arrow.RecordBatch.from_arrays(arrays, schema=self.schema)
