"""The columns that callers give to `from_edges`: arrays, lists, and the series of pandas and others."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, get_args

import numpy as np

from edgeconv.base.arrays import Array
from edgeconv.base.strings import Names
from edgeconv.errors import InputError, quoted
from edgeconv.ingest.array_checks import Place, attribute_type_for, spelled
from edgeconv.options import AttributeType

_INTEGERS = (int, np.integer)
_NUMBERS = (int, float, np.number, np.bool_)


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
