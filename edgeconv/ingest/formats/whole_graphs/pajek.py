"""Pajek's networks, and projects that hold one.

networkx takes all that follows the first section of links for more of them, passes over bad lines, and merges the
vertices of one label. So it gets nothing but the links, checked and spelled as arcs between numbers.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from edgeconv.base.claims import Need, claimed
from edgeconv.errors import Doubt, Gravity, quoted
from edgeconv.ingest.formats.whole_graphs.parsed import Edge, ParsedGraph, Parser, Unreadable, Values, interruptible

MOST_VERTICES = 1 << 24  # A short file may declare any number.
BYTES_PER_ITEM = 800  # of memory, for a vertex or a link
BATCH_LINKS = 1 << 12
_ARE_DIRECTED = {"arcs": True, "arcslist": True, "matrix": True, "edges": False, "edgeslist": False}
_BESIDE_NETWORK = ("partition", "vector", "permutation", "cluster", "hierarchy")
_PLACE = "edgeconv_place"
_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_HEADING = re.compile(r"\*\s*(\w*)\s*(.*)")
_COUNTS = re.compile(r"(\d{1,18})(?:\s+(\d{1,18}))?(?:\s*[%#].*)?")
_VERTEX = re.compile(rf'(\d{{1,18}})(?:\s+(?:"(.*?)"|([^\s"]\S*))((?:\s+{_NUMBER}(?!\S)){{0,3}})(?:\s.*)?)?')
_LINK = re.compile(rf"(\d+)\s+(\d+)(?:\s+({_NUMBER}|(?i:[+-]?inf|nan)))?(?:\s+([A-Za-z]\w*\s.*)|\s+[\[%].*)?")
_RELATION = re.compile(r':\s*(\d+)\s*(?:"(.*)")?')


@dataclass
class _Section:
    keyword: str
    line: int
    arguments: str
    lines: list[tuple[int, str]] = field(default_factory=list)  # each with its number

    @property
    def relation(self) -> str | None:
        found = _RELATION.match(self.arguments)
        return found[2] or found[1] if found else None


class _Link(NamedTuple):
    line: int
    source: str
    target: str
    weight: str | None = None
    looks: str | None = None  # pairs of a key and a value, such as: c Blue


def _parse(text: str) -> ParsedGraph:
    sections, ignored = _sections_of_network(text)
    has_vertices = bool(sections) and sections[0].keyword == "vertices"
    nodes, left_nodes = _vertices(sections.pop(0)) if has_vertices else ({}, None)
    _make_room(sum(map(_links_within_lines, sections)), "links")
    are_directed = _ARE_DIRECTED | {"matrix": left_nodes is None}  # Between two modes, a cell has no mirror image.
    edges: list[Edge] = []
    directions: list[bool] = []
    for section in sections:
        relation = section.relation
        for line, (source, target, values) in _edges(_links(section, len(nodes), left_nodes)):
            for end in (source, target):
                if end not in nodes and has_vertices:
                    raise Unreadable(f"line {line} names the vertex {end}, which *Vertices does not have")
                nodes.setdefault(end, {})
            edges.append((source, target, values if relation is None else values | {"relation": relation}))
            directions.append(are_directed[section.keyword])
    relations = {values.get("relation") for _, _, values in edges}
    mixing = f"its {len(relations):,} relations are read as one graph. The column relation tells them apart."
    return ParsedGraph(
        nodes=nodes,
        edges=edges,
        directed=are_directed[sections[0].keyword] if sections else None,
        directions=directions,
        name_key="label",
        default_weight=1.0,
        left_nodes=left_nodes,
        notes=[f"ignoring *{', *'.join(ignored)}"] if ignored else [],
        doubts=[Doubt(mixing, gravity=Gravity.EDGES)] if len(relations) > 1 else [],
    )


def _sections(text: str) -> list[_Section]:
    """What stands above *Vertices is a title."""
    sections = [_Section("network", 1, "")]
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        line = line.strip(" \t\x1a")
        if heading := _HEADING.match(line):
            sections.append(_Section(heading[1].lower(), number, heading[2]))
        elif line and not line.startswith(("%", "#")):
            sections[-1].lines.append((number, line))
    if sections[0].lines and [section.keyword for section in sections[1:2]] not in (["vertices"], ["network"]):
        raise _expected("*Vertices", *sections[0].lines[0])
    return sections[1:]


def _sections_of_network(text: str) -> tuple[list[_Section], list[str]]:
    """Its *Vertices and its links, and the keywords of the project's other parts, which have *Vertices of their own."""
    network: list[_Section] = []
    ignored, is_beside = [], False
    for section in _sections(text):
        if section.keyword == "network":
            is_beside = False
            if section.lines:
                raise _expected("*Vertices", *section.lines[0])
        elif section.keyword in _BESIDE_NETWORK:
            is_beside = True
            ignored.append(section.keyword.capitalize())
        elif section.keyword in _ARE_DIRECTED:
            network.append(section)
        elif section.keyword != "vertices":
            raise Unreadable(f"line {section.line} starts {quoted('*' + section.keyword)}, a section that is not read")
        elif not is_beside:
            if network:
                cause = f"it holds several networks, of which the second starts in line {section.line}"
                raise Unreadable(cause, "Save each as a file of its own.")
            network.append(section)
    return network, list(dict.fromkeys(ignored))


def _vertices(section: _Section) -> tuple[dict[int, Values], int | None]:
    """All of them, also those without a line, and the number in the first of two modes."""
    counts = _COUNTS.fullmatch(section.arguments or str(len(section.lines)))  # Infomap leaves the number out.
    if not counts or int(counts[2] or 0) > int(counts[1]):
        raise _expected(
            "the number of vertices, and perhaps of those in the first mode", section.line, section.arguments
        )
    count, left = int(counts[1]), int(counts[2] or 0)
    if count > MOST_VERTICES:
        raise Unreadable(f"it declares {count:,} vertices, above the limit of {MOST_VERTICES:,} for Pajek")
    listed: dict[int, Values] = {}
    for number, line in section.lines:
        if not (vertex := _VERTEX.fullmatch(line)):
            raise _expected("the number of a vertex and its label", number, line)
        if int(vertex[1]) in listed:
            raise Unreadable(f"line {number} lists the vertex {vertex[1]} a second time")
        position = zip("xyz", map(float, (vertex[4] or "").split()), strict=False)
        listed[int(vertex[1])] = {"label": vertex[2] or vertex[3], **dict(position)}
    if len(listed) == count:  # Then any numbers will do, such as those from 0 that some programs write.
        return dict(sorted(listed.items())), left if 0 < left < count else None
    if (stray := next((vertex for vertex in listed if not 1 <= vertex <= count), None)) is not None:
        raise Unreadable(f"it lists the vertex {stray}, and *Vertices declares those from 1 to {count:,}")
    _make_room(count - len(listed), "vertices")
    return {vertex: listed.get(vertex, {}) for vertex in range(1, count + 1)}, left if 0 < left < count else None


def _links_within_lines(section: _Section) -> int:
    """About how many a list or a matrix has."""
    if section.keyword in ("arcs", "edges"):
        return 0
    return sum(bool(word.strip("0.")) for _, line in section.lines for word in line.split())


def _make_room(count: int, items: str) -> None:
    """For items that have no lines of their own, which the claim for the whole file has therefore not counted."""
    with claimed(Need(count * BYTES_PER_ITEM, f"holding {count:,} {items} of a Pajek file")):
        pass


def _links(section: _Section, count: int, left: int | None) -> Iterator[_Link]:
    if section.keyword == "matrix":
        yield from _cells(section, count, left)
        return
    for number, line in section.lines:
        if section.keyword.endswith("list"):
            source, *targets = words = line.split()
            if not all(map(str.isdecimal, words)):
                raise _expected("the numbers of a vertex and of its neighbours", number, line)
            yield from (_Link(number, source, target) for target in targets)
        elif link := _LINK.fullmatch(line):
            yield _Link(number, *link.groups())
        else:
            raise _expected("the numbers of two vertices, and perhaps a weight", number, line)


def _cells(section: _Section, count: int, left: int | None) -> Iterator[_Link]:
    """Those that are not 0. With two modes, the rows are the first and the columns the second."""
    rows, first_column = (count, 1) if left is None else (left, left + 1)
    width, place = count + 1 - first_column, 0
    for number, line in section.lines:  # A row may go on in the next line.
        for cell in line.split():
            if not re.fullmatch(_NUMBER, cell):
                raise _expected("a number", number, cell)
            if float(cell) and place < rows * width:
                yield _Link(number, str(1 + place // width), str(first_column + place % width), cell)
            place += 1
    if place != rows * width:
        raise Unreadable(f"the *Matrix in line {section.line} has {place:,} cells, and not {rows:,} times {width:,}")


def _edges(links: Iterator[_Link]) -> Iterator[tuple[int, tuple[int, int, Values]]]:
    """Each with its line."""
    import networkx

    for batch in interruptible(iter(lambda: list(islice(links, BATCH_LINKS)), [])):
        arcs = (
            f"{link.source} {link.target} {link.weight or '-'} {_PLACE} {place} {link.looks or ''}"
            for place, link in enumerate(batch)
        )
        found = networkx.parse_pajek(["*vertices 0", "*arcs", *arcs]).edges(data=True)
        in_order = sorted(found, key=lambda edge: int(edge[2][_PLACE]))
        for link, (source, target, values) in zip(batch, in_order, strict=True):
            own = {key: value for key, value in values.items() if key != _PLACE}
            yield link.line, (int(source), int(target), own)


def _expected(what: str, line: int, found: str) -> Unreadable:
    return Unreadable(f"expected {what} in line {line}, found {quoted(found)}")


PARSER = Parser("Pajek", _parse, memory_per_byte=16, memory_per_mark={b"\n": BYTES_PER_ITEM})
