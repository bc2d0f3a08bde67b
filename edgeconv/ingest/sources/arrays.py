"""Records that the ranks already hold as arrays, in rank order."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from edgeconv.base.arrays import Array, Ints
from edgeconv.base.attributes import Attribute
from edgeconv.base.schema import GraphSchema, IdSpace
from edgeconv.base.strings import Names
from edgeconv.errors import InputError, UsageError, quoted
from edgeconv.ingest.array_checks import (
    GREATEST_INTEGER,
    checked_attribute,
    checked_ends,
    checked_weights,
    in_column,
    interleaved,
)
from edgeconv.ingest.io.files import File
from edgeconv.ingest.shard import Shard, ShardOutput, agreed
from edgeconv.ingest.sniff.id_kinds import implied_ids
from edgeconv.ingest.sniff.precedent import Precedent
from edgeconv.ingest.sources.given_columns import given_attribute, given_ids, names_in
from edgeconv.options import Tuning, WeightDtype
from edgeconv.parallel.team import Team


@dataclass(kw_only=True)
class _Arrays(Shard):
    """What one rank has."""

    format: ClassVar[str] = "arrays"
    either_ids: ClassVar[bool] = True
    finds_columns_by_name: ClassVar[bool] = True
    has_names: bool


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
        self._ends = given_ids(source), given_ids(target)
        self._weights = None if weights is None or options.no_weights else np.asarray(weights)
        self._attributes = dict(given_attribute(str(key), values) for key, values in (attributes or {}).items())
        if len(self._attributes) < len(attributes or {}):
            raise UsageError("two attributes have the same name")
        self.shards = team.gather(self._own_shard())
        self.most_records = sum(shard.num_records or 0 for shard in self.shards)
        holders = [shard for shard in self.shards if not shard.empty]
        if agreed(holders, lambda shard: shard.has_names, "having names") and implied_ids(options) not in (
            "auto",
            "text",
        ):
            raise InputError("the ids are names, and the options ask for integers")
        if not holders:  # The types of empty arrays mean little, so they count only if there are no others.
            fullest = max(self.shards, key=lambda one: (bool(one.schema.columns), bool(one.schema.weight_dtype)))
            fullest.empty = False

    def read(self, output_for: Callable[[Shard], ShardOutput], tuning: Tuning, memory: int) -> None:
        output = output_for(self.shards[self._team.rank])
        for first in range(0, len(self._ends[0]), output.block_records):
            self._add_block(first, first + output.block_records, output)
            self._team.tick()

    def _own_shard(self) -> _Arrays:
        arrays: list[Array] = [*self._ends, *(attribute.values for attribute in self._attributes.values())]
        weight_dtype: WeightDtype | None = None
        if self._weights is not None:
            if self._weights.dtype.kind not in "biuf":
                raise InputError(f"weights must be numbers, not {self._weights.dtype}")
            arrays.insert(2, self._weights)
            weight_dtype = "int64" if self._weights.size and self._weights.dtype.kind != "f" else "float64"
        if any(array.ndim != 1 for array in arrays) or len({len(array) for array in arrays}) > 1:
            raise InputError(f"expected flat arrays of one length, found shapes {[array.shape for array in arrays]}")
        records = len(arrays[0])
        has_names = records > 0 and any(ids.dtype.kind == "O" for ids in self._ends)
        past_int64 = any(ids.dtype == np.uint64 and ids.max(initial=0) > GREATEST_INTEGER for ids in self._ends)
        return _Arrays(
            file=File(f"the arrays of rank {self._team.rank}", None),
            schema=GraphSchema(
                duplicates="keep" if self._attributes else "first",
                weight_dtype=weight_dtype,
                columns=tuple(Attribute(name, attribute.type) for name, attribute in self._attributes.items()),
                spaces=(IdSpace("text" if has_names or past_int64 else "auto"),),
            ),
            empty=not records,
            num_records=records,
            has_names=has_names,
        )

    def _add_block(self, first: int, stop: int, output: ShardOutput) -> None:
        rules = output.rules

        def place(index: int) -> str:
            return f"edge {first + index} of rank {self._team.rank}"

        sources, targets = (ids[first:stop] for ids in self._ends)
        ends: Ints | Names
        if rules.as_text:
            ends = interleaved(names_in(sources, place), names_in(targets, place), place)
        else:
            ends = checked_ends(sources, targets, rules, place)
        weights = None
        if self._weights is not None and rules.weight_dtype:
            weights = checked_weights(self._weights[first:stop], rules.weight_dtype, place)
        columns = []
        for attribute in rules.attributes:
            cell = in_column(place, f"attribute {quoted(attribute.name)}")
            values = self._attributes[attribute.name].between(first, stop, cell)
            columns.append(checked_attribute(values, attribute, cell))
        output.add(ends, weights, first, tuple(columns))
