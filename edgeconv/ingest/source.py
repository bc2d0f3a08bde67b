"""What ingest hands to the pipeline: a description that is equal on all ranks, and each rank's blocks of records."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, Protocol

from edgeconv.base.arrays import Array, Ints
from edgeconv.base.schema import GraphSchema
from edgeconv.base.strings import CodedNames, NameList, Names
from edgeconv.errors import Doubt, InputError
from edgeconv.options import AttributeType, Duplicates, Tuning, WeightDtype
from edgeconv.store.history import History

FORWARD, BACKWARD, BOTH_WAYS = 1, 2, 3


@dataclass(frozen=True)
class Numbering:
    """Record i of a block comes `order + offsets[i]`-th, and the block uses up `count` edge ids from `order` on.

    A matrix entry and its mirror image share an offset. All blocks of a graph file with edge ids have one `order`,
    those ids as offsets, and a count of 0 but for one block. Its description then has `stored_edge_ids`.
    """

    offsets: Ints
    count: int


@dataclass(frozen=True)
class CodedEnds:
    """Names as a table with dictionaries holds them: the source of record i is `names[0][codes[0][i]]`.

    A dictionary may have names that no record uses, and those are no vertices. Blocks that follow each other and have
    the same dictionary pass the same object, so that work on it can be kept.
    """

    names: tuple[Names, Names]
    codes: tuple[Array, Array]  # int32

    def __len__(self) -> int:
        return 2 * len(self.codes[0])


@dataclass(frozen=True)
class Block:
    """Consecutive records. The arrays are contiguous, and may be reused for the next block.

    `ends` holds source, target, source, target and so on: rows (id - base, checked to be in range) for ids that are
    kept, the ids as written for `auto` and `relabel`, and valid UTF-8 for `text`.
    `weights` is float64, or int64 for an integer weight type, and every value fits that type.
    `columns` has an entry for each attribute: names for a category, float64 for a float, else int64. All values fit.
    A missing value is NaN, NaT, an empty name or the code -1: see ingest/missing.py.
    All of the list behind `CodedNames` counts, and blocks that share a list pass the same object.
    Record i comes `order + i`-th in the input. These numbers ascend through the whole input, with gaps.

    Edge ids count records without those gaps. `numbering` is for the rare block whose records do not count one each.
    """

    ends: Ints | Names | CodedEnds
    weights: Array | None = None
    order: int = 0
    columns: tuple[Array | Names | CodedNames, ...] = ()
    numbering: Numbering | None = None
    ways: Ints | None = None  # which of its two arcs each record gives, if not both: see phases/one_way.py
    categories: dict[str, NameList] = field(
        default_factory=dict
    )  # by column: names that count although no record has them


def ends_of(ends: Ints | Names | CodedEnds, record: int) -> tuple[int | str, int | str]:
    if isinstance(ends, CodedEnds):
        return item_of(ends.names[0], ends.codes[0][record]), item_of(ends.names[1], ends.codes[1][record])
    return item_of(ends, 2 * record), item_of(ends, 2 * record + 1)


def item_of(values: Any, index: int) -> Any:
    """As a Python object. A vector is a list."""
    return values[index].decode(errors="replace") if isinstance(values, Names | CodedNames) else values[index].tolist()


@dataclass
class Suspicions:
    """Doubts that a sample suggests, and that only counts of the whole graph can confirm: see sniff/reading/."""

    key: Doubt | None = None  # holds if no source occurs twice
    two_spaces: Doubt | None = None  # holds if `EndCounts` show them
    miscount: Doubt | None = None  # holds if the number of edges is another; its text names who declares it
    declared_edges: int = 0


@dataclass(frozen=True)
class Description:
    """The graph that the inputs and the options make together, and what is peculiar about its records."""

    schema: GraphSchema
    history: History = field(default_factory=History)  # of the graph, but for what this run is yet to read and do
    direction_assumed: bool = False  # neither an option nor an input has said whether the graph is directed
    # Blocks have weights and the graph has none: an edge whose merged weight is <= 0 is absent. Under the rule "last",
    # the size of a weight stands for the record's time, and the latest record wins.
    removals: bool = False
    has_stored_graph: bool = False  # a graph file is among the inputs
    stored_counts: bool = False  # `count`, and some inputs hold counts already: a block's weights are what it adds
    stored_edge_ids: bool = False  # some records bring their edge ids along, in no order
    one_way_arcs: bool = False  # some blocks have `ways`
    open_options: dict[str, InputError] = field(default_factory=dict)  # what to raise if one turns out to matter
    in_rank_order: bool = True  # every record of rank r precedes those of rank r + 1, and blocks come in order
    size: int | None = None  # what the ranks' `Team.tick` amounts will add up to, in bytes
    most_records: int | None = None  # a bound, where the inputs' sizes give one
    files: list[str] = field(default_factory=list)  # every file that is read, with folders expanded
    notes: list[str] = field(default_factory=list)  # what was guessed, for the summary
    doubts: list[Doubt] = field(default_factory=list)  # that the heads raise
    merge_doubts: list[Doubt] = field(default_factory=list)  # that hold if merging repeats loses a weight or a count
    suspicions: Suspicions = field(default_factory=Suspicions)
    unkept_types: dict[str, AttributeType] = field(default_factory=dict)  # see ingest/where.py

    @property
    def block_weights(self) -> WeightDtype | None:
        """The type of the weights that blocks carry. Counted ones do not come from the input."""
        if self.removals:
            return "int64"
        return None if self.merge_rule == "count" else self.schema.weight_dtype

    @property
    def merge_rule(self) -> Duplicates:
        """What the merge does with the weights of an edge's records."""
        return "sum" if self.stored_counts else self.schema.duplicates


@dataclass(frozen=True)
class Findings:
    """What only reading all of the input could tell. Equal on all ranks."""

    num_vertices: int | None = None  # the least that the graph has, where a file shows that by its length
    skipped_lines: int = 0
    stored_loops: int = 0  # self-loops in graph files
    doubts: list[Doubt] = field(default_factory=list)
    missing_cells: dict[str, int] = field(default_factory=dict)  # by the name of each column that has any
    removed: dict[str, int] = field(default_factory=dict)  # for each condition, the records that fail it first
    first_edge: str = ""  # as the summary shows it


class Sink(ABC):
    """Takes a rank's share of the input. Its methods run no collectives, and may raise."""

    @abstractmethod
    def add(self, block: Block) -> None: ...

    def add_isolated(self, labels: Ints | Names, end: int = 0) -> None:
        """Vertices that an input names, perhaps without an edge. They are treated like the ends of records."""
        return


class Source(Protocol):
    """Inputs that are ready to be read."""

    description: Description

    def read(self, sink: Sink, tuning: Tuning, memory: int) -> Findings:
        """Collective: pass on this rank's share within `memory` bytes."""
