"""One input file as detection describes it, and the two ways in which a format can be read."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import add, or_, xor
from typing import Any, ClassVar, Protocol, TypeVar

import numpy as np

from edgeconv.base.arrays import Array, Bytes, Ints, floats_may_round
from edgeconv.base.schema import Attribute, GraphSchema
from edgeconv.base.strings import Names
from edgeconv.errors import Advice, Doubt, Gravity, InputError, advice
from edgeconv.ingest.conditions import ColumnTest
from edgeconv.ingest.io.files import File
from edgeconv.ingest.io.head import LONGEST_LINE
from edgeconv.ingest.missing import WEIGHT, Cells, Fills, MissingCells, signs_in, stand_in
from edgeconv.ingest.source import BACKWARD, Block, CodedEnds, Numbering, Sink, Suspicions, ends_of
from edgeconv.ingest.times import ISO, TimeSample
from edgeconv.options import AttributeType, Options, Tuning, WeightDtype

LONGEST_NAME = 1 << 16
ORDER_BITS = 44  # of a record's place in its shard; the shard's number is above them
MOST_ONE_WAY_SHARDS = 1 << (61 - ORDER_BITS)  # the ways of a record take two more bits of its place
NAME_BYTES_PER_RECORD = 64  # that a full block may have on average
COLUMNS_IN_FULL_BLOCK = 16
SAMPLE_RECORDS = 1000  # of a head, from which guesses are made
STRAY_FILE = "Remove what is no shard from the folder, or list the files as inputs."
ENDS = ("source", "target")


@dataclass(frozen=True)
class AttributeColumn:
    name: str
    index: int
    type: AttributeType | None  # as the user gave it


@dataclass(frozen=True)
class Subject(AttributeColumn):
    """The column that the conditions with one name test. In a shard, an unkept one has the type that the head tells."""

    is_weight: bool = False
    attributes: tuple[str, ...] = ()  # that keep it

    @property
    def is_unkept(self) -> bool:
        return not (self.is_weight or self.attributes)

    @property
    def tests_weight(self) -> bool:
        """A column may be kept in several ways, with different types. Then the name decides."""
        return self.is_weight and (self.name == WEIGHT or self.name not in self.attributes)

    @property
    def attribute(self) -> str:
        """Unless it tests the weight: the name of the one in `Rules.attributes` that it tests."""
        return self.name if self.name in self.attributes or not self.attributes else self.attributes[0]


def attribute_role(name: str) -> str:
    return f"attribute {name}"


@dataclass(frozen=True)
class Columns:
    """Counted from 0."""

    source: int
    target: int
    weight: int | None
    note: str
    attributes: tuple[AttributeColumn, ...] = ()
    roles: tuple[tuple[str, str], ...] = ()  # the title and the role of every column
    are_guessed: bool = False  # neither an option nor the titles have named the ends
    subjects: tuple[Subject, ...] = ()

    @property
    def read_as_attributes(self) -> tuple[AttributeColumn, ...]:
        """In the order of `Rules.attributes`."""
        return (*self.attributes, *(subject for subject in self.subjects if subject.is_unkept))

    @property
    def end_titles(self) -> tuple[str, ...]:
        return tuple(self.roles[column][0] for column in (self.source, self.target)) if self.roles else ()

    @property
    def titles(self) -> list[str]:
        return [title for title, _ in self.roles]

    @property
    def by_role(self) -> dict[str, int]:
        """The columns that are read. The ends and the weight have their options' names as roles."""
        used = {"source": self.source, "target": self.target, "weight": self.weight}
        used |= {attribute_role(one.name): one.index for one in self.attributes}
        return {role: column for role, column in used.items() if column is not None}

    @property
    def role_titles(self) -> dict[str, str]:
        """The titles by which other inputs can be matched, if both ends have one. Digits would be taken for numbers."""
        titles = self.titles
        found = {role: titles[at] for role, at in self.by_role.items() if self.reference_to(at) != str(at + 1)}
        return found if found.keys() >= set(ENDS) else {}

    def reference_to(self, column: int) -> str:
        """How an option can give the column: by its title where that will do, and else by its number."""
        titles = self.titles
        title = titles[column] if titles else ""
        return title if title and not title.isdigit() and titles.count(title) == 1 else str(column + 1)


@dataclass(frozen=True)
class ValueTest:
    label: str  # the condition, as the report names it
    column: int | None  # among `Rules.attributes`, or None for the weight
    test: ColumnTest


@dataclass(frozen=True)
class Selection:
    """Which records of a shard pass `--where`, and what is kept of the values that were read."""

    tests: tuple[ValueTest, ...]
    kept_columns: int  # the further ones are unkept
    leaves_gaps: bool  # in the edge ids, if the graph has those
    keeps_weights: bool = True
    counts_one: WeightDtype | None = None  # in place of that of the rules, where the weights must be tested first


@dataclass(frozen=True)
class Rules:
    """How to read one shard, once all inputs and the options are taken together."""

    as_text: bool
    weight_dtype: WeightDtype | None
    low: int  # the least id allowed
    high: tuple[int, int]  # the greatest, as source and as target
    shift: tuple[int, int]  # added to them
    limit_remedy: str = ""  # for an id out of range
    limit_advice: tuple[Advice, ...] = ()
    graph: GraphSchema = field(default_factory=GraphSchema)
    skip_bad_lines: bool = False
    attributes: tuple[Attribute, ...] = ()  # its own, with the types that all shards agree on; then unkept columns
    checks_sides: bool = False  # its ids cover both sides in one range, and each edge must join the two
    counts_one: WeightDtype | None = None  # each record adds a 1 of this type to counts that another input holds
    one_way_arcs: bool = False  # blocks may have `ways`
    keeps_types: bool = False  # a table's numbers may pass in their own type, which the sink then checks
    file_name: str = ""
    fills: Fills = field(default_factory=dict)  # attributes that share a name share their fill, and their count
    valueless: frozenset[str] = frozenset()  # as in `Shard`
    selection: Selection | None = None  # for a `Selector` in front of the sink
    time_formats: Mapping[str, str] = field(default_factory=dict)  # as in `Shard`

    def time_format(self, column: Attribute) -> str:
        return self.time_formats.get(column.name, ISO)

    @property
    def values(self) -> list[tuple[Attribute, bool]]:
        """The weight, if one is read, and then each attribute. The flag tells the weight."""
        weight = [(Attribute(WEIGHT, self.weight_dtype), True)] if self.weight_dtype else []
        return weight + [(attribute, False) for attribute in self.attributes]

    @property
    def stand_in_words(self) -> list[int | None]:
        """For each of `values`, its `stand_in` as the text kernel writes it. That of a category is not used."""
        found = (stand_in(column, self.fills, is_weight) for column, is_weight in self.values)
        return [None if one is None else int(np.array(one or 0).view(np.int64)) for one in found]

    @property
    def reads_names(self) -> bool:
        """Or times by a pattern that is not ASCII, for which the encoding matters as well."""
        return self.as_text or any(c.type == "category" or not self.time_format(c).isascii() for c in self.attributes)

    def outside(self, value: object, end: int) -> tuple[str, str]:
        """The cause and the remedy for an id that is out of range."""
        return f"the id {value} is outside the range {self.low:,} to {self.high[end]:,}", self.limit_remedy


@dataclass
class IdSample:
    """What the ids of the first records look like."""

    count: int = 0
    integers: int = 0
    too_large: int = 0  # among the integers
    first_name: str = ""  # as an error would tell of it

    def __add__(self, later: "IdSample") -> "IdSample":
        sums = self.count + later.count, self.integers + later.integers, self.too_large + later.too_large
        return IdSample(*sums, self.first_name or later.first_name)


@dataclass
class ShardTotals:
    """What a rank met in a shard. The sums over the ranks go to `Shard.check`."""

    entries: int = 0
    rows: int = 0  # of a matrix
    literals: int = 0  # statements of RDF that give a value, and so no edge
    skipped: int = 0
    comments: int = 0
    commented_records: int = 0  # comments among the records that are shaped like one
    loops: int = 0
    asymmetry: int = 0
    digest: int = 0  # combines by XOR
    long_records: int = 0  # that span lines
    swallowing_records: int = 0  # among those, whose lines look like records themselves
    missing_cells: Counter[str] = field(default_factory=Counter)  # by the name of the column; filled ones too
    removed: Counter[str] = field(default_factory=Counter)  # records, by the first condition that they fail
    first_records: list[tuple[int, int | str, int | str]] = field(default_factory=list)  # each rank's: place and ends
    # The sets combine by union. ingest/late_types.py and the modules of ingest/text/ judge them.
    most_swallowed: set[tuple[int, bytes]] = field(default_factory=set)
    spellings: set[Any] = field(default_factory=set)
    later_headers: set[Any] = field(default_factory=set)
    titles_as_names: set[bytes] = field(default_factory=set)
    late_types: set[tuple[str, str]] = field(default_factory=set)  # each of `Shard.valueless` with its `signs_in`

    @classmethod
    def summed(cls, parts: Iterable["ShardTotals"]) -> "ShardTotals":
        total = vars(cls())
        for part in parts:
            for name, value in vars(part).items():
                combine = xor if name == "digest" else or_ if isinstance(value, set) else add
                total[name] = combine(total[name], value)
        return cls(**total)


@dataclass(kw_only=True)
class Shard(ABC):
    """One input, and what it declares. It is small, and sent to every rank."""

    format: ClassVar[str]
    is_stored: ClassVar[bool] = False  # it is a graph file
    finds_columns_by_name: ClassVar[bool] = False  # and so can give its attributes in any order
    either_ids: ClassVar[bool] = False  # its ids can be read as integers or as names
    no_sides_because: ClassVar[str] = ""  # why its sources cannot be told from its targets, if they cannot
    file: File
    notes: list[str] = field(default_factory=list)
    empty: bool = False
    schema: GraphSchema = field(default_factory=GraphSchema)  # its columns are in the order of the options
    id_sample: IdSample | None = None  # if only a look at the ids can tell whether they are names
    side_ids: tuple[IdSample, IdSample] | None = None  # the same for its sources and its targets apart
    named_ends: tuple[bool, bool] | None = None  # whether its sources and its targets have names, if it declares that
    lists_vertices: bool = False  # it names every vertex, so an integer that it leaves out is none
    holds_counts: bool = False  # a weight says how many records the edge stands for
    removals: bool = False  # a weight of -1 removes the edge, and is no weight of the graph
    doubts: list[Doubt] = field(default_factory=list)  # that its head raises
    suspicions: Suspicions = field(default_factory=Suspicions)
    score: float = math.inf  # of its reading, if the ends were guessed: above 0, they are likely to be ends
    is_all_in_head: bool = False  # so the checks of the head have seen every record
    merge_doubt: Doubt | None = None  # its repeats are edges of their own: what to say if "first" loses one
    num_records: int | None = None  # where the head tells it
    columns: Columns | None = None  # as they were chosen, in a format that leaves that open
    vertex_types: tuple[str, str] | None = None  # of its sources and its targets, where its name tells them
    possible_titles: tuple[str, ...] = ()  # a first record of words that the head never uses again
    valueless: frozenset[str] = frozenset()  # attributes whose type is a default, since their first cells are missing
    column_names: tuple[str, ...] = ()  # its plain titles, or as many empty ones as it has columns
    subjects: tuple[Subject, ...] = ()  # of `--where`, in a format with columns
    unkept_weight: WeightDtype | None = None  # of weights that `--no-weights` drops, and that `--where` may test
    named_by: str = ""  # in a whole graph: the key of its nodes that names the vertices
    own_vertices: "Shard | None" = None  # those nodes as a table, if the options ask for one and name none
    has_passed: bool = False  # it is a graph file that the conditions need not test
    # By the name of an attribute or an unkept column. sniff/time_columns.py settles the other two from the first.
    time_samples: dict[str, TimeSample] = field(default_factory=dict)
    time_formats: dict[str, str] = field(default_factory=dict)
    time_values: dict[str, dict[str, str]] = field(default_factory=dict)  # as in `History`

    def in_iso(self, name: str, value: str) -> str:
        """The value that `--fill` or `--where` gives for a column, respelled if it is a time in another format."""
        return self.time_values.get(name, {}).get(value, value)

    def declare(self, **facts: Any) -> None:
        """Change those fields of its schema."""
        self.schema = replace(self.schema, **facts)

    def check(self, totals: ShardTotals, rules: Rules) -> list[Doubt]:
        """Raise if the totals contradict the file, and return the doubts that they raise."""
        return []

    def check_beside(self, others: Sequence["Shard"], options: Options) -> None:
        """Raise if the shards of one folder, which are all of this format, do not belong together."""
        return

    def vertices_in(self, totals: ShardTotals) -> int | None:
        """The number of vertices, if only the length of the whole file shows it."""
        return None

    def error(self, cause: str, remedy: str = "", advice: Iterable[Advice] = ()) -> InputError:
        return InputError(f"{self.file.name}: {cause}", remedy, advice)

    def doubt(self, text: str, *ways: Advice, gravity: Gravity = Gravity.VALUES) -> Doubt:
        return Doubt(f"{self.file.name}: {text}", ways, gravity)


S = TypeVar("S", bound=Shard)
T = TypeVar("T")


def agreed(
    shards: Sequence[S], fact: Callable[[S], T | None], what: str, remedy: str = "", advice: Iterable[Advice] = ()
) -> T | None:
    """The one value that the shards declare, if any does."""
    telling: dict[Any, Shard] = {fact(shard): shard for shard in reversed(shards) if fact(shard) is not None}
    if len(telling) > 1:
        names = " and ".join(sorted(shard.file.name for shard in telling.values())[:2])
        raise InputError(f"the inputs do not match: {names} differ in {what}", remedy, advice)
    return next(iter(telling), None)


def carried_as(dtype: WeightDtype) -> type[np.int64 | np.float64]:
    """The type in which blocks carry weights of `dtype`."""
    return np.int64 if "int" in dtype else np.float64


@dataclass
class ShardOutput:
    """Where one rank's records of one shard go."""

    rules: Rules
    sink: Sink
    first_order: int
    block_records: int
    tick: Callable[[int], None]
    totals: ShardTotals = field(default_factory=ShardTotals)

    def __post_init__(self) -> None:
        self._missing = MissingCells(self.rules.fills, self.totals.missing_cells)
        self.large_integers: set[str] = set()  # the names of the columns that have had one which float64 may round

    @property
    def block_name_bytes(self) -> int:
        """A block has no more bytes of names than this, unless it has one record."""
        return self.block_records * NAME_BYTES_PER_RECORD

    @property
    def table_records(self) -> int:
        """The records of a block that is held column by column. With many attributes they are fewer."""
        values = sum(attribute.width or 1 for attribute in self.rules.attributes)
        return max(1, self.block_records * COLUMNS_IN_FULL_BLOCK // max(COLUMNS_IN_FULL_BLOCK, values))

    def add(
        self,
        ends: Ints | Names | CodedEnds,
        weights: Array | None,
        place: int,
        columns: tuple[Cells, ...] = (),
        numbering: Numbering | None = None,
        ways: Ints | None = None,
    ) -> None:
        """`place` grows through the shard by at least 1 per record."""
        if len(ends) and not self.totals.first_records:
            self.totals.first_records.append((place, *ends_of(ends, 0)))
        counted = None if ways is None else ways != BACKWARD  # an edge that comes as two records counts once
        if weights is not None and self.rules.weight_dtype:
            weights = self._missing.weights(weights, self.rules.weight_dtype, counted)
            self._note_values(Attribute(WEIGHT, self.rules.weight_dtype), weights)
        named = list(zip(self.rules.attributes, columns, strict=False))
        for attribute, cells in named:
            self._note_values(attribute, cells)
        columns = tuple(self._missing.column(attribute, cells, counted) for attribute, cells in named)
        if self.rules.counts_one:
            weights = np.ones(len(ends) // 2, carried_as(self.rules.counts_one))
        if self.rules.checks_sides and isinstance(ends, np.ndarray):
            self._check_sides(ends, self.rules.graph.left_vertices or 0)
        self.sink.add(Block(ends, weights, self.first_order + place, columns, numbering, ways))

    def _note_values(self, column: Attribute, cells: Cells) -> None:
        if column.name in self.rules.valueless and isinstance(cells, Names):
            self.totals.late_types.update((column.name, sign) for sign in signs_in(cells))
        if column.type == "int64" and isinstance(cells, np.ndarray) and floats_may_round(cells):
            self.large_integers.add(column.name)

    def _check_sides(self, rows: Ints, left_vertices: int) -> None:
        on_left = rows < left_vertices
        within_a_side = on_left[0::2] == on_left[1::2]
        if within_a_side.any():
            base = self.rules.low
            source, target = rows.reshape(-1, 2)[within_a_side.argmax()] + base
            raise InputError(
                f"{self.rules.file_name}: the edge {source} {target} lies within one side of the bipartite graph, "
                f"whose right side starts at the id {left_vertices + base}",
                advice=[
                    advice("--bipartite", remark="if each side is numbered by itself"),
                    advice("--no-bipartite", remark="to give up the sides"),
                ],
            )


class ShardSource(Protocol):
    """Shards of one kind, and the way in which the ranks divide them. Making one is collective."""

    @property
    def shards(self) -> Sequence[Shard]:
        """Equal on all ranks."""

    @property
    def in_rank_order(self) -> bool:
        """Whether every record of rank r precedes those of rank r + 1."""

    @property
    def most_records(self) -> int | None: ...

    def read(self, output_for: Callable[[Shard], ShardOutput], tuning: Tuning, memory: int) -> None:
        """Collective: pass on this rank's share within `memory` bytes."""


class Fault(Exception):
    """Something is wrong `lines` lines into the text that a decoder was given."""

    def __init__(self, lines: int, cause: str, remedy: str = "", advice: tuple[Advice, ...] = ()) -> None:
        super().__init__(lines, cause, remedy, advice)
        self.lines, self.cause, self.remedy, self.advice = lines, cause, remedy, advice


class Refusal(Exception):
    """A sink refuses the record that comes `order`-th. Only its reader can tell where that is in the file."""

    def __init__(self, order: int, cause: str, advice: tuple[Advice, ...] = (), can_be_skipped: bool = True) -> None:
        super().__init__(order, cause, advice, can_be_skipped)
        self.order, self.cause, self.advice, self.can_be_skipped = order, cause, advice, can_be_skipped


class Decoder(ABC):
    """Reads any whole records of one shard, in any order."""

    longest_record = LONGEST_LINE
    multiline = False  # a line break may lie within quotes
    record_bytes = 0  # if all records have one size
    # The memory that a long record takes to read: for each of its bytes, and for each of its cells.
    memory_per_byte, memory_per_cell = 2, 0

    @abstractmethod
    def cut(self, text: Bytes, in_quotes: bool = False) -> int:
        """The length of the records that surely end within `text`."""

    def count(self, text: Bytes) -> int:
        """The items in `text`, for formats in which a record's meaning depends on how many came before."""
        return 0

    @abstractmethod
    def decode(self, text: Bytes, offset: int, items_before: int) -> None:
        """Pass on the records of `text`, which starts at byte `offset` of the content."""


@dataclass(kw_only=True)
class ByteShard(Shard):
    """A header, then records end to end. It can be split by byte ranges, or come as a stream."""

    counts_items: ClassVar[bool] = False
    start: int = 0
    first_line: int = 1
    starts_plainly: bool = False  # detection chose `start`, and what it found there can hardly be anything but a record

    @abstractmethod
    def decoder(self, output: ShardOutput) -> Decoder: ...


@dataclass(kw_only=True)
class IndexedShard(Shard):
    """A file whose index leads to any of its `units`, such as row groups or arcs."""

    units: int

    @abstractmethod
    def read(self, units: range, output: ShardOutput) -> None: ...
