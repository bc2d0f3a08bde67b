"""What the steps have left of a graph, as the content of the new file."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import numpy as np

from edgeconv.base.arrays import Ints
from edgeconv.base.ranges import VERTEX_COST, even_split
from edgeconv.base.schema import GraphSchema
from edgeconv.operations.kept_arcs import KeptArcs
from edgeconv.operations.resorting import resorted
from edgeconv.operations.vertex_array import VertexArray
from edgeconv.operations.vertex_content import categories_of, columns_of_kept, labels_of_kept
from edgeconv.operations.vertex_map import VertexMap, counts_up
from edgeconv.phases.vertices.contents import LabelContent
from edgeconv.run.context import RunContext
from edgeconv.store.writer import Content, GraphWriter, Span


@contextmanager
def content_of(
    arcs: KeptArcs,
    vertices: VertexMap,
    old_rows: VertexArray,
    partitions: list[int] | None,
    folder: str,
    context: RunContext,
    writer: GraphWriter | None,
) -> Iterator[tuple[Content, list[int]]]:
    """Collective: the content without its provenance, and its partitions. If none are given, the context decides.

    `writer` may get some of the indices on the way.
    """
    file, team, totals = arcs.rows.file, context.team, arcs.totals
    lengths = VertexArray(arcs.rows.owners, arcs.lengths).at(old_rows)
    if partitions is None and context.one_partition:
        partitions = [0, vertices.count]
    elif partitions is None:
        partitions = (
            even_split(vertices.count, team.size) if context.options.balance == "uniform" else _balanced(lengths)
        )
    keeps_ids = file.ids == "keep" and counts_up(old_rows)
    labels, columns = LabelContent(None, False, {}), {}
    if not file.header.vertex_types:  # or else its types hold both
        columns = columns_of_kept(file, vertices, old_rows)
        if not keeps_ids:
            labels = labels_of_kept(file, vertices, old_rows, context.budget.reading, context.storage)
    with ExitStack() as stack:
        # In a row that an attribute has sorted, only a sort can tell whether any parallel arcs remain.
        if vertices.ascends and not (file.header.multigraph and file.schema.order_by):
            spans, multigraph = _in_their_order(arcs), totals.has_adjacent_repeats
        else:
            spans, multigraph = stack.enter_context(resorted(arcs, vertices, folder, context, writer))
        spans["indptr"] = [_row_ends(lengths)]
        if team.rank == 0:
            spans["indptr"].append(Span.whole(np.zeros(1, np.int64)))
            spans["partitions"] = [Span.whole(np.array(partitions))]
        header = replace(
            file.header,
            schema=_schema_after(file.schema, vertices.sizes, keeps_ids),
            num_arcs=totals.arcs,
            num_edges=totals.edges,
            multigraph=multigraph,
            has_gaps=totals.has_gaps,
            num_partitions=len(partitions) - 1,
            label_bytes=labels.label_bytes,
            has_label_order=labels.has_label_order,
        )
        yield Content(header, spans | labels.spans, categories_of(file), vertices=columns), partitions


def _schema_after(schema: GraphSchema, sizes: tuple[int, ...], keeps_ids: bool) -> GraphSchema:
    if keeps_ids or schema.ids != "keep":
        return schema.counted(schema.ids, sizes)
    spaces = tuple(replace(space, is_closed=False, is_joint=False) for space in schema.spaces)
    return replace(schema, spaces=spaces).counted("relabel", sizes)


def _in_their_order(arcs: KeptArcs) -> dict[str, list[Span]]:
    """Rows that close ranks need no sort."""
    before, _ = arcs.rows.owners.team.prefix(arcs.count)
    chunks = {"indices": arcs.new_targets()} | {name: arcs.values(name) for name in arcs.rows.file.header.arc_datasets}
    return {name: [Span(before, arcs.count, some)] for name, some in chunks.items()}


def _running_totals(lengths: VertexArray, before: int, per_row: int = 0) -> Iterator[Ints]:
    for some in lengths.owners.split(lengths.values):
        totals = before + np.cumsum(some + per_row)
        before = int(totals[-1])
        yield totals


def _row_ends(lengths: VertexArray) -> Span:
    own, (before, _) = lengths.owners.own, lengths.owners.team.prefix(int(lengths.values.sum(dtype=np.int64)))
    return Span(own.start + 1, len(own), _running_totals(lengths, before))


def _balanced(lengths: VertexArray) -> list[int]:
    team = lengths.owners.team
    before, total = team.prefix(int(lengths.values.sum(dtype=np.int64)) + VERTEX_COST * len(lengths.values))
    shares, rows = np.array(even_split(total, team.size)), np.zeros(team.size + 1, np.int64)
    for totals in _running_totals(lengths, before, VERTEX_COST):
        rows += totals.searchsorted(shares, "right")
    return list(team.reduce(rows).tolist())
