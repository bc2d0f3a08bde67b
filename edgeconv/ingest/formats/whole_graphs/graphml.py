"""GraphML. Nested graphs are read as one, in which a node that holds a graph is a vertex too."""

import warnings
from xml.etree.ElementTree import Element, SubElement

from edgeconv.ingest.formats.whole_graphs.parsed import (
    ID,
    ParsedGraph,
    Parser,
    Unreadable,
    doubts_about_nodes,
    edges_in_order,
)
from edgeconv.ingest.formats.whole_graphs.xml_tree import Keys, direction_of, only_graph, required, stamp

_NS = "{http://graphml.graphdrawing.org/xmlns}"
_OF_GRAPH = {"directed": True, "undirected": False}
_OF_EDGE = {"true": True, "false": False, "1": True, "0": False}


def _parse(text: str) -> ParsedGraph:
    from networkx.readwrite.graphml import GraphMLReader

    root, top = only_graph(text, "graphml", _NS)
    if top.find(f".//{_NS}hyperedge") is not None:
        raise Unreadable("it has hyperedges, and an edge of a graph has only two ends")
    if top.find(f".//{_NS}locator") is not None:
        raise Unreadable("a part of its graph is in another file, to which a <locator> points")
    node_keys, edge_keys = _keys_as_text(root)
    nodes, edges = list(top.iter(f"{_NS}node")), list(top.iter(f"{_NS}edge"))
    listed, directions = required(nodes, "node", "id"), _directions(top)
    edge_ids = stamp(edges, "directed")
    for node in nodes:
        node.attrib.pop("yfiles.foldertype", None)  # for which networkx would read its graph a second time
    flat = Element(top.tag, edgedefault="directed")
    flat.extend([*nodes, *edges])
    reader = GraphMLReader(force_multigraph=True)
    with warnings.catch_warnings(action="ignore"):  # about ports, which only say where on its node an edge ends
        graph = reader.make_graph(flat, *reader.find_graphml_keys(root))
    for _, values in graph.nodes(data=True):
        node_keys.settle(values)
    for _, _, place, values in graph.edges(keys=True, data=True):
        edge_keys.settle(values)
        values.setdefault(ID, edge_ids[place])
    return ParsedGraph(
        nodes=dict(graph.nodes(data=True)),
        edges=edges_in_order(graph),
        directed=direction_of(top, "edgedefault", _OF_GRAPH),
        directions=[directions[edge] for edge in edges],
        notes=["nested graphs read as one"] if top.find(f".//{_NS}graph") is not None else [],
        doubts=doubts_about_nodes(listed, graph),
    )


def _keys_as_text(root: Element) -> tuple[Keys, Keys]:
    """Those of nodes and of edges. Each key is left as plain text with a title, and one that is lacking is added."""
    declared = {key.get("id") for key in root.findall(f"{_NS}key")}
    for lacking in dict.fromkeys(data.get("key", "") for data in root.iter(f"{_NS}data")):
        if lacking not in declared:
            SubElement(root, f"{_NS}key", id=lacking)
    keys = {"node": Keys(), "edge": Keys()}
    for key in root.findall(f"{_NS}key"):
        title = key.get("attr.name") or key.get("yfiles.type") or key.get("id", "")
        for kind, of_kind in keys.items():
            if key.get("for", "all") in (kind, "all"):
                of_kind.declare(title, key.get("attr.type", "string"), key.findtext(f"{_NS}default") or None)
        key.attrib |= {"attr.name": title, "attr.type": "string"}
        del key[:]
    return keys["node"], keys["edge"]


def _directions(top: Element) -> dict[Element, bool | None]:
    """Each edge follows the graph that it stands in, unless it says otherwise."""
    directions: dict[Element, bool | None] = {}
    for graph in top.iter(f"{_NS}graph"):
        default = direction_of(graph, "edgedefault", _OF_GRAPH)
        for edge in graph.iter(f"{_NS}edge"):  # An inner graph comes later, and so has the last word.
            own = direction_of(edge, "directed", _OF_EDGE)
            directions[edge] = own if own is not None else directions.get(edge) if default is None else default
    return directions


PARSER = Parser("GraphML", _parse, memory_per_byte=8, memory_per_mark={b"<": 250, b"node ": 700, b"edge ": 1050})
