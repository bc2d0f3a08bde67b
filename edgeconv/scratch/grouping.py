"""Groups records by source into a run, with keys as narrow as the ids allow."""

from collections.abc import Callable

import numpy as np

from edgeconv.base.arc_layout import NARROWEST_KEY, WIDEST_KEY, ArcLayout
from edgeconv.base.arrays import SPARE_BYTES, Array, Bytes, Ints, allocate
from edgeconv.kernels.arcs import bundles, runs
from edgeconv.kernels.arcs.runs import Run
from edgeconv.options import MAX_VERTICES

FEW_BUCKET_BITS, MANY_BUCKET_BITS = 10, 12  # more are slower to fill, but narrow the keys and fit in a batch
LEAST_BUCKET_ARCS = 16  # on average, or the index of the buckets would outweigh them


def key_layout(low: int, high: int, target_bits: int, arcs: int) -> tuple[int, int]:
    """The row bits and the bytes of a key, for that many arcs whose sources lie between `low` and `high`."""
    span_bits = (high - low).bit_length()
    most_bucket_bits = min(MANY_BUCKET_BITS, (arcs // LEAST_BUCKET_ARCS).bit_length())
    least_row_bits = min(max(0, span_bits - most_bucket_bits), 8 * WIDEST_KEY - target_bits)
    width = max(NARROWEST_KEY, -(-(least_row_bits + target_bits) // 8))
    # Bits that the narrowest key has to spare go to the row, for fewer buckets.
    free_row_bits = min(span_bits - FEW_BUCKET_BITS, 8 * NARROWEST_KEY - target_bits)
    return max(least_row_bits, free_row_bits), width


def stage_bytes(records: int) -> int:
    """Of the two 32-bit ids of each."""
    return 8 * records


class Stage:
    """Records that wait to become a run. Their ids take 32 bits each until `widen` is called."""

    def __init__(self, records: int, layout: ArcLayout, memory: Bytes | None = None) -> None:
        """The ids go into `memory` if that is given, which has at least `stage_bytes`."""
        size = stage_bytes(records)
        self.records = 0
        self._layout = layout
        self._ends: Array = (allocate(size) if memory is None else memory[:size]).view(np.uint32)
        self._payload = allocate(records * layout.words, np.int64).reshape(records, layout.words)
        self._extent = np.array([MAX_VERTICES, 0, MAX_VERTICES, 0])  # see `runs.stage`

    @property
    def room(self) -> int:
        return len(self._payload) - self.records

    @property
    def nbytes(self) -> int:
        return self._ends.nbytes + self._payload.nbytes

    @property
    def lowest_row(self) -> int:
        return int(self._extent[0::2].min())

    @property
    def highest_row(self) -> int:
        return int(self._extent[1::2].max())

    @property
    def is_wide(self) -> bool:
        return self._ends.itemsize == 8

    def widen(self) -> None:
        """Only while it is empty."""
        self._ends = allocate(len(self._ends), np.int64)

    def add(self, ends: Ints, payload: Ints, limit: int = MAX_VERTICES) -> bool:
        """At least one record, and no more than there is room for. `payload` has a row for each.

        Takes none and returns False if an id is negative, is not below `limit`, or needs the stage widened.
        """
        if not runs.stage(ends, self._ends[2 * self.records :], self._extent, limit):
            return False
        self._payload[self.records : self.records + len(payload)] = payload
        self.records += len(payload)
        return True

    def group(self, *, transpose: bool, mirror: bool, memory: Callable[[int], Bytes] = allocate) -> Run:
        """Make a run of the records, of which there is at least one, and start anew."""
        sources, targets = self._extent.reshape(2, 2).tolist()
        if mirror:
            sources = targets = min(sources[0], targets[0]), max(sources[1], targets[1])
        elif transpose:
            sources, targets = targets, sources
        (low, high), target_bits = sources, max(1, targets[1].bit_length())
        arcs = 2 * self.records if mirror else self.records
        shift, width = key_layout(low, high, target_bits, arcs)
        buckets = (high >> shift) - (low >> shift) + 1
        items = memory(arcs * (width + self._layout.payload_bytes) + SPARE_BYTES)
        index = np.zeros(buckets + 1, np.uint32), np.zeros(buckets, np.uint8)
        run = Run(items, *index, low, high, shift, target_bits, width, self._layout)
        runs.fill(run, self._ends[: 2 * self.records], self._payload[: self.records].reshape(-1), transpose, mirror)
        self.records, self._extent[:] = 0, [MAX_VERTICES, 0, MAX_VERTICES, 0]
        return run


def regrouped(ends: Ints, payload: Ints, layout: ArcLayout) -> Run:
    """A run of what `unpacked` gave, which is at least one arc."""
    stage = Stage(len(payload), layout)
    if not stage.add(ends, payload):
        stage.widen()
        stage.add(ends, payload)
    return stage.group(transpose=False, mirror=False)


def unpacked(bundle: Bytes, layout: ArcLayout) -> tuple[Ints, Ints]:
    """The arcs of a bundle as records: their ends and their payload."""
    most = len(bundle) // layout.narrowest_arc
    ends, payload = np.empty(2 * most, np.int64), np.empty((most, layout.words), np.int64)
    arcs = bundles.unpack(bundle, ends, payload.reshape(-1))
    return ends[: 2 * arcs], payload[:arcs]
