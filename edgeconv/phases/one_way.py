"""Local lists for an undirected graph of which some records give only one of their two arcs.

With `--order-by`, arcs of equal value stand in the order of their records. A stored graph without edge ids shows that
order only within each row, so each of its arcs must come back with a place of its own. The lowest bits of a place
then say which ways its record leads.
"""

import numpy as np

from edgeconv.base.arrays import Ints
from edgeconv.ingest.source import BACKWARD, BOTH_WAYS, FORWARD
from edgeconv.phases.local_lists import LocalLists


class OneWayLists(LocalLists):
    """Make it to neither transpose nor mirror. What `take_back` gives can be added again."""

    def offer(self, ends: Ints, payload: Ints, limit: int) -> int:
        if ends.view(np.uint64).max(initial=0) >= limit:
            return 0
        pairs, places = ends.reshape(-1, 2), payload[:, self.layout.place_word]
        wanted = np.stack([places & FORWARD > 0, (places & BACKWARD > 0) & (pairs[:, 0] != pairs[:, 1])], axis=1)
        arcs, carried = np.stack([pairs, pairs[:, ::-1]], axis=1)[wanted], payload[np.flatnonzero(wanted) // 2]
        carried[:, self.layout.place_word] = carried[:, self.layout.place_word] & ~BOTH_WAYS | FORWARD
        super().offer(arcs.ravel(), carried, limit)
        return len(payload)
