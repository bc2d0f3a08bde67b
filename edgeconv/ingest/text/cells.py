"""Cells of text as the values of a weight or an attribute, and what to say of one that is none."""

import re
from dataclasses import dataclass

import numpy as np

from edgeconv.base.arrays import Array, Ints
from edgeconv.base.schema import Attribute
from edgeconv.base.strings import Names
from edgeconv.errors import Advice, advice
from edgeconv.kernels.parsing.text import read_cells
from edgeconv.options import AttributeType

EXPECTED = {
    "int64": "an integer",
    "int32": "an integer",
    "float64": "a number",
    "float32": "a number",
    "time": "a date or time such as 2024-02-29T13:45:00Z",
}


@dataclass
class BadCell(Exception):
    index: int
    text: bytes
    problem: str  # such as "is not an integer"


def parse_cells(cells: Names, type: AttributeType, point: str = ".", blank_is_nan: bool = False) -> Array:
    """The values as a block holds them, read as the text parser would. Raises `BadCell` for the first that is bad."""
    words = np.empty(len(cells), np.int64)
    if failure := read_cells(cells.blob, cells.offsets, type, point, blank_is_nan, words):
        fault, index = failure
        problems = {"no value": "is empty", "bad value": f"is not {EXPECTED[type]}"}
        raise BadCell(index, cells[index], problems.get(fault, f"does not fit {type}"))
    return typed(words, type)


def typed(words: Ints, type: AttributeType) -> Array:
    """The kernels write every value as one word."""
    return words.view(np.float64) if type.startswith("float") else words


def reads_as(cell: bytes, type: AttributeType, point: str = ".") -> bool:
    """Whether an attribute of that type can hold the cell."""
    if type == "category":
        return bool(cell.strip())
    cells = Names.of([cell])
    return read_cells(cells.blob, cells.offsets, type, point, True, np.empty(1, np.int64)) is None


def attribute_advice(attribute: Attribute, column: object, cell: bytes, point: str = ".") -> tuple[Advice, ...]:
    """Wider types that would hold a bad cell as well as those before it. `column` is as `--attribute` takes it."""
    wider: list[AttributeType] = ["category"]
    if attribute.type != "time":
        wider = ["int64", "float64", "category"] if attribute.type == "int32" else ["float64", "category"]
    remarks = {"category": "to keep the cells as text", "float64": "" if cell.strip() else "empty cells become NaN"}
    if re.fullmatch(rb"\s*[+-]?\d+\s*", cell):
        remarks["float64"] = "large integers are rounded"
    fitting = [type for type in wider if type != attribute.type and reads_as(cell, type, point)]
    return tuple(
        advice("--attribute", f"{attribute.name}={column}:{type}", remark=remarks.get(type, "")) for type in fitting[:1]
    )
