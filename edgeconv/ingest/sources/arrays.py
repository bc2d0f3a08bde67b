"""The records that callers give to `from_edges`, in rank order: arrays, lists, and the series of pandas and others."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from edgeconv.base.arrays import Array, Ints, floats_may_round
from edgeconv.base.schema import Attribute, GraphSchema, IdSpace
from edgeconv.base.strings import Names, parts_within
from edgeconv.errors import InputError, UsageError, quoted
from edgeconv.ingest.array_checks import (
    GREATEST_INTEGER,
    SKIP,
    BadRecord,
    Place,
    add_all_but_bad,
    checked_attribute,
    checked_ends,
    checked_weights,
    in_column,
    interleaved,
    unfilled,
    weight_dtype_for,
)
from edgeconv.ingest.io.files import File
from edgeconv.ingest.missing import WEIGHT, Fills, missing_among, stand_in, with_stand_ins
from edgeconv.ingest.shard import SAMPLE_RECORDS, Rules, Shard, ShardOutput, agreed
from edgeconv.ingest.sniff.id_kinds import implied_ids
from edgeconv.ingest.sniff.precedent import Precedent
from edgeconv.ingest.sniff.time_samples import time_sample
from edgeconv.ingest.sniff.value_types import type_of
from edgeconv.ingest.sources.given_columns import GivenColumn, given_attribute, given_ids, given_weights
from edgeconv.options import Options, Tuning, WeightDtype
from edgeconv.parallel.team import Team


@dataclass(kw_only=True)
class _Arrays(Shard):
    """What one rank has."""

    format: ClassVar[str] = "arrays"
    either_ids: ClassVar[bool] = True
    finds_columns_by_name: ClassVar[bool] = True
    has_names: bool
    may_be_floats: set[str]  # its attributes that are a series of integers with nulls
    large_integers: set[str]  # those that floats may round


class ArraySource:
    """A `ShardSource`. A rank without edges may also leave out weights and attributes."""

    in_rank_order = True

    def __init__(
        self,
        source: ArrayLike,
        target: ArrayLike,
        weights: ArrayLike | None,
        attributes: Mapping[str, ArrayLike] | None,
        precedent: Precedent,
        team: Team,
    ) -> None:
        self._team, options = team, precedent.options
        if options.attribute or not isinstance(attributes, Mapping | None):
            raise UsageError('arrays take their attributes as a mapping, as in attributes={"time": times}')
        self._ends = {"source": given_ids(source), "target": given_ids(target)}
        self._keeps_weights = not options.no_weights
        reads_weights = self._keeps_weights or WEIGHT in options.tested_types()
        self._weights = given_weights(weights) if weights is not None and reads_weights else None
        given = [given_attribute(str(key), values) for key, values in (attributes or {}).items()]
        self._attributes = {name: column for name, _, column in given}
        if len(self._attributes) < len(given):
            raise UsageError("two attributes have the same name")
        self._columns = [*self._ends.values(), *([self._weights] if self._weights else []), *self._attributes.values()]
        own = self._own_shard(tuple(Attribute(name, type) for name, type, _ in given))
        self._sample_times(own, options)
        self.shards = team.gather(own)
        _allow_floats(self.shards, options.fills())
        self.most_records = sum(shard.num_records or 0 for shard in self.shards)
        holders = [shard for shard in self.shards if not shard.empty]
        asks_for_integers = options.ids == "relabel" or implied_ids(options) == "keep"
        if agreed(holders, lambda shard: shard.has_names, "having names") and asks_for_integers:
            raise InputError("the ids are names, and the options ask for integers")
        if not holders:  # The types of empty arrays mean little, so they count only if there are no others.
            fullest = max(self.shards, key=lambda one: (bool(one.schema.columns), bool(one.schema.weight_dtype)))
            fullest.empty = False

    def read(self, output_for: Callable[[Shard], ShardOutput], tuning: Tuning, memory: int) -> None:
        shard = self.shards[self._team.rank]
        output, count = output_for(shard), shard.num_records or 0
        for start, stop in self._blocks(count, output):
            try:
                self._add_block(start, stop, output)
            except BadRecord as error:
                error.advice += (SKIP,)
                raise
            self._team.tick()

    def _blocks(self, count: int, output: ShardOutput) -> Iterator[tuple[int, int]]:
        """Where each starts and stops. Many cells may share one long string, so their text is measured."""
        texts = [column for column in self._columns if column.has_text]
        for start in range(0, count, output.table_records):
            stop = min(start + output.table_records, count)
            if not texts:
                yield start, stop
                continue
            sizes = np.sum([column.text_lengths(slice(start, stop)) for column in texts], axis=0)
            for part in parts_within(sizes, output.block_name_bytes):
                yield start + part.start, start + part.stop

    def _own_shard(self, attributes: tuple[Attribute, ...]) -> _Arrays:
        arrays = [column.values for column in self._columns]
        weight_dtype: WeightDtype | None = None
        if self._weights is not None:
            weight_dtype = weight_dtype_for(self._weights.values) if self._weights.values.size else "float64"
        if any(array.ndim != 1 for array in arrays) or len({len(array) for array in arrays}) > 1:
            raise InputError(f"expected flat arrays of one length, found shapes {[array.shape for array in arrays]}")
        records = len(arrays[0])
        has_names = records > 0 and any(ids.dtype.kind == "O" for ids in arrays[:2])
        past_int64 = any(ids.dtype == np.uint64 and ids.max(initial=0) > GREATEST_INTEGER for ids in arrays[:2])
        return _Arrays(
            file=File(f"the arrays of rank {self._team.rank}", None),
            schema=GraphSchema(
                duplicates="keep" if self._attributes else "first",
                weight_dtype=weight_dtype if self._keeps_weights else None,
                columns=attributes,
                spaces=(IdSpace("text" if has_names or past_int64 else "auto"),),
            ),
            empty=not records,
            unkept_weight=None if self._keeps_weights else weight_dtype,
            num_records=records,
            has_names=has_names,
            may_be_floats={name for name, column in self._attributes.items() if column.may_be_floats},
            large_integers={name for name, column in self._attributes.items() if floats_may_round(column.values)},
            valueless=frozenset(name for name, column in self._attributes.items() if column.tells_no_type),
        )

    def _sample_times(self, shard: _Arrays, options: Options) -> None:
        """Strings without a type are categories, as they were in releases, unless there is a `time_format`."""
        columns = []
        for column in shard.schema.columns:
            given = self._attributes[column.name]
            may_be_time = options.time_format or given.stated_type or given.values.dtype.kind == "O"
            if may_be_time and given.stated_type in (None, "time"):
                cells = given.sample(SAMPLE_RECORDS)
                shard.time_samples[column.name] = time_sample(cells)
                if column.type == "category" and given.categories is None and type_of(cells) == "time":
                    if options.time_format:
                        column = replace(column, type="time")
                    else:
                        key = quoted(f"{column.name}:time")
                        shard.notes.append(f"the dates of {quoted(column.name)} as text, for want of the key {key}")
            columns.append(column)
        shard.declare(columns=tuple(columns))

    def _add_block(self, start: int, stop: int, output: ShardOutput) -> None:
        if not output.rules.skip_bad_lines:
            self._add(slice(start, stop), start, output)
            return
        is_missing = np.zeros(stop - start, bool)
        unfillable = [
            cells
            for cells, column, is_weight in self._values(output.rules)
            if stand_in(column, output.rules.fills, is_weight) is None
        ]
        for column in (*self._ends.values(), *unfillable):
            is_missing |= False if column.missing is None else column.missing[start:stop]
        records = start + np.flatnonzero(~is_missing)
        output.totals.skipped += stop - start - len(records)
        add_all_but_bad(len(records), lambda low, high: self._add(records[low:high], start + low, output), output)

    def _add(self, records: slice | Array, first: int, output: ShardOutput) -> None:
        """`first` is their place in the shard. It is also the number of the first, unless bad ones are skipped."""
        rules = output.rules

        def place(index: int) -> str:
            return f"edge {first + index} of rank {self._team.rank}"

        ends: Ints | Names
        if rules.as_text:
            sources, targets = (ids.names_at(records, in_column(place, end)) for end, ids in self._ends.items())
            ends = interleaved(sources, targets, place)
        else:
            numbers = [ids.present_at(records, in_column(place, end)) for end, ids in self._ends.items()]
            ends = checked_ends(numbers[0], numbers[1], rules, place)
        weights, columns, filled = None, [], Counter[str]()
        for cells, column, is_weight in self._values(rules):
            values, missing = _checked(cells, records, column, is_weight, rules, place)
            filled[column.name] += missing if "int" in column.type else 0
            if is_weight:
                assert not isinstance(values, Names)
                weights = values
            else:
                columns.append(values)
        output.add(ends, weights, first, tuple(columns))
        output.totals.missing_cells.update(filled)

    def _values(self, rules: Rules) -> Iterator[tuple[GivenColumn, Attribute, bool]]:
        """`rules.values`, each after the cells that were given for it."""
        for column, is_weight in rules.values:
            if (cells := self._weights if is_weight else self._attributes[column.name]) is not None:
                yield cells, column, is_weight


def _checked(
    cells: GivenColumn, records: slice | Array, column: Attribute, is_weight: bool, rules: Rules, place: Place
) -> tuple[Array | Names, int]:
    """Those records' values as a block holds them, and how many of them are stand-ins for missing cells."""
    cell = in_column(place, "weight" if is_weight else f"attribute {quoted(column.name)}")

    def checked(records: slice | Array, place: Place, cell: Place) -> Array | Names:
        if is_weight:
            return checked_weights(cells.values[records], column.type, place)
        return checked_attribute(cells.at(records, cell), column, cell, rules.time_format(column))

    missing = cells.missing_at(records)
    if is_weight and "int" in column.type and (marked := missing_among(cells.values[records])) is not None:
        missing = marked if missing is None else marked | missing
    if missing is None:
        return checked(records, place, cell), 0
    if (value := stand_in(column, rules.fills, is_weight)) is None:
        raise unfilled(cell, missing, cells.problem, column, is_weight)
    present = np.flatnonzero(~missing)
    chosen = records.start + present if isinstance(records, slice) else records[present]
    values = checked(chosen, lambda at: place(present[at]), lambda at: cell(present[at]))
    return with_stand_ins(values, missing, value), len(missing) - len(present)


def _allow_floats(shards: list[_Arrays], fills: Fills) -> None:
    """A series of integers with nulls becomes float64, as it would make itself, unless it has a fill or would round."""
    exact = set(fills).union(*(shard.large_integers for shard in shards))
    for shard in shards:
        names = shard.may_be_floats - exact
        columns = (replace(one, type="float64") if one.name in names else one for one in shard.schema.columns)
        shard.declare(columns=tuple(columns))
