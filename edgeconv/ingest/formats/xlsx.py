"""One sheet of an Excel workbook. A sheet has at most 2^20 rows, and one rank loads it whole."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import islice
from typing import Any, ClassVar

from edgeconv.base.claims import Need, claimed, foresee
from edgeconv.errors import Doubt, InputError, optional, quoted
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.shard import SAMPLE_RECORDS, IndexedShard, Rules, ShardOutput, ShardTotals
from edgeconv.ingest.sniff.containers import MOST_ADVICE, choose_sheet, load_sheet
from edgeconv.ingest.sniff.tables import EDGES, Chooser
from edgeconv.ingest.subjects import unkept_columns
from edgeconv.ingest.tables.batches import BatchReader
from edgeconv.ingest.tables.layout import Column, TableHead, TableShard
from edgeconv.ingest.tables.xlsx_sizes import workbook_memory
from edgeconv.ingest.text.later_headers import HeaderWatch, doubts_about_headers, refusal_of_reordered
from edgeconv.options import Options

EXACT_INTEGERS = 1 << 53  # Excel keeps every number as a double
KEPT_DIGITS_BELOW = 10**15  # Excel turns every digit after the 15th into 0
OBJECT_BYTES = 64


@dataclass(frozen=True)
class _Row:
    number: int  # as Excel shows it
    cells: list[Any]

    def texts(self) -> list[str]:
        return [text_of(cell) for cell in self.cells]


@dataclass(kw_only=True)
class Sheet(TableShard, IndexedShard):
    format: ClassVar[str] = "Excel"
    sheet: str
    first_row: int
    need: Need
    watches_headers: bool  # the user has not said that there is none

    def read(self, units: range, output: ShardOutput) -> None:
        reader, first = BatchReader(self.layout, output), 0
        with claimed(self.need), opened_workbook(self.file.name) as workbook:
            for rows in self._blocks(load_sheet(workbook, self.sheet), output):
                self._check_ids(rows)
                batch = {index: _column(rows, index) for index in self.layout.stored}
                reader.read(batch, len(rows), first, partial(self._place, rows))
                first += len(rows)
                output.tick(0)
        output.tick(self.file.size or 0)

    def check(self, totals: ShardTotals, rules: Rules) -> list[Doubt]:
        return doubts_about_headers(self.file.name, self.first_row - 1, totals)

    def _without_headers(self, rows: Iterator[_Row], output: ShardOutput) -> Iterator[_Row]:
        """As the parser of text treats them."""
        chosen, totals = self.layout.chosen, output.totals
        titles, values = self.layout.titles if any(self.layout.titles) else (), list(chosen.by_role.values())[2:]
        values += unkept_columns(chosen.subjects)
        watch = HeaderWatch(titles, (chosen.source, chosen.target), values, met=totals.later_headers)
        may_be_names = output.rules.as_text and not output.rules.weight_dtype
        for row in rows:
            source = row.cells[chosen.source] if chosen.source < len(row.cells) else None
            if isinstance(source, str) and (word := source.strip().encode().lower()) in watch.words:
                verdict = watch.judge([text.encode() for text in row.texts()], may_be_names)
                if verdict == "repeat":
                    continue
                if verdict == "reordered" and not may_be_names:
                    cause, remedy = refusal_of_reordered(quoted(", ".join(row.texts())))
                    raise InputError(f"{self._place([row], 0)}: {cause}", remedy)
                if verdict == "record":
                    totals.titles_as_names.add(word)
            yield row

    def _blocks(self, sheet: Any, output: ShardOutput) -> Iterator[list[_Row]]:
        """The rows as Python objects, which take much more memory than the sheet does."""
        rows, size, filled = [], 0, _filled_rows(sheet, self.first_row - 1)
        for row in self._without_headers(filled, output) if self.watches_headers else filled:
            rows.append(row)
            size += OBJECT_BYTES * (2 + len(row.cells)) + sum(len(cell) for cell in row.cells if type(cell) is str)
            if size > output.block_name_bytes:
                yield rows
                rows, size = [], 0
        if rows:
            yield rows

    def _check_ids(self, rows: list[_Row]) -> None:
        for index in {self.layout.chosen.source, self.layout.chosen.target}.intersection(self.layout.stored):
            for at, row in enumerate(rows):
                if isinstance(cell := row.cells[index], int | float) and abs(cell) >= KEPT_DIGITS_BELOW:
                    problem = f"the id {text_of(cell)} is too large for Excel to have kept all its digits"
                    remedy = "Excel keeps 15. Import such ids into the sheet again, as text."
                    raise InputError(f"{self._place(rows, at)}: {problem}", remedy)

    def _place(self, rows: list[_Row], index: int) -> str:
        return f"{self.file.name}, row {rows[index].number}"


def describe(head: Head, options: Options, chooser: Chooser = EDGES) -> Sheet:
    need = foreseen_need(head)
    with opened_workbook(head.file.name) as workbook:
        name, others = choose_sheet(workbook, head, options, chooser.sheets)
        rows = list(islice(_filled_rows(load_sheet(workbook, name), options.skip_rows or 0), 2 * SAMPLE_RECORDS))
    # A title above the table fills one cell.
    rows = rows[next((at for at, row in enumerate(rows) if sum(map(bool, row.texts())) > 1), 0) :]
    if not rows:
        raise head.error(None, f"the sheet {quoted(name)} is empty")
    has_header = (
        chooser.is_header(rows[0].texts(), [row.texts() for row in rows[1:]], options)
        if options.header is None
        else options.header
    )
    titles, records = (rows[0].texts(), rows[1:]) if has_header else (None, rows)
    records = ([row for row in records if row.texts() != titles] or records)[:SAMPLE_RECORDS]
    table = TableHead(titles, len(rows[0].cells), len(records), lambda index: _column(records, index))
    start = f"header in row {rows[0].number}" if has_header else f"no header (row {rows[0].number} is {chooser.record})"
    fields = chooser.fields(table, head.file, f"Excel sheet {quoted(name)}, {start}", options)
    first_row = rows[0].number + 1 if has_header else rows[0].number
    watches = options.header is not False and chooser.may_repeat_header
    shard = Sheet(**fields, units=1, sheet=name, first_row=first_row, need=need, watches_headers=watches)
    if others:
        shard.notes.append(f"ignoring the sheets {', '.join(map(quoted, others[:MOST_ADVICE]))}")
    return shard


def foreseen_need(head: Head) -> Need:
    """The memory that loading a sheet takes, around which the budget is then planned."""
    head.file.require_seeking("an Excel workbook")
    need = Need(workbook_memory(head.file.name), f"loading a sheet of {head.file.name}", "Or save the sheet as CSV.")
    foresee(need)
    return need


def _filled_rows(sheet: Any, skipped: int) -> Iterator[_Row]:
    """Without the empty columns on the left, so that column 1 is the first that has cells."""
    if sheet.start is not None:
        for number, cells in islice(enumerate(sheet.iter_rows(), 1), skipped, None):
            if any(not isinstance(cell, str) or cell.strip() for cell in cells):
                yield _Row(number, cells)


def _column(rows: list[_Row], index: int) -> Column:
    return Column.of_text([text_of(row.cells[index]) for row in rows], "untyped")


def text_of(cell: Any) -> str:
    """The cell as it would be saved in a CSV file."""
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < EXACT_INTEGERS:
        return str(int(cell))
    return cell.isoformat() if isinstance(cell, date) else str(cell).strip(" \t")


@contextmanager
def opened_workbook(name: str) -> Iterator[Any]:
    calamine = optional("python_calamine", "xlsx")
    try:
        with open(name, "rb") as file:  # by its content, whatever its suffix
            yield calamine.CalamineWorkbook.from_filelike(file)
    except BaseException as error:
        # A panic in calamine's Rust arrives as an exception that no module exports.
        if not isinstance(error, calamine.CalamineError | OSError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{name}: the Excel workbook is truncated, damaged or encrypted ({error})") from None
