"""Stored values as Arrow arrays, for the streams of vertices and of edges."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from edgeconv.base.arrays import Array
from edgeconv.base.missing import GAPS
from edgeconv.base.schema import Attribute
from edgeconv.base.strings import Names
from edgeconv.errors import optional
from edgeconv.options import Ids
from edgeconv.store.group import Group

BATCH_BYTES = 1 << 23


class ArrowColumns:
    """Vectors are lists of fixed size, and categories are dictionaries. A missing time or category is null.

    With `widen_halves`, float16 becomes float32, which holds it exactly and which every reader knows.
    With `null_for_nan`, a missing float is null too. Errors about damage name the `group`.
    """

    def __init__(
        self,
        group: Group,
        columns: Iterable[Attribute],
        category_names: Callable[[Attribute], Names],
        *,
        widen_halves: bool = False,
        null_for_nan: bool = False,
    ) -> None:
        self._arrow = optional("pyarrow", "parquet")
        self._group, self._widen_halves, self._null_for_nan = group, widen_halves, null_for_nan
        self._dictionaries = {one.name: self.plain(category_names(one)) for one in columns if one.type == "category"}

    def id_type(self, kind: Ids) -> Any:
        return self._arrow.large_string() if kind == "text" else self._arrow.int64()

    def type_of(self, column: Attribute) -> Any:
        arrow = self._arrow
        if column.type == "time":
            return arrow.timestamp("us", "UTC")
        number = arrow.from_numpy_dtype(self._dtype_of(column))
        if column.type == "category":
            return arrow.dictionary(number, arrow.large_string())
        return number if column.width is None else arrow.list_(number, column.width)

    def plain(self, values: Array | Names) -> Any:
        """Numbers or names of which none is missing."""
        return self._strings(values) if isinstance(values, Names) else self._numbers(values)

    def column(self, column: Attribute, stored: Array) -> Any:
        """Its codes must have been checked."""
        is_present = stored != GAPS[column.type] if column.type in GAPS else None
        if self._null_for_nan and stored.dtype.kind == "f":
            is_present = ~np.isnan(stored).ravel()
        if column.type == "category":
            codes = self._numbers(np.maximum(stored, 0), is_present)  # some readers look at the code of a null
            return self._arrow.DictionaryArray.from_arrays(codes, self._dictionaries[column.name])
        numbers = self._numbers(stored.astype(self._dtype_of(column), copy=False).ravel(), is_present)
        if column.width is None:
            return numbers.view(self.type_of(column))
        return self._arrow.FixedSizeListArray.from_arrays(numbers, column.width)

    def _dtype_of(self, column: Attribute) -> np.dtype[Any]:
        return np.dtype(np.float32) if self._widen_halves and column.type == "float16" else column.dtype

    def _numbers(self, values: Array, is_present: Array | None = None) -> Any:
        """From buffers, since `pyarrow.array` would import pandas."""
        arrow, validity = self._arrow, None
        if is_present is not None and not is_present.all():
            validity = arrow.py_buffer(np.packbits(is_present, bitorder="little"))
        buffers = [validity, arrow.py_buffer(values)]
        return arrow.Array.from_buffers(arrow.from_numpy_dtype(values.dtype), len(values), buffers)

    def _strings(self, names: Names) -> Any:
        arrow = self._arrow
        buffers = [None, arrow.py_buffer(names.offsets), arrow.py_buffer(names.blob)]
        strings = arrow.Array.from_buffers(arrow.large_string(), len(names), buffers)
        try:
            strings.validate(full=True)
        except arrow.ArrowInvalid:
            raise self._group.damaged("a name is not UTF-8") from None
        return strings
