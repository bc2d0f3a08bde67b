"""The ids that a caller asks for, from a list, an array or a series, in the two forms that a search takes."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeconv.base.arrays import Array, Ints
from edgeconv.base.strings import Names

_INT64 = np.iinfo(np.int64)


@dataclass(frozen=True)
class GivenIds:
    """An integer beyond int64 is among the names, in its digits, and is neither `is_name` nor `is_integer`."""

    values: Any  # as given, but flat: an array of NumPy or Arrow
    shape: tuple[int, ...]
    is_name: Array
    is_integer: Array
    names: Names  # at the places that are not `is_integer`
    integers: Ints  # at the others

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, place: int) -> int | str:
        one = self.values[place : place + 1].tolist()[0]
        return one if isinstance(one, str) else int(one)


def given_ids(labels: Any) -> GivenIds:
    """Raises TypeError for anything but integers and strings. Strings in Arrow's form never become Python objects."""
    if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
        raise TypeError(f"expected a list, an array or a series of ids, found one {type(labels).__name__}")
    if (strings := _arrow_strings(labels)) is not None:
        return _from_arrow(strings)
    shaped = _id_array(labels)
    ids = shaped.ravel()
    is_name = _are_names(ids)
    is_integer = ~is_name
    if is_integer.any():
        is_integer[~is_name] = (ids[~is_name] >= _INT64.min) & (ids[~is_name] <= _INT64.max)
    names, integers = _encoded(ids[~is_integer].tolist()), ids[is_integer].astype(np.int64)
    return GivenIds(ids, shaped.shape, is_name, is_integer, names, integers)


def _arrow_strings(labels: Any) -> Any:
    """One array of large strings, if it is a series of strings or of categories that pyarrow can take. Else None."""
    if not hasattr(labels, "__array__") or isinstance(getattr(labels, "dtype", None), np.dtype):
        return None
    try:
        import pyarrow as arrow
    except ImportError:
        return None
    with suppress(arrow.ArrowException):  # NumPy then finds out what it is
        if hasattr(labels, "__arrow_c_stream__"):
            column = arrow.chunked_array(labels)
        elif hasattr(labels, "__arrow_c_array__") or type(labels).__module__.startswith("pandas"):
            column = arrow.chunked_array([arrow.array(labels)])
        else:
            return None
        kind = column.type.value_type if arrow.types.is_dictionary(column.type) else column.type
        if kind in (arrow.string(), arrow.large_string(), arrow.string_view()):
            if arrow.types.is_dictionary(column.type):  # pyarrow cannot take from a dictionary of views
                column = column.cast(arrow.dictionary(column.type.index_type, arrow.large_string()))
            return column.cast(arrow.large_string()).combine_chunks()
    return None


def _from_arrow(strings: Any) -> GivenIds:
    if strings.null_count:
        raise TypeError("expected integers or strings as ids, found a missing value")
    count, (_, offsets, text) = len(strings), strings.buffers()
    names = Names.of([])
    if count:
        names = Names(
            np.frombuffer(text or b"", np.uint8), np.frombuffer(offsets, np.int64, count + 1, 8 * strings.offset)
        )
    return GivenIds(strings, (count,), np.ones(count, bool), np.zeros(count, bool), names, np.empty(0, np.int64))


def _id_array(labels: Any) -> Array:
    """Of integers, of strings, or of objects that are either. NumPy alone would turn [1, "a"] into two strings."""
    ids = np.asarray(labels) if hasattr(labels, "__array__") else np.array(list(labels), object)
    if ids.dtype == object:
        for kind in set(map(type, ids.flat)):
            if kind is bool or not issubclass(kind, str | int | np.integer):
                raise TypeError(f"expected integers or strings as ids, found {kind.__name__}")
    elif ids.size and ids.dtype.kind not in "iuUT":
        cause = "; a missing value turns a series of integers into floats" if ids.dtype.kind == "f" else ""
        raise TypeError(f"expected integers or strings as ids, found {ids.dtype}{cause}")
    return ids


def _are_names(ids: Array) -> Array:
    if ids.dtype != object:
        return np.full(len(ids), ids.dtype.kind in "UT")
    return np.fromiter(map(str.__instancecheck__, ids), bool, len(ids))


def _encoded(ids: list[Any]) -> Names:
    try:
        return Names.of(list(map(str.encode, ids)))
    except (TypeError, UnicodeEncodeError):
        return Names.of([(one if isinstance(one, str) else str(one)).encode(errors="surrogatepass") for one in ids])
