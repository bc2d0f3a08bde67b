"""Checks that need the lines of a text file and not its columns: their lengths, the comments, and the first line."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import dropwhile

from edgeconv.errors import Advice, Doubt, Gravity, advice, quoted
from edgeconv.ingest.io.head import Head, Line
from edgeconv.ingest.sniff.delimiter import Row, SplitLines, is_number
from edgeconv.ingest.sniff.header_row import TextStart
from edgeconv.ingest.sniff.reading.profile import Profile, Sample
from edgeconv.ingest.sniff.reading.shape import AS_LISTS
from edgeconv.ingest.sniff.sampling import TextSample, commented_direction
from edgeconv.ingest.sniff.titles import pairing
from edgeconv.ingest.text.cells import is_missing
from edgeconv.ingest.text.delimited import AS_RECORDS, CountingLine
from edgeconv.options import Options

LEAST_COUNTED, LEAST_SURELY_COUNTED = 3, 10  # fewer records agree with a first line too easily
LEAST_FOR_TITLES = 20
_DECLARED_EDGES = re.compile(r"\W+nodes: *\d+\W+edges: *([0-9]{1,18})\s*", re.IGNORECASE)
_COUNT = re.compile(r"[0-9]{1,19}")
_WORDS = re.compile(r"(?:[^\W\d]|[ .])+")


def ragged_lines_of_ids(head: Head, rows: list[Row], width: int, as_edges: Callable[[], Advice]) -> None:
    """Lists of neighbours. One damaged line among many is left to the parser, which names it."""
    lengths = [row.filled for row in rows]
    after_preamble = dropwhile(lambda row: len(row.cells) < width, rows[1:]) if lengths[0] < width else rows[1:]
    uneven = [row for row in after_preamble if len(row.cells) != width]
    # A spreadsheet pads short lines with empty cells. Two lengths alone may come from a weight that some lines lack.
    are_padded = len(set(lengths)) > 2 and all(all(row.cells[: row.filled]) for row in rows)
    if not (len(uneven) >= max(1, 0.2 * len(rows)) or are_padded):
        return
    sources = {row.cells[0].removesuffix(":") for row in rows}
    others = [cell for row in rows for cell in row.cells[1:] if cell]
    are_integers = all(cell.isdigit() for cell in (*sources, *others))
    if not are_integers and sum(cell in sources for cell in others) < 0.5 * len(others):
        return
    has_each_source_once = len(sources) == len(rows)
    if not uneven and not has_each_source_once:
        return
    odd = next(row for row in rows if row.filled != lengths[0]) if len(set(lengths)) > 1 else uneven[0]
    choices = [AS_LISTS, as_edges()] if has_each_source_once else [as_edges(), AS_LISTS]
    counts = rows[0].cells
    if are_integers and 2 <= len(counts) <= 4 and (counts[0] == str(len(rows) - 1) or not has_each_source_once):
        choices.insert(0, advice("--format", "metis", remark="if the first line counts vertices and edges"))
    cause = f"the lines differ in length, from {min(lengths):,} to {max(lengths):,} ids"
    raise head.error(odd.line, f"{cause}, as in {quoted(odd.line.text, 40)}", advice=choices)


def starts_with_titles(sample: Sample, source: Profile, target: Profile) -> bool:
    """Unknown titles over names, such as "who,whom": they never recur, and are a pair or unlike the other names."""
    if not sample.may_start_with_titles or len(sample.rows) < LEAST_FOR_TITLES:
        return False
    first, below = (source.cells[0], target.cells[0]), Counter(source.cells[1:] + target.cells[1:])
    if any(cell in below or not _WORDS.fullmatch(cell) for cell in first):
        return False
    others_recur = sum(count == 1 for count in below.values()) <= 0.02 * below.total()
    return others_recur or not any(map(_WORDS.fullmatch, below)) or pairing(*first) > 0


def first_line_unlike_the_rest(head: Head, line: Line) -> Doubt:
    text = f"{quoted(line.text, 40)} was taken for an edge, but is unlike the others and may be a header"
    choices = advice("--header", remark="if it is"), advice("--no-header", remark="if it is an edge")
    return Doubt(head.error(line, text).cause, choices, Gravity.EDGES)


def declared_edges(head: Head, text: TextSample, start: TextStart) -> tuple[Doubt | None, int]:
    """As SNAP's comment "# Nodes: 4 Edges: 3" gives them, with the doubt for `Suspicions`."""
    for line, match in ((line, match) for line in text.comments if (match := _DECLARED_EDGES.fullmatch(line.text))):
        first, direction = start.rows[0].line, ["--directed"] * bool(commented_direction(text.comments))
        skipping = advice("--skip-rows", first.number, *direction, remark=f"if {quoted(first.text, 30)} is no edge")
        as_read = advice("--header" if start.header else "--no-header", remark="if the file is whole as it is")
        return Doubt(head.error(line, "a comment").cause, (skipping, as_read), Gravity.EDGES), int(match[1])
    return None, 0


def comments_shaped_like_records(head: Head, sample: TextSample, start: TextStart) -> Doubt | None:
    """Among names, "#ai,bob" may be an edge from a hashtag. Prose has a blank after its mark, and passes."""
    comments = sample.comments + [line for line in sample.lines if line.is_comment]
    first_line = start.header.number + 1 if start.header else 1
    like = start.rows[0].cells if start.rows else [""] * len(start.titles or "..")
    shaped = [line for line in comments if line.number >= first_line and _is_shaped_like(line, like, sample.split)]
    if not shaped:
        return None
    example = f"{quoted(shaped[0].text, 40)} is shaped like an edge, and was taken for a comment"
    others = f", like {len(shaped) - 1:,} more near it" if len(shaped) > 1 else ""
    return Doubt(head.error(shaped[0], example + others).cause, _comment_advice(head, comments, shaped), Gravity.EDGES)


def _is_shaped_like(comment: Line, record: list[str], split: SplitLines) -> bool:
    cells, sound = split.split(comment.text) or ([], False)
    if not sound or len(cells) != len(record) or not comment.text[1:2].isalnum():
        return False
    pairs = zip(cells[2:], record[2:], strict=True)
    return all(is_number(cell) or is_missing(cell) for cell, other in pairs if is_number(other))


def _comment_advice(head: Head, comments: list[Line], shaped: list[Line]) -> tuple[Advice, ...]:
    """Real comments must stay comments, or be skipped if they have the same mark."""
    shaped_numbers, shaped_marks = {line.number for line in shaped}, {line.text[0] for line in shaped}
    real = [line for line in comments if line.number not in shaped_numbers]
    real_marks = {line.text.lstrip()[0] for line in real}
    options: list[object] = ["--comments", "".join(sorted(real_marks - shaped_marks)) or "none"]
    if above := [line for line in real if line.number < shaped[0].number and line.text[0] in shaped_marks]:
        options += ["--skip-rows", above[-1].number]
    return advice(*options, remark=AS_RECORDS), advice("--comments", head.comments, remark="if they are comments")


def counting_line(rows: list[Row]) -> CountingLine | None:
    """None if the ids below speak against it. A descending chain starts with such a line, and passes."""
    first, below = rows[0].cells, [row.cells[:2] for row in rows[1:]]
    if not below or not all(_COUNT.fullmatch(cell) for cells in (first, *below) for cell in cells):
        return None
    numbers, ids = [int(cell) for cell in first], {int(cell) for cells in below for cell in cells}
    if len({int(cells[0]) - int(cells[-1]) for cells in (first[:2], *below)}) == 1:
        return None
    counts = []
    if len(numbers) == 2:
        vertices, edges = numbers
        if max(ids) <= vertices or (edges >= LEAST_SURELY_COUNTED and len(ids) <= vertices):
            counts.append(edges)
        if max(ids) <= vertices and edges >= LEAST_SURELY_COUNTED:
            counts.append(2 * edges)  # each edge is listed in both directions
        if max(ids) <= edges < vertices and vertices >= LEAST_SURELY_COUNTED:
            counts.append(vertices)  # the edges are counted first
    elif len(numbers) == 3 and max(ids) <= max(numbers[:2]):
        # Rows, columns and entries, as in Matrix Market. An ordinary weight is small, and may agree by chance.
        rows_and_columns, entries = set(numbers[:2]), numbers[2]
        if len(rows_and_columns) == 1 or entries >= LEAST_SURELY_COUNTED:
            counts.append(entries)
    agreeing = tuple(count for count in counts if count >= max(LEAST_COUNTED, len(below)))
    return CountingLine(rows[0].line.number, " ".join(first), agreeing) if agreeing else None


def refuse_if_all_are_comments(head: Head, text: TextSample, start: TextStart, options: Options) -> None:
    """Every source may be a hashtag. A single comment may be the header of a shard without records."""
    if options.comments is not None or (len(text.comments) < 2 and start.header is None):
        return
    for delimiter in [text.split.delimiter] if start.header else ["\t", ",", ";", ""]:
        if doubt := comments_shaped_like_records(head, replace(text, split=SplitLines([], delimiter)), start):
            raise head.error(None, "all of its lines that could be edges are comments", advice=doubt.advice[:1])
