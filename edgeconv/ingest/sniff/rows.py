"""Splits the first lines of a text file into rows of cells, as the parser will split all of them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from edgeconv.errors import quoted
from edgeconv.ingest.io.lines import Line
from edgeconv.ingest.shard import IdSample

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,9})?", re.ASCII)
_WORD = re.compile(r"[^ \t]+")

Split = tuple[list[str], bool]  # the cells, and whether their quotes are in order


@dataclass(frozen=True)
class Row:
    line: Line
    last_line: Line  # later than `line` if a quoted cell holds a line break
    cells: list[str]
    sound: bool = True  # its quotes are in order

    @property
    def has_dictionary(self) -> bool:
        """Whether it has the form that networkx writes: two ids, then the edge's attributes."""
        return len(self.cells) == 3 and self.cells[2].startswith("{") and self.line.text.rstrip().endswith("}")

    @property
    def filled(self) -> int:
        """The number of cells that are not empty."""
        return len(self.cells) - self.cells.count("")

    @property
    def starts_with_numbers(self) -> bool:
        return all(map(is_number, self.cells[:2]))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


def integer_in(cell: str, point: str = ".") -> Decimal | None:
    """The value of a cell that spells a whole number, as 7, 7.0 and 8.38e+02 do."""
    if cell.isascii() and cell.isdigit():
        return Decimal(cell)
    other_point = "," if point == "." else "."
    if not is_number(cell) or other_point in cell:
        return None
    value = Decimal(cell.strip().replace(",", "."))
    return value if value == value.to_integral_value() else None


def sample_of_ids(cells: Iterable[tuple[str, str]], point: str = ".") -> IdSample:
    """Each cell comes with what an error would say before it, if it were no integer. Empty ones do not count."""
    sample = IdSample()
    for complaint, cell in cells:
        sample.count += bool(cell)
        if (value := integer_in(cell, point)) is not None:
            sample.integers += 1
            sample.too_large += not -(1 << 63) <= value < 1 << 63
        elif cell and not sample.first_name:
            sample.first_name = f"{complaint}, found {quoted(cell)}"
    return sample


class SplitLines:
    """Lines as one delimiter splits them, without comments and empty rows. The delimiter "" is any run of blanks."""

    def __init__(self, lines: list[Line], delimiter: str) -> None:
        self.delimiter = delimiter
        self.rows: list[Row] = []
        stop = re.escape(delimiter) or r"[ \t]"
        padding = "[" + "".join(blank for blank in " \t" if blank != delimiter) + "]*+"
        letter = f"[^{re.escape(delimiter)}]" if len(delimiter) == 1 else f"(?:(?!{stop}).)"
        self._cell = re.compile(rf'{padding}(?:"((?:[^"]++|"")*+)("?))?({letter}*+)', re.DOTALL)
        self._dictionary = re.compile(rf"{padding}({letter}++)(?:{stop})++({letter}++)(?:{stop}| )++(\{{.*\}})\s*")
        remaining = iter(lines)
        for line in remaining:
            if not line.is_comment and not line.is_blank and any((row := self._row(line, remaining)).cells):
                self.rows.append(row)

    @cached_property
    def width(self) -> int:
        """The usual number of cells."""
        widths = Counter(len(row.cells) for row in self.rows if len(row.cells) > 1)
        return widths.most_common(1)[0][0] if widths else 1

    @cached_property
    def fit(self) -> float:
        """The share of rows that have the usual width, or 0 if the delimiter splits none."""
        if self.width == 1:
            return 0
        return sum(row.sound and len(row.cells) == self.width for row in self.rows) / len(self.rows)

    @cached_property
    def numeric(self) -> float:
        """The share of rows that start with two numbers."""
        return sum(len(row.cells) > 1 and row.starts_with_numbers for row in self.rows) / max(1, len(self.rows))

    def split(self, text: str) -> Split | None:
        """None if a quote is still open at the end of the text."""
        if "{" in text and (match := self._dictionary.fullmatch(text)):
            return [cell.strip(" \t") for cell in match.groups()], True
        return self._split_quoted(text) if '"' in text else (self._split_plain(text), True)

    def _row(self, line: Line, following_lines: Iterator[Line]) -> Row:
        texts, last = [line.text.removeprefix("\ufeff")], line
        split = self.split(texts[0])
        if split is None:
            for last in following_lines:
                texts.append(last.text)
                # The line starts within quotes. Looking at it alone keeps the cost linear if they never close.
                if '"' in last.text and self._split_quoted(f'"\n{last.text}') is not None:
                    split = self._split_quoted("\n".join(texts))
                    break
        return Row(line, last, *(split or (self._split_plain(line.text), False)))

    def _split_quoted(self, text: str) -> Split | None:
        if not self.delimiter:
            text = text.rstrip(" \t")
        cells, sound, position = [], True, 0
        while position <= len(text) and (match := self._cell.match(text, position)):
            within_quotes, closing_quote, rest = match.groups()
            if within_quotes is None:
                cells.append(rest.strip(" \t"))
            elif not closing_quote:
                return None
            elif rest.strip(" \t"):
                cells.append(match[0].strip(" \t"))
                sound = sound and self.delimiter == "\t"  # between tabs, a name may start with a quotation
            else:
                cells.append(within_quotes.replace('""', '"'))
            position = match.end() + max(1, len(self.delimiter))
        return cells, sound

    def _split_plain(self, text: str) -> list[str]:
        if self.delimiter:
            return [cell.strip(" \t") for cell in text.split(self.delimiter)]
        return _WORD.findall(text)
