"""What callers give to `from_edges` as one column, such as a list, an array or a series, as NumPy holds it.

Each library has its own way to say that a cell is missing, and `numpy.asarray` would turn most of them into a value.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from itertools import compress
from operator import length_hint
from typing import Any

import numpy as np

from edgeconv.base.arrays import Array
from edgeconv.base.strings import Names
from edgeconv.errors import InputError, quoted
from edgeconv.ingest.array_checks import Place, attribute_type_for, bad_record, spelled
from edgeconv.ingest.missing import missing_among
from edgeconv.options import EDGE_TYPES, AttributeType

_INTEGERS = (int, np.integer)
_NUMBERS = (int, float, np.number, np.bool_)
_MISSING_TYPES = ("NoneType", "NAType", "NaTType", "MaskedConstant")  # by name, so that pandas need not be loaded
_EMPTY = "the cell is empty"


@dataclass(frozen=True)
class GivenColumn:
    """`values` are booleans, numbers, datetime64 or objects. With `categories`, they are codes into those."""

    values: Array
    missing: Array | None = None  # whether each cell is, if any is; its value then means nothing
    problem: str = _EMPTY  # with a missing cell
    categories: Names | None = None
    may_be_floats: bool = False  # it is a series of integers with nulls, which would make floats of itself
    stated_type: AttributeType | None = None  # that its key gives
    tells_no_type: bool = False  # all its cells are missing, and neither the key nor an array has given it a type

    def missing_at(self, records: slice | Array) -> Array | None:
        """Which of those records lack their cell, if any does."""
        return missing if self.missing is not None and (missing := self.missing[records]).any() else None

    @property
    def has_text(self) -> bool:
        return bool(self.categories) or self.values.dtype.kind == "O"

    def text_lengths(self, records: slice) -> Array:
        """In a column that `has_text`: about the bytes of each cell. An object that is no text counts as 0."""
        if self.categories:
            return self.categories.lengths_at(self.values[records].clip(0))
        return np.fromiter(map(length_hint, self.values[records]), np.int64)

    def sample(self, count: int) -> list[str]:
        """Up to that many of the cells that are present, from all over the column, as text."""
        present = self.values if self.missing is None else self.values[~self.missing]
        cells = present.ravel()[:: len(present) // count + 1]
        items = [self.categories[code] for code in cells] if self.categories is not None else cells
        return [item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in items]

    def present_at(self, records: slice | Array, place: Place) -> Array:
        """The values of those records, none of which may be missing."""
        if (missing := self.missing_at(records)) is not None:
            raise bad_record(place, int(missing.argmax()), self.problem)
        return self.values[records]

    def at(self, records: slice | Array, place: Place) -> Array | Names:
        """The same, with text as names."""
        values = self.present_at(records, place)
        if self.categories is not None:
            return self.categories.take(values)
        return _names_in(values, place) if values.dtype.kind == "O" else values

    def names_at(self, records: slice | Array, place: Place) -> Names:
        cells = self.at(records, place)
        return cells if isinstance(cells, Names) else spelled(cells, place)


def given_ids(values: Any) -> GivenColumn:
    """Numbers, or objects that stand for names."""
    column = _column(values, lambda present: _numbers_if_all_are(_array(present)))
    if column.values.dtype.kind not in "iufO":
        raise InputError(f"ids must be integers or strings, not {column.values.dtype}")
    return column


def given_weights(values: Any) -> GivenColumn:
    column = _column(values, lambda present: _numbers_if_all_are(np.asarray(present)))
    if column.values.dtype.kind not in "biuf":
        raise InputError(f"weights must be numbers, not {column.values.dtype}")
    return column


def given_attribute(key: str, values: Any) -> tuple[str, AttributeType, GivenColumn]:
    """The name, type and column for an entry of `attributes`. The key may end in a type, as in "rating:float32"."""
    asked: AttributeType | None = next((word for word in EDGE_TYPES if key.endswith(f":{word}")), None)
    name = key.removesuffix(f":{asked}") if asked else key
    categorical = getattr(values, "cat", values)  # a pandas Series holds its Categorical there
    if asked in (None, "category") and hasattr(categorical, "codes") and hasattr(categorical, "categories"):
        codes, categories = np.asarray(categorical.codes), np.asarray(categorical.categories.map(str), object)
        names = _names_in(categories, lambda _: f"the attribute {quoted(name)}")
        missing = codes < 0 if codes.min(initial=0) < 0 else None
        return name, "category", GivenColumn(codes, missing, categories=names, stated_type=asked)
    column = replace(_column(values, _attribute_array, nan_is_missing=True), stated_type=asked)
    dtype = column.values.dtype
    if dtype.kind not in "biufMO":
        raise InputError(f"the attribute {quoted(name)} must hold numbers, times or strings, not {dtype}")
    type = asked or ("category" if dtype.kind == "O" else attribute_type_for(dtype))
    if column.missing is not None and not asked and dtype.kind in "iu":
        column = replace(column, may_be_floats=not isinstance(values, np.ndarray | list | tuple))
    if column.values.ndim == 1 and (marked := missing_among(column.values)) is not None:
        column = replace(column, missing=marked if column.missing is None else marked | column.missing)
    if not asked and column.missing is not None and column.missing.all() and not _has_own_type(values):
        column = replace(column, tells_no_type=True, may_be_floats=False)
        type = type if dtype.kind in "fM" else "category"
    return name, type, column


def _has_own_type(values: Any) -> bool:
    """Lists and arrays of objects have none, and neither have the series of nothing but nulls."""
    return str(getattr(values, "dtype", getattr(values, "type", "object"))).lower() not in ("object", "null")


def _column(values: Any, converted: Callable[[Any], Array], nan_is_missing: bool = False) -> GivenColumn:
    """The cells that are present settle the type, so that a null does not turn integers into floats."""
    missing = _missing_cells(values, nan_is_missing)
    if missing is None or not missing.any():
        return GivenColumn(converted(values))
    present = converted(_cells_of(values, ~missing))
    cells = np.zeros((len(missing), *present.shape[1:]), present.dtype)
    cells[~missing] = present
    if isinstance(values, list | tuple):
        return GivenColumn(cells, missing, f"expected a value, found {values[missing.argmax()]!r}")
    return GivenColumn(cells, missing, "the cell is masked" if isinstance(values, np.ma.MaskedArray) else _EMPTY)


def _missing_cells(values: Any, nan_is_missing: bool) -> Array | None:
    """Whether each is missing, if any can be. pandas counts NaN in any case. The flag is for NaN among non-numbers."""
    if getattr(values, "ndim", 1) != 1 or getattr(values, "nlevels", 1) != 1:
        return None  # it is no column, and is refused later
    if isinstance(values, np.ndarray) and hasattr(values, "mask"):
        return np.ma.getmaskarray(values)
    if hasattr(values, "isna"):
        return np.asarray(values.isna())
    if hasattr(values, "is_null"):  # polars and pyarrow
        return np.asarray(values.is_null())
    has_objects = isinstance(values, list | tuple) or (isinstance(values, np.ndarray) and values.dtype.kind == "O")
    kinds = set(map(type, values)) if has_objects else set()
    nulls = {kind for kind in kinds if kind.__name__ in _MISSING_TYPES}
    floats = {kind for kind in kinds if issubclass(kind, float | np.floating)}
    if not nan_is_missing or all(issubclass(kind, _NUMBERS) for kind in kinds - nulls):
        floats = set()
    if nulls or floats:
        return np.array([type(item) in nulls or (type(item) in floats and item != item) for item in values])
    return None


def _cells_of(values: Any, chosen: Array) -> Any:
    if isinstance(values, list | tuple):
        return list(compress(values, chosen))
    return values.filter(chosen) if hasattr(values, "is_null") and not hasattr(values, "isna") else values[chosen]


def _names_in(objects: Array, place: Place) -> Names:
    """Strings, UTF-8 bytes and integers as names."""
    names = []
    for index, item in enumerate(objects.tolist()):
        if isinstance(item, bytes):
            item = item.decode(errors="surrogateescape")
        if not isinstance(item, (str, *_INTEGERS)):
            raise bad_record(place, index, f"expected a name, found {item!r}")
        try:
            names.append(str(item).encode())
        except UnicodeEncodeError:
            raise bad_record(place, index, f"the name {item!r} is not valid text") from None
    return Names.of(names)


def _array(values: Any) -> Array:
    """Text of any kind becomes objects. So do lists, in which NumPy would turn large integers into floats."""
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
    if objects.dtype.kind != "O":
        return objects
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
