"""Chooses the columns of a table from its head, and tells what kinds of ids, weights and attributes they hold."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, ClassVar

from edgeconv.base.schema import Attribute, GraphSchema, IdSpace
from edgeconv.base.strings import Names
from edgeconv.errors import InputError, advice
from edgeconv.ingest.array_checks import GREATEST_INTEGER, attribute_type_for
from edgeconv.ingest.io.files import File
from edgeconv.ingest.shard import SAMPLE_RECORDS, IdSample
from edgeconv.ingest.sniff.columns import choose_columns, named_columns
from edgeconv.ingest.sniff.delimiter import sample_of_ids
from edgeconv.ingest.sniff.header_row import is_header_of_sheet
from edgeconv.ingest.sniff.pandas_index import order_as_seen
from edgeconv.ingest.sniff.reading import shape
from edgeconv.ingest.sniff.reading.decision import Verdict, decide
from edgeconv.ingest.sniff.reading.profile import Sample
from edgeconv.ingest.sniff.reading.scoring import MOST_PROFILED
from edgeconv.ingest.sniff.time_samples import time_samples
from edgeconv.ingest.sniff.titles import find_ends, have_one_kind, plain
from edgeconv.ingest.sniff.value_types import type_of
from edgeconv.ingest.subjects import with_types
from edgeconv.ingest.tables.arrow_batches import UnreadableType
from edgeconv.ingest.tables.layout import Column, TableHead, TableLayout
from edgeconv.ingest.text.cells import is_missing
from edgeconv.options import AttributeType, Options, WeightDtype


class Chooser:
    """What the readers of tables ask about a head. This one looks for edges, and `VertexChooser` for vertices."""

    record: ClassVar[str] = "an edge"
    sheets: ClassVar[tuple[str, ...]] = ("edges", "edgelist", "links")  # that a workbook has for them

    @property
    def may_repeat_header(self) -> bool:
        return True

    def is_header(self, first: list[str], below: list[list[str]], options: Options) -> bool:
        return is_header_of_sheet(first, below, options)

    def fields(self, head: TableHead, file: File, kind: str, options: Options) -> dict[str, Any]:
        return table_fields(head, file, kind, options)


EDGES = Chooser()


def table_fields(head: TableHead, file: File, kind: str, options: Options) -> dict[str, Any]:
    """The fields of a `TableShard` that its head settles. `kind` names the format for the summary."""

    def error(cause: str, remedy: str = "") -> InputError:
        return InputError(f"{file.name}: {cause}", remedy)

    order = order_as_seen(head, options, error)
    head = head.in_order(order)
    layout = _layout(head, file, options, error)
    chosen, cells = layout.chosen, FirstCells(head, layout, error)
    verdict = _verdict(cells, file, options)
    ends = [cells.ids(index) for index in (chosen.source, chosen.target)]
    return {
        "file": file,
        "layout": layout.as_stored(order),
        "notes": [kind, chosen.note],
        "empty": not head.rows,
        "schema": GraphSchema(
            weight_dtype=None if chosen.weight is None else cells.weight_dtype(chosen.weight),
            columns=tuple(
                Attribute(one.name, one.type or attribute_type_of(cells.column(one.index))) for one in chosen.attributes
            ),
            spaces=(IdSpace("text" if any(map(declares_names, ends)) else "auto"),),
        ),
        "valueless": frozenset(
            one.name for one in chosen.attributes if not one.type and tells_no_type(cells.column(one.index))
        ),
        "subjects": with_types(chosen.subjects, cells.told_type),
        "time_samples": time_samples(chosen.read_as_attributes, cells.texts),
        "named_ends": (declares_names(ends[0]), declares_names(ends[-1])),
        **vars(verdict),
        "is_all_in_head": head.rows < SAMPLE_RECORDS and chosen.are_guessed,
        "columns": chosen,
        "column_names": tuple(map(plain, layout.titles)),
        **id_samples(ends, layout, file),
    }


class FirstCells:
    """The head of a table with its folders' columns. A column is read only if it is asked for, and only once."""

    def __init__(self, head: TableHead, layout: TableLayout, error: Callable[[str], InputError]) -> None:
        self.head, self.layout, self._error = head, layout, error
        self._read = cache(head.column)

    def column(self, index: int) -> Column:
        if index in self.layout.constants:
            return self.layout.unstored(index, 0, self.head.rows)
        try:
            return self._read(index)
        except UnreadableType as found:
            if not self.head.rows:
                return Column.of_text([], "untyped")
            raise self._error(f"the column {self.layout.shown(index)} holds {found}, not numbers or text") from None

    def texts(self, index: int) -> list[str]:
        """A column that cannot be read counts as empty, since it need not be a chosen one."""
        try:
            return self.column(index).texts()
        except InputError:
            return [""] * self.head.rows

    def ids(self, index: int) -> Column:
        column = self.column(index)
        if self.head.rows and (held := {"M": "times", "b": "booleans"}.get(_letter(column))):
            raise self._error(f"the column {self.layout.shown(index)} holds {held}, not ids")
        return column

    def told_type(self, index: int) -> AttributeType | None:
        column = self.column(index)
        return None if tells_no_type(column) else attribute_type_of(column)

    def weight_dtype(self, index: int) -> WeightDtype:
        letter = _letter(self.column(index))
        if letter == "M":
            cause = self._error(f"the column {self.layout.shown(index)} holds times, not weights").cause
            raise InputError(cause, advice=[advice("--no-weights", "--attribute", index + 1)])
        return "int64" if letter in "biu" else "float64"


def _letter(column: Column) -> str:
    """NumPy's letter for the kind of its values."""
    return "U" if isinstance(column.values, Names) else column.values.dtype.kind


def _verdict(cells: FirstCells, file: File, options: Options) -> Verdict:
    """Raises if the head speaks clearly against the chosen columns. Other columns are read only if they could."""
    head, layout, chosen = cells.head, cells.layout, cells.layout.chosen
    titles, ends = list(layout.titles) if head.titles else None, (chosen.source, chosen.target)
    may_be_matrix = options.source is None and options.target is None and len(titles or ()) >= shape.LEAST_PLAIN_SQUARE
    reads_all = chosen.are_guessed or may_be_matrix
    if not head.rows or not (reads_all or (options.bipartite is None and not have_one_kind(*chosen.end_titles))):
        return Verdict()
    blank = [""] * head.rows
    columns = [
        cells.texts(index) if (reads_all and index < MOST_PROFILED) or index in ends else blank
        for index in range(len(layout.titles))
    ]
    rows = list(zip(*columns, strict=False))  # a damaged file may have fewer cells in one column
    sample = Sample(file.name, titles, rows, options, is_whole=head.rows < SAMPLE_RECORDS)
    return decide(sample, chosen, shape.doubts(sample))


def _layout(head: TableHead, file: File, options: Options, error: Callable[[str, str], InputError]) -> TableLayout:
    folders = _folder_columns(head.titles, file, options) if head.titles else {}
    titles = None if head.titles is None else [*head.titles, *folders]
    chosen = choose_columns(titles, head.width + len(folders), options, error)
    return TableLayout(tuple(titles or [""] * head.width), chosen, dict(enumerate(folders.values(), head.width)))


def _folder_columns(titles: list[str], file: File, options: Options) -> dict[str, str]:
    """Where the file itself names both ends, a folder such as `source=web/` must not compete with them."""
    folders = {key: value or "" for key, value in file.partition if key not in titles}
    own_ends, asked = find_ends(titles), {name.casefold() for name in named_columns(options)}
    return {
        key: value
        for key, value in folders.items()
        if not own_ends or key.casefold() in asked or find_ends([*titles, key]) == own_ends
    }


def id_samples(ends: Sequence[Column], layout: TableLayout, file: File) -> dict[str, Any]:
    """A column's type settles whether it holds names. Text without a type is judged as in a text file."""
    if any(map(declares_names, ends)) or not any(isinstance(column.values, Names) for column in ends):
        return {}
    indices = layout.chosen.source, layout.chosen.target
    sources, targets = (_sampled(column, file, layout.shown(at)) for column, at in zip(ends, indices, strict=True))
    return {"id_sample": sources + targets, "side_ids": (sources, targets)}


def declares_names(column: Column) -> bool:
    """Unsigned integers past 2^63 become names, as they do in text."""
    if isinstance(column.values, Names):
        return column.text_kind == "strings"
    return column.values.dtype.kind == "u" and int(column.values[column.sound()].max(initial=0)) > GREATEST_INTEGER


def _sampled(column: Column, file: File, shown: str) -> IdSample:
    cells = enumerate(column.texts(), 1)
    return sample_of_ids((f"{file.name}, record {at}: expected an integer id in {shown}", cell) for at, cell in cells)


def tells_no_type(column: Column) -> bool:
    return column.text_kind == "untyped" and all(map(is_missing, column.texts()))


def attribute_type_of(column: Column) -> AttributeType:
    """Strings that look like numbers stay text, since the table could have stored numbers. Few can store dates."""
    if not isinstance(column.values, Names):
        return attribute_type_for(column.values.dtype)
    found = type_of(column.texts())
    if column.text_kind == "decimals":
        return "int64" if found == "int64" else "float64"
    return "category" if column.text_kind == "strings" and found != "time" else found
