"""Sorts more rows of 64-bit words than memory holds: sorted stretches go to a spool, and are then merged."""

from collections.abc import Callable, Iterator

import numpy as np

from edgeconv.base.arrays import Ints
from edgeconv.kernels.arcs.resolve import order_rows
from edgeconv.scratch.spool import Spool
from edgeconv.scratch.storage import Storage

FAN_IN = 64  # stretches that are merged at once


class ExternalSort:
    """Orders rows by the word `key`, and equal ones by the word `tie`, holding about `capacity` rows at a time.

    Rows that agree in both may come in any order. Its maker must close it.
    """

    def __init__(
        self, words: int, key: int, tie: int, capacity: int, storage: Storage, tick: Callable[[], None]
    ) -> None:
        self._words, self._key, self._tie, self._capacity, self._tick = words, key, tie, capacity, tick
        self._spool, self._next_spool = (Spool(storage, np.dtype(np.int64)) for _ in range(2))
        self._stretches: list[range] = []  # in rows of the spool
        self._waiting: list[Ints] = []
        self._waiting_rows = 0

    def add(self, rows: Ints) -> None:
        """The caller must leave the array alone from now on."""
        if self._waiting_rows + len(rows) > self._capacity:
            self._end_stretch()
        self._waiting.append(rows)
        self._waiting_rows += len(rows)

    def sorted_chunks(self) -> Iterator[Ints]:
        """All rows in order, in chunks that are not empty. They can be read once."""
        self._end_stretch()
        while len(self._stretches) > FAN_IN:
            self._merge_pass()
        yield from self._merged(self._stretches)
        self.close()

    def close(self) -> None:
        self._spool.close()
        self._next_spool.close()

    def _end_stretch(self) -> None:
        if self._waiting_rows:
            first = len(self._spool) // self._words
            self._spool.append(self._sorted(self._waiting))
            self._stretches.append(range(first, first + self._waiting_rows))
        self._waiting, self._waiting_rows = [], 0

    def _merge_pass(self) -> None:
        groups = [self._stretches[at : at + FAN_IN] for at in range(0, len(self._stretches), FAN_IN)]
        for group in groups:
            for chunk in self._merged(group):
                self._next_spool.append(chunk)
        self._stretches = [range(group[0].start, group[-1].stop) for group in groups]
        self._spool.close()
        self._spool, self._next_spool = self._next_spool, self._spool

    def _merged(self, stretches: list[range]) -> Iterator[Ints]:
        """Each round looks at the head of every stretch. No row to come is below the least of their last rows."""
        depth, unread = max(1, self._capacity // max(1, len(stretches))), list(stretches)
        heads = [np.empty((0, self._words), np.int64) for _ in stretches]
        while any(unread) or any(map(len, heads)):
            for index, head in enumerate(heads):
                if unread[index] and 2 * len(head) <= depth:
                    wanted = unread[index][: depth - len(head)]
                    more = self._spool.read(wanted.start * self._words, wanted.stop * self._words)
                    heads[index] = np.concatenate([head, more.reshape(-1, self._words)])
                    unread[index] = unread[index][len(wanted) :]
            bound = min(self._keys(head[-1]) for head in heads if len(head))
            counts = [self._rows_up_to(bound, head) for head in heads]
            yield self._sorted([head[:count] for head, count in zip(heads, counts, strict=True) if count])
            heads = [head[count:] for head, count in zip(heads, counts, strict=True)]
            self._tick()

    def _keys(self, row: Ints) -> tuple[int, int]:
        return row.item(self._key), row.item(self._tie)

    def _rows_up_to(self, bound: tuple[int, int], head: Ints) -> int:
        if not len(head) or self._keys(head[0]) > bound:
            return 0
        below, up_to = head[:, self._key].searchsorted(bound[0]), head[:, self._key].searchsorted(bound[0], "right")
        return int(below + head[below:up_to, self._tie].searchsorted(bound[1], "right"))

    def _sorted(self, parts: list[Ints]) -> Ints:
        rows = np.concatenate(parts)
        if self._words == 1:
            rows.reshape(-1).sort()
            return rows
        order = np.empty(len(rows), np.int64)
        order_rows(np.array([len(rows)]), rows[:, self._key].copy(), rows[:, self._tie].copy(), order)
        return rows.take(order, axis=0)
