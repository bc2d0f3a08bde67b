"""Turns the graph that networkx has read into a table of edges or of vertices, from which the options choose.

The file is parsed when its head is looked at, since only all of it tells its direction and its columns. The shard then
holds the chosen columns as arrays, so a pipe is read only once, and any rank can pass on any of the records.
"""

import codecs
import gc
import re
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate
from typing import Any

import numpy as np

from edgeconv.base.arrays import Array, Ints
from edgeconv.base.claims import Claim
from edgeconv.base.strings import Names
from edgeconv.errors import Advice, UsageError, optional, quoted
from edgeconv.ingest.array_checks import checked_ends, spelled
from edgeconv.ingest.formats.whole_graphs.readers import AS_TABLE, READERS, Parsed, Reader, Unreadable
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.shard import ENDS, IndexedShard, ShardOutput
from edgeconv.ingest.sniff.columns import column_titled
from edgeconv.ingest.sniff.graph_keys import are_integers, fault_as_names, weight_key
from edgeconv.ingest.sniff.id_kinds import implied_ids
from edgeconv.ingest.sniff.tables import table_fields
from edgeconv.ingest.sniff.vertex_columns import VertexRequests
from edgeconv.ingest.sniff.vertex_tables import VertexChooser
from edgeconv.ingest.tables.arrow_batches import UnreadableType
from edgeconv.ingest.tables.batches import BatchReader
from edgeconv.ingest.tables.layout import EMPTY, FLAWS, Column, TableHead, TableShard, with_flaw
from edgeconv.ingest.text.cells import BadCell, parse_cells
from edgeconv.ingest.text.decoder import AS_NAMES
from edgeconv.options import TABLE_OPTIONS, Options, flag, format_size

MOST_BYTES = 128 << 20  # after decompression
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)""")
_PARALLEL_EDGES = "it has parallel edges whose weights differ, and of those only the first is kept"
_FOR_PARALLEL_EDGES = (  # A trial would parse the file again.
    Advice(("--duplicates", "keep"), "to keep them all", is_proven=True),
    Advice(("--duplicates", "sum"), is_proven=True),
)


@dataclass(kw_only=True)
class WholeGraph(TableShard, IndexedShard):
    """Its edges, or its nodes. A unit is one record."""

    kind: str  # the name of its format
    cells: dict[int, Column]  # of the columns that are read
    vertices: Column | None = None  # with the edges: the names of all nodes

    @property
    def format(self) -> str:  # type: ignore[override]
        return self.kind

    def read(self, units: range, output: ShardOutput) -> None:
        if self.vertices is not None and units.start == 0:
            output.sink.add_isolated(self._as_ids(self.vertices.cells(), output))
        start, stop = units.start, min(units.stop, self.num_records or 0)
        batch = {index: column.between(start, stop) for index, column in self.cells.items()}
        item = f"{self.file.name}, networkx's {'node' if self.vertices is None else 'edge'}"
        BatchReader(self.layout, output).read(batch, stop - start, start, lambda at: f"{item} {start + at + 1}")
        size = self.file.size or 0
        output.tick(size * units.stop // self.units - size * units.start // self.units)

    def _as_ids(self, names: Array | Names, output: ShardOutput) -> Ints | Names:
        if output.rules.as_text:
            return names if isinstance(names, Names) else spelled(names, lambda _: self.file.name)
        try:
            ids = parse_cells(names, "int64") if isinstance(names, Names) else names
        except BadCell as cell:
            cause = f"the name {quoted(cell.text)} of a node is no integer id"
            raise self.error(cause, "See --vertex-id.", [AS_NAMES]) from None
        return checked_ends(ids, ids, output.rules, lambda _: self.file.name)[0::2].copy()


def describe(head: Head, options: Options, format: str, chooser: VertexChooser | None = None) -> WholeGraph:
    """With a `chooser`, the file is the table of `--vertices`."""
    optional("networkx", "networkx")
    reader = READERS[format]
    try:
        with Claim(f"reading {head.file.name} whole, as {reader.name} needs,", AS_TABLE) as claim:
            _load(head, reader, claim)
            parsed = reader.parse(_decoded(head, options))
            if chooser:
                shard = _vertex_shard(head, reader, _nodes(parsed, chooser.requests.id)[0], chooser.requests)
            else:
                shard = _edge_shard(head, reader, parsed, options)
    except Unreadable as fault:
        raise head.error(None, fault.cause, fault.remedy) from None
    del parsed
    gc.collect()  # The graphs of networkx refer to themselves, and must be gone before the budget is planned.
    return shard


def _load(head: Head, reader: Reader, claim: Claim) -> None:
    """Grow the head to the whole file, within the limit and the budget."""

    def memory_for(size: int) -> int:
        if size > MOST_BYTES:
            limit = f"the limit of {format_size(MOST_BYTES)} after any decompression"
            raise Unreadable(f"{reader.name} is read whole in memory, and this is larger than {limit}")
        return size * reader.memory_per_byte

    def memory_for_all() -> int:
        """For a refusal, so it may use up the stream."""
        return max(map(memory_for, accumulate(map(len, head.stream.rest()), initial=0)))

    claim.cover(memory_for((head.file.size or 0) if head.file.splittable else len(head.data)), memory_for_all)
    while not head.is_whole:
        head.grow_to(min(2 * len(head.data), MOST_BYTES + 1))
        claim.cover(memory_for(len(head.data)), memory_for_all)


def _decoded(head: Head, options: Options) -> str:
    """An encoding that XML declares takes the place of a guess, unless it is the UTF-8 that programs claim by habit."""
    encoding, declared = head.encoding, _XML_ENCODING.match(head.data)
    if options.encoding is None and head.file.recoding is None and declared and declared[1][:3].upper() != b"UTF":
        encoding = declared[1].decode()
        head.notes, head.file.encoding_doubt = [*head.file.notes(), encoding], None
    try:
        return head.data.removeprefix(codecs.BOM_UTF8).decode(encoding)
    except (LookupError, UnicodeError) as error:
        raise Unreadable(f"its text cannot be decoded: {error}", "See --encoding.") from None


def _edge_shard(head: Head, reader: Reader, parsed: Parsed, options: Options) -> WholeGraph:
    if str(options.source or 1) not in ("1", "source") or str(options.target or 2) not in ("2", "target"):
        raise Unreadable("the ends of its edges cannot be chosen", "See --transpose and --vertex-id.")
    if options.bipartite:
        raise Unreadable("its nodes are one id space, so --bipartite does not apply")
    has_other_table = options.vertices is not None and options.vertices_path != head.file.name
    nodes, key, reason = _nodes(parsed, None if has_other_table else options.vertex_id)
    edges, weight = _edges(parsed.graph, reader, nodes.column(0))
    chosen = replace(options, source=1, target=2, bipartite=False)
    if options.weight is None and not options.no_weights:
        chosen = replace(chosen, weight=weight)
    shard = _shard(table_fields(edges, head.file, reader.name, chosen), reader, edges)
    reads_an_end = any(column.index < len(ENDS) for column in shard.layout.chosen.read_as_attributes)
    if not parsed.graph.is_directed() and edges.rows and (options.directed or reads_an_end):
        cause = "it is undirected, and networkx forgets which end of an edge is its source"
        raise Unreadable(cause, "For --directed, or a column of one end, declare the graph directed in the file.")
    shard.notes.append(f"vertices named by {quoted(key)}{reason}")
    shard.vertices, shard.named_by = nodes.column(0), key
    shard.empty, shard.lists_vertices = not nodes.rows, True
    shard.declare(directed=parsed.directed)
    if shard.schema.weight_dtype and options.duplicates is None:
        shard.merge_doubt = shard.doubt(_PARALLEL_EDGES, *_FOR_PARALLEL_EDGES)
    # The options for a table of vertices apply to the nodes, unless they name another.
    if options.vertices is None and (asked := [name for name in TABLE_OPTIONS if getattr(options, name)]):
        if implied_ids(options) == "keep":
            raise UsageError(f"{flag(asked[0])} relabels the ids, so they cannot be kept as rows")
        requests = VertexRequests(attributes=tuple(options.vertex_requests()))
        shard.own_vertices = _vertex_shard(head, reader, nodes, requests)
    return shard


def _vertex_shard(head: Head, reader: Reader, nodes: TableHead, requests: VertexRequests) -> WholeGraph:
    fields = VertexChooser(replace(requests, id=1)).fields(nodes, head.file, reader.name, Options())
    return _shard(fields, reader, nodes)


def _shard(fields: dict[str, Any], reader: Reader, table: TableHead) -> WholeGraph:
    """It has a unit even without records, in which its isolated vertices are read."""
    cells = {index: table.column(index) for index in fields["layout"].stored}
    return WholeGraph(**fields, kind=reader.name, cells=cells, units=max(1, table.rows), num_records=table.rows)


def _edges(graph: Any, reader: Reader, names: Column) -> tuple[TableHead, int | None]:
    """In networkx's order. And the number of the column that has the weights by the format's custom, if one does."""
    place_of = {node: place for place, node in enumerate(graph)}
    ends = np.array([(place_of[u], place_of[v]) for u, v in graph.edges()], np.int32).reshape(-1, 2)
    rows = [values for *_, values in graph.edges(data=True)]
    titles = [*ENDS, *_keys(rows)]
    weight = weight_key(titles[2:], reader.weight_keys, lambda key: [row.get(key) for row in rows])

    @cache
    def column(index: int) -> Column:
        if index < 2:
            return names.at(ends[:, index])
        default = reader.default_weight if titles[index] == weight else None
        return _column([row.get(titles[index], default) for row in rows])

    return TableHead(titles, len(titles), len(rows), column), None if weight is None else titles.index(weight) + 1


def _nodes(parsed: Parsed, asked: str | int | None) -> tuple[TableHead, str, str]:
    """Its first column has the names. Also their key, and the reason if the format's usual one would not do."""
    key, rows = parsed.id_key, list(parsed.graph.nodes.values())
    for node, row in parsed.graph.nodes.items():
        if row.setdefault(key, node) != node:  # igraph writes a value with the same key as the ids
            row[f"{key}.1"], row[key] = row[key], node
    keys, reason = list(dict.fromkeys([key, *_keys(rows)])), ""
    if asked is not None:
        if (found := column_titled(keys, str(asked))) is None:
            known = ", ".join(quoted(one, 30) for one in keys[:20])
            raise Unreadable(f"--vertex-id asks for {quoted(str(asked))}, and its nodes have only {known}", "")
        key = keys[found]
    elif parsed.name_key in keys:
        fault = fault_as_names([row.get(parsed.name_key) for row in rows])
        key, reason = (key, f" since {quoted(parsed.name_key)} {fault}") if fault else (parsed.name_key, "")
    if fault := fault_as_names([row.get(key) for row in rows]):
        raise Unreadable(f"its nodes cannot be named by {quoted(key)}, which {fault}", "See --vertex-id.")
    names, titles = _names([str(row[key]) for row in rows]), [key, *(other for other in keys if other != key)]
    column = cache(lambda index: _column([row.get(titles[index]) for row in rows]) if index else names)
    return TableHead(titles, len(titles), len(rows), column), key, reason


def _keys(rows: list[dict[str, Any]]) -> list[str]:
    """Those under which any row has a value, as they first appear."""
    return list(dict.fromkeys(str(key) for row in rows for key, value in row.items() if value is not None))


def _names(names: list[str]) -> Column:
    if are_integers(names):
        return Column(np.array(list(map(int, names)), np.int64))
    column = Column.of_text(names, "strings")
    if column.flaws is not None:
        place = int(np.flatnonzero(column.flaws)[0])
        raise Unreadable(f"the name of node {place + 1:,} {FLAWS[column.flaws[place]]}", "See --vertex-id.")
    return column


def _column(cells: list[Any]) -> Column:
    """None and "" are missing. Unless all others are numbers that fit, the cells are text, typed as in CSV."""
    is_missing = np.array([cell is None or cell == "" for cell in cells], bool)
    present = [cell for cell in cells if cell is not None and cell != ""]
    types = set(map(type, present))
    if types & {list, tuple, dict}:
        raise UnreadableType("lists or nested values")
    largest = max((abs(cell) for cell in present if type(cell) is int), default=0)
    if not types or not types <= {bool, int, float} or largest >= 1 << (53 if float in types else 63):
        return Column.of_text(["" if cell is None else str(cell) for cell in cells], "untyped")
    values: Array = np.zeros(len(cells), np.float64 if float in types else np.int64 if int in types else np.bool_)
    values[~is_missing] = present
    return Column(values, flaws=with_flaw(None, is_missing, EMPTY) if is_missing.any() else None)
