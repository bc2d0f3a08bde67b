"""What one rank gets from an exchange of all with all."""

from dataclasses import dataclass
from itertools import pairwise

from edgeconv.base.arrays import Bytes, Ints, starts_of


@dataclass(frozen=True)
class Parcels:
    inbox: Bytes  # those of the other ranks, end to end
    sizes: Ints  # of each in the inbox, by sender
    own: Bytes
    rank: int
    more: bool  # some rank has said that it has more to send

    def by_sender(self) -> list[Bytes]:
        parts = split(self.inbox, self.sizes)
        parts[self.rank] = self.own
        return parts

    def joined(self) -> list[Bytes]:
        """The same bytes in the same order, in at most three parts however many ranks there are."""
        lower = int(self.sizes[: self.rank].sum())
        return [part for part in (self.inbox[:lower], self.own, self.inbox[lower:]) if len(part)]


def split(data: Bytes, sizes: Ints) -> list[Bytes]:
    return [data[start:stop] for start, stop in pairwise(starts_of(sizes).tolist())]
