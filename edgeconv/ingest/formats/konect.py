"""KONECT's out.* files. The banner gives the shape of the network and the meaning of column 3; column 4 is a time."""

from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import ClassVar

from edgeconv.base.schema import GraphSchema, declared_sides, declared_space
from edgeconv.errors import Gravity, advice
from edgeconv.ingest.io.head import Head, first_record
from edgeconv.ingest.sniff.delimiter import integer_in
from edgeconv.ingest.sniff.first_records import FirstRecords
from edgeconv.ingest.sniff.signatures import KONECT_BANNER
from edgeconv.ingest.text.counted import CountedShard, column_notes, counts_in
from edgeconv.ingest.text.decoder import ANY_COLUMNS
from edgeconv.options import Options

_WEIGHT, _TIME = 2, 3
_COLUMNS = {"weight": _WEIGHT, "time": _TIME, "timestamp": _TIME}


@dataclass(kw_only=True)
class Konect(CountedShard):
    format: ClassVar[str] = "KONECT"


def describe(head: Head, options: Options) -> Konect:
    lines = head.lines()
    comments, first = first_record(lines)
    if not comments or not (banner := KONECT_BANNER.match(comments[0].text)):
        raise head.expected(comments[0] if comments else first, 'a KONECT header like "% sym unweighted"')
    shape, kind = banner[1].lower(), banner[2].lower()
    records = FirstRecords(head, chain([first] if first else [], lines), options, _COLUMNS)
    # Kinds such as "positive" leave the column out when it would be 1 throughout.
    has_column = records.width > _WEIGHT
    layout = records.layout(weighted=has_column and kind != "unweighted")
    shard = Konect(
        file=head.file,
        notes=[f"KONECT ({shape} {kind})"],
        layout=layout,
        start=comments[-1].stop,
        first_line=comments[-1].number + 1,
        schema=GraphSchema(
            directed=shape == "asym",
            weight_dtype=None if layout.weight is None else "float64",
            columns=records.attributes(),
            spaces=declared_sides(None, None, base=1) if shape == "bip" else declared_space(None, base=1),
        ),
    )
    if len(comments) > 1 and (counts := counts_in(comments[1].text[1:], 3)):
        shard.num_records, left, right = counts
        shard.declare(spaces=declared_sides(left, right, 1) if shape == "bip" else declared_space(max(left, right), 1))
    if kind == "dynamic" and has_column:
        _follow_removals(shard, records, options)
    elif kind == "positive" and not options.no_weights:
        _count_repeats(shard, records, has_column)
    shard.notes += column_notes(shard.layout)
    if kind == "unweighted" and layout.weight is None and has_column:
        shard.layout = replace(
            layout, least_columns=max([layout.target, *layout.attributes]) + 1, most_columns=ANY_COLUMNS
        )
    return shard


def _follow_removals(shard: Konect, records: FirstRecords, options: Options) -> None:
    """Column 3 is +1 where an edge appears and -1 where it goes. The graph is what remains in the end."""
    if options.weight is not None or options.rule_for_duplicates("last") != "last":
        shard.notes.append("additions and removals are records alike")
        if (options.no_weights or options.duplicates == "count") and _WEIGHT not in shard.layout.attributes:
            final = advice("--duplicates", "last", remark="for the edges that remain in the end")
            shard.doubts.append(
                shard.doubt("the records that remove an edge are taken for edges", final, gravity=Gravity.EDGES)
            )
        return
    shard.layout = replace(shard.layout, weight=_WEIGHT)
    shard.removals = True
    # Where the records are not in the order of their times, the balance of an edge's records tells if it remains.
    times = [integer_in(cell) or 0 for cell in records.cells(_TIME)]
    in_order = all(earlier <= later for earlier, later in pairwise(times))
    shard.declare(weight_dtype="int64", duplicates="last" if in_order else "sum")
    shard.notes.append("without the edges that are removed")


def _count_repeats(shard: Konect, records: FirstRecords, has_column: bool) -> None:
    """A network of multiple edges gives their number in column 3, or by repeating the line, or in both ways."""
    if shard.layout.weight == _WEIGHT:
        shard.holds_counts = True
        shard.declare(duplicates="sum")
    elif not has_column:
        is_symmetric = not shard.schema.directed and len(shard.schema.spaces) == 1
        edges = {tuple(sorted(row) if is_symmetric else row) for row in records.rows}
        if len(edges) < len(records.rows):
            shard.declare(duplicates="count")
