"""What a conversion did, and what it cost each rank."""

import json
import warnings
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from edgeconv.errors import Advice, Doubt, EdgeconvWarning, explained, gravest_first, printable


@dataclass
class Phase:
    """One rank's part in one phase. docs/command-line.md says what `load` counts in each."""

    seconds: float = 0.0
    cpu_seconds: float = 0.0
    load: int = 0
    bytes_sent: int = 0
    bytes_spilled: int = 0
    messages_received: int = 0  # degrees only: <vertex, partial degree> pairs from other ranks
    peak_memory: int = 0  # resident bytes, from the start of the process to the end of the phase
    user_seconds: float = 0.0  # the part of `cpu_seconds` that is not the system's
    collectives: int = 0


@dataclass
class Rank:
    """One rank's costs. The phases are read, degrees, balance, merge, write, and perhaps vertices and relabel."""

    host: str
    base_memory: int  # resident bytes before reading: the interpreter and its libraries
    peak_memory: int = 0
    phases: dict[str, Phase] = field(default_factory=dict)
    shared_memory: int = 0  # of the bytes above the base, those that the MPI library shares among the ranks of a node


@dataclass(kw_only=True)
class Report:
    """The result of `convert` or `transform`, equal on all ranks. `--report` writes the same fields as JSON."""

    version: str
    inputs: list[str]
    output: str
    num_vertices: int
    num_edges: int
    num_arcs: int
    num_records: int
    duplicates_merged: int
    self_loops_dropped: int
    skipped_lines: int
    directed: bool
    weighted: bool
    ids: str  # keep, relabel or text
    id_base: int
    duplicates: str  # the rule
    merge: str  # message or spill
    relayed: bool  # spilled arcs travelled by messages, since the scratch folders are not shared
    spill_passes: int  # passes over the spill files that only served to reduce the number of runs
    balance: str
    memory_budget: int | None  # bytes per rank
    partitions: list[int]
    largest_row: int  # arcs, before duplicates are resolved
    checksum: str
    notes: list[str]
    warnings: list[str]
    seconds: float
    ranks: list[Rank]
    direction_assumed: bool = False  # neither an option nor an input has said whether the graph is directed
    advice: list[str] = field(default_factory=list)  # what follows each "Try:", the likeliest first
    vertices_added: int = 0  # by --unlisted add or --keep-rows
    vertices_dropped: int = 0  # by --unlisted drop
    records_dropped: int = 0  # since they have such a vertex
    rows_moved: int = 0  # vertices of a graph file among the inputs that have another row within their side or type
    row_notes: list[str] = field(default_factory=list)  # the last four in words
    steps: list[str] = field(default_factory=list)  # what each step of a transform has done
    # With several types. The other counts are then sums, and a relation has its two types as its `output`.
    vertex_types: dict[str, int] = field(default_factory=dict)
    relations: dict[str, "Report"] = field(default_factory=dict)
    missing_cells: dict[str, int] = field(
        default_factory=dict
    )  # by the name of each column that has any, filled or not
    records_removed: int = 0  # by --where; `num_records` includes them
    removed_by: dict[str, int] = field(default_factory=dict)  # for each condition, the records that fail it first
    first_edge: str = ""  # the first record's ends as they were read, with the titles of their columns

    @property
    def all_warnings(self) -> list[str]:
        """`warnings`, after the one about skipped lines, which have a field of their own."""
        return skipped_lines_warning(self.skipped_lines) + self.warnings

    def add(self, doubt: Doubt) -> None:
        """Add a warning about something other than the reading of the inputs. Its advice is not tried."""
        self.warnings.append(doubt.text)
        self.advice += [one.text for one in doubt.advice]

    def set_doubts(self, doubts: Iterable[Doubt], advice: Iterable[Advice]) -> None:
        self.warnings, self.advice = [doubt.text for doubt in gravest_first(doubts)], [one.text for one in advice]

    def write(self, path: str, shown_as: str | PathLike[str]) -> None:
        with explained("write", shown_as):
            Path(path).write_text(self.to_json())

    def warn(self, stacklevel: int = 2) -> None:
        """Pass the warnings, if there are any, and their advice to Python's `warnings` as one `EdgeconvWarning`."""
        if self.all_warnings:
            lines = self.all_warnings + [f"Try: {text}" for text in self.advice]
            warnings.warn("\n  ".join(map(printable, lines)), EdgeconvWarning, stacklevel=stacklevel)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1) + "\n"


def skipped_lines_warning(count: int) -> list[str]:
    """One warning, or none."""
    return [f"{count:,} bad {'line' if count == 1 else 'lines'} skipped"] if count else []
