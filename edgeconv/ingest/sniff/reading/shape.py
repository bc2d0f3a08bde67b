"""Checks for tables whose rows are no records: matrices, lists of neighbours, and tuples that were cut apart."""

import re
from collections.abc import Sequence

import numpy as np

from edgeconv.base.arrays import Array
from edgeconv.errors import Doubt, advice, quoted
from edgeconv.ingest.sniff.delimiter import is_number
from edgeconv.ingest.sniff.reading.profile import Sample
from edgeconv.ingest.sniff.reading.signs import Sign, of_pair
from edgeconv.ingest.sniff.titles import find_ends, mirror_each_other
from edgeconv.ingest.text.decoder import ends_advice

LEAST_PLAIN_SQUARE = 5  # a list of edges with three or four columns may well have as many lines
LEAST_SURE_SQUARE = 10
CORNER = 40  # the rows and columns of a matrix that are looked at
AS_EDGES = ends_advice(0, 1, remark="if each line is one edge")
AS_LISTS = advice("--format", "adjlist", remark="if each line is a vertex and its neighbours")
_OPEN_BRACKET = re.compile(r"\([^)]*|\[[^\]]*")


def doubts(sample: Sample) -> list[Doubt]:
    """Raises if the rows are all but surely no records. There is no doubt if the user has named an end."""
    if not sample.rows or sample.options.source is not None or sample.options.target is not None:
        return []
    _refuse_square_of_numbers(sample)
    _refuse_ids_cut_out_of_tuples(sample)
    return _lists_of_one_length(sample)


def _refuse_square_of_numbers(sample: Sample) -> None:
    """An adjacency matrix, with or without titles. Three weighted edges are a square of numbers too, and pass."""
    titles, rows = (sample.titles, sample.rows) if sample.titles else _without_matrix_titles(sample.rows)
    row_titles = [row[0] for row in rows]
    least_repeats = 3 if all(map(is_number, titles or ())) else 2  # two numbers may agree by chance
    repeats_titles = len(rows) >= least_repeats and row_titles == (titles or [])[1 : len(rows) + 1]
    first_value = int(repeats_titles or bool(titles and not titles[0]) or not is_number(row_titles[-1] or "0"))
    size, cells = sample.width - first_value, [row[first_value : first_value + CORNER] for row in rows[:CORNER]]
    cells = [["0" if cell in ("", "NA", "NaN", "nan", "-", "inf") else cell for cell in row] for row in cells]
    if sample.width < 3 or not all(len(row) == min(size, CORNER) and all(map(is_number, row)) for row in cells):
        return
    corner = np.array([[float(cell.replace(",", ".")) for cell in row] for row in cells])
    is_square = len(rows) == size if sample.is_whole else len(rows) <= size
    names_ends = titles is not None and find_ends(titles) and not mirror_each_other(*titles[first_value:][:2])
    if is_square and (repeats_titles or (not names_ends and _looks_like_matrix(corner, size))):
        as_matrix = advice("--format", "matrix", *["--header"] * (len(rows) < len(sample.rows)), remark="if it is one")
        raise sample.refusal(f"it is a square of numbers, {size:,} wide, like an adjacency matrix", as_matrix, AS_EDGES)
    if min(size, len(rows)) >= LEAST_PLAIN_SQUARE and not names_ends and np.isin(corner, (0, 1)).all():
        two_kinds = advice("--format", "matrix", "--bipartite", remark="if it is a matrix of two kinds of thing")
        raise sample.refusal(f"its {size:,} columns of numbers hold only 0 and 1", two_kinds, AS_EDGES)


def _refuse_ids_cut_out_of_tuples(sample: Sample) -> None:
    """networkx writes the vertex (0, 1) of a grid as it is, though the delimiter is then part of it."""
    cut = [row[0] for row in sample.rows if _OPEN_BRACKET.fullmatch(row[0])]
    if 2 * len(cut) > len(sample.rows):
        remedy = "If the ids are tuples, put tabs between them. If each line is a tuple, remove its brackets."
        as_it_is = ends_advice(0, 1, remark="only if the bracket is part of the name")
        raise sample.refusal(f"the id {quoted(cut[0])} seems to be cut out of a tuple", as_it_is, remedy=remedy)


def _lists_of_one_length(sample: Sample) -> list[Doubt]:
    """Each vertex once, and then its k nearest neighbours. Weights and times have other values than ids, and pass."""
    if sample.titles or sample.width < 4 or not 10 <= sample.column(0).filled == sample.column(0).variety:
        return []
    signs = (of_pair(sample.column(1), sample.column(index), ()) for index in range(2, min(sample.width, 8)))
    are_alike = all(max(one.get(Sign.SAME_RANGE, 0), one.get(Sign.SHARED_VALUES, 0)) >= 0.5 for one in signs)
    text = f"each line has its own first id, and then {sample.width - 1:,} alike, of which only the first was read"
    are_distinct = all(len(set(row[1:])) == len(row) - 1 for row in sample.rows[:CORNER])
    return [sample.doubt(text, AS_LISTS, AS_EDGES)] if are_alike and are_distinct else []


def _without_matrix_titles(rows: Sequence[Sequence[str]]) -> tuple[list[str] | None, Sequence[Sequence[str]]]:
    """The titles of a matrix are numbers, or recur before its rows, and so they were not taken for a header."""
    first, below = list(rows[0]), rows[1:]
    if len(below) < 2:
        return None, rows
    row_titles = [row[0] for row in below]
    if len(below) > 4 or not all(map(is_number, row_titles)):
        for titles in (first, ["", *first]):  # R leaves out the corner
            if len(titles) == len(below[0]) and titles[1 : len(below) + 1] == row_titles:
                return titles, below
    count_up = any(first == [str(start + place) for place in range(len(first))] for start in (0, 1))
    return (first, below) if count_up and len(below) == len(first) else (None, rows)


def _looks_like_matrix(corner: Array, size: int) -> bool:
    square = corner[:, : len(corner)]
    has_empty_diagonal = not square.diagonal().any()
    is_regular = np.array_equal(square, square.T) or np.isin(corner, (0, 1)).all()
    if size < LEAST_PLAIN_SQUARE:
        return bool(size > 2 and has_empty_diagonal and (is_regular or size == 4))
    is_unlike_edges = np.mean(corner == 0) > 0.5 or (corner[:, :2] != corner[:, :2].round()).any()
    return bool(size >= LEAST_SURE_SQUARE or has_empty_diagonal or is_regular or is_unlike_edges)
