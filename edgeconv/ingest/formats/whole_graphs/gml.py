"""GML, also as igraph, Gephi and yEd write it, which networkx alone refuses or misreads."""

import re
from itertools import count

from edgeconv.errors import quoted
from edgeconv.ingest.formats.whole_graphs.parsed import (
    ParsedGraph,
    Parser,
    Unreadable,
    Values,
    edges_in_order,
    interruptible,
)

_OWN = "edgeconv_"  # before those keys of the file that networkx would act on
_TO_REPAIR = re.compile(
    r"""(?P<string>"[^"]*") | (?P<comment>\#[^\n]*)
    | (?<![\w.])(?:
        (?P<graph>graph\s*\[) | (?P<edge>edge\s*\[)
        | (?P<key>(?:directed|key)(?=\s+["\d+.-])|_\w*)
        | (?P<mantissa>\d+)(?=[eE][+-]?\d)
        | (?P<word>[+-]?(?i:nan|inf))(?=\s*(?:\]|[A-Za-z_]))
    )""",
    re.VERBOSE,
)


def _parse(text: str) -> ParsedGraph:
    import networkx

    graph = networkx.parse_gml(interruptible(_repaired(text).split("\n")), label=None)
    nodes, edges = dict(graph.nodes(data=True)), edges_in_order(graph)
    for values in (graph.graph, *nodes.values(), *(values for _, _, values in edges)):
        for key in [key for key in values if key.startswith(_OWN)]:
            values[key.removeprefix(_OWN)] = values.pop(key)
    return ParsedGraph(
        nodes=nodes,
        edges=edges,
        directed=bool(_direction(graph.graph)),
        directions=[_direction(values) for _, _, values in edges],
        name_key="label",
        weight_keys=("weight", "value"),
    )


def _repaired(text: str) -> str:
    places = count()

    def repair(match: re.Match[str]) -> str:
        found = match[0]
        match match.lastgroup:
            case "string":  # It must end on its line. The line breaks follow it, so that errors name the right line.
                return found.replace("\n", "&#10;") + "\n" * found.count("\n")
            case "graph":
                return f"{found} multigraph 1 directed 1 "
            case "edge":
                return f"{found} key {next(places)} "
            case "key":
                return _OWN + found
            case "mantissa":  # 1e-05 would be the number 1, and the key e with the value -5.
                return f"{found}.0"
            case "word":
                return "NAN" if "a" in found.lower() else found.upper()
        return ""

    return _TO_REPAIR.sub(repair, re.sub(r"\r\n?", "\n", text))


def _direction(values: Values) -> bool | None:
    if (directed := values.pop("directed", None)) not in (None, 0, 1):
        raise Unreadable(f"expected 0 or 1 after the key directed, found {quoted(str(directed))}")
    return None if directed is None else bool(directed)


PARSER = Parser("GML", _parse, memory_per_byte=8, memory_per_mark={b"[": 900})
