"""The options of a conversion, shared by the command line and the Python API. Imports nothing heavy."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from types import UnionType
from typing import Any, Literal, Self, get_args

from edgeconv.errors import UsageError, quoted

MAX_VERTICES = 1 << 40

SelfLoops = Literal["keep", "drop"]
Duplicates = Literal["first", "last", "min", "max", "sum", "count", "keep"]
Ids = Literal["auto", "keep", "relabel", "text"]
WeightDtype = Literal["float64", "float32", "int64", "int32"]
AttributeType = Literal["int64", "int32", "float64", "float32", "time", "category", "float16", "uint8"]
VertexOrder = Literal["sorted", "listed"]
Unlisted = Literal["error", "add", "drop"]
IndexDtype = Literal["auto", "int64"]
Decimal = Literal["point", "comma"]
OnBadLine = Literal["error", "skip"]
Merge = Literal["auto", "message", "spill"]
Balance = Literal["degree", "uniform"]
FilePath = str | os.PathLike[str]

VERTEX_TYPES: tuple[AttributeType, ...] = get_args(AttributeType)
EDGE_TYPES = tuple(type for type in VERTEX_TYPES if type not in ("float16", "uint8"))
REPEATABLE = ("attribute", "vertex_attribute", "fill", "where", "time_format")
TIME_UNITS = ("s", "ms", "us", "ns", "excel")
ANY_COLUMN = ""  # in place of the name, for a --time-format that has none
# The options that say what to make of the table of `vertices`.
TABLE_OPTIONS = ("vertex_id", "vertex_attribute", "vertex_order", "unlisted")

CHOICES: dict[str, tuple[Any, ...]] = {
    "self_loops": get_args(SelfLoops),
    "duplicates": get_args(Duplicates),
    "ids": get_args(Ids),
    "id_base": (0, 1),
    "vertex_order": get_args(VertexOrder),
    "unlisted": get_args(Unlisted),
    "weight_dtype": get_args(WeightDtype),
    "index_dtype": get_args(IndexDtype),
    "decimal": get_args(Decimal),
    "on_bad_line": get_args(OnBadLine),
    "merge": get_args(Merge),
    "balance": get_args(Balance),
}


@dataclass(frozen=True, eq=False)
class HeldTable:
    """A data frame as the value of an option. Unlike a bare one, it can be compared with other values."""

    table: Any

    def __str__(self) -> str:
        return "a table in memory"


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """How to find the records in an input, and their parts. None means: what is detected."""

    format: str | None = None  # a name in ingest/sniff/registry.py
    member: str | None = None
    sheet: str | int | None = None
    relation: str | None = None  # of a graph file that has several
    delimiter: str | None = None
    comments: str | None = None  # the characters that start one, or "none"
    header: bool | None = None
    skip_rows: int | None = None
    encoding: str | None = None
    decimal: Decimal | None = None
    on_bad_line: OnBadLine | None = None
    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | None = None
    no_weights: bool = False
    attribute: "Sequence[str | AttributeRequest]" = ()  # as text: [NAME=]COL[:TYPE]
    fill: Sequence[str] = ()  # NAME=VALUE, for the missing cells of the weight, or of a column of edges or vertices
    where: Sequence[str] = ()  # NAME[:TYPE] OP VALUE, which every record must pass
    time_format: Sequence[str] = ()  # [NAME=]FORMAT, which is a pattern of strptime or one of `TIME_UNITS`

    def attribute_requests(self) -> list["AttributeRequest"]:
        return [AttributeRequest.parse(one) if isinstance(one, str) else one for one in self.attribute]

    def fills(self) -> dict[str, str]:
        """The value for each name, as text. A later one takes the place of an earlier one."""
        pairs = [one.partition("=") for one in self.fill]
        if bad := next((name + equals + value for name, equals, value in pairs if not (name and value)), None):
            raise UsageError(f"--fill takes NAME=VALUE, as in year=0, not {bad!r}")
        return {name: value for name, _, value in pairs}

    def time_formats(self) -> dict[str, str]:
        """The format for each name, or for `ANY_COLUMN`. A later one takes the place of an earlier one."""
        formats = {}
        for text in self.time_format:
            name, equals, rest = text.partition("=")
            is_named = equals and name and not re.search("%[A-Za-z]", name)
            formats[name if is_named else ANY_COLUMN] = parse_time_format(rest if is_named else text)
        return formats

    def conditions(self) -> list["Condition"]:
        """Each once, and without the type that may follow its name."""
        return list(dict.fromkeys(Condition.parse(text).untyped()[0] for text in self.where))

    def tested_types(self) -> dict[str, AttributeType | None]:
        """For each name in `conditions`, the last type that is given for it."""
        types: dict[str, AttributeType | None] = {}
        for condition, type in (Condition.parse(text).untyped() for text in self.where):
            types[condition.name] = type or types.get(condition.name)
        return types


@dataclass(frozen=True, kw_only=True)
class GraphOptions:
    """What graph to make. An option that is given overrides the field of its name in the inputs' `GraphSchema`."""

    directed: bool | None = None
    transpose: bool | None = None
    self_loops: SelfLoops | None = None
    duplicates: Duplicates | None = None
    weight_dtype: WeightDtype | None = None
    edge_ids: bool = False
    order_by: str | None = None
    index_dtype: IndexDtype = "auto"
    # These settle the id spaces.
    ids: Ids = "auto"
    bipartite: bool | None = None
    id_base: int | None = None
    num_vertices: int | None = None
    vertices: FilePath | HeldTable | None = None
    vertex_id: str | int | None = None
    vertex_attribute: Sequence[str] = ()  # [NAME=]COL[..COL][:TYPE]
    vertex_order: VertexOrder | None = None
    unlisted: Unlisted | None = None
    keep_rows: bool = False

    @property
    def vertices_path(self) -> str | None:
        """`vertices`, if that is a file."""
        return None if self.vertices is None or isinstance(self.vertices, HeldTable) else os.fspath(self.vertices)

    def vertex_requests(self) -> list["AttributeRequest"]:
        """The `column` of each may be a range, which only the table's titles can tell."""
        return [AttributeRequest.parse(one, "vertex_attribute") for one in self.vertex_attribute]


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """How to carry a command out. None of them changes the graph."""

    merge: Merge = "auto"
    memory: int | str | None = None
    scratch: FilePath | None = None
    balance: Balance = "degree"
    strict: bool = False
    overwrite: bool = False
    no_sync: bool = False
    report: FilePath | None = None


@dataclass(frozen=True, kw_only=True)
class Options(ReadingOptions, GraphOptions, RunOptions):
    """The flags of `edgeconv convert` and the keywords of the API, which are flat. Making one checks them all."""

    @classmethod
    def of(cls, given: dict[str, Any]) -> Self:
        """Options from keyword arguments, where `undirected=True` may stand for `directed=False`."""
        given = dict(given)
        undirected = given.pop("undirected", False)
        check_type("undirected", undirected, bool)
        if undirected:
            if given.get("directed"):
                raise UsageError("--directed and --undirected exclude each other")
            given["directed"] = False
        for option in ("fill", "time_format"):
            if isinstance(by_name := given.get(option), Mapping):
                given[option] = [f"{name}={value}" for name, value in by_name.items()]
        for name in REPEATABLE:
            if (listed := given.get(name)) is not None:
                given[name] = tuple(map(str, listed if isinstance(listed, list | tuple) else [listed]))
        if hasattr(given.get("vertices"), "__arrow_c_stream__"):
            given["vertices"] = HeldTable(given["vertices"])
        given = {name: value for name, value in given.items() if value is not None or not hasattr(cls, name)}
        check_keywords(cls, given)
        return cls(**given)

    def given(self, *groups: type) -> dict[str, Any]:
        """The options of these groups that differ from their defaults."""
        values = ((field, getattr(self, field.name)) for group in groups for field in fields(group))
        return {field.name: value for field, value in values if value is not None and value != field.default}

    def rule_for_duplicates(self, declared: Duplicates | None = None) -> Duplicates:
        """Records with columns or numbers of their own are events, and so repeats stay unless the user says no."""
        are_events = self.attribute or self.edge_ids or self.order_by
        return self.duplicates or ("keep" if are_events else declared or "first")

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) is not None and value not in choices:
                raise UsageError(f"{flag(name)} takes one of {', '.join(map(str, choices))}, not {value!r}")
        for name in ("num_vertices", "skip_rows"):
            value = getattr(self, name)
            if value is not None and not (hasattr(value, "__index__") and 0 <= value <= MAX_VERTICES):
                raise UsageError(f"{flag(name)} takes a whole number from 0 to the limit of {MAX_VERTICES:,}")
        if self.no_weights and self.weight is not None:
            raise UsageError("--weight and --no-weights exclude each other")
        relabelling = "--vertices" if self.vertices is not None else "--keep-rows" if self.keep_rows else None
        if relabelling and self.ids == "keep":
            raise UsageError(f"{relabelling} relabels the ids, which --ids keep forbids")
        if relabelling or self.ids in ("relabel", "text"):
            for name in ("id_base", "num_vertices"):
                if getattr(self, name) is not None:
                    raise UsageError(
                        f"{flag(name)} applies to kept ids, and these are relabelled",
                        "List isolated vertices in a file for --vertices." if name == "num_vertices" else "",
                    )
        self.attribute_requests()
        self.vertex_requests()
        self.fills()
        self.conditions()
        self.time_formats()
        if self.bipartite and self.num_vertices is not None:
            raise UsageError("--num-vertices describes one id space, and --bipartite asks for two")
        if self.memory is not None:
            parse_size(self.memory)
        if self.delimiter is not None:
            parse_delimiter(self.delimiter)
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise UsageError(f"there is no text encoding {self.encoding!r}") from None


@dataclass(frozen=True)
class AttributeRequest:
    """One `--attribute` or `--vertex-attribute`. None means: the column's title, or the type of its first cells."""

    name: str | None
    column: str
    type: AttributeType | None

    @property
    def stored_name(self) -> str:
        """The name of its attribute, unless a title replaces a number."""
        return self.name or (f"column{self.column}" if self.column.isdigit() else self.column)

    @classmethod
    def parse(cls, text: str, option: str = "attribute") -> Self:
        """From [NAME=]COL[:TYPE]. A title may hold a colon, so only the name of a type counts as one."""
        name, equals, column = text.partition("=")
        if not equals:
            column = text
        types = EDGE_TYPES if option == "attribute" else VERTEX_TYPES
        chosen = next((word for word in types if column.endswith(f":{word}")), None)
        if chosen:
            column = column.removesuffix(f":{chosen}")
        if not column or (equals and not name):
            raise UsageError(f"{flag(option)} takes [NAME=]COL[:TYPE], as in when=4:time, not {text!r}")
        return cls(name if equals else None, column, chosen)


@dataclass(frozen=True)
class Condition:
    """One `--where`, as text. It is never evaluated: ingest/conditions.py gives its value the type of a column."""

    name: str
    operator: str
    value: str

    @classmethod
    def parse(cls, text: str) -> Self:
        """From NAME OP VALUE. The name and the value may stand in quotes, and must if they hold one of =!<>."""
        word = r"""\s*("[^"]*"|'[^']*'|[^=!<>]+?)\s*"""
        match = re.fullmatch(f"{word}(==|!=|<=|>=|<|>){word}", text)
        name, operator, value = (part.strip() for part in match.groups()) if match else ("", "", "")
        if not (name and value):
            raise UsageError(
                f"--where takes NAME OP VALUE, as in 'score >= 700', not {quoted(text)}",
                "OP is ==, !=, <, <=, > or >=. For several tests, repeat --where. "
                "Put quotes around a name or a value that holds one of those signs.",
            )
        return cls(_unquoted(name), operator, _unquoted(value))

    def __str__(self) -> str:
        return f"{self.name} {self.operator} {self.value}"

    @property
    def text(self) -> str:
        """With the quotes that `parse` needs to give it back."""
        return f"{_in_quotes(self.name)} {self.operator} {_in_quotes(self.value)}"

    @property
    def is_equality(self) -> bool:
        return self.operator in ("==", "!=")

    def untyped(self) -> tuple[Self, AttributeType | None]:
        """Splits a name such as zip:category, by which a conversion is told the type of a column."""
        name, _, suffix = self.name.rpartition(":")
        type = next((type for type in EDGE_TYPES if type == suffix and name), None)
        return (replace(self, name=name) if type else self), type


def _in_quotes(word: str) -> str:
    if word and word == _unquoted(word.strip()) and not re.search("[=!<>]", word):
        return word
    return f"'{word}'" if '"' in word else f'"{word}"'


def _unquoted(word: str) -> str:
    return word[1:-1] if len(word) > 1 and word[0] == word[-1] and word[0] in "'\"" else word


@dataclass(frozen=True)
class Tuning:
    """Buffer sizes and switches. They never change the graph; tests set them by EDGECONV_TUNING="name=value,..."."""

    block_bytes: int = 1 << 20  # text parsed at a time
    deal_bytes: int = 1 << 20  # one rank's piece of a stream that cannot be split
    run_records: int = 1 << 20  # records grouped by source at a time
    spill_bytes: int = 1 << 26  # records and runs that wait to be spilled together
    window_vertices: int = 1 << 16  # degrees that a block owner sums per round
    batch_arcs: int = 1 << 20  # arcs that an owner merges per round
    wave_arcs: int = 1 << 25  # spilled arcs that an owner merges before all write theirs to the output
    row_arcs: int = 1 << 40  # the longest row that is merged whole, if the budget allows
    message_bytes: int = 1 << 26  # sent by one rank in one Alltoallv
    page_bytes: int = 1 << 13  # unit of a spill file
    sweep_bytes: int = 1 << 22  # the least of a spill file that is given back at a time
    fan_in: int = 512  # spilled runs merged at once
    label_bytes: int = 1 << 31  # labels numbered at a time
    table_rows: int = 1 << 28  # the most vertices for which every rank of a transform notes which remain
    relay: int = 0  # 1: treat scratch folders as node-local even where they are shared
    poison: int = 0  # 1: overwrite shared memory when its user gives it up
    libraries: int = 0  # 1: leave Parquet, bzip2 and the page cache to the libraries that our code stands in for

    @classmethod
    def from_environment(cls) -> Self:
        text = os.environ.get("EDGECONV_TUNING", "")
        try:
            sizes = {name: int(value) for name, value in (item.split("=") for item in text.split(",") if item)}
            if all(value > 0 or name in ("relay", "poison", "libraries") for name, value in sizes.items()):
                return cls(**sizes)
        except (TypeError, ValueError):
            pass
        raise UsageError(f"EDGECONV_TUNING takes name=size pairs such as block_bytes=4096, not {text!r}")


def check_keywords(options: type, given: dict[str, Any]) -> None:
    """Against the fields of a class of options."""
    types = {field.name: field.type for field in fields(options)}
    for name, value in given.items():
        if name not in types:
            raise UsageError(f"there is no option {name!r}")
        check_type(name, value, types[name])


def check_type(name: str, value: object, declared: object) -> None:
    """Refuse what would be misread, such as overwrite="no". NumPy's scalars pass, and 0 and 1 as truth values."""
    kinds = get_args(declared) if isinstance(declared, UnionType) else (declared,)
    is_number = getattr(value, "shape", ()) == () and (hasattr(value, "__index__") or hasattr(value, "__float__"))
    if isinstance(value, str | bytes):
        is_number = False
    if value is None or (HeldTable in kinds and isinstance(value, HeldTable)):
        return
    if bool in kinds and not (is_number and value in (0, 1)):
        raise UsageError(f"{name} takes True or False, not {value!r}")
    if str in kinds and not isinstance(value, str):
        is_path = os.PathLike[str] in kinds and isinstance(value, os.PathLike)
        if not is_path and not (int in kinds and is_number and not isinstance(value, bool)):
            wanted = "a number or text" if int in kinds else "a path or a table" if HeldTable in kinds else "text"
            raise UsageError(f"{name} takes {wanted}, not {value!r}")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_delimiter(text: str) -> str:
    """The characters that `--delimiter` names, or "" for runs of blanks."""
    words = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": "", "blank": "", " ": ""}
    if text.lower() in words:
        return words[text.lower()]
    if not re.fullmatch(r'[^\w"\r\n\0]{1,8}|_{1,8}', text) or not text.isascii() or (text.isspace() and len(text) > 1):
        raise UsageError(f"--delimiter takes up to 8 punctuation characters, tab or space, not {text!r}")
    return text


def parse_time_format(text: str) -> str:
    """A unit, or a pattern as the kernel takes it: with single blanks, and without abbreviations such as %T."""
    if text in TIME_UNITS:
        return text
    if not re.search("%[^%]", text) or not all(letter.isprintable() or letter.isspace() for letter in text):
        units = ", ".join(TIME_UNITS)
        raise UsageError(f"--time-format takes a pattern such as '%d/%m/%Y %H:%M', or one of {units}, not {text!r}")
    short = {"F": "%Y-%m-%d", "D": "%m/%d/%y", "T": "%H:%M:%S", "R": "%H:%M", "e": "%d", "h": "%b"}
    pattern = re.sub("%-?(.)", lambda found: short.get(found[1], f"%{found[1]}"), " ".join(text.split()))
    if problem := _problem_with([letter for letter in re.findall("%(.?)", pattern) if letter != "%"]):
        remedy = (
            "The date is %Y or %y, %m or %b, and %d; or a year and %j. The time is %H or %I with %p, %M, %S and %f. "
            "A zone is %z or %Z, and a weekday %a. For seconds since 1970, the format is s."
        )
        raise UsageError(f"--time-format {quoted(text)} {problem}", remedy)
    return pattern


def _problem_with(directives: list[str]) -> str | None:
    """Of a pattern. strptime would let some of these pass, and read %d/%M/%Y as a time in January."""
    if unknown := [letter for letter in directives if letter not in set("YymbBdjHIpMSfzZaA")]:
        return f"has %{unknown[0]}, which is not supported"
    parts = {"year": "Yy", "month": "mbBj", "day": "dj", "hour": "HI", "minute": "M", "second": "S", "fraction": "f"}
    counts = {part: sum(map(directives.count, letters)) for part, letters in parts.items()}
    if twice := [part for part, count in counts.items() if count > 1]:
        return f"gives the {twice[0]} twice"
    if not counts["year"]:
        return "has no year"
    for larger, smaller in pairwise(parts):
        if counts[smaller] and not counts[larger]:
            return f"has the {smaller} but no {larger}"
    return "needs both %I and %p, or neither" if ("I" in directives) != ("p" in directives) else None


def parse_size(size: int | str) -> int:
    """Bytes in a size such as 512M or 1.5GiB. Units are powers of 1024, as in SLURM."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:([KMGT])I?)?B?", str(size).strip().upper())
    if not match:
        raise UsageError(f"expected a size such as 512M or 4G, found {size!r}")
    return int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " "))


def format_size(size: float) -> str:
    """A byte count for people: 1.5 GiB."""
    for unit in ("B", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024 or unit == "TiB":
            break
        size /= 1024
    return f"{size:,.0f} {unit}" if unit == "B" or size >= 100 else f"{size:.1f} {unit}"
