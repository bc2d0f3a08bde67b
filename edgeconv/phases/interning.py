"""Replaces each label by a small local number while reading, so that a label is stored and sent once per rank.

When the table outgrows its share of memory, its labels are sorted and put away as a segment, and a new table begins.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edgeconv.arrays import Array, Ints, allocate
from edgeconv.kernels.names import intern
from edgeconv.names import Names
from edgeconv.phases.storage import Storage

BYTES_PER_LABEL = 72  # besides its text twice: the most that growing the table or sorting it takes
STEP = 1 << 14  # labels interned at a time, at most


class Table:
    """Numbers strings from 0 in order of first appearance."""

    def __init__(self) -> None:
        self.count = 0
        self._slots = allocate(2 * 64, np.uint64).reshape(-1, 2)
        self._store, self._offsets = allocate(0), allocate(1, np.int64)

    @property
    def names(self) -> Names:
        return Names(self._store, self._offsets[: self.count + 1])

    @property
    def peak_bytes(self) -> int:
        return self.count * BYTES_PER_LABEL + 2 * int(self._offsets[self.count])

    def numbers(self, names: Names) -> Array:
        count = self.count + len(names)
        self._store = _grown(self._store, int(self._offsets[self.count]), len(names.text))
        self._offsets = _grown(self._offsets, self.count + 1, len(names))
        if 2 * count > len(self._slots):
            self._slots = allocate(2 << (2 * count).bit_length(), np.uint64).reshape(-1, 2)
            known, self.count = self.names, 0
            self._intern(known)
        return self._intern(names)

    def finish(self) -> Names:
        del self._slots
        return self.names

    def _intern(self, names: Names) -> Array:
        numbers = np.empty(len(names), np.uint32)
        self.count = intern(names.blob, names.offsets, self._slots, self._store, self._offsets, self.count, numbers)
        return numbers


@dataclass(frozen=True)
class Segment:
    """The places in an `Interned`'s spools of one table's labels, and of the records that use its numbers."""

    labels: range
    records: range


class Interned:
    """One rank's records and labels, waiting for the labels' rows."""

    def __init__(self, storage: Storage, words: int, table_bytes: int) -> None:
        self.segments: list[Segment] = []
        self._words, self._table_bytes, self._table = words, table_bytes, Table()
        self._numbers, self._payload = storage.spool(np.uint32), storage.spool(np.int64)
        self._places = storage.spool(np.uint32)  # for each local number, its label's place in the sorted segment
        self._text, self._offsets = storage.spool(np.uint8), storage.spool(np.int64)
        self._offsets.append(np.zeros(1, np.int64))

    def add(self, labels: Ints | Names, payload: Ints | None = None) -> None:
        """Take the ends of records, or with no payload, labels that are vertices in any case."""
        step = min(STEP, max(2, self._table_bytes // BYTES_PER_LABEL // 8 * 2))
        for at in range(0, len(labels), step):
            part = labels.between(at, at + step) if isinstance(labels, Names) else Names.of_integers(labels[at:][:step])
            numbers = self._table.numbers(part)
            if payload is not None:
                self._numbers.append(numbers)
                self._payload.append(payload[at // 2 : (at + step) // 2])
            if self._table.peak_bytes > self._table_bytes:
                self.end_segment()

    def end_segment(self) -> None:
        table, self._table = self._table, Table()
        if table.count:
            labels, places = table.finish().distinct()
            first_label, first_record = len(self._places), self.segments[-1].records.stop if self.segments else 0
            self._places.append(places)
            self._offsets.append(labels.offsets[1:] + len(self._text))
            self._text.append(labels.text)
            self.segments.append(
                Segment(range(first_label, len(self._places)), range(first_record, len(self._numbers) // 2))
            )

    def labels(self, places: range) -> Names:
        offsets = self._offsets.read(places.start, places.stop + 1)
        return Names(self._text.read(offsets[0], offsets[-1]), offsets - offsets[0])

    def label(self, place: int) -> bytes:
        return self.labels(range(place, place + 1))[0]

    def head(self, places: range, size: int) -> range:
        """The first of these labels: as many as take `size` bytes to sort, and at least one."""

        def bytes_before(place: int) -> int:
            return place * BYTES_PER_LABEL + 2 * int(self._offsets.read(place, place + 1)[0])

        return places[: max(1, bisect_right(places, bytes_before(places.start) + size, key=bytes_before))]

    def records(self, segment: Segment, rows: Ints) -> Iterator[tuple[Ints, Ints]]:
        """The segment's records, given the row of each of its sorted labels."""
        row_of = rows[self._places.read(segment.labels.start, segment.labels.stop)]
        for at in range(segment.records.start, segment.records.stop, STEP):
            stop = min(at + STEP, segment.records.stop)
            payload = self._payload.read(at * self._words, stop * self._words).reshape(stop - at, self._words)
            yield row_of.take(self._numbers.read(2 * at, 2 * stop)), payload

    def close(self) -> None:
        for spool in (self._numbers, self._payload, self._places, self._text, self._offsets):
            spool.close()


def _grown(array: Array, used: int, more: int) -> Array:
    if used + more <= len(array):
        return array
    larger = allocate(2 * (used + more), array.dtype)
    larger[:used] = array[:used]
    return larger
