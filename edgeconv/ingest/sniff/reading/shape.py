"""Checks for tables whose rows are no records: matrices, lists of neighbours, and tuples that were cut apart."""

from collections.abc import Sequence

from edgeconv.errors import Doubt, advice, quoted
from edgeconv.ingest.sniff.delimiter import is_number
from edgeconv.ingest.sniff.reading.profile import Sample
from edgeconv.ingest.sniff.reading.signs import Sign, signs_of_pair
from edgeconv.ingest.sniff.titles import find_ends, mirror_each_other
from edgeconv.ingest.text.decoder import ends_advice

LEAST_PLAIN_SQUARE = 5  # a list of edges with three or four columns may well have as many lines
LEAST_SURE_SQUARE = 10
CORNER = 40  # the rows and columns of a matrix that are looked at
AS_EDGES = ends_advice(0, 1, remark="if each line is one edge")
AS_LISTS = advice("--format", "adjlist", remark="if each line is a vertex and its neighbours")
_BRACKETS = {"(": ")", "[": "]"}

Numbers = list[list[float]]


def doubts(sample: Sample) -> list[Doubt]:
    """Raises if the rows are all but surely no records. There is no doubt if the user has named an end."""
    if not sample.rows or sample.options.source is not None or sample.options.target is not None:
        return []
    doubt = _square_of_numbers(sample) or _ids_cut_out_of_tuples(sample) or _lists_of_one_length(sample)
    return [doubt] if doubt else []


def _square_of_numbers(sample: Sample) -> Doubt | None:
    """An adjacency matrix, with or without titles. Three weighted edges are a square of numbers too, and pass."""
    if sample.width < 3:
        return None
    titles, rows = (sample.titles, sample.rows) if sample.titles else _without_matrix_titles(sample.rows)
    row_titles = [row[0] for row in rows]
    repeats_titles = len(rows) > 1 and titles is not None and row_titles == titles[1 : len(rows) + 1]
    if titles and len(rows) == 2 and all(map(is_number, titles)):
        repeats_titles = False  # two numbers may agree by chance
    has_row_titles = repeats_titles or (titles is not None and not titles[0]) or not is_number(row_titles[-1] or "0")
    first_value = 1 if has_row_titles else 0
    size = sample.width - first_value
    corner = _numbers([row[first_value : first_value + CORNER] for row in rows[:CORNER]], min(size, CORNER))
    if corner is None:
        return None
    is_square = len(rows) == size if sample.is_whole else len(rows) <= size
    names_ends = titles is not None and find_ends(titles) and not mirror_each_other(*titles[first_value:][:2])
    has_hidden_titles = len(rows) < len(sample.rows)
    as_matrix = advice("--format", "matrix", *(["--header"] if has_hidden_titles else []), remark="if it is one")
    if is_square and (repeats_titles or (not names_ends and _looks_like_matrix(corner, size))):
        raise sample.refusal(f"it is a square of numbers, {size:,} wide, like an adjacency matrix", as_matrix, AS_EDGES)
    if size >= LEAST_PLAIN_SQUARE and len(rows) >= LEAST_PLAIN_SQUARE and not names_ends and _is_binary(corner):
        two_kinds = advice("--format", "matrix", "--bipartite", remark="if it is a matrix of two kinds of thing")
        raise sample.refusal(f"its {size:,} columns of numbers hold only 0 and 1", two_kinds, AS_EDGES)
    return None


def _ids_cut_out_of_tuples(sample: Sample) -> Doubt | None:
    """networkx writes the vertex (0, 1) of a grid as it is, though the delimiter is then part of it."""
    first_cells = [row[0] for row in sample.rows]
    if 2 * sum(map(_leaves_bracket_open, first_cells)) <= len(first_cells):
        return None
    example = next(filter(_leaves_bracket_open, first_cells))
    raise sample.refusal(
        f"the id {quoted(example)} seems to be cut out of a tuple",
        ends_advice(0, 1, remark="only if the bracket is part of the name"),
        remedy="If the ids are tuples, put tabs between them. If each line is a tuple, remove its brackets.",
    )


def _lists_of_one_length(sample: Sample) -> Doubt | None:
    """Each vertex once, and then its k nearest neighbours. Weights and times have other values than ids, and pass."""
    if sample.titles or sample.width < 4 or len(sample.rows) < 10:
        return None
    sources, first_neighbours = sample.column(0), sample.column(1)
    if sources.variety < len(sources.cells) or any(len(set(row[1:])) < len(row) - 1 for row in sample.rows[:CORNER]):
        return None
    for index in range(2, min(sample.width, 8)):
        signs = signs_of_pair(first_neighbours, sample.column(index), ())
        if max(signs.get(Sign.SAME_RANGE, 0), signs.get(Sign.SHARED_VALUES, 0)) < 0.5:
            return None
    text = f"each line has its own first id, and then {sample.width - 1:,} alike, of which only the first was read"
    return sample.doubt(text, AS_LISTS, AS_EDGES)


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


def _numbers(rows: list[Sequence[str]], width: int) -> Numbers | None:
    """None unless all rows have that many numbers. A matrix may leave a cell without an edge empty."""
    cells = [["0" if cell in ("", "NA", "NaN", "nan", "-", "inf") else cell for cell in row] for row in rows]
    if not all(len(row) == width and all(map(is_number, row)) for row in cells):
        return None
    return [[float(cell.replace(",", ".")) for cell in row] for row in cells]


def _looks_like_matrix(corner: Numbers, size: int) -> bool:
    if size >= LEAST_SURE_SQUARE:
        return True
    places = range(len(corner))
    has_empty_diagonal = all(corner[place][place] == 0 for place in places)
    is_symmetric = all(corner[row][column] == corner[column][row] for row in places for column in places)
    if size < LEAST_PLAIN_SQUARE:
        return size > 2 and has_empty_diagonal and (is_symmetric or _is_binary(corner) or size == 4)
    is_mostly_empty = 2 * sum(row.count(0) for row in corner) > len(corner) * size
    has_fractions_first = not all(number.is_integer() for row in corner for number in row[:2])
    return has_empty_diagonal or is_symmetric or is_mostly_empty or has_fractions_first or _is_binary(corner)


def _is_binary(corner: Numbers) -> bool:
    return all(number in (0, 1) for row in corner for number in row)


def _leaves_bracket_open(cell: str) -> bool:
    return cell[:1] in _BRACKETS and _BRACKETS[cell[0]] not in cell
