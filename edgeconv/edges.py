"""The edges of a graph as a table that other libraries read."""

from typing import Any

from edgeconv.base.arrays import Ints
from edgeconv.errors import counted, optional
from edgeconv.export.edge_batches import EdgeBatches
from edgeconv.store.chosen_rows import arc_spans
from edgeconv.store.reader import GraphFile


class Edges:
    """What `Graph.edges` gives: an Arrow stream that can be read any number of times, also once the graph is closed."""

    def __init__(self, file: GraphFile, rows: Ints | None) -> None:
        self._path, self._batches = file.path, EdgeBatches(file, rows)
        self._count = file.header.num_edges if rows is None else int(arc_spans(file, rows)[1].sum())

    def __len__(self) -> int:
        return self._count

    def __repr__(self) -> str:
        contents = ", ".join([counted(len(self), "edge"), *self._batches.schema.names])
        return f"<edgeconv.Edges of {self._path!r}: {contents}>"

    def __arrow_c_stream__(self, requested_schema: object = None) -> Any:
        """A new stream, which reads the file batch by batch."""
        reader = optional("pyarrow", "parquet").RecordBatchReader.from_batches(self._batches.schema, self._batches)
        return reader.__arrow_c_stream__(requested_schema)
