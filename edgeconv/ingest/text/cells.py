"""Cells of text as the values of a weight or an attribute, and what to say of one that is none."""

import re
from dataclasses import dataclass

import numpy as np

from edgeconv.base.arrays import Array, Ints, floats_may_round
from edgeconv.base.schema import Attribute
from edgeconv.base.strings import Names
from edgeconv.errors import Advice, advice
from edgeconv.ingest.conditions import UnkeptColumn, retyping
from edgeconv.ingest.times import ISO, expected_time, time_remedy
from edgeconv.kernels.parsing.text import MISSING_WORDS, read_cells
from edgeconv.options import AttributeType


@dataclass
class BadCell(Exception):
    index: int
    text: bytes
    problem: str  # such as "is not an integer"
    remedy: str = ""


def expected(type: AttributeType, time_format: str = ISO) -> str:
    """What a cell should be, for an error."""
    return expected_time(time_format) if type == "time" else "an integer" if "int" in type else "a number"


def parse_cells(cells: Names, type: AttributeType, point: str = ".") -> Array:
    """The values as a block holds them, read as the text parser would. Raises `BadCell` if one is bad or missing."""
    values, missing = parse_with_missing(cells, type, point)
    if missing.any():
        index = int(missing.argmax())
        raise BadCell(index, cells[index], f"is not {expected(type)}" if cells[index].strip() else "is empty")
    return values


def parse_with_missing(
    cells: Names, type: AttributeType, point: str = ".", time_format: str = ISO
) -> tuple[Array, Array]:
    """The values, and which cells are missing and so have none. Raises `BadCell` for the first that is bad."""
    words, missing = np.empty(len(cells), np.int64), np.empty(len(cells), bool)
    if failure := read_cells(cells.blob, cells.offsets, type, point, words, missing.view(np.uint8), time_format):
        fault, index = failure
        problem = f"is not {expected(type, time_format)}" if fault == "bad value" else f"does not fit {type}"
        raise BadCell(index, cells[index], problem, time_remedy(time_format) if type == "time" else "")
    return typed(words, type), missing


def is_missing(cell: str) -> bool:
    """Whether it would be, in a column of numbers or times."""
    return cell.strip() in ("", *MISSING_WORDS)


def typed(words: Ints, type: AttributeType) -> Array:
    """The kernels write every value as one word."""
    return words.view(np.float64) if type.startswith("float") else words


def reads_as(cell: bytes, type: AttributeType, point: str = ".") -> bool:
    """Whether the cell is a value of that type."""
    if type == "category":
        return bool(cell.strip())
    try:
        parse_cells(Names.of([cell]), type, point)
    except BadCell:
        return False
    return True


def lossless_type(type: AttributeType, cell: bytes, has_large_integers: bool, point: str = ".") -> AttributeType:
    """A wider type that holds a bad cell as well as the others of its column. At worst that is a category, as text.

    `has_large_integers` says that float64 may round one of those others.
    """
    if type == "int32" and reads_as(cell, "int64", point):
        return "int64"
    if type in ("time", "float64") or has_large_integers or not reads_as(cell, "float64", point):
        return "category"
    is_large = re.fullmatch(rb"\s*[+-]?\d+\s*", cell) and (
        not reads_as(cell, "int64") or floats_may_round(parse_cells(Names.of([cell]), "int64"))
    )
    return "category" if is_large else "float64"


def attribute_advice(
    attribute: Attribute, column: object, cell: bytes, has_large_integers: bool = False, point: str = "."
) -> tuple[Advice, ...]:
    """For a bad cell, as `lossless_type` says. `column` is as `--attribute` takes it."""
    wider = lossless_type(attribute.type, cell, has_large_integers, point)
    if isinstance(attribute, UnkeptColumn):  # as text, numbers and times would have another order
        is_harmless = wider != "category" or attribute.condition.is_equality
        return (retyping(attribute.condition, wider),) if is_harmless else ()
    remark = "to keep the cells as text" if wider == "category" else _proviso(attribute.type, wider)
    return (advice("--attribute", f"{attribute.name}={column}:{wider}", remark=remark),)


def weight_advice(dtype: AttributeType, cell: bytes, has_large_integers: bool, point: str = ".") -> tuple[Advice, ...]:
    """Likewise for a weight, which cannot be text."""
    wider = lossless_type(dtype, cell, has_large_integers, point)
    return () if wider == "category" else (advice("--weight-dtype", wider, remark=_proviso(dtype, wider)),)


def _proviso(type: AttributeType, wider: AttributeType) -> str:
    """The cells that are yet to be read are unknown."""
    return "unless other cells are integers of over 15 digits" if (type, wider) == ("int64", "float64") else ""
