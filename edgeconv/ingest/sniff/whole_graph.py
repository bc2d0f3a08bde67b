"""Doubts that only the finished graph can raise: kept ids that were not meant as row numbers."""

from edgeconv.errors import Advice, Doubt, Gravity, advice
from edgeconv.store.layout import Header

LEAST_UNUSED_ROWS = 1000  # fewer cost nothing, and are plain to see


def doubts_about_rows(header: Header, empty_rows: int, lowest_row_used: int | None) -> list[Doubt]:
    """`empty_rows` are those that no arc leaves, and a row is used by either end of an arc."""
    return _most_rows_unused(header, empty_rows) or _ids_from_one(header, empty_rows, lowest_row_used)


def _most_rows_unused(header: Header, empty_rows: int) -> list[Doubt]:
    """R-MAT and other generators leave up to two thirds of their rows empty, and that is no fault."""
    rows = header.num_vertices
    used = rows - empty_rows
    if header.schema.directed:
        used += header.num_arcs  # a row that no arc leaves may be the target of one
    if 3 * used >= rows or rows - used < LEAST_UNUSED_ROWS:
        return []
    count = f"at most {used:,}" if header.schema.directed else f"only {used:,}"
    text = f"{count} of the {rows:,} rows have an edge, since ids are kept as row numbers"
    relabelling = advice("--ids", "relabel", remark="for one row per id that occurs")
    as_done = Advice(("--ids", "keep"), "if the ids are row numbers", is_proven=True)
    return [Doubt(text, (relabelling, as_done), Gravity.ROWS)]


def _ids_from_one(header: Header, empty_rows: int, lowest_row_used: int | None) -> list[Doubt]:
    """Only rows that arcs leave are counted, so in a directed graph half of them must stand for all."""
    most_empty_rows = (header.num_vertices + 1) // 2 if header.schema.directed else 1
    if lowest_row_used != 1 or empty_rows > most_empty_rows:
        return []
    text = f"the ids run from 1 to {header.num_vertices - 1:,}, so row 0 is a vertex that the input does not have"
    from_one = advice("--id-base", 1, remark="if the ids count from 1")
    as_done = Advice(("--id-base", "0"), "if vertex 0 has no edges", is_proven=True)
    return [Doubt(text, (from_one, as_done), Gravity.ROWS)]
