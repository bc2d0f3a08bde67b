"""The memory through which a rank sends and receives arcs and degrees."""

from collections.abc import Callable

from edgeconv.base.arrays import SPARE_BYTES, Buffer, Bytes, allocate

ALIGNMENT = 64


class Mailbox:
    """An outbox, and an inbox right behind the part of it that is in use.

    Only what is touched costs memory, and touching it first costs more than the work on it. So one phase after the
    other works at the front of this same memory, which matters most where many ranks have few arcs each.
    """

    def __init__(self, size: int) -> None:
        self.outbox = allocate(size)
        self._overflow = Buffer()

    def inbox_behind(self, used: int) -> Callable[[int], Bytes]:
        """What gives an inbox of any size, which leaves the first `used` bytes of the outbox alone."""
        rest = self.outbox[-(-used // ALIGNMENT) * ALIGNMENT :]
        return lambda size: rest[:size] if size + SPARE_BYTES <= len(rest) else self._overflow(size)
