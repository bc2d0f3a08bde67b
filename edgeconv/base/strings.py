"""Sequences of byte strings held in two arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from edgeconv.base.arrays import Array, Bytes, Ints, as_bytes, starts_of
from edgeconv.kernels.labels.names import count_below, order_of, pick
from edgeconv.kernels.labels.search import read_digits

CHUNK_BYTES = 1 << 20  # of a `NameList`
LONGEST_INTEGER = 20  # characters, with the sign
_SIGN = np.int64(-(1 << 63))


@dataclass(frozen=True)
class Names:
    """String number i is `blob[offsets[i]:offsets[i + 1]]`."""

    blob: Bytes
    offsets: Ints

    @classmethod
    def of(cls, names: Sequence[bytes]) -> "Names":
        return cls(np.frombuffer(b"".join(names), np.uint8), starts_of(np.fromiter(map(len, names), np.int64)))

    @classmethod
    def of_integers(cls, values: Ints) -> "Names":
        """Eight bytes each, whose byte order is the integers' order."""
        return cls(as_bytes((values ^ _SIGN).byteswap()), np.arange(0, 8 * len(values) + 1, 8))

    @classmethod
    def joined(cls, parts: Sequence["Names"]) -> "Names":
        texts = [np.empty(0, np.uint8), *(part.text for part in parts)]
        lengths = [np.empty(0, np.int64), *(part.lengths for part in parts)]
        return cls(np.concatenate(texts), starts_of(np.concatenate(lengths)))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> bytes:
        return self.blob[self.offsets[index] : self.offsets[index + 1]].tobytes()

    @property
    def text(self) -> Bytes:
        """The strings end to end."""
        return self.blob[self.offsets[0] : self.offsets[-1]]

    @property
    def lengths(self) -> Ints:
        return self.offsets[1:] - self.offsets[:-1]

    @cached_property
    def longest(self) -> int:
        return int(self.lengths.max(initial=0))

    def lengths_at(self, indices: Array) -> Ints:
        return self.offsets[1:].take(indices) - self.offsets.take(indices)

    def between(self, start: int, stop: int) -> "Names":
        """Strings start to stop, not copied."""
        return Names(self.blob, self.offsets[start : stop + 1])

    def take(self, indices: Array) -> "Names":
        """A copy of those strings."""
        chosen = np.ascontiguousarray(indices, np.int64)
        offsets = starts_of(self.lengths_at(chosen))
        blob = np.empty(offsets[-1], np.uint8)
        pick(self.blob, self.offsets, chosen, blob)
        return Names(blob, offsets)

    def spread(self, is_present: Array) -> "Names":
        """These strings at the marked places, and empty ones at the others. The text is not copied."""
        return Names(self.blob, self.offsets[starts_of(is_present)])

    def replaced(self, is_replaced: Array, name: bytes) -> "Names":
        """A copy with that name at the marked places."""
        return Names.joined([self, Names.of([name])]).take(np.where(is_replaced, len(self), np.arange(len(self))))

    def order(self) -> Ints:
        """The indices of the strings in byte order."""
        return self._sorted()[0]

    def distinct(self) -> tuple["Names", Ints]:
        """The distinct strings in byte order, and the place among them of each string."""
        order, is_new = self._sorted()
        return self.take(order[is_new]), places_among_distinct(order, is_new)

    def count_below(self, bounds: "Names") -> Ints:
        """For each bound, how many of these strings sort before it. They must ascend."""
        counts = np.empty(len(bounds), np.int64)
        count_below(self.blob, self.offsets, bounds.blob, bounds.offsets, counts)
        return counts

    def _sorted(self) -> tuple[Ints, Array]:
        order, is_new = np.empty(len(self), np.int64), np.zeros(len(self), np.uint8)
        order_of(self.blob, self.offsets, order, is_new)
        return order, is_new.view(bool)


class NameList(Protocol):
    """Strings that need not fit the memory."""

    def __len__(self) -> int: ...
    def __getitem__(self, index: int) -> bytes: ...
    def chunks(self) -> Iterator[Names]:
        """All of them in order, about CHUNK_BYTES at a time."""


@dataclass(frozen=True)
class CodedNames:
    """String number i is `names[codes[i]]`, or empty if its code is -1."""

    names: NameList
    codes: Array

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, index: int) -> bytes:
        return self.names[code] if (code := int(self.codes[index])) >= 0 else b""

    def take(self, indices: Array) -> "CodedNames":
        return CodedNames(self.names, self.codes.take(indices))


def as_names(labels: Ints | Names) -> Names:
    """Integers in their decimal digits."""
    if isinstance(labels, Names):
        return labels
    letters = labels.astype(f"S{LONGEST_INTEGER}").view(np.uint8).reshape(len(labels), LONGEST_INTEGER)
    is_used = letters != 0
    return Names(letters[is_used], starts_of(is_used.sum(axis=1)))


def spelled_integers(names: Names) -> tuple[Ints, Array]:
    """The inverse of `as_names`, and which of the names it would give. The others have any value."""
    integers = np.empty(len(names), np.int64)
    read_digits(names.blob, names.offsets, integers)
    return integers, are_equal(integers, names)


def are_equal(these: Ints | Names, those: Ints | Names) -> Array:
    """Label by label. An integer equals the name that spells it."""
    if not isinstance(these, Names) and not isinstance(those, Names):
        return np.asarray(these == those)
    these, those = as_names(these), as_names(those)
    equal: Array = these.lengths == those.lengths
    alike = np.flatnonzero(equal)
    differing_bytes = np.flatnonzero(these.take(alike).text != those.take(alike).text)
    equal[alike[np.searchsorted(starts_of(these.lengths_at(alike)), differing_bytes, "right") - 1]] = False
    return equal


def parts_within(sizes: Array, most_bytes: int, most_items: int | None = None) -> Iterator[slice]:
    """Cuts items of those sizes into consecutive parts within the limits. A larger item is a part by itself."""
    bytes_before, start = starts_of(sizes), 0
    while start < len(sizes):
        fitting = int(np.searchsorted(bytes_before, bytes_before[start] + most_bytes, "right")) - 1
        stop = max(start + 1, min(fitting, start + (most_items or len(sizes))))
        yield slice(start, stop)
        start = stop


def places_among_distinct(order: Ints, is_new: Array) -> Ints:
    """For each item, how many distinct ones are less. `is_new` tells which items in `order` differ from the last."""
    sorted_places = np.cumsum(is_new, dtype=np.int64)
    sorted_places -= 1
    places = np.empty(len(order), np.int64)
    places[order] = sorted_places
    return places


def integers_in(text: Bytes) -> Ints:
    """The inverse of `Names.of_integers(...).text`."""
    return text.view(np.int64).byteswap() ^ _SIGN
