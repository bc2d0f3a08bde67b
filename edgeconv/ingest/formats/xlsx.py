"""One sheet of an Excel workbook. A sheet has at most 2^20 rows, and one rank reads it whole."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar

from edgeconv.errors import InputError, optional, quoted
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.shard import SAMPLE_RECORDS, IndexedShard, ShardOutput
from edgeconv.ingest.sniff.containers import MOST_ADVICE, choose_sheet
from edgeconv.ingest.sniff.header_row import is_header_of_sheet
from edgeconv.ingest.sniff.tables import table_fields
from edgeconv.ingest.tables.batches import BatchReader
from edgeconv.ingest.tables.layout import Column, TableHead, TableShard
from edgeconv.options import Options

EXACT_INTEGERS = 1 << 53  # Excel keeps every number as a double


@dataclass(frozen=True)
class _Row:
    number: int  # as Excel shows it
    cells: list[Any]

    def texts(self) -> list[str]:
        return [_text_of(cell) for cell in self.cells]


@dataclass(kw_only=True)
class Sheet(TableShard, IndexedShard):
    format: ClassVar[str] = "Excel"
    sheet: str
    first_row: int

    def read(self, units: range, output: ShardOutput) -> None:
        with _workbook(self.file.name) as workbook:
            rows = [row for row in _filled_rows(workbook.get_sheet_by_name(self.sheet)) if row.number >= self.first_row]

        def place(index: int) -> str:
            return f"{self.file.name}, row {rows[index].number}"

        for index in {self.layout.chosen.source, self.layout.chosen.target}.intersection(self.layout.stored):
            for at, row in enumerate(rows):
                if _is_rounded(row.cells[index]):
                    problem = f"the id {row.cells[index]} is too large for Excel to have kept all its digits"
                    raise InputError(f"{place(at)}: {problem}", "Store such ids as text in the sheet.")
        batch = {index: _column(rows, index) for index in self.layout.stored}
        BatchReader(self.layout, output).read(batch, len(rows), 0, place)
        output.tick(self.file.size or 0)


def describe(head: Head, options: Options) -> Sheet:
    head.file.require_seeking("an Excel workbook")
    with _workbook(head.file.name) as workbook:
        name, others = choose_sheet(workbook, head, options)
        rows = _filled_rows(workbook.get_sheet_by_name(name), 2 * SAMPLE_RECORDS, options.skip_rows or 0)
    # A title above the table fills one cell.
    rows = rows[next((at for at, row in enumerate(rows) if sum(map(bool, row.texts())) > 1), 0) :]
    if not rows:
        raise head.error(None, f"the sheet {quoted(name)} is empty")
    has_header = (
        is_header_of_sheet(rows[0].texts(), [row.texts() for row in rows[1:]], options)
        if options.header is None
        else options.header
    )
    titles, records = (rows[0].texts(), rows[1:]) if has_header else (None, rows)
    records = records[:SAMPLE_RECORDS]
    table = TableHead(titles, len(rows[0].cells), len(records), lambda index: _column(records, index))
    start = f"header in row {rows[0].number}" if has_header else f"no header (row {rows[0].number} is an edge)"
    fields = table_fields(table, head.file, f"Excel sheet {quoted(name)}, {start}", options)
    shard = Sheet(**fields, units=1, sheet=name, first_row=rows[0].number + 1 if has_header else rows[0].number)
    if others:
        shard.notes.append(f"ignoring the sheets {', '.join(map(quoted, others[:MOST_ADVICE]))}")
    return shard


def _filled_rows(sheet: Any, most: int | None = None, skipped: int = 0) -> list[_Row]:
    """Without the empty columns on the left, so that column 1 is the first that has cells."""
    if sheet.start is None:
        return []
    top = sheet.start[0] + 1
    cells = sheet.to_python(nrows=None if most is None else most + skipped)
    rows = (_Row(number, row) for number, row in enumerate(cells, top) if number > skipped)
    return [row for row in rows if any(not isinstance(cell, str) or cell.strip() for cell in row.cells)]


def _column(rows: list[_Row], index: int) -> Column:
    return Column.of_text([_text_of(row.cells[index]) for row in rows], "untyped")


def _text_of(cell: Any) -> str:
    """The cell as it would be saved in a CSV file."""
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, float) and cell.is_integer() and not _is_rounded(cell):
        return str(int(cell))
    return cell.isoformat() if isinstance(cell, date) else str(cell).strip(" \t")


def _is_rounded(cell: Any) -> bool:
    return isinstance(cell, int | float) and abs(cell) >= EXACT_INTEGERS


@contextmanager
def _workbook(name: str) -> Iterator[Any]:
    calamine = optional("python_calamine", "xlsx")
    try:
        with open(name, "rb") as file:  # by its content, whatever its suffix
            yield calamine.CalamineWorkbook.from_filelike(file)
    except BaseException as error:
        # A panic in calamine's Rust arrives as an exception that no module exports.
        if not isinstance(error, calamine.CalamineError | OSError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{name}: the Excel workbook is truncated, damaged or encrypted ({error})") from None
