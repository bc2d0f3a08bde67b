"""The nodes of a whole graph as vertices: their names, their sides and their columns."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from edgeconv.base.arrays import Array
from edgeconv.errors import advice, quoted
from edgeconv.ingest.formats.whole_graphs.columns import column_of, keys_of
from edgeconv.ingest.formats.whole_graphs.parsed import ParsedGraph, Unreadable
from edgeconv.ingest.sniff.columns import column_titled
from edgeconv.ingest.sniff.graph_keys import are_integers, fault_as_names
from edgeconv.ingest.tables.layout import FLAWS, Column, TableHead

ONE_SPACE = advice("--no-bipartite", remark="for one set of vertices")


@dataclass(frozen=True)
class Vertices:
    """In the order of the nodes."""

    names: Column  # integers or text
    key: str  # from which they come
    note: str


def named(graph: ParsedGraph, asked: str | int | None, is_right: Array | None) -> Vertices:
    """By the key that is asked for, or else by the format's names if those will do, or else by their ids."""

    def fault_of(key: str) -> str | None:
        values = np.fromiter(_cells(graph, key), object, len(graph.nodes))
        sides = [values] if is_right is None else [values[~is_right], values[is_right]]
        return fault_as_names([side.tolist() for side in sides])

    keys, key, reason = _keys(graph), graph.id_key, ""
    if asked is not None:
        if (found := column_titled(keys, str(asked))) is None:
            known = ", ".join(quoted(one, 30) for one in keys[:20])
            raise Unreadable(f"--vertex-id asks for {quoted(str(asked))}, and its nodes have only {known}")
        key = keys[found]
    elif graph.name_key is not None and graph.name_key in keys:
        fault = fault_of(graph.name_key)
        key, reason = (key, f" since {quoted(graph.name_key)} {fault}") if fault else (graph.name_key, "")
    if fault := fault_of(key):
        raise Unreadable(f"its nodes cannot be named by {quoted(key)}, which {fault}")
    return Vertices(_as_ids(list(map(str, _cells(graph, key)))), key, f"vertices named by {quoted(key)}{reason}")


def _as_ids(names: list[str]) -> Column:
    if are_integers(names):
        return Column(np.array(list(map(int, names)), np.int64))
    column = Column.of_text(names, "strings")
    if column.flaws is not None:
        place = int(np.flatnonzero(column.flaws)[0])
        raise Unreadable(f"the name of node {place + 1:,} {FLAWS[column.flaws[place]]}")
    return column


def on_right_side(graph: ParsedGraph, ends: Array, bipartite: bool | None) -> Array | None:
    """For each node, if the graph is to have two sides. Unless the file has them, they are the sources and targets."""
    places = np.arange(len(graph.nodes))
    if graph.left_nodes is not None and bipartite is not False:
        return places >= graph.left_nodes
    if not bipartite:
        return None
    is_source, is_target = np.isin(places, ends[:, 0]), np.isin(places, ends[:, 1])
    if (is_unclear := is_source == is_target).any():
        place = int(is_unclear.argmax())
        what = "is both a source and a target" if is_source[place] else "has no edge"
        cause = f"--bipartite cannot tell the side of the node {quoted(str(list(graph.nodes)[place]))}, which {what}"
        raise Unreadable(cause, advice=[ONE_SPACE])
    return is_target


def table_of(graph: ParsedGraph, vertices: Vertices) -> TableHead:
    """Its first column has the names."""
    titles = [vertices.key, *(key for key in _keys(graph) if key != vertices.key)]
    column = cache(lambda index: column_of(_cells(graph, titles[index])) if index else vertices.names)
    return TableHead(titles, len(titles), len(graph.nodes), column)


def _keys(graph: ParsedGraph) -> list[str]:
    return [graph.id_key, *keys_of(list(graph.nodes.values()))]


def _cells(graph: ParsedGraph, key: str) -> list[Any]:
    return list(graph.nodes) if key == graph.id_key else [values.get(key) for values in graph.nodes.values()]
