"""The records that callers give to `from_edges`, in rank order: arrays, lists, and the series of pandas and others."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, ClassVar, get_args

import numpy as np
from numpy.typing import ArrayLike

from edgeconv.base.arrays import Array, Ints
from edgeconv.base.schema import Attribute, GraphSchema, IdSpace
from edgeconv.base.strings import Names
from edgeconv.errors import InputError, UsageError, quoted
from edgeconv.ingest.array_checks import (
    GREATEST_INTEGER,
    Place,
    attribute_type_for,
    checked_attribute,
    checked_ends,
    checked_weights,
    in_column,
    interleaved,
    spelled,
)
from edgeconv.ingest.io.files import File
from edgeconv.ingest.shard import Shard, ShardOutput, agreed
from edgeconv.ingest.sniff.id_kinds import implied_ids
from edgeconv.ingest.sniff.precedent import Precedent
from edgeconv.options import AttributeType, Tuning, WeightDtype
from edgeconv.parallel.team import Team

_INTEGERS = (int, np.integer)
_NUMBERS = (int, float, np.number, np.bool_)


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


@dataclass(frozen=True)
class GivenAttribute:
    """`values` are booleans, numbers, datetime64 or objects. With `categories`, they are codes into those."""

    type: AttributeType
    values: Array
    categories: Names | None = None

    def between(self, first: int, stop: int, place: Place) -> Array | Names:
        values = self.values[first:stop]
        if self.categories is None:
            return names_in(values, place) if values.dtype.kind == "O" else values
        if values.min() < 0:
            raise InputError(f"{place(int(values.argmin()))}: the cell is empty")
        return self.categories.take(values)


def given_attribute(key: str, values: Any) -> tuple[str, GivenAttribute]:
    """The name and the column for an entry of `attributes`. The key may end in a type, as in "rating:float32"."""
    asked: AttributeType | None = next((word for word in get_args(AttributeType) if key.endswith(f":{word}")), None)
    name = key.removesuffix(f":{asked}") if asked else key
    categorical = getattr(values, "cat", values)  # a pandas Series holds its Categorical there
    if asked in (None, "category") and hasattr(categorical, "codes") and hasattr(categorical, "categories"):
        categories = Names.of([_encoded(str(category)) for category in categorical.categories])
        return name, GivenAttribute("category", np.asarray(categorical.codes), categories)
    array = _attribute_array(values)
    if array.dtype.kind not in "biufMO":
        raise InputError(f"the attribute {quoted(name)} must hold numbers, times or strings, not {array.dtype}")
    found = "category" if array.dtype.kind == "O" else attribute_type_for(array.dtype)
    return name, GivenAttribute(asked or found, array)


def given_ids(values: Any) -> Array:
    """Numbers, or an array of objects that stands for names."""
    array = _array(values)
    if array.dtype.kind == "O":
        return _numbers_if_all_are(array)
    if array.dtype.kind not in "iuf":
        raise InputError(f"ids must be integers or strings, not {array.dtype}")
    return array


def names_in(values: Array, place: Place) -> Names:
    """Strings, UTF-8 bytes and integers as names."""
    if values.dtype.kind != "O":
        return spelled(values, place)
    names = []
    for index, item in enumerate(values.tolist()):
        if isinstance(item, bytes):
            item = item.decode(errors="surrogateescape")
        if not isinstance(item, (str, *_INTEGERS)):
            raise InputError(f"{place(index)}: expected a name, found {item!r}")
        names.append(_encoded(str(item)))
    return Names.of(names)


def _array(values: Any) -> Array:
    """Text of any kind becomes objects. So do lists, in which NumPy would turn large integers into floats."""
    if isinstance(values, np.ndarray) and np.any(getattr(values, "mask", False)):
        raise InputError("an array has masked entries", "Leave those edges out, or fill the entries in.")
    array = np.asarray(values, object if isinstance(values, list | tuple) else None)
    return array.astype(object) if array.dtype.kind in "SUT" else array


def _attribute_array(values: Any) -> Array:
    if getattr(getattr(values, "dtype", None), "tz", None) is not None:  # times of pandas with a zone
        return np.asarray(values, f"datetime64[{values.dtype.unit}]")
    array = _array(values)
    if array.dtype.kind != "O":
        return array
    if array.size and all(isinstance(item, date | np.datetime64) for item in array.flat):
        return np.array([_without_zone(item) for item in array.flat], "datetime64[us]").reshape(array.shape)
    return _numbers_if_all_are(array)


def _numbers_if_all_are(objects: Array) -> Array:
    if all(isinstance(item, _INTEGERS) for item in objects.flat):
        try:
            return objects.astype(np.int64)
        except OverflowError:
            return objects
    if all(isinstance(item, _NUMBERS) for item in objects.flat):
        return objects.astype(np.float64)
    return objects


def _without_zone(moment: date | np.datetime64) -> date | np.datetime64:
    if moment != moment:  # only the missing time of pandas or NumPy differs from itself
        return np.datetime64("NaT", "us")
    if isinstance(moment, datetime) and moment.tzinfo is not None:
        return moment.astimezone(UTC).replace(tzinfo=None)
    return moment


def _encoded(name: str) -> bytes:
    try:
        return name.encode()
    except UnicodeEncodeError:
        raise InputError(f"the name {name!r} is not valid text") from None
