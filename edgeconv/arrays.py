"""Array types that the whole package shares."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bytes = NDArray[np.uint8]
Ints = NDArray[np.int64]


def as_bytes(array: Array) -> Bytes:
    """The memory of a contiguous array, not copied."""
    return array.reshape(-1).view(np.uint8)


def starts_of(lengths: Array | list[int]) -> Ints:
    """Where each of several consecutive pieces starts, followed by where the last one ends."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:], dtype=np.int64)
    return starts


@dataclass(frozen=True)
class Names:
    """A sequence of byte strings: number i is `blob[offsets[i]:offsets[i + 1]]`."""

    blob: Bytes
    offsets: Ints

    @classmethod
    def of(cls, names: list[bytes]) -> Self:
        return cls(np.frombuffer(b"".join(names), np.uint8), starts_of([len(name) for name in names]))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> bytes:
        return self.blob[self.offsets[index] : self.offsets[index + 1]].tobytes()

    def between(self, start: int, stop: int) -> "Names":
        """Names start to stop, not copied."""
        return Names(self.blob, self.offsets[start : stop + 1])

    @property
    def text(self) -> Bytes:
        """The names end to end."""
        return self.blob[self.offsets[0] : self.offsets[-1]]

    @property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)
