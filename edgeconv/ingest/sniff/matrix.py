"""What the first rows of an adjacency matrix show: its separator, its titles, and whether it has weights."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from edgeconv.base.strings import Names
from edgeconv.errors import advice, quoted
from edgeconv.ingest.io.head import Head, Line
from edgeconv.ingest.sniff.delimiter import is_number
from edgeconv.ingest.sniff.first_records import cells_of
from edgeconv.ingest.text.cell_decoder import Syntax, numbers_in
from edgeconv.options import Options

Rows = Sequence[tuple[Line, list[str]]]

TWO_KINDS = advice("--bipartite", remark="if rows and columns are different kinds of thing")
NO_VALUE = ("", "NA", "-")  # what tables have where there is no edge, besides 0 and NaN


@dataclass(frozen=True)
class Titles:
    width: int  # the columns of values
    header: Line | None
    columns: tuple[str, ...]  # empty if the columns are counted from 0
    first_value: int  # 1 if a cell comes before the values of each row
    rows_are_named: bool  # by that cell, which otherwise only counts them


def find_titles(head: Head, rows: Rows, syntax: Syntax, options: Options) -> Titles:
    has_header = _has_header(head, rows, options) if options.header is None else options.header
    header, body = (rows[0], rows[1:]) if has_header else (None, rows)
    if not body:
        raise head.expected(None, "a row of the matrix")
    row_titles = [cells[0] for _, cells in body]
    if header is None:
        first_value = 0 if all(map(is_value, row_titles)) else 1
        width = _usual_width(body) - first_value
        columns = _all_row_titles(head, syntax, width) if first_value and not options.bipartite else ()
        titles = Titles(width, None, columns, first_value, rows_are_named=bool(first_value))
    else:
        titles = _from_header(head, header, body, options)
    if titles.width < 1:
        raise head.expected(body[0][0], "a row of numbers", "See --delimiter.")
    _check_columns(head, titles)
    return titles


def look_at_values(values: set[str], options: Options) -> tuple[str, bool]:
    """Their decimal mark, and whether they only say which edges exist."""
    has_commas = any("," in cell for cell in values) and not any("." in cell for cell in values)
    point = "," if options.decimal == "comma" or (options.decimal is None and has_commas) else "."
    words, _ = numbers_in(Names.of([cell.encode(errors="replace") for cell in values]), "float64", point)
    numbers = words.view(np.float64)
    only_ones = bool(((numbers == 0) | (numbers == 1) | np.isnan(numbers)).all()) and options.weight_dtype is None
    return point, only_ones


def is_value(cell: str) -> bool:
    return cell in NO_VALUE or is_number(cell) or cell.lower().lstrip("+-") in ("nan", "inf", "infinity")


def _has_header(head: Head, rows: Rows, options: Options) -> bool:
    """Titles that are numbers show by their corner: it is missing, or empty as pandas leaves it, or a word."""
    first, body = rows[0][1], [cells for _, cells in rows[1:]]
    if not all(map(is_value, first[1:])) or (len(first) == 1 and not is_value(first[0])):
        return True
    if not body:
        return False
    if len(first) == len(body[0]) - 1:
        return len(set(first)) == len(first)
    columns, row_titles = _without_empty_end(first)[1:], [cells[0] for cells in body]
    has_corner = first[0] == "" or not is_value(first[0])
    if not (has_corner and _could_be_titles(columns)):
        return False
    if not any(map(is_value, row_titles)):  # Names before the rows: the corner is a name too, unless it is empty.
        return first[0] == ""
    if not _could_be_titles(row_titles):
        return False
    if not options.bipartite and not set(row_titles) <= set(columns):
        return False
    if all(cells[place : place + 1] == [""] for place, (_, cells) in enumerate(rows)):
        cause = "its numbers may be titles, or the first row of a symmetric matrix with an empty diagonal"
        raise head.error(rows[0][0], cause, advice=[advice("--no-header"), advice("--header")])
    return True


def _could_be_titles(cells: list[str]) -> bool:
    """Distinct numbers. Titles ascend if they are only 0 and 1, which are more often values."""
    return all(map(is_number, cells)) and len(set(cells)) == len(cells) and cells != ["1", "0"]


def _from_header(head: Head, header: tuple[Line, list[str]], body: Rows, options: Options) -> Titles:
    line, columns = header[0], _without_empty_end(header[1])
    row_titles = [cells[0] for _, cells in body]
    if _usual_width(body) != len(columns) + 1:  # R leaves the corner out, and others fill it.
        name_the_columns = len(set(row_titles)) == len(row_titles) and set(row_titles) <= set(columns[1:])
        if not (columns[0] == "" or name_the_columns or not all(map(is_value, row_titles))):
            return Titles(len(columns), line, tuple(columns), 0, rows_are_named=False)
        columns = columns[1:]
    known = set(columns)
    strangers = [(row, cells[0]) for row, cells in body if cells[0] not in known]
    if not strangers or options.bipartite:
        return Titles(len(columns), line, tuple(columns), 1, rows_are_named=True)
    counted_from = [[str(first + number) for number in range(len(body))] for first in (0, 1)]
    if row_titles not in counted_from:
        row, title = strangers[0]
        raise head.error(row, stranger_cause(title), advice=[TWO_KINDS])
    return Titles(len(columns), line, tuple(columns), 1, rows_are_named=False)


def stranger_cause(title: str | bytes) -> str:
    return f"the row {quoted(title)} has no column of the same title"


def _usual_width(rows: Rows) -> int:
    """An empty cell at the end of every line comes from a delimiter that ends the line."""
    width = len(rows[0][1])
    return width - 1 if all(cells[-1] == "" for _, cells in rows) else width


def _without_empty_end(cells: list[str]) -> list[str]:
    filled = max((place for place, cell in enumerate(cells) if cell), default=0)
    return cells[: filled + 1]


def _all_row_titles(head: Head, syntax: Syntax, width: int) -> tuple[str, ...]:
    """Without a header, the columns have the titles of the rows, which are then needed before any row is read."""
    found = (cells[0] for line in head.lines() for _, cells in cells_of(head, [line], syntax))
    titles = tuple(islice(found, width))
    if len(titles) < width:
        raise head.error(None, f"the matrix has {len(titles):,} rows and {width:,} columns", advice=[TWO_KINDS])
    return titles


def _check_columns(head: Head, titles: Titles) -> None:
    seen = set()
    for title in titles.columns:
        if not title or title in seen:
            fault = f"two columns have the title {quoted(title)}" if title else "a column has no title"
            raise head.error(titles.header, fault, advice=[advice("--no-header", remark="if this line holds values")])
        if "\0" in title or any("\ud800" <= letter <= "\udfff" for letter in title):
            raise head.error(titles.header, f"the title {quoted(title)} is not in the encoding", "See --encoding.")
        seen.add(title)


def find_separators(lines: list[Line], options: Options) -> str:
    """A title may hold anything, so the line after the header decides."""
    text = re.sub(r'"[^"]*"', "x", lines[:2][-1].text).strip(" ") if lines else ""
    candidates = "\t;|" if options.decimal == "comma" else "\t;|,"
    return next((mark for mark in candidates if mark in text), " \t")
