"""One call of a public reader of networkx for each format, with the repairs before it and the checks around it.

Nothing is parsed here. What networkx would lose or misread is refused: in general by comparing the numbers of nodes
and edges that the text shows with those that networkx returns, and by a pattern where the numbers would not tell.
"""

import io
import json
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from edgeconv.base.claims import Need, claimed
from edgeconv.errors import counted, optional, quoted

AS_TABLE = "Export its edges as CSV or Parquet."
_ONE_DIRECTION = "Save it with one direction for the graph and all its edges."
# What networkx raises for input that it does not expect, besides its own errors. Bad XML is a SyntaxError.
_FAILURES = (SyntaxError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RuntimeError)


class Unreadable(Exception):
    """What is wrong with a file, without its name."""

    def __init__(self, cause: str, remedy: str = AS_TABLE) -> None:
        super().__init__(cause)
        self.cause, self.remedy = cause, remedy


@dataclass
class Parsed:
    graph: Any  # of networkx
    directed: bool | None  # as the file says, if it does
    id_key: str = "id"  # the title of what networkx knows the nodes by
    name_key: str | None = None  # of the nodes' names, where their ids only count them


@dataclass(frozen=True)
class Reader:
    name: str
    read: Callable[[Any, str], Parsed]  # takes the module networkx and the text
    memory_per_byte: int  # measured on files of bare nodes, which take the most
    weight_keys: tuple[str, ...] = ("weight",)
    default_weight: float | None = None  # of an edge without one, if other edges have weights

    def parse(self, text: str) -> Parsed:
        networkx = optional("networkx", "networkx")
        try:
            with warnings.catch_warnings(action="ignore"):  # about ports, and about keys without a type
                return self.read(networkx, text)
        except KeyError as error:
            raise Unreadable(f"networkx cannot read it as {self.name}: it lacks or does not know {error}") from None
        except (networkx.NetworkXException, *_FAILURES) as error:
            raise Unreadable(f"networkx cannot read it as {self.name}: {str(error)[:200]}") from None


def _refuse(text: str, faults: list[tuple[str, str, str]]) -> None:
    """Each fault is a pattern, its cause and a remedy."""
    for pattern, cause, remedy in faults:
        if found := re.search(pattern, text):
            raise Unreadable(f"{cause}: {quoted(found[0].strip())}", remedy)


def _check_counts(graph: Any, nodes: int, edges: int) -> None:
    """networkx merges items of one id, adds ends that are not listed, and passes over what it does not know."""
    if len(graph) != nodes:
        cause = f"it lists {counted(nodes, 'node')}, and networkx finds {len(graph):,}"
        raise Unreadable(cause, "List every end of an edge as a node, and each node once.")
    if graph.number_of_edges() != edges:
        cause = f"it lists {counted(edges, 'edge')}, and networkx finds {graph.number_of_edges():,}"
        raise Unreadable(cause, "Give parallel edges different ids or keys, or export the edges as CSV.")


def _check_directions(graph: Any, directed: bool) -> None:
    """In GML and JSON, networkx takes an edge's own direction for a value like any other."""
    for *_, values in graph.edges(data=True):
        if values.get("directed", directed) != directed or (directed and values.get("undirected")):
            raise Unreadable("some of its edges have another direction than the graph", _ONE_DIRECTION)


# GraphML and GEXF

_XML_FAULTS = [
    (r"<!ENTITY", "its XML declares entities, which are not expanded", "Run it through: xmllint --noent --dropdtd"),
    (r"""(?x) <graph\s[^<>]*(edgedefault|defaultedgetype)\s*=\s*["'](?!(un)?directed["'])[^<>]*
            | <edge(\s[^<>]*)?\s(directed\s*=\s*["'](?!true|false)|type\s*=\s*["'](?!(un)?directed))[^<>]*""",
     "networkx would misread a direction", _ONE_DIRECTION),
    (r"<locator\s", "a part of its graph is in another file", AS_TABLE),
    (r"""<key\s(?![^<>]*for\s*=\s*["'](node|edge|graph))[^<>]*(?<!/)>\s*(<desc>[^<]*</desc>\s*)?<default""",
     "networkx would lose the default of a key for all elements", 'Give the key for="node" or for="edge".'),
    (r"<attvalue\s[^<>]*\s(start|end|timestamp)(open)?\s*=", "its values change over time", "Save one point in time."),
]  # fmt: skip


def _graphml(networkx: Any, text: str) -> Parsed:
    text = _checked_xml(text, "graphml", "http://graphml.graphdrawing.org/xmlns")
    return _checked_graph(networkx.parse_graphml(text), text)


def _gexf(networkx: Any, text: str) -> Parsed:
    text = _checked_xml(text, "gexf", "http://www.gexf.net/1.2draft")
    text = re.sub(r"<attvalue\s+id=", "<attvalue for=", text)  # as GEXF 1.0 has it
    return _checked_graph(networkx.read_gexf(io.StringIO(text)), text)


def _checked_xml(text: str, root: str, namespace: str) -> str:
    """It is in the namespace that networkx knows, and has no empty defaults, which networkx would read as "None"."""
    _refuse(markup := _markup(text), _XML_FAULTS)
    if (graphs := len(re.findall(r"<graph[\s/>]", markup))) > 1:
        raise Unreadable(f"it holds {graphs:,} graphs, nested or in a row", "Save each as a flat graph of its own.")
    text = re.sub(rf"""<{root}\b(?:([^<>]*?)\sxmlns\s*=\s*["'][^"']*["'])?""", rf'<{root} xmlns="{namespace}"\1', text)
    return re.sub(r"<default\b[^<>]*(/>|></default>)", "", text).lstrip()


def _markup(text: str) -> str:
    return re.sub(r"(?s)<!--.*?(-->|\Z)|<!\[CDATA\[.*?(\]\]>|\Z)", "", text)


def _checked_graph(graph: Any, text: str) -> Parsed:
    """With the declared defaults, which networkx only keeps aside."""
    markup = _markup(text)
    _check_counts(graph, len(re.findall(r"<node[\s/>]", markup)), len(re.findall(r"<edge[\s/>]", markup)))
    for items, defaults in ((graph.nodes, "node_default"), (graph.edges, "edge_default")):
        for values in items.values():
            values |= graph.graph.get(defaults, {}) | values
    return Parsed(graph, graph.is_directed())


# GML

_GML_FAULTS = [
    (r"\s[+-]?\d+[eE][+-]?\d+", "networkx would misread a number without a point", "Write 1e-05 as 1.0e-05."),
    (r"\bdirected\s+(?![01][\s\]])\S+|\bdirected\s[^\[\]]*\sdirected\s", "its direction is unclear", _ONE_DIRECTION),
]


def _gml(networkx: Any, text: str) -> Parsed:
    """networkx would take a quote in a comment for the start of a string, and join the lines of a string."""
    text = re.sub(r"\r\n?", "\n", text)
    text = re.sub(r'("[^"]*")|#.*', lambda found: (found[1] or "").replace("\n", "&#10;"), text)
    bare = re.sub(r'"[^"]*"', '""', text)
    _refuse(bare, _GML_FAULTS)
    graph = networkx.parse_gml(re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", text, count=1).split("\n"), label=None)
    _check_counts(graph, len(re.findall(r"\bnode\s*\[", bare)), len(re.findall(r"\bedge\s*\[", bare)))
    _check_directions(graph, graph.is_directed())
    return Parsed(graph, graph.is_directed(), name_key="label")


# Pajek

_BYTES_PER_ITEM = 1200  # of memory, for a vertex or an arc that has no line of its own
_BESIDE_NETWORK = r"(?im)^\*(partition|vector|permutation|cluster|hierarchy)\b.*\n(\*vertices.*\n)?([^*].*\n)*+"
_EMPTY_SECTION = r"(?im)^\*(arcs|edges)(list)?\b.*\n(?=\*|\Z)"
_PAJEK_NETWORK = re.compile(
    r"(?i)([^*].*\n)*+(\*network.*\n)?\*vertices[ \t]+(?P<count>\d{1,9})([ \t]+\d+)?\n(?P<vertices>([^*].*\n)*+)"
    r"((?P<heading>\*(arcs|edges|matrix))\b.*\n(?P<links>([^*].*\n)*+))?"
)
_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
_VERTEX_FAULT = (
    r"""(?m)^(?!\d+[ \t]+("(\\?[^"\\\n])*"|[^\s"'\\]+)\s).+""",
    "expected the number of a vertex and its label", "Put each label in double quotes, with none inside.",
)  # fmt: skip
_LINK_FAULT = (
    rf"(?m)^(?!\d+[ \t]+\d+([ \t]+{_NUMBER})?([ \t]+([A-Za-z]\w*[ \t]|[\[%]).*)?$).+",
    "expected the numbers of two vertices, and perhaps a weight", "Correct or remove that line.",
)  # fmt: skip


def _pajek(networkx: Any, text: str) -> Parsed:
    count, vertices, heading, links = _pajek_sections(text)
    is_matrix = heading == "*matrix"
    edges = len(re.findall(r"[1-9]\S*", links)) if is_matrix else links.count("\n")
    unlisted = (0 if vertices else count) + (edges if is_matrix else 0)
    with claimed(Need(unlisted * _BYTES_PER_ITEM, f"holding {unlisted:,} vertices and arcs of a Pajek file")):
        vertices = vertices or "".join(f"{number} {number}\n" for number in range(1, count + 1))
        graph = networkx.parse_pajek(f"*vertices {count}\n{vertices}{heading}\n{links}")
    numbers = {number for _, number in graph.nodes(data="id") if number}
    if len(numbers) != count:
        remedy = "Make them differ. Without any lines under *Vertices, the numbers name the vertices."
        raise Unreadable("some of its vertices share a label or a number, and networkx would merge them", remedy)
    ends = set() if is_matrix else {end for pair in re.findall(r"(?m)^(\d+)\s+(\d+)", links) for end in pair}
    if strays := ends - numbers:
        raise Unreadable(f"it has a link to the vertex {min(strays)}, which *Vertices lacks", "List that vertex.")
    _check_counts(graph, count, edges)
    for values in graph.nodes.values():
        for key in values.keys() - {"id", "x", "y"}:  # networkx shifts the others if the line has a z.
            del values[key]
    return Parsed(graph, graph.is_directed() if edges else None, id_key="label")


def _pajek_sections(text: str) -> tuple[int, str, str, str]:
    """networkx takes all that follows the first heading of links for more of them, and passes over bad lines."""
    lines = map(str.strip, re.split(r"[\r\n\x1a]", text))
    text = "".join(f"{line}\n" for line in lines if line and not line.startswith(("%", "#")))
    text = re.sub(_EMPTY_SECTION, "", re.sub(_BESIDE_NETWORK, "", text))
    if not (network := _PAJEK_NETWORK.fullmatch(text)):
        found = quoted(", ".join(re.findall(r"(?m)^\*.*", text)), 100)
        cause = f"networkx needs *Vertices with their number, then one *Arcs, *Edges or *Matrix, and it has {found}"
        raise Unreadable(cause, "Save one network with those sections, or export its edges as CSV.")
    count, vertices = int(network["count"]), network["vertices"]
    heading, links = (network["heading"] or "*edges").lower(), network["links"] or ""
    _refuse(vertices, [_VERTEX_FAULT])
    if vertices and (listed := vertices.count("\n")) != count:
        raise Unreadable(f"it declares {count:,} vertices, and lists {listed:,}", "List all of them, or none.")
    if heading != "*matrix":
        _refuse(links, [_LINK_FAULT])
    elif links.count("\n") != count or any(len(row.split()) != count for row in links.splitlines()):
        raise Unreadable(f"its *Matrix is not {count:,} lines of {count:,} cells", "Save it with *Arcs or *Edges.")
    return count, vertices, heading, links


# Node-link JSON

_ID_KEYS = ("id", "key", "name", "label")  # of a node, to which links may refer; the likeliest first


def _node_link(networkx: Any, text: str) -> Parsed:
    """networkx is asked for arcs whatever the file says, so the ends of each link keep their order."""
    document = json.loads(text)
    nodes, links = _objects(document, "nodes"), _objects(document, "links", "edges")
    source, target = ("from", "to") if all("source" not in link for link in links) else ("source", "target")
    id_key = _key_of_ids(nodes, [link[end] for link in links for end in (source, target)])
    data = {"nodes": nodes, "edges": links}
    graph = networkx.node_link_graph(data, directed=True, source=source, target=target, name=id_key, edges="edges")
    _check_counts(graph, len(nodes), len(links))
    directed = document.get("directed")
    if directed is None and isinstance(options := document.get("options"), dict):  # as graphology says it
        directed = {"directed": True, "mixed": True, "undirected": False}.get(options.get("type", ""))
    if directed not in (None, True, False):
        raise Unreadable(f'expected true or false for "directed", found {quoted(str(directed))}', _ONE_DIRECTION)
    _check_directions(graph, bool(directed))
    name_key = None if id_key else next((key for key in _ID_KEYS if key in nodes[0]), None)
    return Parsed(graph, None if directed is None else bool(directed), id_key or "index", name_key)


def _objects(document: Any, *keys: str) -> list[dict[str, Any]]:
    """The list under one of those keys. Values that a program has put one level down are lifted."""
    lists = [document[key] for key in keys if isinstance(document, dict) and isinstance(document.get(key), list)]
    if len(lists) != 1 or not all(isinstance(item, dict) for item in lists[0]):
        raise Unreadable(f"expected JSON with one list of objects under {' or '.join(map(quoted, keys))} at its top")
    for item in lists[0]:
        for inner in ("attributes", "data", "properties"):
            if isinstance(item.get(inner), dict):
                item |= item.pop(inner) | item
    return list(lists[0])


def _key_of_ids(nodes: list[dict[str, Any]], ends: list[Any]) -> str | None:
    """The key of the nodes to which the links refer, or None if they give indices into the list, as older d3 does."""
    ids = {key: [str(node[key]) for node in nodes] for key in _ID_KEYS if all(key in node for node in nodes)}
    spelled, indices = set(map(str, ends)), list(map(str, range(len(nodes))))
    may_be_indices = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    for key, names in ids.items():
        if spelled <= set(names) and (key in ("id", "key") or not may_be_indices):
            return key
    if may_be_indices and all(names == indices or spelled.isdisjoint(names) for names in ids.values()):
        return None
    cause = "its links do not clearly give either the ids of its nodes or their indices from 0"
    raise Unreadable(cause, 'Give every node an "id", and let each link name two of those.')


READERS = {
    "graphml": Reader("GraphML", _graphml, 65),
    "gexf": Reader("GEXF", _gexf, 80, default_weight=1.0),
    "gml": Reader("GML", _gml, 45, ("weight", "value")),
    "pajek": Reader("Pajek", _pajek, 100, default_weight=1.0),
    "node-link": Reader("node-link JSON", _node_link, 60, ("weight", "value")),
}
