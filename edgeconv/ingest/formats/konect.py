"""KONECT's out.* files. A line has two ids, then perhaps a number whose meaning the banner gives, then perhaps a time.

The banner also gives the shape of the network. Where a line lacks the third number, that is 1.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import ClassVar

import numpy as np

from edgeconv.base.arrays import Array, Bytes, Ints, sortable
from edgeconv.base.schema import Attribute, GraphSchema, declared_sides, declared_space
from edgeconv.base.strings import Names
from edgeconv.errors import Advice, Gravity, advice, quoted
from edgeconv.ingest.io.head import Head, first_record
from edgeconv.ingest.shard import Decoder, Fault, ShardOutput
from edgeconv.ingest.sniff.first_records import FirstRecords
from edgeconv.ingest.sniff.signatures import KONECT_BANNER
from edgeconv.ingest.text.cells import BadCell, parse_cells
from edgeconv.ingest.text.counted import CountedShard, column_notes, counts_in
from edgeconv.ingest.text.decoder import ANY_COLUMNS, SKIP_ADVICE, BadLine, LineDecoder, LineLayout
from edgeconv.kernels.parsing.adjacency import whole_lines
from edgeconv.kernels.parsing.text import count_lines
from edgeconv.options import Options

_WEIGHT, _TIME = 2, 3
_COLUMNS = {"weight": _WEIGHT, "time": _TIME, "timestamp": _TIME}


@dataclass(kw_only=True)
class Konect(CountedShard):
    format: ClassVar[str] = "KONECT"
    kind: str
    usual_width: int  # a last line with fewer numbers and no line break has been cut off
    has_event_times: bool = False  # every addition and removal has one

    def decoder(self, output: ShardOutput) -> Decoder:
        if self.has_event_times and output.rules.graph.duplicates == "last":
            return _EventDecoder(self, output)
        return _KonectDecoder(self, output)

    def advice_for(self, bad: BadLine) -> tuple[Advice, ...]:
        if bad.kind == "columns" and self.layout.most_columns == 2 and self.kind != "dynamic":
            return (advice("--weight", 3, remark="if only later lines have a third number"),)
        return ()


class _KonectDecoder(LineDecoder):
    def __init__(self, shard: Konect, output: ShardOutput) -> None:
        super().__init__(shard, output)
        self._usual_width = shard.usual_width

    def decode(self, text: Bytes, offset: int, items_before: int) -> None:
        """The parser takes any short line without a line break for cut off, and here most lines are short."""
        last = b"" if text[-1:].tobytes() in b"\r\n" else text[whole_lines(text) :].tobytes()
        if last and len(last.replace(b",", b" ").split()) >= self._usual_width:
            text = np.append(text, np.uint8(ord("\n")))
        elif last.lstrip()[:1].isdigit() and not self._output.rules.skip_bad_lines:
            cause = f"the last line {quoted(last)} has fewer numbers than those before it, and no line break"
            raise Fault(count_lines(text), cause, "If the file is whole, end the line.", (SKIP_ADVICE,))
        super().decode(text, offset, items_before)


class _EventDecoder(_KonectDecoder):
    """Gives an addition a weight above 0 and a removal one below, whose size grows with the time."""

    def __init__(self, shard: Konect, output: ShardOutput) -> None:
        layout = replace(shard.layout, unkept=(*shard.layout.unkept, _TIME), least_columns=_TIME + 1)
        rules = replace(output.rules, attributes=(*output.rules.attributes, Attribute("time", "float64")))
        super().__init__(replace(shard, layout=layout), replace(output, rules=rules))

    def emit(self, ends: Ints | Names, weights: Array | None, place: int) -> int:
        times, self.columns = self.columns[-1], self.columns[:-1]
        assert weights is not None and isinstance(times, np.ndarray)
        if np.isnan(times).any():
            raise self._shard.error("the time of an addition or a removal is missing, so their order is unknown")
        sizes = sortable(times) // 2 + (1 << 62)  # they ascend as the times do, and are all above 0
        return super().emit(ends, np.where(weights > 0, sizes, -sizes), place)


def describe(head: Head, options: Options) -> Konect:
    lines = head.lines()
    comments, first = first_record(lines)
    if not comments or not (banner := KONECT_BANNER.match(comments[0].text)):
        raise head.expected(comments[0] if comments else first, 'a KONECT header like "% sym unweighted"')
    shape, kind = banner[1].lower(), banner[2].lower()
    records = FirstRecords(head, chain([first] if first else [], lines), options, _COLUMNS)
    # Kinds such as "positive" leave the column out when it would be 1 throughout.
    has_column = max(records.widths, default=0) > _WEIGHT
    layout = records.layout(weighted=has_column and kind != "unweighted")
    shard = Konect(
        file=head.file,
        notes=[f"KONECT ({shape} {kind})"],
        kind=kind,
        usual_width=min(records.widths[:-1], default=2),
        layout=layout,
        subjects=records.subjects(layout.weight),
        time_samples=records.time_samples(layout.weight),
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
        _count_repeats(shard, records, has_column, options)
    elif kind.startswith("multi"):
        shard.declare_parallel_edges(options, advice("--duplicates", "sum", remark="to add their weights"))
    shard.notes += column_notes(replace(shard.layout, least_columns=max(records.widths, default=0)))
    shard.layout = _of_any_width(shard.layout, kind, has_column, options)
    return shard


def _of_any_width(layout: LineLayout, kind: str, has_column: bool, options: Options) -> LineLayout:
    """The layout for lines of two to four numbers. Only a third number that would be lost unseen makes a line bad."""
    most_columns = max(layout.most_columns, _TIME + 1)
    if kind == "unweighted" and layout.weight is None and has_column:
        most_columns = ANY_COLUMNS
    column_matters = kind == "dynamic" or (kind != "unweighted" and not options.no_weights)
    if column_matters and not has_column and layout.weight is None:
        most_columns = layout.most_columns
    is_optional = layout.weight in (_WEIGHT, None)
    return replace(layout, least_columns=2, most_columns=most_columns, weight_is_optional=is_optional)


def _follow_removals(shard: Konect, records: FirstRecords, options: Options) -> None:
    """Column 3 is +1 where an edge appears and -1 where it goes. The graph is what remains in the end."""
    if options.weight is not None or options.rule_for_duplicates("last") != "last":
        shard.notes.append("additions and removals are records alike")
        is_read = _WEIGHT in (*shard.layout.attributes, *(subject.index for subject in shard.subjects))
        if (options.no_weights or options.duplicates == "count") and not is_read:
            final = advice("--duplicates", "last", remark="for the edges that remain in the end")
            shard.doubts.append(
                shard.doubt("the records that remove an edge are taken for edges", final, gravity=Gravity.EDGES)
            )
        return
    shard.layout = replace(shard.layout, weight=_WEIGHT)
    shard.removals = True
    times = _times_in(records)
    shard.has_event_times = len(times) == len(records.rows)
    # In a file that is not in the order of time, records of one moment may be in any order. Their balance still holds.
    in_order = all(earlier <= later for earlier, later in pairwise(times))
    shard.declare(weight_dtype="int64", duplicates="last" if in_order else "sum")
    shard.notes.append("without the edges that are removed")


def _times_in(records: FirstRecords) -> list[float]:
    """Those that are numbers, whole or not."""
    times = []
    for cell in records.cells(_TIME):
        with suppress(BadCell):
            times += parse_cells(Names.of([cell.encode()]), "float64").tolist()
    return times


def _count_repeats(shard: Konect, records: FirstRecords, has_column: bool, options: Options) -> None:
    """A network of multiple edges gives their number in column 3, or by repeating the line, or in both ways."""
    if shard.layout.weight == _WEIGHT:
        shard.holds_counts = True
        shard.declare(duplicates="sum")
    elif has_column:
        shard.declare_parallel_edges(options)
    elif _has_repeats(shard, records):
        shard.declare(duplicates="count")
    elif (
        options.duplicates is None
        and options.directed in (None, shard.schema.directed)
        and options.bipartite is not False
    ):
        counting = advice("--duplicates", "count", remark="to weight each edge by the number of its lines")
        text = "parallel edges are merged without being counted, since its first lines have none"
        shard.merge_doubt = shard.doubt(text, counting)


def _has_repeats(shard: Konect, records: FirstRecords) -> bool:
    is_symmetric = not shard.schema.directed and len(shard.schema.spaces) == 1
    return len({tuple(sorted(row) if is_symmetric else row) for row in records.rows}) < len(records.rows)
