"""Missing cells while they are read, and the values that `--fill` gives them.

A reader marks a missing float as NaN, a time as NaT, and a category as an empty name or the code -1. `ShardOutput.add`
then has `MissingCells` count and fill those, whatever the format. Integers have no such mark, so a reader fills and
counts them itself. Either way, `stand_in` says what the reader writes.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from edgeconv.base.arrays import Array, cast_exactly
from edgeconv.base.missing import NO_CODE, NO_TIME
from edgeconv.base.schema import Attribute
from edgeconv.base.strings import CodedNames, NameList, Names
from edgeconv.errors import Advice, UsageError, advice, quoted
from edgeconv.ingest.times import EVIDENT, ISO, ORDERS
from edgeconv.kernels.parsing.text import read_cells
from edgeconv.options import AttributeType

WEIGHT = "weight"  # its name, for --fill and in the counts
Fills = Mapping[str, str]  # by the name of a column, the value as the user wrote it
Cells = Array | Names | CodedNames


@cache
def fill_value(name: str, text: str, type: AttributeType) -> int | float | bytes:
    """The value of `--fill name=text` as a block holds it. Raises if a column of that type cannot have it."""
    if (value := typed_value(text, type)) is None:
        raise UsageError(f"--fill gives {quoted(name)} the value {quoted(text)}, which its type {type} cannot hold")
    return value


def typed_value(text: str, type: AttributeType) -> int | float | bytes | None:
    """A value that the user wrote, as a block holds it. None if it is missing, or not of that type."""
    cell = text.encode(errors="replace")
    if type == "category" and cell.decode() == text and "\0" not in text:
        return cell
    wide: AttributeType = "time" if type == "time" else "float64" if "float" in type else "int64"
    values = None if type == "category" else _present_values(Names.of([cell]), wide)
    if values is None or not len(values) or (type != "time" and cast_exactly(values, type)[1] is not None):
        return None
    value: int | float = values.item()
    return value


def _present_values(cells: Names, type: AttributeType, time_format: str = ISO) -> Array | None:
    """Those of the cells that are not missing, or None if one is not of that type."""
    words, missing = np.empty(len(cells), np.int64), np.empty(len(cells), bool)
    if read_cells(cells.blob, cells.offsets, type, ".", words, missing.view(np.uint8), time_format):
        return None
    return words[~missing].view(np.float64 if type == "float64" else np.int64)


def signs_in(cells: Names) -> set[str]:
    """The first type that holds all these cells as they are, if any is there. "large" is for what floats may round."""
    types: tuple[AttributeType, ...] = ("int64", "float64")
    for type in types:
        if (values := _present_values(cells, type)) is None:
            continue
        if not len(values):
            return set()
        starts = cells.offsets[:-1][cells.lengths > 1]
        is_padded = (cells.blob[starts] == ord("0")) & np.isin(cells.blob[starts + 1], list(b"0123456789"))
        is_large = np.isfinite(values) & (np.abs(values.astype(np.float64)) >= 1 << 53)
        return {"category" if is_padded.any() else type, *["large"] * bool(is_large.any())}
    are_times = any(_present_values(cells, "time", form) is not None for form in (EVIDENT, *ORDERS))
    return {"time" if are_times else "category"}


def stand_in(column: Attribute, fills: Fills, is_weight: bool = False) -> int | float | bytes | None:
    """What a reader writes for a missing cell, or None if that is an error."""
    if "int" in column.type:
        return fill_value(column.name, fills[column.name], column.type) if column.name in fills else None
    if is_weight and column.name not in fills:
        return None
    return b"" if column.type == "category" else NO_TIME if column.type == "time" else np.nan


def fill_advice(column: Attribute, is_weight: bool = False) -> Advice:
    value = 1 if is_weight else 0 if column.type == "uint8" else -1
    return advice("--fill", f"{column.name}={value}", remark="or whichever value is to stand for the missing cells")


def missing_among(values: Array) -> Array | None:
    """Which of these booleans, numbers or datetime64 are NaN or NaT, if any is."""
    if values.dtype.kind not in "fM":
        return None
    missing: Array = np.isnan(values)
    return missing if missing.any() else None


def with_stand_ins(present: Array | Names, missing: Array, value: int | float | bytes) -> Array | Names:
    """A column of a block, from the cells that it has and from where it has none. `value` is from `stand_in`."""
    if isinstance(present, Names):
        return present.spread(~missing)
    cells = np.full(len(missing), value, np.float64 if isinstance(value, float) else np.int64)
    cells[~missing] = present
    return cells


class MissingCells:
    """Counts the marked cells of one shard's blocks in `counts`, and fills them. The blocks are not written to."""

    def __init__(self, fills: Fills, counts: Counter[str]) -> None:
        self._fills, self._counts = fills, counts
        self._lists: dict[str, _WithFill] = {}

    def weights(self, weights: Array, dtype: AttributeType, counted: Array | None) -> Array:
        """NaN is a weight like any other, unless there is a fill for it."""
        filled = self.column(Attribute(WEIGHT, dtype), weights, counted) if WEIGHT in self._fills else weights
        assert isinstance(filled, np.ndarray)
        return filled

    def column(self, column: Attribute, cells: Cells, counted: Array | None) -> Cells:
        """`counted` says which records count, if not all do."""
        missing = _marked(column, cells)
        if missing is not None and missing.any():
            self._counts[column.name] += int(np.count_nonzero(missing if counted is None else missing[counted]))
        elif column.name not in self._lists:
            return cells
        if column.name not in self._fills or missing is None:
            return cells
        value = fill_value(column.name, self._fills[column.name], column.type)
        if not isinstance(value, bytes):
            assert isinstance(cells, np.ndarray)
            return np.where(missing, value, cells)
        if isinstance(cells, Names):
            return cells.replaced(missing, value)
        # All later blocks get the same longer list too, so that it is read only once.
        assert isinstance(cells, CodedNames)
        if column.name not in self._lists or self._lists[column.name].names is not cells.names:
            self._lists[column.name] = _WithFill(cells.names, value)
        return CodedNames(self._lists[column.name], np.where(missing, len(cells.names), cells.codes))


def _marked(column: Attribute, cells: Cells) -> Array | None:
    """None for integers, which have no mark."""
    if isinstance(cells, Names):
        return np.equal(cells.offsets[1:], cells.offsets[:-1])
    if isinstance(cells, CodedNames):
        return np.equal(cells.codes, NO_CODE)
    if column.type == "time":
        return np.equal(cells, NO_TIME)
    return np.isnan(cells) if cells.dtype.kind == "f" else None


@dataclass(frozen=True)
class _WithFill:
    """A `NameList` with one more name at its end."""

    names: NameList
    fill: bytes

    def __len__(self) -> int:
        return len(self.names) + 1

    def __getitem__(self, index: int) -> bytes:
        return self.fill if index == len(self.names) else self.names[index]

    def chunks(self) -> Iterator[Names]:
        yield from self.names.chunks()
        yield Names.of([self.fill])
