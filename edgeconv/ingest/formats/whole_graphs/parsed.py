"""What networkx has made of a file, in the same form for every format."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from edgeconv.errors import Advice, Doubt, Gravity, counted, quoted
from edgeconv.parallel.signals import raise_pending

T = TypeVar("T")
Values = dict[str, Any]  # of one node or edge, by key
Edge = tuple[Any, Any, Values]  # the ids of its ends come first

ID = "id"  # the key of what the file itself calls a node by


class Unreadable(Exception):
    """What is wrong with a file, without its name."""

    def __init__(self, cause: str, remedy: str = "", advice: Iterable[Advice] = ()) -> None:
        super().__init__(cause)
        self.cause, self.remedy, self.advice = cause, remedy, tuple(advice)


@dataclass(kw_only=True)
class ParsedGraph:
    """Nodes and edges are in the order of the file."""

    nodes: dict[Any, Values]  # by id
    edges: list[Edge]
    directed: bool | None  # as the file says of the graph, if it does
    directions: Sequence[bool | None]  # likewise of each edge
    id_key: str = ID
    name_key: str | None = None  # of the nodes' names, in a format whose ids only count them
    weight_keys: tuple[str, ...] = ("weight",)
    default_weight: float | None = None  # of an edge without one, if other edges have weights
    left_nodes: int | None = None  # in a graph of two modes: so many of the first nodes are one side
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    def __post_init__(self) -> None:
        """A value of the nodes may have the same key as their ids, as igraph writes it. It becomes "id.1"."""
        differs = any(values.get(self.id_key, node) != node for node, values in self.nodes.items())
        for values in self.nodes.values():
            if (value := values.pop(self.id_key, None)) is not None and differs:
                values[f"{self.id_key}.1"] = value


@dataclass(frozen=True)
class Parser:
    """One format. The bytes of memory that it takes are measured, for each byte of a file and for each of its marks."""

    name: str
    parse: Callable[[str], ParsedGraph]
    memory_per_byte: int
    memory_per_mark: dict[bytes, int]


def edges_in_order(graph: Any) -> list[Edge]:
    """Of a multigraph of networkx whose keys are the places of its edges."""
    edges = sorted(graph.edges(keys=True, data=True), key=lambda edge: int(edge[2]))
    return [(source, target, values) for source, target, _, values in edges]


def doubts_about_nodes(listed: Sequence[Hashable], nodes: Iterable[Hashable]) -> list[Doubt]:
    """networkx merges the nodes of one id, and makes a node for an end that is not listed."""
    counts, doubts = Counter(listed), []
    if repeated := [node for node, count in counts.items() if count > 1]:
        text = f"it has {counted(len(repeated), 'id')} for several nodes, such as {quoted(str(repeated[0]))}"
        doubts.append(Doubt(f"{text}. The nodes of one id become one vertex.", gravity=Gravity.ROWS))
    if unlisted := [node for node in nodes if node not in counts]:
        text = f"its edges name {counted(len(unlisted), 'node')} that it does not list"
        doubts.append(Doubt(f"{text}, such as {quoted(str(unlisted[0]))}. Each becomes a vertex.", (), Gravity.ROWS))
    return doubts


def interruptible(items: Iterable[T]) -> Iterator[T]:
    """For networkx to loop over, since it has no safe point of its own at which a signal could stop the run."""
    for item in items:
        raise_pending()
        yield item
