"""The arcs of rows that a caller chooses, in any order and with repeats. The rows must exist."""

from collections.abc import Iterator

import numpy as np

from edgeconv.base.arrays import Array, Ints, starts_of
from edgeconv.store.arcs import BLOCK_ITEMS, ArcBlock, checked_targets
from edgeconv.store.columns import checked_columns
from edgeconv.store.reader import GraphFile


def neighborhoods(file: GraphFile, rows: Ints) -> tuple[Ints, Array]:
    """Where the neighbours of each row start, followed by where the last ones end, and all of them end to end."""
    starts, degrees = arc_spans(file, rows)
    return starts_of(degrees), checked_targets(file, file.read_spans("indices", starts, degrees))


def row_blocks(file: GraphFile, rows: Ints, size: int) -> Iterator[ArcBlock]:
    """The arcs with all that they carry, at most `size` at a time however long the rows are. No block is empty."""
    for first_row in range(0, len(rows), BLOCK_ITEMS):
        some_rows = rows[first_row : first_row + BLOCK_ITEMS]
        starts, degrees = arc_spans(file, some_rows)
        arcs_before = starts_of(degrees)
        for first in range(0, arcs_before[-1], size):
            stop = min(first + size, arcs_before[-1])
            low, high = np.searchsorted(arcs_before, first, "right") - 1, np.searchsorted(arcs_before, stop)
            cuts = arcs_before[low : high + 1].clip(first, stop)
            skipped = cuts[:-1] - arcs_before[low:high]  # by earlier blocks
            yield _block(file, some_rows[low:high], starts[low:high] + skipped, np.diff(cuts))


def arc_spans(file: GraphFile, rows: Ints) -> tuple[Ints, Ints]:
    """The first arc of each row, and its number of arcs."""
    indptr = file.mapped("indptr")
    starts, stops = indptr[rows], indptr[rows + 1]
    if ((starts < 0) | (stops < starts) | (stops > file.header.num_arcs)).any():
        raise file.damaged("indptr does not ascend within the arcs")
    return starts, stops - starts


def _block(file: GraphFile, rows: Ints, starts: Ints, counts: Ints) -> ArcBlock:
    def read(dataset: str) -> Array:
        return file.read_spans(dataset, starts, counts)

    targets = checked_targets(file, read("indices")).astype(np.int64, copy=False)
    weights = read("data") if file.schema.weight_dtype else None
    return ArcBlock(int(starts[0]), np.repeat(rows, counts), targets, weights, checked_columns(file, read))
