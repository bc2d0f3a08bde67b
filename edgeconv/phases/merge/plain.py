"""Merges arcs that are nothing but their two ends."""

import numpy as np

from edgeconv.base.arrays import Buffer, Bytes
from edgeconv.kernels.arcs import bundles
from edgeconv.kernels.arcs.merge import merge_plain
from edgeconv.phases.balance import Batch
from edgeconv.phases.merge.batches import MergedBatch, MergeRules, group_starts
from edgeconv.scratch.arena import Loan

MOST_GROUP_BITS = 12


class PlainMerger:
    """Where targets fit 32 bits, the bits that they leave tell the rows of a group apart, which is sorted as one."""

    def __init__(self, rules: MergeRules) -> None:
        self._rules, self._narrow = rules, rules.index_dtype == "int32"
        self._places, self._degrees = Buffer(np.int64), Buffer(np.int64)
        self._keys = Buffer(np.uint32 if self._narrow else np.int64)

    def merge(self, batch: Batch, parts: list[Bytes], memory: Loan) -> MergedBatch:
        rules, keys = self._rules, memory.take_or(self._keys, batch.arcs)
        group_bits = min(32 - rules.target_bits, MOST_GROUP_BITS) if self._narrow else 0
        first_row = (batch.start >> group_bits) << group_bits
        places = group_starts(batch, parts, first_row, group_bits, self._places)
        for bundle in parts:  # this moves each place from the start of its group to its end
            if self._narrow:
                bundles.place_groups(bundle, first_row, group_bits, rules.target_bits, places, keys)
            else:
                bundles.place_rows(bundle, first_row, places, keys)
        degrees, keep = self._degrees(len(places) << group_bits), rules.schema.duplicates == "keep"
        counts = merge_plain(first_row, group_bits, rules.target_bits, places, keys, degrees, keep, rules.drop_loops)
        indices = keys[: counts["arcs"]].view(rules.index_dtype)
        return MergedBatch(degrees[batch.start - first_row : batch.stop - first_row], {"indices": indices}, counts)
