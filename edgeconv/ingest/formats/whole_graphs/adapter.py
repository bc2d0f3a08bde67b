"""Describes a whole graph as a table of edges, or as one of vertices.

The file is parsed when its head is looked at, since only all of it tells its direction and its columns. The shard then
holds the chosen columns as arrays, so a pipe is read only once, and any rank can pass on any of the records.
"""

import gc
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from edgeconv.base.arrays import Array, Ints
from edgeconv.base.schema import IdSpace, sides
from edgeconv.base.strings import Names
from edgeconv.errors import Advice, UsageError, advice, counted, optional, quoted
from edgeconv.ingest.array_checks import checked_ends, spelled
from edgeconv.ingest.formats.whole_graphs import gexf, gml, graphml, node_link, pajek
from edgeconv.ingest.formats.whole_graphs.columns import column_of, keys_of
from edgeconv.ingest.formats.whole_graphs.parsed import ParsedGraph, Parser, Unreadable
from edgeconv.ingest.formats.whole_graphs.text import whole_text
from edgeconv.ingest.formats.whole_graphs.vertices import ONE_SPACE, Vertices, named, on_right_side, table_of
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.shard import ENDS, IndexedShard, ShardOutput
from edgeconv.ingest.sniff.graph_keys import weight_key
from edgeconv.ingest.sniff.id_kinds import implied_ids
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
_FOR_PARALLEL_EDGES = (  # A trial would parse the file again.
    Advice(("--duplicates", "keep"), "to keep them all", is_proven=True),
    Advice(("--duplicates", "sum"), is_proven=True),
)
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


class _Records(NamedTuple):
    directed: bool | None  # as the file has it
    places: Ints  # of the edge that each comes from
    ends: Array  # the places of its two nodes
    notes: list[str]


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
    pairs = [(place_of[source], place_of[target]) for source, target, _ in graph.edges]
    ends = np.array(pairs, np.int32).reshape(-1, 2)
    is_right = on_right_side(graph, ends, options.bipartite)
    has_other_table = options.vertices is not None and options.vertices_path != head.file.name
    vertices = named(graph, None if has_other_table else options.vertex_id, is_right)
    records = _records(graph, ends, is_right, options)
    table, weight = _table_of_records(graph, records, vertices)
    chosen = replace(options, source=1, target=2, bipartite=is_right is not None)
    if options.weight is None and not options.no_weights:
        chosen = replace(chosen, weight=weight)
    shard = _shard(table_fields(table, head.file, parser.name, chosen), parser, table, "edge", records.places)
    shard.notes += [vertices.note, *graph.notes, *records.notes]
    shard.doubts += [doubt._replace(text=f"{head.file.name}: {doubt.text}") for doubt in graph.doubts]
    shard.empty, shard.lists_vertices, shard.named_by = not graph.nodes, True, vertices.key
    shard.sides = [vertices.names]
    shard.declare(directed=records.directed)
    if is_right is not None:
        if graph.left_nodes is not None and implied_ids(options) == "keep":
            raise Unreadable("its two modes share one range of ids, so each cannot keep its own", advice=[ONE_SPACE])
        shard.sides = [vertices.names.at(np.flatnonzero(side)) for side in (~is_right, is_right)]
        shard.declare(spaces=sides(*(IdSpace(shard.schema.ids, len(side)) for side in shard.sides)))
    if shard.schema.weight_dtype and options.duplicates is None:
        shard.merge_doubt = shard.doubt(_PARALLEL_EDGES, *_FOR_PARALLEL_EDGES)
    if _asks_for_own_vertices(options, has_sides=is_right is not None):
        requests = VertexRequests(attributes=tuple(options.vertex_requests()))
        shard.own_vertices = _vertex_table(head, parser, graph, vertices, requests)
    return shard


def _asks_for_own_vertices(options: Options, has_sides: bool) -> bool:
    """The options for a table of vertices apply to the nodes, unless they name another."""
    asked = next((name for name in TABLE_OPTIONS if getattr(options, name)), None)
    if asked is None or options.vertices is not None:
        return False
    if implied_ids(options) == "keep":
        raise UsageError(f"{flag(asked)} relabels the ids, so they cannot be kept as rows")
    if has_sides:
        raise Unreadable(f"{flag(asked)} describes one id space, and the graph has two", advice=[ONE_SPACE])
    return True


def _table_of_records(graph: ParsedGraph, records: _Records, vertices: Vertices) -> tuple[TableHead, int | None]:
    """And the number of the column that has the weights by the format's custom, if one does."""
    values = [graph.edges[place][2] for place in records.places.tolist()]
    titles = [*ENDS, *keys_of(values)]
    weight = weight_key(titles[2:], graph.weight_keys, lambda key: [one.get(key) for one in values])

    @cache
    def column(index: int) -> Column:
        if index < 2:
            return vertices.names.at(records.ends[:, index])
        default = graph.default_weight if titles[index] == weight else None
        return column_of([one.get(titles[index], default) for one in values])

    return TableHead(titles, len(titles), len(values), column), None if weight is None else titles.index(weight) + 1


def _records(graph: ParsedGraph, ends: Array, is_right: Array | None, options: Options) -> _Records:
    """Among directed edges an undirected one is two records, one each way. With two sides, all lead to the right."""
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
    return _Records(directed, places, ends, notes)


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
