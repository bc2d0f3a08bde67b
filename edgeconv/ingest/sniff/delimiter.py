"""Finds the delimiter that splits the first lines of a text file best."""

import re
from collections import Counter
from contextlib import suppress

from edgeconv.errors import Advice, UsageError, advice, quoted
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.io.lines import Line
from edgeconv.ingest.sniff.rows import SplitLines, is_number
from edgeconv.ingest.sniff.titles import find_ends
from edgeconv.options import parse_delimiter

DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", "": "blank"}  # in order of precedence
MOST_TITLE_ROWS = 20
_FIRST_PUNCTUATION = re.compile(r'[\w"] ?([^\w\s".]+) ?[\w"]', re.ASCII)
_LONG_DELIMITER = re.compile(r"([:|;~^@$*-])\1+|[-=]+>|\|[~^*]\||~\|~")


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
