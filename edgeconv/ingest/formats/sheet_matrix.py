"""An adjacency matrix in a sheet of a workbook. It is read as the CSV file that the sheet would be saved as."""

import csv
import io
from collections.abc import Iterator
from contextlib import closing
from copy import copy
from dataclasses import dataclass, fields, replace
from itertools import islice
from typing import Any, ClassVar

import numpy as np

from edgeconv.base.claims import Need, claimed
from edgeconv.errors import Doubt, InputError, quoted
from edgeconv.ingest.formats import matrix
from edgeconv.ingest.formats.xlsx import foreseen_need, opened_workbook, text_of
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.io.streams import Pieces, Stream
from edgeconv.ingest.shard import Fault, IndexedShard, Rules, Shard, ShardOutput, ShardTotals
from edgeconv.ingest.sniff.containers import MOST_ADVICE, choose_sheet, load_sheet
from edgeconv.ingest.sniff.matrix import is_value
from edgeconv.options import Options

_USUAL_SHEETS = ("matrix", "adjacency", "adjacencymatrix")


@dataclass(frozen=True)
class _Area:
    """Where the matrix is."""

    sheet: str
    rows_above: int
    columns_before: int


@dataclass(kw_only=True)
class SheetMatrix(IndexedShard):
    format: ClassVar[str] = matrix.Matrix.format
    either_ids: ClassVar[bool] = True
    as_text: matrix.Matrix
    area: _Area
    need: Need

    def read(self, units: range, output: ShardOutput) -> None:
        decoder, offset, rows = self.as_text.decoder(output), self.as_text.start, 0
        with claimed(self.need), opened_workbook(self.file.name) as workbook:
            lines = enumerate(_lines(load_sheet(workbook, self.area.sheet), self.area), 1)
            for number, line in islice(lines, self.as_text.first_line - 1, None):
                text = np.frombuffer(line, np.uint8)
                try:
                    decoder.decode(text, offset, rows)
                except Fault as fault:
                    raise InputError(
                        f"{self.file.name}, row {number}: {fault.cause}", fault.remedy, fault.advice
                    ) from None
                offset, rows = offset + len(line), rows + decoder.count(text)
                output.tick(0)
        output.tick(self.file.size or 0)

    def check(self, totals: ShardTotals, rules: Rules) -> list[Doubt]:
        return self.as_text.check(totals, rules)


def describe(head: Head, options: Options) -> SheetMatrix:
    need, name = foreseen_need(head), head.file.name
    spelling = replace(options, delimiter=",", comments="none", skip_rows=None)
    with opened_workbook(name) as workbook:
        title, others = choose_sheet(workbook, head, options, _USUAL_SHEETS)
        sheet = load_sheet(workbook, title)
        if (area := _area(sheet, title, options.skip_rows or 0)) is None:
            raise head.error(None, f"the sheet {quoted(title)} has no matrix")
        with closing(Head(copy(head.file), Stream(_lines(sheet, area)), [], spelling)) as saved:
            try:
                as_text = matrix.describe(saved, spelling)
            except InputError as error:
                raise InputError(
                    error.cause.replace(f"{name}, line", f"{name}, row"), error.remedy, error.advice
                ) from None
    declared = {field.name: getattr(as_text, field.name) for field in fields(Shard)}
    declared["notes"] = [f"Excel sheet {quoted(title)}", *as_text.notes]
    if others:
        declared["notes"].append(f"ignoring the sheets {', '.join(map(quoted, others[:MOST_ADVICE]))}")
    return SheetMatrix(**declared, units=1, as_text=as_text, area=area, need=need)


def _area(sheet: Any, title: str, skipped: int) -> _Area | None:
    """Below empty rows and captions, which fill one cell with words, and right of empty columns."""
    first_row, first_columns = None, set()
    for number, cells in islice(enumerate(_rows(sheet)), skipped, None):
        filled = [column for column, cell in enumerate(cells) if cell]
        if first_row is None and (len(filled) > 1 or any(is_value(cells[column]) for column in filled)):
            first_row = number
        if first_row is not None:
            first_columns.update(filled[:1])
    return None if first_row is None else _Area(title, first_row, min(first_columns))


def _lines(sheet: Any, area: _Area) -> Pieces:
    """One for each row of the sheet, so that they have the same numbers."""
    for number, cells in enumerate(_rows(sheet)):
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(
            cells[area.columns_before :] if number >= area.rows_above else []
        )
        yield line.getvalue().encode()


def _rows(sheet: Any) -> Iterator[list[str]]:
    for cells in sheet.iter_rows() if sheet.start is not None else ():
        yield [str(int(cell)) if isinstance(cell, bool) else " ".join(text_of(cell).splitlines()) for cell in cells]
