"""Weighs what the first records of a table say against reading two of its columns as edges in one id space.

Each check is a function that raises an `InputError` if the plain reading is all but impossible, and returns a `Doubt`
if it is only in doubt. A false alarm is a fault too, so each check says which ordinary lists it must let pass.
"""

from collections.abc import Sequence

from edgeconv.errors import Doubt
from edgeconv.ingest.shard import Columns
from edgeconv.ingest.sniff.evidence import ends, ids, shape
from edgeconv.ingest.sniff.evidence.ends import Guess
from edgeconv.ingest.sniff.evidence.sample import Sample
from edgeconv.ingest.sniff.titles import two_kinds
from edgeconv.options import Options

__all__ = ["Sample", "needs_cells", "weigh", "weigh_columns", "weigh_shape"]

SHAPE_CHECKS = (shape.square_of_numbers, shape.ids_cut_out_of_tuples, shape.lists_of_one_length)
END_CHECKS = (
    ends.relation_in_the_middle,
    ends.numbered_relation_in_the_middle,
    ends.clock_first,
    ends.row_number_first,
    ends.no_ids_first,
    ends.wide_table_without_ends,
    ends.titles_point_elsewhere,
    ends.ends_elsewhere,
)
ID_CHECKS = (ids.two_kinds_in_one_id_space, ids.ratings_without_titles, ids.padded_and_bare_integers)


def weigh(
    name: str,
    titles: list[str] | None,
    rows: Sequence[Sequence[str]],
    columns: Columns,
    options: Options,
    whole: bool = False,
) -> list[Doubt]:
    """All checks, for the file of that name. `rows` are its first records, and `whole` says that it has no others."""
    sample = Sample(name, titles, rows, options, whole)
    return weigh_shape(sample) or weigh_columns(sample, columns)


def needs_cells(titles: list[str] | None, columns: Columns, options: Options) -> bool:
    """Whether the values of a table with typed columns could speak against the chosen ones."""
    if columns.are_guessed or (not _names_ends(options) and len(titles or ()) >= shape.LEAST_PLAIN_SQUARE):
        return True
    return bool(titles and options.bipartite is None and two_kinds(titles[columns.source], titles[columns.target]))


def weigh_shape(sample: Sample) -> list[Doubt]:
    """Whether the rows are records at all. This needs no choice of columns."""
    if not sample.rows or _names_ends(sample.options):
        return []
    return next(([doubt] for check in SHAPE_CHECKS if (doubt := check(sample))), [])


def weigh_columns(sample: Sample, columns: Columns) -> list[Doubt]:
    """Whether the chosen columns hold the ends, and if so, whether their ids mean what they are taken for."""
    if not sample.rows:
        return []
    if columns.are_guessed and (guess := Guess.of(sample, columns)):
        for check in END_CHECKS:
            if doubt := check(guess):
                return [doubt]
    source, target = sample.column(columns.source), sample.column(columns.target)
    return [doubt for id_check in ID_CHECKS if (doubt := id_check(sample, source, target))]


def _names_ends(options: Options) -> bool:
    return options.source is not None or options.target is not None
