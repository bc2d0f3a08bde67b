"""Turns batches of columns into blocks of records, and says which record and column is wrong if one is."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from edgeconv.base.arrays import Array, Buffer, Ints, floats_may_round
from edgeconv.base.schema import Attribute
from edgeconv.base.strings import Names, parts_within
from edgeconv.errors import Advice, InputError, quoted
from edgeconv.ingest.array_checks import (
    SKIP,
    BadRecord,
    Place,
    add_all_but_bad,
    bad_record,
    checked_attribute,
    checked_ends,
    checked_weights,
    in_column,
    spelled,
    unfilled,
)
from edgeconv.ingest.missing import fill_advice, missing_among, stand_in, with_stand_ins
from edgeconv.ingest.shard import Refusal, ShardOutput
from edgeconv.ingest.source import CodedEnds
from edgeconv.ingest.tables.layout import EMPTY, FLAWS, SOUND, Column, TableLayout
from edgeconv.ingest.tables.lists import Lists
from edgeconv.ingest.text.cell_decoder import numbers_in
from edgeconv.ingest.text.cells import BadCell, attribute_advice, parse_cells, parse_with_missing, weight_advice
from edgeconv.ingest.text.decoder import AS_NAMES
from edgeconv.ingest.text.leading_zeros import FIRST_ATTRIBUTE, SOURCE, TARGET, note_cells

Batch = Mapping[int, Column]  # by the number of each column in the table


class BatchReader:
    """Passes one rank's batches of one table on to `output`."""

    def __init__(self, layout: TableLayout, output: ShardOutput) -> None:
        self._layout, self._chosen, self._output, self._rules = layout, layout.chosen, output, output.rules
        self._ends, self._counting = Buffer(np.int64), np.empty(0, np.int32)
        # The rules have no attributes if all inputs are empty.
        self._attributes = [
            (column.index, attribute)
            for column, attribute in zip(self._chosen.read_as_attributes, self._rules.attributes, strict=False)
        ]
        floats = {index for index, attribute in self._attributes if attribute.type.startswith("float")}
        others = {index for index, attribute in self._attributes if not attribute.type.startswith("float")}
        ends = {self._chosen.source, self._chosen.target} if self._rules.as_text else set()
        self._passed_as_codes = ends - floats - others - {self._chosen.weight}  # if they have a dictionary
        self._weight = None if self._chosen.weight is None or not self._rules.weight_dtype else self._rules.values[0][0]
        self._filled: Counter[str] = Counter()  # the missing integers of the block that is being made
        self._need_fill = self._without_stand_ins()
        self._integer_columns = (
            {} if self._rules.as_text else {SOURCE: self._chosen.source, TARGET: self._chosen.target}
        )
        for role, (index, attribute) in enumerate(self._attributes, FIRST_ATTRIBUTE):
            if attribute.type.startswith("int"):
                self._integer_columns[role] = index

    def _without_stand_ins(self) -> dict[int, tuple[Advice, ...]]:
        """The columns in which an empty cell is an error, with the advice for that."""
        values = [(index, attribute, False) for index, attribute in self._attributes]
        if self._weight is not None and self._chosen.weight is not None:
            values.append((self._chosen.weight, self._weight, True))
        found: dict[int, tuple[Advice, ...]] = {
            index: (fill_advice(column, is_weight),)
            for index, column, is_weight in values
            if stand_in(column, self._rules.fills, is_weight) is None
        }
        return found | {self._chosen.source: (), self._chosen.target: ()}

    def read(self, batch: Batch, count: int, first: int, place: Place) -> None:
        """Pass on `count` records, the first of which has the place `first` in its shard. Raises `BadRecord`."""
        for start, stop in self._blocks(batch, count):
            block = {index: column.between(start, stop) for index, column in batch.items()}
            for index in self._layout.constants:
                block[index] = self._layout.unstored(index, first + start, stop - start)
            try:
                self._read_block(block, first + start, _shifted(place, start))
            except BadRecord as error:
                error.index += start
                error.advice += (SKIP,)
                raise
        self._output.totals.entries += count

    def _blocks(self, batch: Batch, count: int) -> Iterator[tuple[int, int]]:
        """Where each starts and stops. A few bytes of a table may stand for many of names, so those are measured."""
        step, most_bytes = self._output.table_records, self._output.block_name_bytes
        copied = [
            column
            for index, column in batch.items()
            if isinstance(column.values, Names) and (column.codes is None or index not in self._passed_as_codes)
        ]
        for start in range(0, count, step):
            stop = min(start + step, count)
            columns = [column.between(start, stop) for column in copied]
            if sum(map(_most_text_bytes, columns)) <= most_bytes:
                yield start, stop
            else:
                for part in parts_within(np.sum(list(map(_text_lengths, columns)), axis=0), most_bytes):
                    yield start + part.start, start + part.stop

    def _read_block(self, block: Batch, first: int, place: Place) -> None:
        flawed = {index: refused for index in block if (refused := self._refused(block, index)) is not None}
        if flawed and not self._rules.skip_bad_lines:
            record, index = min((int(refused.argmax()), index) for index, refused in flawed.items())
            flaws = block[index].flaws
            assert flaws is not None
            problem = f"the cell of {self._layout.shown(index)} {FLAWS[flaws[record]]}"
            raise bad_record(place, record, problem, advice=self._need_fill[index] if flaws[record] == EMPTY else ())
        if flawed:
            is_bad = np.logical_or.reduce(list(flawed.values()))
            self._output.totals.skipped += int(np.count_nonzero(is_bad))
            block = {index: column.at(np.flatnonzero(~is_bad)) for index, column in block.items()}
        try:
            if self._rules.skip_bad_lines:
                self._emit_all_but_bad(block, first)
            else:
                self._emit(block, first, place)
        except Refusal as refusal:
            record = refusal.order - self._output.first_order - first
            record = int(np.flatnonzero(~is_bad)[record]) if flawed else record
            if not refusal.can_be_skipped:
                raise InputError(f"{place(record)}: {refusal.cause}", advice=refusal.advice) from None
            raise bad_record(place, record, refusal.cause, advice=refusal.advice) from None

    def _refused(self, block: Batch, index: int) -> Array | None:
        """Which cells of a column are flawed, if any are. An empty one is not, if something can stand in for it."""
        flaws = block[index].flaws
        if flaws is None or not self._is_used(index):
            return None
        refused = flaws != SOUND if index in self._need_fill else (flaws != SOUND) & (flaws != EMPTY)
        return refused if refused.any() else None

    def _is_used(self, index: int) -> bool:
        if index in (self._chosen.source, self._chosen.target) or index in dict(self._attributes):
            return True
        return index == self._chosen.weight and self._rules.weight_dtype is not None

    def _emit_all_but_bad(self, block: Batch, first: int) -> None:
        def emit(start: int, stop: int) -> None:
            self._emit({index: column.between(start, stop) for index, column in block.items()}, first + start, str)

        add_all_but_bad(len(block[self._chosen.source]), emit, self._output)

    def _emit(self, block: Batch, first: int, place: Place) -> None:
        if not len(block[self._chosen.source]):
            return
        ends = self._named_ends(block, place) if self._rules.as_text else self._integer_ends(block, place)
        self._filled.clear()
        weights = self._weights(block, place)
        columns = tuple(self._attribute(block[index], index, attribute, place) for index, attribute in self._attributes)
        self._output.add(ends, weights, first, columns)
        self._output.totals.missing_cells.update(self._filled)
        for role, index in self._integer_columns.items():
            if (column := block[index]).text_kind == "untyped" and isinstance(column.values, Names):
                note_cells(self._output.totals, role, column.values, column.codes)

    def _named_ends(self, block: Batch, place: Place) -> CodedEnds:
        """Text without a dictionary is its own, so that no name is copied."""
        sides = []
        for column in (block[self._chosen.source], block[self._chosen.target]):
            names = column.values if isinstance(column.values, Names) else spelled(column.values, place)
            sides.append((names, self._first_codes(len(names)) if column.codes is None else column.codes))
        (sources, source_codes), (targets, target_codes) = sides
        return CodedEnds((sources, targets), (source_codes, target_codes))

    def _first_codes(self, count: int) -> Array:
        if len(self._counting) < count:
            self._counting = np.arange(count, dtype=np.int32)
        return self._counting[:count]

    def _integer_ends(self, block: Batch, place: Place) -> Ints:
        sources, targets = (self._integers(block, index, place) for index in (self._chosen.source, self._chosen.target))
        return checked_ends(sources, targets, self._rules, place, self._ends(2 * len(sources)))

    def _integers(self, block: Batch, index: int, place: Place) -> Array:
        cells = block[index].cells()
        try:
            return parse_cells(cells, "int64") if isinstance(cells, Names) else cells
        except BadCell as cell:
            raise self._bad_cell(cell, index, place, AS_NAMES) from None

    def _weights(self, block: Batch, place: Place) -> Array | None:
        if self._weight is None or (index := self._chosen.weight) is None:
            return None
        weights = self._values(block[index], index, self._weight, place, is_weight=True)
        assert not isinstance(weights, Names)
        return weights

    def _attribute(self, column: Column, index: int, attribute: Attribute, place: Place) -> Array | Names:
        if isinstance(column, Lists):
            return self._vectors(column, index, attribute, place)
        if self._rules.keeps_types and self._can_pass_as_it_is(column, attribute):
            return column.cells()
        return self._values(column, index, attribute, place, is_weight=False)

    def _can_pass_as_it_is(self, column: Column, attribute: Attribute) -> bool:
        """A fill is written in the type of the cells, so that must not be another than the attribute's."""
        if column.flaws is not None or isinstance(column.values, Names) or attribute.kind != "number":
            return False
        dtype = column.values.dtype
        if attribute.dtype.kind != "f":
            return dtype.kind in "biu"
        return dtype == attribute.dtype or (dtype.kind == "f" and attribute.name not in self._rules.fills)

    def _vectors(self, lists: Lists, index: int, attribute: Attribute, place: Place) -> Array:
        """Their items are read like the cells of one long column."""
        width = attribute.width or 1
        if (at := lists.first_misfit(width)) is not None:
            problem = f"the vector in {self._layout.shown(index)} has the length {lists.values[at]}, and not {width}"
            raise bad_record(place, at, problem)
        try:
            items = self._attribute(lists.flat(width), index, attribute, lambda item: place(item // width))
        except BadRecord as error:
            error.index //= width
            raise
        assert not isinstance(items, Names)
        return items.reshape(-1, width)

    def _values(self, column: Column, index: int, kept: Attribute, place: Place, is_weight: bool) -> Array | Names:
        """The column as a block holds it, with stand-ins for its missing cells."""
        missing = _missing_in(column, kept)
        if missing is None:
            return self._present_values(column, index, kept, place, is_weight)
        present = np.flatnonzero(~missing)
        try:
            values = self._present_values(column.at(present), index, kept, lambda at: place(present[at]), is_weight)
        except BadRecord as error:
            error.index = int(present[error.index])
            raise
        return with_stand_ins(values, missing, self._stand_in(missing, index, kept, place, is_weight))

    def _present_values(
        self, column: Column, index: int, kept: Attribute, place: Place, is_weight: bool
    ) -> Array | Names:
        """Of a column without nulls. Its text may still hold words such as NA."""
        cells, time_format = column.cells(), self._rules.time_format(kept)
        if not len(cells) and kept.type != "category":
            return np.empty(0, np.int64)
        if not isinstance(cells, Names) and is_weight:
            return checked_weights(cells, kept.type, place)
        if not isinstance(cells, Names) or kept.type == "category":
            return checked_attribute(cells, kept, in_column(place, self._layout.shown(index)), time_format)
        try:
            values, missing = parse_with_missing(cells, kept.type, time_format=time_format)
        except BadCell as cell:
            if kept.type == "int64" and floats_may_round(numbers_in(cells, "int64")[0]):
                self._output.large_integers.add(kept.name)  # for a reader that goes on to try fewer of these cells
            is_large = kept.name in self._output.large_integers
            if is_weight:
                raise self._bad_cell(cell, index, place, *weight_advice(kept.type, cell.text, is_large)) from None
            wider = attribute_advice(kept, self._layout.number_of(index), cell.text, is_large)
            raise self._bad_cell(cell, index, place, *wider) from None
        if missing.any():
            values[missing] = self._stand_in(missing, index, kept, place, is_weight)
        return values

    def _stand_in(self, missing: Array, index: int, kept: Attribute, place: Place, is_weight: bool) -> float | bytes:
        """For those cells. Raises if there is none."""
        value = stand_in(kept, self._rules.fills, is_weight)
        if value is None:
            raise unfilled(place, missing, f"the cell of {self._layout.shown(index)} is missing", kept, is_weight)
        if "int" in kept.type:
            self._filled[kept.name] += int(np.count_nonzero(missing))
        return value

    def _bad_cell(self, cell: BadCell, index: int, place: Place, *options: Advice) -> BadRecord:
        problem = f"the cell {quoted(cell.text)} of {self._layout.shown(index)} {cell.problem}"
        return bad_record(place, cell.index, problem, cell.remedy, options)


def records_of(name: str, first: int) -> Place:
    """Names the records of a batch that has `first` records before it in its file."""
    return lambda index: f"{name}, record {first + index + 1}"


def _missing_in(column: Column, kept: Attribute) -> Array | None:
    """Which cells are nulls, or a NaN or NaT that the type to keep has no like of, if any are."""
    missing = column.flaws != SOUND if column.flaws is not None and column.flaws.any() else None
    if isinstance(column.values, Names) or kept.type.startswith("float") or kept.type == "time":
        return missing
    if (marked := missing_among(column.values)) is None:
        return missing
    marked = marked if column.codes is None else marked.take(column.codes)
    marked = marked if missing is None else marked | missing
    return marked if marked.any() else None


def _most_text_bytes(column: Column) -> int:
    """A bound that needs no look at each cell."""
    assert isinstance(column.values, Names)
    return len(column.values.text) if column.codes is None else len(column) * column.values.longest


def _text_lengths(column: Column) -> Ints:
    assert isinstance(column.values, Names)
    return column.values.lengths if column.codes is None else column.values.lengths_at(column.codes)


def _shifted(place: Place, start: int) -> Place:
    return lambda index: place(start + index)
