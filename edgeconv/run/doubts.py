"""The doubts that a conversion raises about its own result, and what `--strict` makes of all doubts."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from edgeconv.errors import Doubt, Gravity, InputError, advice, gravest_first
from edgeconv.ingest.sniff.reading.whole_graph import confirmed, doubts_about_rows
from edgeconv.ingest.source import Description
from edgeconv.ingest.text.delimited import AT_BLANKS
from edgeconv.ingest.vertices.choice import SourceWithVertices
from edgeconv.options import Options
from edgeconv.parallel.team import Team
from edgeconv.report import skipped_lines_warning
from edgeconv.run.outcome import Outcome
from edgeconv.store.layout import Header


def doubts_of_heads(source: SourceWithVertices, options: Options) -> list[Doubt]:
    of_vertices = [doubt for space in source.space_inputs for doubt in space.all_doubts]
    return before_reading(source.description, options) + of_vertices


def before_reading(description: Description, options: Options) -> list[Doubt]:
    if options.duplicates not in ("sum", "min", "max") or description.block_weights is not None:
        return list(description.doubts)
    counting = advice("--duplicates", "count", remark="to weight each edge by the number of its records")
    ways = [counting] if options.duplicates == "sum" else []
    if description.files and not description.schema.columns:
        ways.append(advice("--weight", 3, remark="if column 3 holds weights"))
    text = f"--duplicates {options.duplicates} works on weights, and the records have none"
    return [*description.doubts, Doubt(text, tuple(ways))]


@contextmanager
def doubted(doubts: Sequence[Doubt], team: Team) -> Iterator[None]:
    """Collective. Mistaken columns often cause a bad line, so the advice for them comes before that for the line."""
    of_reading = [doubt for doubt in doubts if doubt.gravity is Gravity.READING and doubt.advice][:1]
    try:
        with team.agreement() if of_reading else nullcontext():
            yield
    except InputError as error:
        for text, choices, _ in of_reading:
            spelling = AT_BLANKS.options if AT_BLANKS in error.advice else ()  # which any reading needs
            error.remedy = f"{error.remedy} Before that, there was a warning: {text}".strip()
            error.advice = (*(one._replace(options=one.options + spelling) for one in choices[:-1]), *error.advice)
        raise


def after_reading(outcome: Outcome, header: Header) -> list[Doubt]:
    description, doubts = outcome.description, list(outcome.findings.doubts)
    doubts += [doubt for space in outcome.vertices for doubt in space.doubts]
    records = outcome.records + outcome.removed_records + outcome.findings.skipped_lines
    doubts += confirmed(description.suspicions, header, records, outcome.empty_rows)
    # Rows are beyond doubt where the user, a format or an earlier run has said how ids become rows.
    if description.schema.ids == "auto" and header.schema.ids == "keep" and not description.has_stored_graph:
        lowest_row = None if outcome.removed_records else outcome.lowest_row_used  # a removed one may have the id 0
        doubts += doubts_about_rows(header, outcome.empty_rows, lowest_row)
    is_weighted = header.schema.weight_dtype is not None
    if outcome.lost_weights if is_weighted else outcome.duplicates_merged(header):
        doubts += description.merge_doubts[:1]
    return doubts


def refuse_open_options(outcome: Outcome, header: Header) -> None:
    """Raise if an option that a graph file among the inputs leaves open has made a difference."""
    matters = {
        "duplicates": outcome.duplicates_merged(header) > 0,
        "self_loops": outcome.loops > 0 and not outcome.findings.stored_loops,
        "ids": header.schema.ids != "keep",
    }
    for name, refusal in outcome.description.open_options.items():
        if matters[name]:
            raise refusal


def refuse_if_strict(doubts: Sequence[Doubt], options: Options, skipped_lines: int = 0) -> None:
    doubts = gravest_first(doubts)
    warnings = [doubt.text for doubt in doubts] + skipped_lines_warning(skipped_lines)
    if options.strict and warnings:
        remedy = "--strict makes this warning an error."
        if len(warnings) > 1:
            remedy = f"--strict makes this warning an error, and {len(warnings) - 1:,} more: {warnings[1]}"
        likeliest = [one for doubt in doubts for one in doubt.advice[:1]]
        raise InputError(warnings[0], remedy, likeliest + [one for doubt in doubts for one in doubt.advice[1:]])
