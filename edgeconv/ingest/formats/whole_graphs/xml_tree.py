"""What GraphML and GEXF share: the XML, nodes and edges at any depth, and values whose types are declared.

networkx is told that all values are text. A bad one is then an error only in a column that is kept.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring

from edgeconv.errors import quoted
from edgeconv.ingest.formats.whole_graphs.parsed import Unreadable, Values

_TRUTH = {"true": True, "false": False, "1": True, "0": False}
_INTEGER_TYPES = ("byte", "short", "int", "integer", "long")


@dataclass
class Keys:
    """What a file declares of the values of its nodes, or of its edges."""

    types: dict[str, str] = field(default_factory=dict)
    defaults: dict[str, str] = field(default_factory=dict)

    def declare(self, title: str, type: str, default: str | None) -> None:
        """networkx writes a title twice if it has both integers and floats."""
        self.types[title] = type if self.types.get(title, type) == type else "string"
        if default is not None:
            self.defaults[title] = default

    def settle(self, values: Values) -> None:
        """Add the defaults, and give each value its type where it has the form for that."""
        for title, value in (self.defaults | values).items():
            values[title] = _typed(value, self.types.get(title, "")) if isinstance(value, str) else value


def _typed(text: str, type: str) -> Any:
    try:
        if type in ("float", "double"):
            return float.fromhex(text) if "x" in text else float(text)  # as graph-tool writes them
        if type == "boolean":
            return _TRUTH[text.strip().lower()]
        return int(text) if type in _INTEGER_TYPES else text
    except (ValueError, KeyError, OverflowError):
        return text


def only_graph(text: str, root_name: str, namespace: str) -> tuple[Element, Element]:
    """The root and its graph. Whatever namespace the root has, if any, becomes the one that networkx knows."""
    if "<!DOCTYPE" in text and "<!ENTITY" in text:
        raise Unreadable(
            "its XML declares entities, which are not expanded", "Run it through: xmllint --noent --dropdtd"
        )
    try:
        root = fromstring(text.lstrip())
    except ParseError as error:
        raise Unreadable(f"its XML is truncated or damaged: {error}") from None
    own = root.tag[: root.tag.find("}") + 1]
    if root.tag != own + root_name:
        raise Unreadable(f"expected the element <{root_name}>, found {quoted(root.tag.removeprefix(own))}")
    for element in root.iter() if own != namespace else ():
        if "}" not in (name := element.tag.removeprefix(own)):
            element.tag = namespace + name
    graphs = root.findall(f"{namespace}graph")
    if len(graphs) != 1:
        raise Unreadable(f"it holds {len(graphs)} graphs", "Save each as a file of its own." if graphs else "")
    return root, graphs[0]


def required(elements: Iterable[Element], kind: str, name: str) -> list[str]:
    """That attribute of each. networkx would take a missing one for the id "None"."""
    values = [element.get(name, "") for element in elements]
    if "" in values:
        raise Unreadable(f"{kind} {values.index('') + 1} has no {name}")
    return values


def stamp(edges: Sequence[Element], direction: str) -> list[str | None]:
    """Make the place of each edge its id, and take off its attribute of that name. Returns the ids that they had."""
    required(edges, "edge", "source")
    required(edges, "edge", "target")
    ids = [edge.get("id") for edge in edges]
    for place, edge in enumerate(edges):
        edge.set("id", str(place))
        edge.attrib.pop(direction, None)
    return ids


def direction_of(element: Element, name: str, meanings: dict[str, bool]) -> bool | None:
    """Whether that attribute says "directed", or None without it."""
    if (word := element.get(name)) is None:
        return None
    if word.lower() not in meanings:
        raise Unreadable(f"expected {' or '.join(meanings)} for {name}, found {quoted(word)}")
    return meanings[word.lower()]
