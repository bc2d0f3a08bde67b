"""Describes a whole graph as a table of edges, or as one of vertices.

The file is parsed when its head is looked at, since only all of it tells its direction and its columns. The shard then
holds the chosen columns as arrays, so a pipe is read only once, and any rank can pass on any of the records.
"""

import gc
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from edgeconv.base.arrays import Array, Ints
from edgeconv.base.schema import IdSpace, sides
from edgeconv.base.strings import Names
from edgeconv.errors import UsageError, advice, counted, optional, quoted
from edgeconv.ingest.array_checks import checked_ends, spelled
from edgeconv.ingest.formats.whole_graphs import gexf, gml, graphml, node_link, pajek
from edgeconv.ingest.formats.whole_graphs.columns import column_of, keys_of
from edgeconv.ingest.formats.whole_graphs.parsed import ParsedGraph, Parser, Unreadable
from edgeconv.ingest.formats.whole_graphs.text import whole_text
from edgeconv.ingest.formats.whole_graphs.vertices import ONE_SPACE, Vertices, named, on_right_side, table_of
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.shard import ENDS, IndexedShard, ShardOutput
from edgeconv.ingest.sniff.graph_keys import weight_key
from edgeconv.ingest.sniff.tables import table_fields
from edgeconv.ingest.sniff.vertex_columns import VertexRequests
from edgeconv.ingest.sniff.vertex_tables import VertexChooser
from edgeconv.ingest.tables.batches import BatchReader
from edgeconv.ingest.tables.layout import Column, TableHead, TableShard
from edgeconv.ingest.text.cells import BadCell, parse_cells
from edgeconv.ingest.text.decoder import AS_NAMES
from edgeconv.options import TABLE_OPTIONS, Options, flag

PARSERS = {
    "graphml": graphml.PARSER,
    "gexf": gexf.PARSER,
    "gml": gml.PARSER,
    "pajek": pajek.PARSER,
    "node-link": node_link.PARSER,
}
_PARALLEL_EDGES = "it has parallel edges whose weights differ, and of those only the first is kept"
# What networkx raises for input that it does not expect, besides its own errors.
_FAILURES = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)


@dataclass(kw_only=True)
class WholeGraph(TableShard, IndexedShard):
    """Its edges, or its nodes. A unit is one record."""

    kind: str  # the name of its format
    cells: dict[int, Column]  # of the columns that are read
    item: str  # what errors call a record
    places: Ints  # of each record among the file's items
    sides: list[Column] = field(default_factory=list)  # with the edges: all vertices of each id space

    @property
    def format(self) -> str:  # type: ignore[override]
        return self.kind

    def read(self, units: range, output: ShardOutput) -> None:
        for end, names in enumerate(self.sides if units.start == 0 else ()):
            output.sink.add_isolated(self._as_ids(names, output), end)
        places = self.places[units.start : units.stop]
        batch = {index: column.between(units.start, units.start + len(places)) for index, column in self.cells.items()}
        BatchReader(self.layout, output).read(
            batch, len(places), units.start, lambda at: f"{self.file.name}, {self.item} {places[at] + 1}"
        )
        size = self.file.size or 0
        output.tick(size * units.stop // self.units - size * units.start // self.units)

    def _as_ids(self, vertices: Column, output: ShardOutput) -> Ints | Names:
        def place(_: int) -> str:
            return self.file.name

        names = vertices.cells()
        if output.rules.as_text:
            return names if isinstance(names, Names) else spelled(names, place)
        try:
            ids = parse_cells(names, "int64") if isinstance(names, Names) else names
        except BadCell as cell:
            cause, remedy = f"the name {quoted(cell.text)} of a node is no integer id", "See --vertex-id."
            raise self.error(cause, remedy, [AS_NAMES]) from None
        return checked_ends(ids, ids, output.rules, place)[0::2].copy()


def describe(head: Head, options: Options, format: str, chooser: VertexChooser | None = None) -> WholeGraph:
    """With a `chooser`, the file is the table of `--vertices`."""
    if str(options.source or 1) not in ("1", "source") or str(options.target or 2) not in ("2", "target"):
        raise head.error(None, "the ends of its edges cannot be chosen", "See --transpose and --vertex-id.")
    optional("networkx", "networkx")
    parser = PARSERS[format]
    with whole_text(head, parser, options) as text:
        try:
            graph = _parsed(text, parser)
            if chooser:
                return _vertex_table(head, parser, graph, named(graph, chooser.requests.id, None), chooser.requests)
            return _edge_table(head, parser, graph, options)
        except Unreadable as fault:
            raise head.error(None, fault.cause, fault.remedy, fault.advice) from None


def _parsed(text: str, parser: Parser) -> ParsedGraph:
    from networkx import NetworkXException

    try:
        return parser.parse(text)
    except (NetworkXException, *_FAILURES) as error:
        raise Unreadable(f"it cannot be read as {parser.name}: {str(error)[:200]}") from None
    finally:
        gc.collect()  # The graphs of networkx refer to themselves, and must be gone before the budget is planned.


def _edge_table(head: Head, parser: Parser, graph: ParsedGraph, options: Options) -> WholeGraph:
    place_of = {node: place for place, node in enumerate(graph.nodes)}
    ends = np.array([(place_of[source], place_of[target]) for source, target, _ in graph.edges], np.int32)
    ends = ends.reshape(-1, 2)
    is_right = on_right_side(graph, ends, options.bipartite)
    has_other_table = options.vertices is not None and options.vertices_path != head.file.name
    vertices = named(graph, None if has_other_table else options.vertex_id, is_right)
    directed, places, ends, notes = _records(graph, ends, is_right, options)
    values = [graph.edges[place][2] for place in places.tolist()]
    keys = keys_of(values)

    def cells_of(key: str) -> list[Any]:
        default = graph.default_weight if key == weight else None
        return [default if (cell := one.get(key)) is None else cell for one in values]

    weight = weight_key(keys, graph.weight_keys, lambda key: [one.get(key) for one in values])
    column = cache(lambda at: vertices.names.at(ends[:, at]) if at < 2 else column_of(cells_of(keys[at - 2])))
    table = TableHead([*ENDS, *keys], 2 + len(keys), len(places), column)
    chosen = replace(options, source=1, target=2, bipartite=is_right is not None)
    if weight is not None and options.weight is None and not options.no_weights:
        chosen = replace(chosen, weight=3 + keys.index(weight))
    shard = _shard(table_fields(table, head.file, parser.name, chosen), parser, table, "edge", places)
    shard.notes += [vertices.note, *graph.notes, *notes]
    shard.doubts += [doubt._replace(text=f"{head.file.name}: {doubt.text}") for doubt in graph.doubts]
    shard.empty, shard.lists_vertices, shard.named_by = not graph.nodes, True, vertices.key
    shard.sides = [vertices.names]
    shard.declare(directed=directed)
    if is_right is not None:
        shard.sides = [vertices.names.at(np.flatnonzero(side)) for side in (~is_right, is_right)]
        shard.declare(spaces=sides(*(IdSpace(shard.schema.ids, len(side)) for side in shard.sides)))
    if shard.schema.weight_dtype and options.duplicates is None:
        ways = advice("--duplicates", "keep", remark="to keep them all"), advice("--duplicates", "sum")
        shard.merge_doubt = shard.doubt(_PARALLEL_EDGES, *(way._replace(is_proven=True) for way in ways))
    if options.vertices is None and (asked := next((name for name in TABLE_OPTIONS if getattr(options, name)), None)):
        if options.ids == "keep" or options.id_base is not None or options.num_vertices is not None:
            raise UsageError(f"{flag(asked)} relabels the ids, so they cannot be kept as rows")
        if is_right is not None:
            raise Unreadable(f"{flag(asked)} describes one id space, and the graph has two", advice=[ONE_SPACE])
        requests = VertexRequests(attributes=tuple(options.vertex_requests()))
        shard.own_vertices = _vertex_table(head, parser, graph, vertices, requests)
    return shard


def _records(
    graph: ParsedGraph, ends: Array, is_right: Array | None, options: Options
) -> tuple[bool | None, Ints, Array, list[str]]:
    """The direction of the graph, the edge and the ends of each record, and notes.

    Among directed edges an undirected one is two records, one for each way. With two sides, records lead to the right.
    """
    directions = [graph.directed if own is None else own for own in graph.directions]
    directed = graph.directed if not directions or None in directions else False
    directed = True if True in directions else directed
    is_undirected = np.array([not one for one in directions], bool)
    gives_arcs = bool(directed) and options.directed is not False
    places, notes = np.arange(len(ends)), []
    if gives_arcs and is_undirected.any():
        places = np.repeat(places, 1 + (is_undirected & (ends[:, 0] != ends[:, 1])))
        ends = np.where(np.diff(places, prepend=-1)[:, None] == 0, ends[places, ::-1], ends[places])
        notes.append(f"{counted(int(is_undirected.sum()), 'undirected edge')} read as arcs both ways")
    if is_right is not None:
        from_right, to_right = is_right[ends[:, 0]], is_right[ends[:, 1]]
        if (is_within := from_right == to_right).any():
            cause = f"edge {places[is_within.argmax()] + 1:,} lies within one of its two modes"
            raise Unreadable(cause, advice=[ONE_SPACE])
        if gives_arcs and from_right.any():
            cause = f"edge {places[from_right.argmax()] + 1:,} leads from its second mode to its first"
            raise Unreadable(cause, advice=[ONE_SPACE, advice("--undirected")])
        ends = np.where(from_right[:, None], ends[:, ::-1], ends)
    return directed, places, ends, notes


def _vertex_table(
    head: Head, parser: Parser, graph: ParsedGraph, vertices: Vertices, requests: VertexRequests
) -> WholeGraph:
    table = table_of(graph, vertices)
    fields = VertexChooser(replace(requests, id=1)).fields(table, head.file, parser.name, Options())
    return _shard(fields, parser, table, "node", np.arange(table.rows))


def _shard(fields: dict[str, Any], parser: Parser, table: TableHead, item: str, places: Ints) -> WholeGraph:
    """It has a unit even without records, in which its isolated vertices are read."""
    cells = {index: table.column(index) for index in fields["layout"].stored}
    count = len(places)
    return WholeGraph(
        **fields, kind=parser.name, cells=cells, item=item, places=places, units=max(1, count), num_records=count
    )
