"""Finds where the records of delimited text begin: after a caption and a header, if it has them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from edgeconv.errors import advice, quoted
from edgeconv.ingest.io.head import Head, Line
from edgeconv.ingest.sniff.columns import named_columns
from edgeconv.ingest.sniff.delimiter import MOST_TITLE_ROWS, Row, SplitLines, is_number
from edgeconv.ingest.sniff.titles import (
    Kinds,
    could_name_ends,
    find_ends,
    is_id_title,
    is_row_index,
    pairing,
    plain,
    two_kinds,
)
from edgeconv.ingest.sniff.value_types import type_of
from edgeconv.ingest.text.cells import is_missing
from edgeconv.options import ReadingOptions

# The first two titles, made plain: gene1 gene2, itemA itemB, R's V1 V2, or Gephi's Id Label.
_PAIRED_TITLES = re.compile(r"(\D{3,})1 \1[2]|(\D{3,})a \2b|v1 v2|id (label|name)")
_LABEL = re.compile(r"\W+(fields|columns|header|format)\s*[:=\t]\s*", re.IGNORECASE)  # of titles in a comment
_COUNTER = re.compile(r"\d+$|(?<=\w{3})[A-Z]$")  # the end of node7 or of NodeB
VERTEX_TITLES = ("id", "nodeid", "vertexid", "node", "vertex", "name", "label")


@dataclass(frozen=True)
class TextStart:
    caption_rows: int  # that are passed over, such as "Flights in 2024" above a table
    header: Line | None  # which may be a comment
    titles: list[str] | None
    rows: list[Row]  # the records
    hinted_titles: Sequence[str] = ()  # of a comment. If it is no header, they count as signs and name nothing.

    @property
    def possible_titles(self) -> tuple[str, ...]:
        """The first record, if it could be a header of unknown titles. Only another input can tell."""
        first, *below = self.rows
        if self.titles or not below or any(map(is_number, first.cells)):
            return ()
        return tuple(first.cells) if set(first.cells).isdisjoint(cell for row in below for cell in row.cells) else ()

    def without_repeats(self, is_whole: bool) -> "TextStart":
        """The parser passes over repeats of the header, so no guess may count them. `is_whole`: no rows follow."""
        titles = [title.lower() for title in self.titles or []]
        if all(map(is_number, titles)):
            return self
        repeats = (titles, titles[1:]) if not titles[0] else (titles,)
        rows = [row for row in self.rows if [cell.strip().lower() for cell in row.cells] not in repeats]
        return replace(self, rows=rows) if rows or is_whole else self


def find_start(head: Head, split: SplitLines, comments: list[Line], options: ReadingOptions) -> TextStart:
    """`comments` are those above the first row."""
    rows = split.rows
    if options.header is False or not rows:
        return TextStart(0, None, None, rows)
    if (known := _known_header(head, split, options)) is not None:
        return below_header(head, rows, known)
    first = _first_after_caption(split)
    row, below = rows[first], rows[first + 1 :]
    if _is_words_over_numbers(row, below) or _has_form_of_header(row, below):
        return below_header(head, rows, first)
    comment, titles = _titles_in_comments(comments, split)
    header = comment if comment and _is_header(comment, titles, split, options) else None
    if options.header and not header:
        return below_header(head, rows, first)
    if not row.starts_with_numbers:
        first = 0  # among names, a short line may be a damaged record
    return TextStart(first, header, titles if header else None, rows[first:], titles)


def below_header(head: Head, rows: list[Row], place: int) -> TextStart:
    header, records = rows[place], rows[place + 1 :]
    titles = [cell.strip() for cell in header.cells]
    own = list(takewhile(lambda row: row.cells != header.cells, records))  # those of a joined file may follow
    lacks_a_title = own and all(len(row.cells) == len(titles) + 1 and row.cells[-1] for row in own[:10])
    # R's row names are all different, and it quotes them unless told not to.
    are_distinct = len({row.cells[0] for row in own}) == len(own)
    if lacks_a_title and not (are_distinct and (own[0].line.text.startswith('"') or _count_from_one(own))):
        cause = f"the header has {len(titles)} columns and the records have {len(titles) + 1}"
        by_numbers = advice("--skip-rows", header.last_line.number, "--no-header", remark="to go by column numbers")
        raise head.error(header.line, cause, advice=[by_numbers])
    return TextStart(place, header.line, ["", *titles] if lacks_a_title else titles, records)


def _known_header(head: Head, split: SplitLines, options: ReadingOptions) -> int | None:
    """The place of the row that has the titles of ends, or those that the options ask for."""
    rows = split.rows
    for place, row in enumerate(rows[:MOST_TITLE_ROWS]):
        below = rows[place + 1 :]
        if not _has_known_titles(row.cells, options) or (not options.header and _is_continued(row, below)):
            continue
        if not split.delimiter and below and len(row.cells) > split.width + 1:
            continue  # a sentence, such as "Flights from Oslo to Rome"
        edges_above = [other for other in rows[:place] if len(other.cells) == len(row.cells) and other.filled > 1]
        if any(other.starts_with_numbers for other in edges_above):
            return None
        follows_an_edge = edges_above and edges_above[-1].last_line.number + 1 == row.line.number
        if follows_an_edge and not _is_words_over_numbers(edges_above[-1], below):
            cause = f"{quoted(row.line.text)} looks like a header, but the lines above it look like edges"
            skipping = advice("--skip-rows", row.line.number - 1, remark="if it is the header")
            raise head.error(row.line, cause, advice=[skipping, advice("--no-header", remark="if it is an edge")])
        return place
    return None


def _has_known_titles(cells: list[str], options: ReadingOptions) -> bool:
    if all(map(is_number, cells)):
        return False
    asked = {name.casefold() for name in named_columns(options)}
    return bool(find_ends(cells, everyday_words=False) or asked & {cell.strip().casefold() for cell in cells})


def _first_after_caption(split: SplitLines) -> int:
    rows = split.rows
    first = next((place for place, row in enumerate(rows[:MOST_TITLE_ROWS]) if not _is_caption(row, split)), 0)
    # Names for groups of columns stand above the titles, with gaps between them.
    has_gaps = "" in rows[first].cells[1:] and not any(map(is_number, rows[first].cells))
    if has_gaps and len(rows) > first + 2 and _is_words_over_numbers(rows[first + 1], rows[first + 2 :]):
        return first + 1
    if first > 0 and split.width > 2:
        # R's write.table gives its row names no title, so its header is one cell short, like a caption.
        above = rows[first - 1].cells
        if len(above) == split.width - 1 and not any(map(is_number, above)) and _count_from_one(rows[first:]):
            return first - 1
    return first


def _is_caption(row: Row, split: SplitLines) -> bool:
    starts_with_word = re.match(r"\W*[^\W\d]{2}", "".join(row.cells)) and not any(map(is_number, row.cells[:2]))
    return bool(starts_with_word) and (len(row.cells) != split.width or row.filled < 2)


def _titles_in_comments(comments: list[Line], split: SplitLines) -> tuple[Line | None, list[str]]:
    """NumPy, SNAP and Netzschleuder have them in the last comment, and logs after a label such as #fields."""
    for line in [line for line in comments if _LABEL.match(line.text)] + comments[-1:]:
        comment = line.text.lstrip(" \t")
        text = comment[label.end() :] if (label := _LABEL.match(comment)) else comment.lstrip(comment[0])
        cells, _ = split.split(text.lstrip(" ")) or ([], False)
        for titles in (cells, re.split(r"[\s,]+", text.strip()) if label else []):
            if len(titles) == split.width:
                return line, titles
    return None, []


def _is_header(comment: Line, cells: list[str], split: SplitLines, options: ReadingOptions) -> bool:
    """A header names the attributes and may bring in a weight, so a labelled comment is one only where it must be."""
    if _LABEL.match(comment.text):
        moves_ends = options.source is None and find_ends(cells) not in ([], [(0, 1)])
        return bool(options.header or named_columns(options) or moves_ends)
    text = comment.text.lstrip(" \t").lstrip(comment.comments)
    if _has_known_titles(cells, options) or _name_ends_or_kinds(cells):
        return True
    first, below = split.rows[0], split.rows[1:]
    # Other titles matter only where they may speak against columns 1 and 2. They must not bring in a weight.
    starts_with_time = len(cells) > 2 and plain(cells[0]) in ("t", "time", "timestamp", "date")
    is_wide = len(cells) > 4 and split.delimiter and not text.startswith(" ") and "weight" not in map(plain, cells)
    if (starts_with_time or is_wide) and any(map(is_number, first.cells)) and not any(map(is_number, cells)):
        return True
    # With --header, either this comment or the first row is the header, so any sign will do.
    row_is_record = any(map(is_number, first.cells)) or _recurs(first, below)
    comment_is_no_prose = not text.startswith(" ") or split.delimiter == "\t"
    return bool(options.header) and (row_is_record or comment_is_no_prose)


def _is_words_over_numbers(row: Row, below: list[Row]) -> bool:
    others = [other.cells for other in below if other.cells != row.cells]
    return not any(map(is_number, row.cells)) and not _is_continued(row, below) and _is_over_values(row.cells, others)


def _is_over_values(titles: list[str], below: list[list[str]]) -> bool:
    """Whether one of them is a word above a column of numbers or times."""
    for at, title in enumerate(titles):
        cells = [row[at] for row in below if at < len(row) and not is_missing(row[at])]
        are_values = sum(map(is_number, cells)) >= 0.75 * len(cells) or type_of(cells[:MOST_TITLE_ROWS]) == "time"
        if cells and are_values and not is_missing(title) and not is_number(title) and type_of([title]) != "time":
            return True
    return False


def _has_form_of_header(row: Row, below: list[Row]) -> bool:
    """Whether a row is a header by its form, as ",0,1", "gene1,gene2" and "user,item" are."""
    first, *others = row.cells
    if is_row_index(first) and len(others) > 1 and all(others):
        pandas_numbers = [str(number) for number in range(len(others))]
        return others == pandas_numbers or not any(map(is_number, others))
    are_paired = _PAIRED_TITLES.fullmatch(" ".join(map(plain, row.cells[:2])))
    return bool(below) and (bool(are_paired) or _name_ends_or_kinds(row.cells)) and not _is_continued(row, below)


def _name_ends_or_kinds(cells: list[str]) -> bool:
    """As "head relation tail", "user,item" and "person_id,friend_id" do."""
    if len(cells) < 2 or any(map(is_number, cells)):
        return False
    are_two_kinds = two_kinds(cells[0], cells[1]) in (Kinds.DECLARED, Kinds.KNOWN)
    return bool(find_ends(cells)) or are_two_kinds or all(map(is_id_title, cells[:2]))


def _is_continued(row: Row, below: list[Row]) -> bool:
    """Whether a row is the first of its like. Titles such as source and target never are; node1 and node2 may be."""
    is_counted = re.search(r"[12aAbB]$", row.cells[0])
    return bool(is_counted or not find_ends(row.cells, everyday_words=False)) and _recurs(row, below)


def _recurs(row: Row, below: list[Row]) -> bool:
    """Whether the rows below use the row's first cells as ids, or ids like them: node1 and node2, then node3."""
    later_ids = {cell for other in below if other.cells != row.cells for cell in other.cells[:2]}
    return not _stems(row.cells[:2]).isdisjoint(_stems(later_ids))


def _stems(cells: Iterable[str]) -> set[str]:
    return {_COUNTER.sub("#", cell) for cell in cells if cell}


def _count_from_one(rows: list[Row]) -> bool:
    return all(row.cells[0] == str(number) for number, row in enumerate(rows, 1))


def is_header_of_sheet(titles: list[str], rest: list[list[str]], options: ReadingOptions) -> bool:
    """As in text: it has titles that are known or asked for, or words above numbers or times."""
    is_known = find_ends(titles) or could_name_ends(*[*titles, ""][:2]) or named_columns(options)
    return bool(is_known) or _is_over_values(titles, rest)


def is_header_of_interactions(first: list[str], below: list[list[str]]) -> bool:
    """SIF has no header, but tables that are saved under its name often do. node1 and node2 may be vertices."""
    names_ends = len(first) > 2 and (find_ends(first) or pairing(first[0], first[2]) == 1 or is_id_title(first[0]))
    return bool(names_ends and below) and _stems(first).isdisjoint(_stems(cell for cells in below for cell in cells))


def column_of_vertices(rows: list[Row]) -> int | None:
    """The column of the ids if the first row is a header, and otherwise None."""
    if not rows:
        return None
    titles = rows[0].cells
    words = [plain(title) for title in titles]
    if known := [words.index(title) for title in VERTEX_TITLES if title in words]:
        return known[0]
    if len(titles) > 1 and is_row_index(titles[0]):
        return 1
    word_over_numbers = len(rows) > 1 and not is_number(titles[0]) and all(is_number(row.cells[0]) for row in rows[1:])
    return 0 if word_over_numbers else None
