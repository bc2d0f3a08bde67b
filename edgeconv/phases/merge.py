"""Step 5b: the owner puts a batch's partial lists together, sorts each row and resolves duplicates."""

from collections.abc import Callable

import numpy as np

from edgeconv.arrays import Array, Buffer, Bytes, Ints
from edgeconv.errors import InputError, ResourceError
from edgeconv.kernels import bundles, merge
from edgeconv.options import Duplicates
from edgeconv.phases.balance import Batch
from edgeconv.phases.storage import Counts, Storage
from edgeconv.store.layout import index_dtype


class MergedRows:
    """One rank's range of the finished graph, built batch by batch."""

    def __init__(
        self,
        storage: Storage,
        num_vertices: int,
        words: int,
        weight_dtype: str | None,
        duplicates: Duplicates,
        drop_loops: bool,
    ) -> None:
        self.degrees = Counts(storage)
        self.indices = storage.spool(index_dtype(num_vertices))
        self.weights = storage.spool(weight_dtype) if weight_dtype else None
        self.arcs_received = self.loops = self.dropped_loops = 0
        self.repeats = False
        self._words, self._duplicates, self._drop_loops = words, duplicates, drop_loops
        self._place_bits = min(63, 64 - (num_vertices - 1).bit_length())
        self._narrow = self.indices.dtype.itemsize == 4
        self._places, self._payload, self._spare = (Buffer(np.int64) for _ in range(3))
        self._targets = Buffer(np.uint32 if self._narrow else np.int64)

    def reuse(self, donor: Callable[[], list[Bytes]]) -> None:
        """Keep the results in the memory that `donor` gives, as far as it goes."""
        for spool in (self.indices, self.weights):
            if spool is not None:
                spool.donor = donor

    def add(self, batch: Batch, parts: list[Bytes]) -> None:
        places = self._places(batch.stop - batch.start + 1)
        places[:] = 0
        for bundle in parts:
            bundles.count_rows(bundle, batch.start, places[1:])
        largest = int(places.max()) if self.weights is not None else 0
        np.cumsum(places, out=places)
        if places[-1] != batch.arcs:
            raise ResourceError(f"rows {batch.start:,} to {batch.stop:,} got {places[-1]:,} arcs, not {batch.arcs:,}")
        ends, targets = places[:-1], self._targets(batch.arcs)
        payload = self._payload(batch.arcs * max(self._words, self.weights is not None))
        for bundle in parts:
            bundles.place_rows(bundle, batch.start, ends, targets, payload)
        if self.weights is None:
            counts = merge.merge_plain(batch.start, ends, targets, self._duplicates, self._drop_loops)
        else:
            counts = self._merge_weighted(batch.start, ends, targets, payload, largest, self.weights.dtype.kind == "i")
            self.weights.append(self._typed(payload[: counts["arcs"]], self.weights.dtype, batch.start, ends, targets))
        self.degrees.append(ends)
        self.indices.append(targets[: counts["arcs"]].view(self.indices.dtype))
        self.arcs_received += batch.arcs
        self.loops += counts["loops"]
        self.dropped_loops += counts["dropped_loops"]
        self.repeats |= counts["repeats"]

    def finish(self) -> None:
        del self._places, self._payload, self._spare, self._targets

    def _merge_weighted(
        self, first: int, ends: Ints, targets: Array, payload: Ints, largest: int, whole: bool
    ) -> "merge.Counts":
        if largest >> self._place_bits:
            raise ResourceError(f"a weighted row of {largest:,} arcs is past the limit for this many vertices")
        spare, rule = self._spare(largest * (1 + self._words)), (self._duplicates, self._drop_loops)
        try:
            return merge.merge_weighted(
                first, ends, targets, payload, self._words, *rule, whole, spare, self._place_bits
            )
        except OverflowError as error:
            raise self._overflow(error.args[0], error.args[1], "int64" if whole else "float64") from None

    def _typed(self, words: Ints, dtype: np.dtype[np.generic], first: int, degrees: Ints, targets: Array) -> Array:
        exact: Array = words if dtype.kind == "i" else words.view(np.float64)
        if dtype.itemsize == 8:
            return exact
        with np.errstate(all="ignore"):
            typed = exact.astype(dtype)
        misfits = typed != exact if dtype.kind == "i" else np.isinf(typed) & np.isfinite(exact)
        if misfits.any():
            arc = int(misfits.argmax())
            row = first + int(np.searchsorted(np.cumsum(degrees), arc, "right"))
            raise self._overflow(row, int(targets[arc]), dtype.name)
        return typed

    def _overflow(self, source: int, target: int, dtype: str) -> InputError:
        return InputError(
            f"the {self._duplicates} for the edge from row {source} to row {target} does not fit {dtype}",
            "Use a wider --weight-dtype, or another rule for --duplicates.",
        )
