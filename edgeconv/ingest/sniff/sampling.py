"""The first records of delimited text, from which its delimiter, header and kind of ids are told."""

import re
from dataclasses import dataclass, replace

from edgeconv.errors import quoted
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.io.lines import Line
from edgeconv.ingest.shard import SAMPLE_RECORDS, IdSample
from edgeconv.ingest.sniff.delimiter import DELIMITERS, split_best
from edgeconv.ingest.sniff.rows import Row, SplitLines, integer_in
from edgeconv.ingest.text.layout import LineLayout
from edgeconv.options import Options, parse_delimiter

SAMPLE_BYTES = 1 << 22
SAMPLE_LINES = SAMPLE_RECORDS + 50  # with content; the surplus is for a caption and a header
_DELIMITER_HINT = re.compile(r'"?sep=(.)"?[;,\t]*', re.IGNORECASE)  # as Excel writes and reads it


@dataclass(frozen=True)
class TextSample:
    comments: list[Line]  # above the first row
    lines: list[Line]  # from the first row on
    split: SplitLines
    is_whole: bool  # the file has no further lines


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
            if not line.is_comment and not line.is_blank:
                content_lines += 1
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
    return TextSample(comments, lines, split, is_whole and head.is_whole)


def sample_ids(head: Head, rows: list[Row], layout: LineLayout) -> tuple[IdSample, tuple[IdSample, IdSample]]:
    """What the ids look like: all together, and those of the sources and of the targets apart."""
    both, sides = IdSample(), (IdSample(), IdSample())
    for row in rows[:SAMPLE_RECORDS]:
        if len(row.cells) <= max(layout.source, layout.target) or _is_indented_comment(row.line):
            continue
        for column, side in zip((layout.source, layout.target), sides, strict=True):
            if not (cell := row.cells[column]):
                continue
            side.count += 1
            if (value := integer_in(cell, layout.point)) is not None:
                side.integers += 1
                if not -(1 << 63) <= value < (1 << 63):
                    side.too_large += 1
            elif not side.first_name:
                cause = f"expected an integer id in column {column + 1}, found {quoted(cell)}"
                side.first_name = head.error(row.line, cause).cause
                both.first_name = both.first_name or side.first_name
    both.count = sum(side.count for side in sides)
    both.integers = sum(side.integers for side in sides)
    both.too_large = sum(side.too_large for side in sides)
    return both, sides


def _is_indented_comment(line: Line) -> bool:
    if line.text.startswith((" ", "\t")):
        line = replace(line, text=line.text.lstrip(" \t"))
    return line.is_comment
