"""Node-link JSON: an object with a list of nodes and one of links, as networkx, d3, vis.js and graphology write it."""

import json
from collections.abc import Hashable
from typing import Any

from edgeconv.errors import Doubt, Gravity, quoted
from edgeconv.ingest.formats.whole_graphs.parsed import (
    ParsedGraph,
    Parser,
    Unreadable,
    Values,
    doubts_about_nodes,
    edges_in_order,
    interruptible,
)

_ID_KEYS = ("id", "key", "name", "label")  # of a node, to which links may refer; the likeliest first
_END_KEYS = (("source", "target"), ("from", "to"))
_INNER_KEYS = ("attributes", "data", "properties")  # under which some programs put the values
_VALUES = "values"  # networkx gets them under one key, so that none of theirs means anything to it


def _parse(text: str) -> ParsedGraph:
    import networkx

    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise Unreadable(f"its JSON is truncated or damaged: {error}") from None
    nodes, links = _objects(document, ("nodes",)), _objects(document, ("links", "edges"))
    ends = [_ends(link, number) for number, link in enumerate(links, 1)]
    id_key, doubts = _key_of_ids(nodes, {end for pair in ends for end in pair})
    if id_key is None:
        ids: list[Hashable] = list(range(len(nodes)))
    else:  # As in JavaScript, 7 and "7" are one id.
        ids, ends = [str(_id(node.pop(id_key))) for node in nodes], [(str(u), str(v)) for u, v in ends]
    listed = ({"id": one, _VALUES: node} for one, node in zip(ids, nodes, strict=True))
    arcs = ({"source": u, "target": v, "key": at, _VALUES: links[at]} for at, (u, v) in enumerate(ends))
    data = {"nodes": listed, "edges": interruptible(arcs)}
    graph = networkx.node_link_graph(data, directed=True, multigraph=True, edges="edges")
    directed = _direction(document)
    return ParsedGraph(
        nodes={node: values or {} for node, values in graph.nodes(data=_VALUES)},
        edges=[(source, target, values[_VALUES]) for source, target, values in edges_in_order(graph)],
        directed=directed,
        directions=[_own_direction(link) for link in links],
        id_key=id_key or "index",
        name_key=None if id_key else next((key for key in _ID_KEYS if nodes and key in nodes[0]), None),
        weight_keys=("weight", "value"),
        notes=[] if id_key else ["links give indices of nodes"],
        doubts=doubts + doubts_about_nodes(ids, graph),
    )


def _objects(document: Any, keys: tuple[str, ...]) -> list[Values]:
    """The list under one of those keys."""
    present = [key for key in keys if isinstance(document, dict) and isinstance(document.get(key), list)]
    if not present:
        cause = f"it is JSON without a list of {' or '.join(map(quoted, keys))} at its top, so no node-link graph"
        raise Unreadable(cause, "Export its edges as CSV or JSON Lines.")
    if len(filled := [key for key in present if document[key]]) > 1:
        raise Unreadable(f"it has both {' and '.join(map(quoted, filled))}", "Remove the one that is not meant.")
    key = (filled or present)[0]
    objects: list[Values] = document[key]
    for number, item in enumerate(objects, 1):
        if not isinstance(item, dict):
            raise Unreadable(f"item {number:,} of {quoted(key)} is {quoted(json.dumps(item), 40)}, and no object")
        for inner in _INNER_KEYS:
            if isinstance(item.get(inner), dict):
                item |= item.pop(inner) | item
    return objects


def _ends(link: Values, number: int) -> tuple[Hashable, Hashable]:
    """They are taken out of the link."""
    for source, target in _END_KEYS:
        if link.get(source) is not None and link.get(target) is not None:
            if isinstance(link[source], dict) or isinstance(link[target], dict):
                raise Unreadable(f"link {number:,} has a whole object for an end", "Save the ids of the ends instead.")
            return _id(link.pop(source)), _id(link.pop(target))
    raise Unreadable(f'link {number:,} lacks its "source" or its "target"')


def _id(value: Any) -> int | str:
    """Whatever is neither an integer nor a string is spelled as JSON, such as the pairs in a grid of networkx."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value if type(value) in (int, str) else json.dumps(value, ensure_ascii=False)


def _key_of_ids(nodes: list[Values], ends: set[Hashable]) -> tuple[str | None, list[Doubt]]:
    """The key of the nodes to which the links refer, or None if they give indices into the list, as older d3 does."""
    keys = [key for key in _ID_KEYS if all(node.get(key) is not None for node in nodes)]
    ids = {key: [_id(node[key]) for node in nodes] for key in keys}
    may_be_indices = bool(ends) and all(isinstance(end, int) and 0 <= end < len(nodes) for end in ends)
    for key in keys:
        if ends <= set(ids[key]) and (key in ("id", "key") or not may_be_indices):
            return key, []
    if may_be_indices:
        for key in keys:
            is_elsewhere = any(str(one) != str(place) for place, one in enumerate(ids[key]))
            if is_elsewhere and not set(map(str, ends)).isdisjoint(map(str, ids[key])):
                text = f"its links were taken for indices into the nodes, but some also fit their {quoted(key)}"
                return None, [Doubt(text, gravity=Gravity.READING)]
        return None, []
    spelled = set(map(str, ends))
    best = max(keys, key=lambda key: len(spelled.intersection(map(str, ids[key]))), default=None)
    if best is None and not ends:
        return None, []
    if best is None or (nodes and spelled.isdisjoint(map(str, ids[best]))):
        raise Unreadable(f"its links give neither the ids of its {len(nodes):,} nodes nor their indices from 0")
    return best, []


def _direction(document: Values) -> bool | None:
    """graphology says it among its options. In its mixed graphs, an edge is directed unless it says otherwise."""
    if isinstance(options := document.get("options"), dict) and "directed" not in document:
        return {"directed": True, "mixed": True, "undirected": False}.get(str(options.get("type")))
    if (directed := document.get("directed")) not in (None, True, False):
        raise Unreadable(f'expected true or false for "directed", found {quoted(json.dumps(directed))}')
    return None if directed is None else bool(directed)


def _own_direction(link: Values) -> bool | None:
    if link.get("undirected") is True:
        return False
    return directed if isinstance(directed := link.get("directed"), bool) else None


PARSER = Parser("node-link JSON", _parse, memory_per_byte=10, memory_per_mark={b"{": 1000})
