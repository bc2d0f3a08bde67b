"""Columns of numbers, times and names as lines of text."""

from collections.abc import Callable, Sequence

import numpy as np

from edgeconv.base.arrays import Array, Bytes, Ints, starts_of
from edgeconv.base.strings import Names
from edgeconv.kernels.common import printing


def _new_bytes(size: int) -> Bytes:
    return np.empty(size, np.uint8)


def lines(
    columns: Sequence[Array | Names],
    between: bytes = b" ",
    start: bytes = b"",
    end: bytes = b"\n",
    memory: Callable[[int], Bytes] = _new_bytes,
) -> Names:
    """One string for each row of the columns, in `memory`. Times are written in ISO 8601, as UTC."""
    rows, cells = len(columns[0]), [_cells(column) for column in columns]
    size = rows * (len(start) + len(end) + len(between) * (len(cells) - 1)) + printing.SPARE_BYTES
    size += sum(len(column.text) if isinstance(column, Names) else rows * printing.MOST_BYTES for column in cells)
    out, offsets = memory(size), np.empty(rows + 1, np.int64)
    given = [(column.blob, column.offsets) if isinstance(column, Names) else column for column in cells]
    printing.print_lines(given, start, between, end, out, offsets)
    return Names(out, offsets)


def _cells(column: Array | Names) -> Ints | Names:
    if isinstance(column, Names):
        return column
    if column.dtype.kind == "M":
        padded = np.datetime_as_string(column, timezone="UTC").astype("S")
        return Names(
            np.frombuffer(padded.tobytes().replace(b"\0", b""), np.uint8), starts_of(np.strings.str_len(padded))
        )
    if column.dtype.kind != "f":
        return np.ascontiguousarray(column, np.int64)
    out, offsets = (
        _new_bytes(len(column) * printing.MOST_BYTES + printing.SPARE_BYTES),
        np.empty(len(column) + 1, np.int64),
    )
    printing.print_reals(column.astype(np.float64, copy=False), out, offsets)
    return Names(out, offsets)
