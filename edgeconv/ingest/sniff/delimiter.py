"""Splits the first lines of text into cells as the parser will, and finds the delimiter that does so best."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from edgeconv.errors import Advice, UsageError, advice, quoted
from edgeconv.ingest.io.head import Head, Line
from edgeconv.ingest.shard import IdSample
from edgeconv.ingest.sniff.titles import find_ends
from edgeconv.options import parse_delimiter

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,9})?", re.ASCII)
_WORD = re.compile(r"[^ \t]+")

Split = tuple[list[str], bool]  # the cells, and whether their quotes are in order
DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", "": "blank"}  # in order of precedence
MOST_TITLE_ROWS = 20
_FIRST_PUNCTUATION = re.compile(r'[\w"] ?([^\w\s".]+) ?[\w"]', re.ASCII)
_LONG_DELIMITER = re.compile(r"([:|;~^@$*-])\1+|[-=]+>|\|[~^*]\||~\|~")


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
        simple = rf'(?:"[^"{re.escape(delimiter)}]*+"|[^"{re.escape(delimiter)}]*+)'  # no delimiter within quotes
        self._simply_quoted = re.compile(rf"(?:{simple}{stop})*+{simple}" if len(delimiter) == 1 else "(?!)")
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
        if '"' not in text:
            return self._split_plain(text), True
        if self._simply_quoted.fullmatch(text):  # the usual case, and much quicker
            return [cell[1:-1] if cell[:1] == '"' else cell.strip(" \t") for cell in text.split(self.delimiter)], True
        return self._split_quoted(text)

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


def split_best(head: Head, lines: list[Line]) -> SplitLines:
    """A known header decides; failing that, numeric ids; failing that, rows of one width."""
    text = "".join(line.text for line in lines if not line.is_comment)
    splits = [SplitLines(lines, delimiter) for delimiter in DELIMITERS if delimiter in text]
    by_blanks = splits[-1]
    viable = [split for split in splits if split.fit]
    return (
        _with_long_delimiter(lines, viable)
        or _with_dictionaries(viable)
        or _with_known_titles(viable)
        or _with_numeric_ids(viable, by_blanks)
        or _with_even_rows(head, viable, by_blanks, text)
    )


def delimiter_name(delimiter: str) -> str:
    return DELIMITERS.get(delimiter, quoted(delimiter))


def delimiter_advice(lines: list[Line]) -> list[Advice]:
    """For lines that no usual delimiter splits."""
    candidate = _usual_punctuation(lines)
    return [advice("--delimiter", candidate)] if candidate else []


def _usual_punctuation(lines: list[Line]) -> str | None:
    """What follows the first word in most of the first lines, if it can be a delimiter."""
    texts = [line.text for line in lines[: 2 * MOST_TITLE_ROWS] if not line.is_comment and not line.is_blank]
    found = Counter(match[1] for text in texts if (match := _FIRST_PUNCTUATION.search(text)))
    for candidate, count in found.most_common(1):
        if 2 * count > len(texts):
            with suppress(UsageError):
                return parse_delimiter(candidate)
    return None


def _with_long_delimiter(lines: list[Line], viable: list[SplitLines]) -> SplitLines | None:
    """Such as the :: of MovieLens. It may also be part of names, as in "std::map std::pair"."""
    candidate = _usual_punctuation(lines)
    if candidate is None or not _LONG_DELIMITER.fullmatch(candidate):
        return None
    split = SplitLines(lines, candidate)
    rivals = [other.delimiter or " " for other in viable if other.fit >= 0.5]
    ends = [cell for row in split.rows for cell in row.cells[:2]]
    rival_within_ends = any(2 * sum(rival in cell for cell in ends) >= len(split.rows) for rival in rivals)
    leaves_gaps = 2 * ends.count("") >= len(split.rows)
    # In "1||2|3" the pipes are single ones around an empty cell.
    is_repeated_usual = candidate[0] in DELIMITERS and any(candidate[0] in cell for cell in split.rows[0].cells)
    return None if split.fit < 0.5 or rival_within_ends or leaves_gaps or is_repeated_usual else split


def _with_dictionaries(viable: list[SplitLines]) -> SplitLines | None:
    fitting = (split for split in viable if split.width == 3 and split.fit > 0.9)
    return next((split for split in fitting if split.rows[0].has_dictionary), None)


def _with_known_titles(viable: list[SplitLines]) -> SplitLines | None:
    titled = [split for split in viable if _has_known_titles(split)]
    fitting = [split for split in titled if split.fit >= 0.5]
    return next(iter(fitting or titled), None)


def _has_known_titles(split: SplitLines) -> bool:
    wordy = (row for row in split.rows[:MOST_TITLE_ROWS] if not all(map(is_number, row.cells)))
    return any(find_ends(row.cells, everyday_words=False) for row in wordy)


def _with_numeric_ids(viable: list[SplitLines], by_blanks: SplitLines) -> SplitLines | None:
    numeric = [split for split in viable if split.numeric >= 0.5]
    if not numeric:
        return None
    best = max(numeric, key=lambda split: (split.fit, split.numeric))
    # Two columns of numbers are safe to read by blanks, and later lines may then use spaces too.
    if best.delimiter == "\t" and best.width == 2 and best.fit == by_blanks.fit == 1:
        return by_blanks
    return best


def _with_even_rows(head: Head, viable: list[SplitLines], by_blanks: SplitLines, text: str) -> SplitLines:
    """Names may hold blanks, so any other delimiter that fits is preferred to them."""
    explicit = [split for split in viable if split.delimiter and split.fit >= 0.5]
    if not explicit:
        return max(viable, key=lambda split: split.fit, default=by_blanks)
    best_fit = max(split.fit for split in explicit)
    rivals = [split for split in explicit if split.fit == best_fit]
    if rivals[0].delimiter == "\t":
        return rivals[0]
    commas_separate = re.search(r"\D,\S|,[^\d\s]", text)  # those in "Smith, J" and in 0,5 do not
    if len(rivals) > 1 and not commas_separate:
        rivals = [split for split in rivals if split.delimiter != ","]
    if by_blanks.fit >= best_fit and head.file.suffix != ".csv" and _are_compound(by_blanks, rivals[0].delimiter):
        rivals.insert(0, by_blanks)
    if len(rivals) > 1:
        names = [DELIMITERS[split.delimiter] for split in rivals]
        raise head.expected(
            rivals[0].rows[0].line,
            f"one delimiter, but the lines can be split by {' or by '.join(names)}",
            advice=[
                advice("--delimiter", name, remark=_first_edge(split))
                for name, split in zip(names, rivals, strict=True)
            ],
        )
    return rivals[0]


def _first_edge(split: SplitLines) -> str:
    return " -> ".join(quoted(cell, 30) for cell in split.rows[0].cells[:2])


def _are_compound(by_blanks: SplitLines, delimiter: str) -> bool:
    """Whether both blank-separated ids hold the delimiter inside, as in "0,1 0,2"."""
    return all(delimiter in cell.strip(delimiter) for row in by_blanks.rows for cell in row.cells[:2])
