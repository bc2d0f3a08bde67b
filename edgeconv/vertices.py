"""The vertices of one id space, with their ids and columns."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from edgeconv.base.arrays import Array, Ints, vertex_array
from edgeconv.base.strings import Names
from edgeconv.errors import UsageError, counted, optional, quoted
from edgeconv.export.vertex_batches import VertexBatches
from edgeconv.store.columns import as_shown, attribute_named
from edgeconv.store.given_ids import given_ids
from edgeconv.store.label_search import SearchSpace, require_rows, rows_in, spells_integers
from edgeconv.store.labels import decoded
from edgeconv.store.vertices import StoredVertices


class Vertices:
    """Those of a type, of a side, or of a whole graph. Their rows count from 0. Get them from a graph's `vertices`.

    They read their graph's file, and so need the graph to be open. Arrays stay valid after it is closed.
    """

    def __init__(self, stored: StoredVertices, origin: tuple[Callable[..., "Vertices"], tuple[Any, ...]]) -> None:
        """`origin` is the call that gave them, which is what is pickled."""
        self._stored, self._origin = stored, origin
        self.attributes: dict[str, str] = {column.name: column.type for column in stored.columns}

    def __len__(self) -> int:
        return len(self._stored)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._origin

    def __repr__(self) -> str:
        columns = [f"{column.name}: {column.type_text}" for column in self._stored.columns]
        contents = ", ".join([counted(len(self), "row"), *columns])
        return f"<edgeconv.Vertices of {self._stored.label_group.path!r}: {contents}>"

    def __arrow_c_stream__(self, requested_schema: object = None) -> Any:
        """A new stream of `row`, `id` and the columns, which reads the file batch by batch."""
        batches = VertexBatches(self._stored, widen_halves=True)
        reader = optional("pyarrow", "parquet").RecordBatchReader
        return reader.from_batches(batches.schema, batches.of(range(len(self)))).__arrow_c_stream__(requested_schema)

    def labels(self, rows: Array | list[int] | None = None) -> list[int] | list[str]:
        """The ids that the input had for these rows, or for all."""
        labels = self._stored.labels(np.arange(len(self)) if rows is None else vertex_array(rows, len(self)).ravel())
        return decoded(self._stored.label_group, labels) if isinstance(labels, Names) else list(labels.tolist())

    def rows(self, labels: Iterable[int] | Iterable[str] | Array) -> Ints:
        """The row of each id in a list, an array or a series. Raises KeyError with the first id that has none."""
        ids, group = given_ids(labels), self._stored.label_group
        rows = rows_in(SearchSpace(group, self._stored.label_rows, 0, spells_integers(group)), ids)
        require_rows(ids, rows, group)
        return rows.reshape(ids.shape)

    def attribute(self, name: str) -> Array:
        """A mapped, read-only column, with two dimensions if it holds vectors. Raises KeyError for an unknown name.

        Times are `datetime64[us]` in UTC, and a category's values are indices into `categories(name)`.
        A missing value is NaN, NaT or the code -1.
        """
        column = attribute_named(self._stored.columns, name, "the vertices have none")
        return as_shown(column, self._stored.mapped(column))

    def categories(self, name: str) -> list[str]:
        """The names that a category's codes stand for, in byte order."""
        column = attribute_named(self._stored.columns, name, "the vertices have none")
        if column.type != "category":
            raise UsageError(f"the attribute {quoted(name)} is of type {column.type}, and has no categories")
        return decoded(self._stored.label_group, self._stored.category_names(column))
