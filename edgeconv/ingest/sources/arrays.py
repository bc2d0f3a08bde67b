"""Records that the ranks already hold as arrays, in rank order."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from edgeconv.base.arrays import Array, Ints
from edgeconv.base.attributes import Attribute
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
from edgeconv.ingest.shard import Rules
from edgeconv.ingest.source import Block, Description, Findings, Sink
from edgeconv.ingest.sources.given_columns import given_attribute, given_ids, names_in
from edgeconv.ingest.unify import checked_row_order, implied_ids, implied_weights, rules_for
from edgeconv.options import AttributeType, Ids, Options, Tuning, WeightDtype, flag
from edgeconv.parallel.team import Team

FOR_FILES = ("vertices", "format", "member", "sheet", "delimiter", "comments", "header", "skip_rows", "encoding")
_FOR_COLUMNS = ("source", "target", "weight")


@dataclass(frozen=True)
class _Holding:
    """What one rank has, as it tells the others."""

    records: int
    named: bool
    past_int64: bool  # an unsigned id is
    weight_dtype: WeightDtype | None
    attributes: dict[str, AttributeType]


class InMemory:
    """A `Source`. Making one is collective. A rank without edges may also leave out weights and attributes."""

    def __init__(
        self,
        source: ArrayLike,
        target: ArrayLike,
        weights: ArrayLike | None,
        options: Options,
        team: Team,
        attributes: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self._options, self._team = options, team
        for name in (*FOR_FILES, *_FOR_COLUMNS):
            if getattr(options, name) is not None:
                raise UsageError(f"{flag(name)} applies to files, not to arrays")
        if options.attribute or not isinstance(attributes, Mapping | None):
            raise UsageError('arrays take their attributes as a mapping, as in attributes={"time": times}')
        self._ends = given_ids(source), given_ids(target)
        self._weights = None if weights is None or options.no_weights else np.asarray(weights)
        self._attributes = dict(given_attribute(str(key), values) for key, values in (attributes or {}).items())
        if len(self._attributes) < len(attributes or {}):
            raise UsageError("two attributes have the same name")
        self.description = _described(team.gather(self._holding()), options)

    def read(self, sink: Sink, tuning: Tuning, memory: int) -> Findings:
        rules, step = rules_for(None, self.description, self._options), max(1, tuning.block_bytes // 16)
        for first in range(0, len(self._ends[0]), step):
            sink.add(self._block(first, first + step, rules))
            self._team.tick()
        return Findings()

    def _holding(self) -> _Holding:
        arrays: list[Array] = [*self._ends, *(attribute.values for attribute in self._attributes.values())]
        weight_dtype: WeightDtype | None = None
        if self._weights is not None:
            if self._weights.dtype.kind not in "biuf":
                raise InputError(f"weights must be numbers, not {self._weights.dtype}")
            arrays.insert(2, self._weights)
            weight_dtype = "int64" if self._weights.size and self._weights.dtype.kind != "f" else "float64"
        if any(array.ndim != 1 for array in arrays) or len({len(array) for array in arrays}) > 1:
            raise InputError(f"expected flat arrays of one length, found shapes {[array.shape for array in arrays]}")
        return _Holding(
            records=len(arrays[0]),
            named=any(ids.dtype.kind == "O" for ids in self._ends),
            past_int64=any(ids.dtype == np.uint64 and ids.max(initial=0) > GREATEST_INTEGER for ids in self._ends),
            weight_dtype=weight_dtype,
            attributes={name: attribute.type for name, attribute in self._attributes.items()},
        )

    def _block(self, first: int, stop: int, rules: Rules) -> Block:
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
        return Block(ends, weights, columns=tuple(columns))


def _described(holdings: list[_Holding], options: Options) -> Description:
    """The types of empty arrays mean little, so ranks without edges count only if no rank has any."""
    holders = [holding for holding in holdings if holding.records]
    if len({(holding.named, holding.weight_dtype is None) for holding in holders}) > 1:
        raise InputError("the ranks' arrays differ in having names or in having weights")
    weight_dtypes = {holding.weight_dtype for holding in holders or holdings if holding.weight_dtype}
    declared: WeightDtype | None = "float64" if "float64" in weight_dtypes else next(iter(weight_dtypes), None)
    attributes = _attributes(holders or [holding for holding in holdings if holding.attributes])
    return Description(
        directed=bool(options.directed),
        ids=_ids(holders, options),
        two_id_spaces=bool(options.bipartite),
        attributes=attributes,
        edge_ids=options.edge_ids,
        row_order=checked_row_order(attributes, options),
        direction_assumed=options.directed is None,
        weight_dtype=implied_weights(declared, options),
        duplicates=options.rule_for_duplicates("keep" if attributes else None),
        id_base=options.id_base or 0,
        num_vertices=None if options.num_vertices is None else int(options.num_vertices),
        most_records=sum(holding.records for holding in holders),
    )


def _ids(holders: list[_Holding], options: Options) -> Ids:
    ids = implied_ids(options.ids, options)
    if any(holding.named for holding in holders):
        if ids not in ("auto", "text"):
            raise InputError("the ids are names, and the options ask for integers")
        return "text"
    if ids == "auto" and any(holding.past_int64 for holding in holders):
        return "text"
    return "relabel" if ids == "auto" and options.bipartite else ids


def _attributes(holders: list[_Holding]) -> tuple[Attribute, ...]:
    """In the order of the first rank, each with a type that holds the values of all."""
    if len({frozenset(holding.attributes) for holding in holders}) > 1:
        raise InputError("the ranks differ in the names of their attributes")
    attributes = []
    for name in holders[0].attributes if holders else ():
        types = {holding.attributes[name] for holding in holders}
        if len(types) > 1 and types & {"time", "category"}:
            raise InputError(f"the ranks differ in the type of {quoted(name)}: {' and '.join(sorted(types))}")
        if len(types) > 1:
            types = {"int64"} if types == {"int32", "int64"} else {"float64"}
        attributes.append(Attribute(name, types.pop()))
    return tuple(attributes)
