"""The doubts that a run raises as a whole, beside those of its inputs, and what `--strict` makes of any doubt."""

from collections.abc import Sequence

from edgeconv.errors import Advice, Doubt, Gravity, InputError, advice
from edgeconv.ingest.source import Description
from edgeconv.options import Options
from edgeconv.report import skipped_lines_warning
from edgeconv.run.outcome import Outcome
from edgeconv.store.layout import Header

LEAST_UNUSED_ROWS = 1000  # fewer cost nothing, and are plain to see


def before_reading(description: Description, options: Options) -> list[Doubt]:
    return description.doubts + _rule_without_weights(description, options)


def after_reading(outcome: Outcome, header: Header) -> list[Doubt]:
    doubts = list(outcome.findings.doubts)
    # Rows are beyond doubt where the user or a format has said how ids become rows.
    if outcome.description.ids == "auto" and header.ids == "keep" and header.left_vertices is None:
        doubts += _most_rows_unused(outcome, header) or _ids_from_one(outcome, header)
    return doubts


def gravest_first(doubts: Sequence[Doubt]) -> list[Doubt]:
    return sorted(doubts, key=lambda doubt: -doubt.gravity)


def refuse_if_strict(doubts: Sequence[Doubt], options: Options, skipped_lines: int = 0) -> None:
    doubts = gravest_first(doubts)
    warnings = [doubt.text for doubt in doubts] + skipped_lines_warning(skipped_lines)
    if options.strict and warnings:
        remedy = "--strict makes this warning an error."
        if len(warnings) > 1:
            remedy = f"--strict makes this warning an error, and {len(warnings) - 1:,} more: {warnings[1]}"
        likeliest = [one for doubt in doubts for one in doubt.advice[:1]]
        raise InputError(warnings[0], remedy, likeliest + [one for doubt in doubts for one in doubt.advice[1:]])


def _rule_without_weights(description: Description, options: Options) -> list[Doubt]:
    if options.duplicates not in ("sum", "min", "max") or description.block_weights is not None:
        return []
    counting = advice("--duplicates", "count", remark="to weight each edge by the number of its records")
    weighting = advice("--weight", 3, remark="if column 3 holds weights")
    candidates = [counting] if options.duplicates == "sum" else []
    if description.files and not description.attributes:
        candidates.append(weighting)
    text = f"--duplicates {options.duplicates} works on weights, and the records have none"
    return [Doubt(text, tuple(candidates))]


def _most_rows_unused(outcome: Outcome, header: Header) -> list[Doubt]:
    """R-MAT and other generators leave up to two thirds of their rows empty, and that is no fault."""
    rows = header.num_vertices
    used = rows - outcome.empty_rows
    if header.directed:
        used += header.num_arcs  # a row that no arc leaves may be the target of one
    if 3 * used >= rows or rows - used < LEAST_UNUSED_ROWS:
        return []
    count = f"at most {used:,}" if header.directed else f"only {used:,}"
    text = f"{count} of the {rows:,} rows have an edge, since ids are kept as row numbers"
    relabelling = advice("--ids", "relabel", remark="for one row per id that occurs")
    as_done = Advice(("--ids", "keep"), "if the ids are row numbers", is_proven=True)
    return [Doubt(text, (relabelling, as_done), Gravity.ROWS)]


def _ids_from_one(outcome: Outcome, header: Header) -> list[Doubt]:
    """Only rows that arcs leave are counted, so in a directed graph half of them must stand for all."""
    most_empty_rows = (header.num_vertices + 1) // 2 if header.directed else 1
    if outcome.lowest_row_used != 1 or outcome.empty_rows > most_empty_rows:
        return []
    text = f"the ids run from 1 to {header.num_vertices - 1:,}, so row 0 is a vertex that the input does not have"
    from_one = advice("--id-base", 1, remark="if the ids count from 1")
    as_done = Advice(("--id-base", "0"), "if vertex 0 has no edges", is_proven=True)
    return [Doubt(text, (from_one, as_done), Gravity.ROWS)]
