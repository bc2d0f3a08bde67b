"""Memory that the steps of a run use one after the other, since touching fresh pages costs more than most work on them.

A step borrows it by name, for the length of a `with` block. Loans lie one behind the other, and end in reverse order.

    step       loan      lasts
    reading    stage     until the last record is in a run
    degrees    outbox    one exchange
               inbox     the same; it follows the part of the outbox that is in use
    merging    outbox    one exchange, and the merge of what it has brought
               inbox     the same
               keys      the merge of one batch
"""

from collections.abc import Iterator
from contextlib import contextmanager

from edgeconv.base.arrays import SPARE_BYTES, Array, Buffer, Bytes, allocate

ALIGNMENT = 64
POISON = 0xA5


class Arena:
    """With `poison`, memory is overwritten when it comes back, so that a test fails if it is still in use."""

    def __init__(self, size: int, poison: bool) -> None:
        self.memory, self._poison = allocate(size), poison
        self.loans: list[Loan] = []

    @contextmanager
    def lend(self, name: str) -> Iterator["Loan"]:
        """A loan that starts behind the others, and is empty until something is taken."""
        loan = Loan(self, name, self.loans[-1].end if self.loans else 0)
        self.loans.append(loan)
        try:
            yield loan
        finally:
            self.loans.remove(loan)
            if self._poison:
                self.memory[loan.start : loan.start + loan.size] = POISON


class Loan:
    """Only the latest loan of an arena can change its size."""

    def __init__(self, arena: Arena, name: str, start: int) -> None:
        self._arena, self.name, self.start, self.size = arena, name, start, 0

    @property
    def end(self) -> int:
        """Where the next loan may start."""
        return -(-(self.start + self.size + SPARE_BYTES) // ALIGNMENT) * ALIGNMENT

    def take(self, size: int) -> Bytes:
        """The loan's first `size` bytes, which the arena must have. It gives back any further ones."""
        arena = self._arena
        if arena.loans[-1:] != [self] or (size and self.start + size > len(arena.memory)):
            raise RuntimeError(f"{self.name} cannot take {size} bytes beside {[loan.name for loan in arena.loans]}")
        self.size = size
        return arena.memory[self.start : self.start + size]

    def take_or(self, otherwise: Buffer, count: int) -> Array:
        """`count` elements of the buffer's type. They come from that buffer if the arena has no room."""
        size = count * otherwise.dtype.itemsize
        if self.start + size > len(self._arena.memory):
            return otherwise(count)
        return self.take(size).view(otherwise.dtype)
