"""The values of nodes or edges as the columns of a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edgeconv.base.arrays import Array
from edgeconv.ingest.formats.whole_graphs.parsed import Values
from edgeconv.ingest.tables.arrow_batches import UnreadableType
from edgeconv.ingest.tables.layout import EMPTY, Column, with_flaw

_EXACT_FLOATS = 1 << 53


def keys_of(items: Sequence[Values]) -> list[str]:
    """Those under which any item has a value, as they first appear."""
    return list(dict.fromkeys(key for item in items for key, value in item.items() if value is not None))


def column_of(cells: Sequence[Any]) -> Column:
    """None and "" are missing. Unless all others are numbers, the cells are text, whose type is told as in CSV."""
    is_missing = np.array([cell is None or cell == "" for cell in cells], bool)
    present = [cell for cell in cells if cell is not None and cell != ""]
    types = set(map(type, present))
    if not types <= {bool, int, float, str}:
        raise UnreadableType("lists, nested values or values that change over time")
    largest = max((abs(cell) for cell in present if type(cell) is int), default=0)
    if not types or str in types or largest >= (_EXACT_FLOATS if float in types else 1 << 63):
        return Column.of_text(["" if cell is None else str(cell) for cell in cells], "untyped")
    values: Array = np.zeros(len(cells), np.float64 if float in types else np.int64 if int in types else np.bool_)
    values[~is_missing] = present
    return Column(values, flaws=with_flaw(None, is_missing, EMPTY) if is_missing.any() else None)
