"""The first records of delimited text, from which its delimiter, header and kind of ids are told."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from edgeconv.ingest.io.head import Head, Line
from edgeconv.ingest.shard import SAMPLE_RECORDS, IdSample
from edgeconv.ingest.sniff.delimiter import DELIMITERS, Row, SplitLines, sample_of_ids, split_best
from edgeconv.ingest.text.decoder import LineLayout
from edgeconv.options import Options, parse_delimiter

SAMPLE_BYTES = 1 << 22
SAMPLE_LINES = SAMPLE_RECORDS + 50  # with content; the surplus is for a caption and a header
PLACES, LINES_PER_PLACE = 8, 40  # further on, at even distances up to the end
_DELIMITER_HINT = re.compile(r'"?sep=(.)"?[;,\t]*', re.IGNORECASE)  # as Excel writes and reads it


@dataclass(frozen=True)
class TextSample:
    comments: list[Line]  # above the first row
    lines: list[Line]  # from the first row on
    split: SplitLines
    is_whole: bool  # the file has no further lines
    further: Sequence[Sequence[str]] = ()  # the cells of records from places further on


def sample(head: Head, options: Options, one_column: str | None = None) -> TextSample:
    """`one_column` is the delimiter to assume if the lines show none."""
    comments: list[Line] = []
    lines: list[Line] = []
    delimiter = None if options.delimiter is None else parse_delimiter(options.delimiter)
    content_lines, is_whole = 0, True
    for line in head.lines():
        if not lines and (hint := _DELIMITER_HINT.fullmatch(line.text)):
            delimiter = parse_delimiter(hint[1]) if delimiter is None else delimiter
        elif not lines and _is_indented_comment(line):
            comments.append(line)
        elif lines or not line.is_blank:
            lines.append(line)
            content_lines += not line.is_comment and not line.is_blank
            if content_lines > SAMPLE_LINES or (line.stop - lines[0].start > SAMPLE_BYTES and content_lines > 1):
                is_whole = False
                break
    if delimiter is not None:
        split = SplitLines(lines, delimiter)
    elif one_column is None:
        split = split_best(head, lines)
    else:
        splits = (SplitLines(lines, candidate) for candidate in DELIMITERS if candidate)
        split = next((split for split in splits if split.fit == 1), None) or SplitLines(lines, one_column)
    if is_whole:
        return TextSample(comments, lines, split, head.is_whole)
    places = head.lines_further_on(lines, PLACES, LINES_PER_PLACE)
    if delimiter is None and split.delimiter == "\t" and _has_blanks_for_tabs(split, places):
        split = SplitLines(lines, "")
    least = min(split.width, *(len(row.cells) for row in split.rows[-LINES_PER_PLACE:]))
    rows = (row for place in places for row in SplitLines(place, split.delimiter).rows if len(row.cells) >= least)
    return TextSample(comments, lines, split, False, [row.cells for row in rows if row.sound])


def _has_blanks_for_tabs(split: SplitLines, places: list[list[Line]]) -> bool:
    """Whether a record further on has no tab, while all records so far can be read by blanks."""
    further = [line.text for place in places for line in place if not line.is_comment and not line.is_blank]
    fit = all(len(text.split()) == split.width for text in further)
    return fit and any("\t" not in text for text in further) and can_split_at_blanks(split.rows)


def can_split_at_blanks(rows: list[Row]) -> bool:
    return all(row.line.text.split() == row.cells for row in rows)


def sample_ids(head: Head, rows: list[Row], layout: LineLayout) -> tuple[IdSample, tuple[IdSample, IdSample]]:
    """What the ids look like: all together, and those of the sources and of the targets apart."""
    last = max(layout.source, layout.target)
    records = [row for row in rows[:SAMPLE_RECORDS] if len(row.cells) > last and not _is_indented_comment(row.line)]

    def of(*columns: int) -> IdSample:
        error = "{}, line {}: expected an integer id in column {}".format
        cells = ((error(head.file.name, row.line.number, at + 1), row.cells[at]) for row in records for at in columns)
        return sample_of_ids(cells, layout.point)

    return of(layout.source, layout.target), (of(layout.source), of(layout.target))


def commented_direction(comments: Iterable[Line]) -> bool | None:
    """Whether they call the graph directed, as SNAP's do."""
    matches = (re.match(r"#\s*(un)?directed\s+(\w+\s+)?(multi)?graph", line.text, re.IGNORECASE) for line in comments)
    return next((not match[1] for match in matches if match), None)


def _is_indented_comment(line: Line) -> bool:
    return replace(line, text=line.text.lstrip(" \t")).is_comment if line.text[:1] in " \t" else line.is_comment
