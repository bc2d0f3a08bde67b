"""Numbers the names in a column of categories.

An arc is on its way before all names are known, so it carries a 64-bit fingerprint of its name. Once all is read, the
ranks pool their distinct names, and the owner of the arc turns the fingerprint into the name's place among them.
"""

from itertools import pairwise

import numpy as np

from edgeconv.base.arrays import Ints
from edgeconv.base.attributes import MOST_CATEGORIES
from edgeconv.base.strings import Names
from edgeconv.errors import InputError, ResourceError, quoted
from edgeconv.kernels.arcs.payload import fingerprints
from edgeconv.parallel.team import Team
from edgeconv.phases.labels.interning import LabelTable
from edgeconv.scratch.storage import Storage


class CategoryCodes:
    """The names of one column over all ranks, in byte order."""

    def __init__(self, column: str, names: Names, seed: int) -> None:
        self._names = names
        prints = _fingerprints_of(names, seed)
        self._codes = np.argsort(prints)
        self._prints = prints[self._codes]
        if (self._prints[1:] == self._prints[:-1]).any():  # at most once in 30 million runs, and the seed is random
            raise ResourceError(f"two names in {quoted(column)} drew the same fingerprint", "Run the command again.")

    def names(self) -> list[bytes]:
        text = self._names.blob.tobytes()
        return [text[start:stop] for start, stop in pairwise(self._names.offsets.tolist())]

    def codes_of(self, prints: Ints) -> Ints:
        return self._codes[np.searchsorted(self._prints, prints)]


class CategoryCollector:
    """The distinct names that one rank meets in one column. All ranks have the same `seed`."""

    def __init__(self, column: str, seed: int, storage: Storage) -> None:
        self._column, self._seed, self._storage = column, seed, storage
        self._table, self._held = LabelTable(), 0

    def add(self, names: Names) -> Ints:
        """Returns their fingerprints."""
        self._numbers(names)
        return _fingerprints_of(names, self._seed)

    def pooled(self, team: Team) -> CategoryCodes:
        """Collective. In turn, the lowest rank that has names which nobody has told yet tells them to all."""
        untold = np.ones(self._table.count, bool)
        while (speaker := team.min(team.rank if untold.any() else team.size)) < team.size:
            news = self._table.names.take(np.flatnonzero(untold)) if team.rank == speaker else Names.of([])
            numbers = self._numbers(team.broadcast(news, speaker))
            untold[numbers[numbers < len(untold)]] = False
        return CategoryCodes(self._column, self._table.finish().distinct()[0], self._seed)

    def _numbers(self, names: Names) -> Ints:
        numbers = self._table.numbers(names)
        if self._table.count > MOST_CATEGORIES:
            raise InputError(
                f"the attribute {quoted(self._column)} has more than {MOST_CATEGORIES:,} different names",
                "If it holds numbers or times, give its type. Else keep --edge-ids, and look the text up by them.",
            )
        self._storage.hold(self._table.peak_bytes - self._held)
        self._held = self._table.peak_bytes
        return numbers


def _fingerprints_of(names: Names, seed: int) -> Ints:
    prints = np.empty(len(names), np.int64)
    fingerprints(names.blob, names.offsets, seed, prints)
    return prints
