"""Files with a problem line such as `p edge 80 254`: those of the DIMACS and the PACE challenges."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import ClassVar

from edgeconv.base.schema import GraphSchema, IdSpace, declared_sides, declared_space
from edgeconv.errors import Advice, Doubt, advice
from edgeconv.ingest.io.head import Head, Line
from edgeconv.ingest.sniff.first_records import RECORDS_FOR_WEIGHT_TYPE, FirstRecords, whole_or_real
from edgeconv.ingest.sniff.signatures import DIMACS_PROBLEM, is_dimacs_comment
from edgeconv.ingest.text.counted import CountedShard, column_notes, counts_in
from edgeconv.options import Options


@dataclass(frozen=True)
class _Problem:
    letter: str  # that each record starts with: "a" for an arc, "e" for an edge, and none in PACE's files
    weighted: bool = False
    columns: dict[str, int] = field(default_factory=dict)  # from 0, the letter included
    merging: tuple[Advice, ...] = ()  # of parallel arcs, where one way leaves the problem as it is


_PROBLEMS = {
    "sp": _Problem("a", True, {"weight": 3}, (advice("--duplicates", "min", remark="for the shortest"),)),
    "max": _Problem("a", True, {"capacity": 3}, (advice("--duplicates", "sum", remark="to add their capacities"),)),
    "asn": _Problem("a", True, {"cost": 3}, (advice("--duplicates", "min", remark="for the cheapest"),)),
    "min": _Problem("a", False, {"low": 3, "capacity": 4, "cost": 5}),
}
_NO_GRAPHS = {"cnf": "a formula", "wcnf": "a formula", "sat": "a formula", "hs": "a hypergraph", "htd": "a hypergraph"}
_AS_TEXT = advice("--format", "text", remark="if it is a plain list of edges")


@dataclass(kw_only=True)
class Dimacs(CountedShard):
    format: ClassVar[str] = "DIMACS"

    def miscounted(self, cause: str) -> Doubt:
        return self.doubt(cause)  # Published files often have a wrong count, so this is only a warning.


def describe(head: Head, options: Options) -> Dimacs:
    lines = (line for line in head.lines() if not is_dimacs_comment(line) and not line.text.startswith("n"))
    line = next(lines, None)
    if not line or not (match := DIMACS_PROBLEM.fullmatch(line.text)):
        raise head.expected(line, 'a DIMACS problem line like "p edge 80 254"')
    kind, counts = match[1], [int(word) for word in match[2].split()]
    if kind in _NO_GRAPHS:
        raise head.error(line, f'a problem of kind "{kind}" is {_NO_GRAPHS[kind]}, not a graph', advice=[_AS_TEXT])
    spaces: tuple[IdSpace, ...]
    if kind == "ocr" and len(counts) > 2:  # the sizes of two sides, the edges, and perhaps a cutwidth
        spaces, entries = declared_sides(counts[0], counts[1], base=1, joint=True), counts[2]
        if len(counts) > 3:
            line = _pass_ordering(head, lines, counts[0] + counts[1]) or line
    else:
        spaces, entries = declared_space(counts[0], base=1), counts[1]
    first = next(lines, None)
    problem = _PROBLEMS.get(kind) or _problem_like(head, first)
    records = FirstRecords(head, chain([first] if first else [], lines), options, problem.columns)
    layout = records.layout(problem.weighted, problem.letter)
    if not problem.letter:
        layout = replace(layout, comments="c%#")
    weight_dtype = None
    if layout.weight is not None:
        weight_dtype = whole_or_real(records.cells(layout.weight)[:RECORDS_FOR_WEIGHT_TYPE])
    shard = Dimacs(
        file=head.file,
        notes=[f"{'DIMACS' if problem.letter else 'PACE'} ({kind})", *column_notes(layout)],
        layout=layout,
        start=line.stop,
        first_line=line.number + 1,
        num_records=entries,
        subjects=records.subjects(layout.weight),
        time_samples=records.time_samples(layout.weight),
        schema=GraphSchema(
            directed=problem.letter == "a", weight_dtype=weight_dtype, columns=records.attributes(), spaces=spaces
        ),
    )
    shard.declare_parallel_edges(options, *problem.merging)
    return shard


def _problem_like(head: Head, first: Line | None) -> _Problem:
    """Each challenge coins a new word for the problem line, so the first record tells the form of the others."""
    words = first.text.split() if first else ["e"]
    if words[0] == "a":
        return _Problem("a", weighted=len(words) == 4)
    if words[0].startswith("e"):
        return _Problem("e")
    if first and counts_in(first.text, 2):
        return _Problem("")
    raise head.expected(first, 'an edge like "e 1 2", "a 1 2 9" or "1 2"', advice=[_AS_TEXT])


def _pass_ordering(head: Head, lines: Iterator[Line], num_vertices: int) -> Line | None:
    """A cutwidth is followed by an order of the vertices, one to a line. Returns the last such line."""
    line = None
    for _ in range(num_vertices):
        line = next(lines, None)
        if not line or not counts_in(line.text, 1):
            raise head.expected(line, "one vertex of the order that follows a cutwidth")
    return line
