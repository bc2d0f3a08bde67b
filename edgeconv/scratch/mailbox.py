"""The memory through which a rank sends and receives arcs and degrees."""

from collections.abc import Callable
from functools import partial

from edgeconv.base.arrays import SPARE_BYTES, Buffer, Bytes, allocate

ALIGNMENT = 64


class Mailbox:
    """An outbox, an inbox right behind the part of it that is in use, and behind that room to sort what arrives.

    Only what is touched costs memory, and touching it first costs more than the work on it. So one phase after the
    other works at the front of this same memory, which matters most where many ranks have few arcs each.
    """

    def __init__(self, size: int) -> None:
        self.outbox = allocate(size)
        self._overflow = Buffer()

    def inbox_behind(self, used: int) -> Callable[[int], Bytes]:
        """What gives an inbox of any size, which leaves the first `used` bytes of the outbox alone."""
        return partial(self._overflow, idle=self.outbox[_aligned(used) :])

    def idle_behind(self, used: int, received: int) -> Bytes:
        """What neither those bytes of the outbox take, nor an inbox of that size behind them."""
        return self.outbox[_aligned(used) + _aligned(received + SPARE_BYTES) :]


def _aligned(size: int) -> int:
    return -(-size // ALIGNMENT) * ALIGNMENT
