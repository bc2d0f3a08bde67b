"""Sends the arcs that remain through a conversion, as if they were records, to be grouped and sorted anew."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from edgeconv.base.arc_layout import ArcLayout
from edgeconv.base.arrays import Array
from edgeconv.base.schema import Attribute, GraphSchema, declared_space
from edgeconv.ingest.source import Block, Description, Findings, Sink
from edgeconv.operations.kept_arcs import KeptArcs
from edgeconv.operations.vertex_map import VertexMap
from edgeconv.options import Duplicates, Options, Tuning, WeightDtype
from edgeconv.phases.payload import layout_for
from edgeconv.run.context import RunContext
from edgeconv.run.pipeline import Conversion
from edgeconv.store.files import interim_file
from edgeconv.store.layout import Header
from edgeconv.store.reader import GraphFile
from edgeconv.store.writer import GraphWriter, Span

POSITION = "position"  # of an arc in the old file, which keeps the order of a row that an attribute has sorted


@dataclass
class _Records:
    """A `Source`. Its columns are the bits of the `carried` datasets, and then perhaps POSITION."""

    description: Description
    arcs: KeptArcs
    vertices: VertexMap | None
    carried: Sequence[str] = ()

    def read(self, sink: Sink, tuning: Tuning, memory: int) -> Findings:
        rows, vertices, schema = self.arcs.rows, self.vertices, self.description.schema
        blocks = vertices.with_new_targets(rows.blocks()) if vertices else rows.blocks()
        for block, (positions, marks) in zip(blocks, self.arcs.marks(), strict=True):
            own = vertices.new_rows.values[block.places] if vertices else rows.owners.rows(block.places)
            sources = np.repeat(own, block.counts)
            if not (schema.directed or rows.file.schema.directed):  # the conversion will add the other arc
                marks &= sources <= block.targets
            kept = np.flatnonzero(marks)
            ends = np.stack([sources.take(kept), block.targets.take(kept)], axis=1, dtype=np.int64)
            stored = (rows.file.read(name, positions.start, positions.stop).take(kept) for name in self.carried)
            columns = [values.view(f"i{values.itemsize}").astype(np.int64, copy=False) for values in stored]
            if schema.order_by:
                columns.append(kept + positions.start)
            sink.add(Block(ends.reshape(-1), order=positions.start, columns=tuple(columns)))
            rows.owners.team.tick(len(positions) * rows.file.datasets["indices"][0].itemsize)
        return Findings()


def _described(schema: GraphSchema, count: int, old: Header) -> Description:
    size = old.num_arcs * np.dtype(old.index_dtype).itemsize
    return Description(replace(schema, spaces=declared_space(count, 0)), size=size)


def _built(records: _Records, folder: str, context: RunContext, writer: GraphWriter | None) -> Conversion:
    conversion = Conversion(records, Options(merge=context.options.merge), folder, context)
    conversion.read()
    conversion.build(writer, only_indices=True)
    return conversion


def _with_all_columns(header: Header) -> Description:
    """Each arc is a record of its own, and all that it carries travels as integers, which nothing rounds or renames."""
    sizes = [header.datasets()[name][0].itemsize for name in header.arc_datasets]
    columns = [Attribute(str(place), "int32" if size == 4 else "int64") for place, size in enumerate(sizes)]
    order_by = None if header.schema.order_by is None else POSITION
    schema = GraphSchema(
        directed=True,
        duplicates="keep",
        columns=(*columns, Attribute(POSITION, "int64")) if order_by else tuple(columns),
        order_by=order_by,
        index_dtype=header.schema.index_dtype,
    )
    return _described(schema, header.num_vertices, header)


def widest_layout(header: Header) -> ArcLayout:
    """Of the conversions that a graph may go through."""
    return layout_for(_with_all_columns(header))


@contextmanager
def resorted(
    arcs: KeptArcs, vertices: VertexMap, folder: str, context: RunContext, writer: GraphWriter | None
) -> Iterator[tuple[dict[str, list[Span]], bool]]:
    """Collective: the spans of the datasets that have a value for each arc, and whether it is a multigraph.

    `writer` may get some of the indices on the way.
    """
    file = arcs.rows.file
    description = _described(_with_all_columns(file.header).schema, vertices.count, file.header)
    conversion = _built(_Records(description, arcs, vertices, file.header.arc_datasets), folder, context, writer)
    built = conversion.content().spans
    spans = {"indices": list(built.get("indices", ()))}
    for name, column in zip(file.header.arc_datasets, description.schema.columns, strict=False):
        dtypes = column.dtype, file.datasets[name][0]
        spans[name] = [replace(span, chunks=_as_stored(span, *dtypes)) for span in built.get(column.dataset, ())]
    yield spans, conversion.header.multigraph
    conversion.close()


def _as_stored(span: Span, travelling: np.dtype[np.generic], stored: np.dtype[np.generic]) -> Iterator[Array]:
    return (chunk.astype(travelling, copy=False).view(stored) for chunk in span.chunks)


@contextmanager
def undirected_copy(
    arcs: KeptArcs, vertices: VertexMap | None, duplicates: Duplicates, output: str, context: RunContext
) -> Iterator[GraphFile]:
    """Collective: a temporary graph beside the output, of the edges alone, without their direction or self-loops."""
    team, header = context.team, arcs.rows.file.header
    weight_dtype: WeightDtype | None = "int64" if duplicates == "count" else None
    schema = GraphSchema(directed=False, self_loops="drop", duplicates=duplicates, weight_dtype=weight_dtype)
    records = _Records(_described(schema, vertices.count if vertices else header.num_vertices, header), arcs, vertices)
    with interim_file(output, team, overwrite=True, inputs=()) as path:
        writer = GraphWriter(path, f"a temporary graph beside {output}", team, sync=False)
        conversion = _built(records, os.path.dirname(path), context, writer)
        content = conversion.content()
        with context.meter.phase("write", content.size - writer.bytes_ahead, "B"):
            writer.write(content)
        conversion.close()
        del conversion, content  # and with them their buffers
        with GraphFile(path) as file:
            yield file
