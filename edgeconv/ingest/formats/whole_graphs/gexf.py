"""GEXF, of any version. A graph that changes over time is read as all that it ever holds."""

from xml.etree.ElementTree import Element, SubElement

from edgeconv.ingest.formats.whole_graphs.parsed import (
    ID,
    ParsedGraph,
    Parser,
    Values,
    doubts_about_nodes,
    edges_in_order,
)
from edgeconv.ingest.formats.whole_graphs.xml_tree import Keys, direction_of, only_graph, required, stamp

_NS = "{http://www.gexf.net/1.2draft}"
_DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}
_OWN = "@"  # before the ids and titles of the file's attributes, so that none is one that networkx uses itself


def _parse(text: str) -> ParsedGraph:
    from networkx.readwrite.gexf import GEXFReader

    _, top = only_graph(text, "gexf", _NS)
    nodes, edges = list(top.iter(f"{_NS}node")), list(top.iter(f"{_NS}edge"))
    listed, directions = required(nodes, "node", "id"), [direction_of(edge, "type", _DIRECTIONS) for edge in edges]
    edge_ids = stamp(edges, "type")
    weights = [edge.attrib.pop("weight", None) for edge in edges]  # as text, like all values
    flat = Element(top.tag, defaultedgetype="directed", timeformat="string")
    node_keys, edge_keys = _keys_as_text(top, "node", nodes, flat), _keys_as_text(top, "edge", edges, flat)
    edge_keys.types.setdefault("weight", "double")
    SubElement(flat, f"{_NS}nodes").extend(nodes)
    SubElement(flat, f"{_NS}edges").extend(edges)
    for node in nodes:
        node[:] = [child for child in node if child.tag == f"{_NS}attvalues"]  # no looks, and no nodes a second time
    reader = GEXFReader(version="1.2draft")
    reader.simple_graph = False
    graph = reader.make_graph(flat)
    for _, values in graph.nodes(data=True):
        _settle(values, node_keys)
    for _, _, place, values in graph.edges(keys=True, data=True):
        values[ID] = edge_ids[int(place)]
        if (weight := weights[int(place)]) is not None:
            values["weight"] = weight
        _settle(values, edge_keys)
    return ParsedGraph(
        nodes=dict(graph.nodes(data=True)),
        edges=edges_in_order(graph),
        directed=direction_of(top, "defaultedgetype", _DIRECTIONS),
        directions=directions,
        default_weight=1.0,
        notes=["all times of a dynamic graph together"] if top.get("mode") == "dynamic" else [],
        doubts=doubts_about_nodes(listed, graph),
    )


def _keys_as_text(top: Element, kind: str, elements: list[Element], flat: Element) -> Keys:
    """Declare the attributes of that kind in `flat`. As dynamic ones, they keep every value that they are given."""
    keys, titles = Keys(), {}
    for attribute in top.iterfind(f"{_NS}attributes[@class='{kind}']/{_NS}attribute"):
        key = attribute.get("id", "")
        titles[key] = "weight" if key == "weight" else attribute.get("title") or key
        keys.declare(titles[key], attribute.get("type", "string"), attribute.findtext(f"{_NS}default") or None)
    for element in elements:
        for value in element.iterfind(f"{_NS}attvalues/{_NS}attvalue"):
            key = value.get("for") or value.get("id", "")  # as GEXF 1.0 has it
            titles.setdefault(key, key)
            value.attrib = {"for": _OWN + key, "value": value.get("value", "")}
    declarations = SubElement(flat, f"{_NS}attributes", {"class": kind, "mode": "dynamic"})
    for key, title in titles.items():
        SubElement(declarations, f"{_NS}attribute", id=_OWN + key, title=_OWN + title, type="string")
    return keys


def _settle(values: Values, keys: Keys) -> None:
    """An attribute whose value changes over time stays a list, which no option can choose."""
    for title in [title for title in values if title.startswith(_OWN)]:
        distinct = list({value for value, _, _ in values.pop(title)})
        values[title.removeprefix(_OWN)] = distinct[0] if len(distinct) == 1 else distinct
    keys.settle(values)


PARSER = Parser("GEXF", _parse, memory_per_byte=8, memory_per_mark={b"<": 500, b"node ": 650, b"edge ": 750})
