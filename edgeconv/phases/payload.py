"""Packs what a record has besides its ends into the words that its arcs carry, and tells later what they stand for.

An arc is on its way before all names of a category are known, so it carries a 64-bit fingerprint of its name. Once all
is read, the ranks pool their distinct names, and the owner of the arc turns the fingerprint into the name's code.
"""

import os
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from edgeconv.base.arc_layout import ArcLayout
from edgeconv.base.arrays import Buffer, Ints, starts_of
from edgeconv.base.schema import MOST_CATEGORIES
from edgeconv.base.strings import Names
from edgeconv.errors import InputError, ResourceError, quoted
from edgeconv.ingest.source import BOTH_WAYS, Block, Description
from edgeconv.kernels.arcs.payload import fingerprints
from edgeconv.parallel.team import Team
from edgeconv.phases.labels.interning import LabelTable
from edgeconv.scratch.storage import Storage

RANK_SHIFT = 44  # where the ranks read in order, a place is rank << RANK_SHIFT | the record's number on that rank


def layout_for(description: Description) -> ArcLayout:
    """Arcs reach their owner in rank order. They need their place where that is not input order, or is not enough."""
    weight, columns = description.block_weights is not None, len(description.schema.columns)
    order_decides = weight or columns > 0  # which of several records of an edge wins
    place = (
        description.schema.edge_ids
        or description.schema.order_by is not None
        or (order_decides and not description.in_rank_order)
    )
    return ArcLayout(weight=weight, columns=columns, place=place)


@dataclass(frozen=True)
class EdgeIds:
    """The places of records come in stretches with gaps between them. Edge ids count them without the gaps."""

    first_places: Ints  # of each stretch, ascending
    first_ids: Ints
    used: int  # one more than the highest

    def of(self, places: Ints) -> Ints:
        stretches = np.searchsorted(self.first_places, places, "right") - 1
        return places + (self.first_ids - self.first_places)[stretches]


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


@dataclass(frozen=True)
class PayloadMeaning:
    """What only the whole input could settle. Equal on all ranks."""

    categories: dict[str, CategoryCodes] = field(default_factory=dict)
    edge_ids: EdgeIds | None = None


class PayloadPacker:
    """Making one is collective."""

    def __init__(self, description: Description, team: Team, storage: Storage) -> None:
        self.layout = layout_for(description)
        self._description, self._team, self._words = description, team, Buffer(np.int64)
        columns = [attribute.name for attribute in description.schema.columns if attribute.type == "category"]
        seed = team.broadcast(int.from_bytes(os.urandom(8))) if columns else 0
        self._categories = {column: CategoryCollector(column, seed, storage) for column in columns}
        self._next_place = team.rank << RANK_SHIFT
        self._stretches: list[list[int]] = []  # first place, length

    def pack(self, block: Block) -> Ints:
        """A row of words for each record, which lasts until the next call. Empty blocks must be passed too."""
        layout, count = self.layout, len(block.ends) // 2
        payload = self._words(count * layout.words).reshape(count, layout.words)
        for column, names in block.categories.items():
            self._categories[column].add(names)
        if layout.weight and block.weights is not None:
            payload[:, layout.weight_word] = block.weights.view(np.int64)
        columns = (
            zip(layout.column_words, self._description.schema.columns, block.columns, strict=True) if count else ()
        )
        for word, attribute, values in columns:
            if isinstance(values, Names):
                payload[:, word] = self._categories[attribute.name].add(values)
            else:
                payload[:, word] = values.view(np.int64)
        if layout.place:
            places = self._places(block, count)
            if self._description.one_way_arcs:
                places = places << 2 | (BOTH_WAYS if block.ways is None else block.ways)
            payload[:, layout.place_word] = places
        return payload

    def finish(self) -> PayloadMeaning:
        """Collective, once all is read."""
        categories = {column: collector.pooled(self._team) for column, collector in self._categories.items()}
        if not self._description.schema.edge_ids:
            return PayloadMeaning(categories)
        stretches = np.concatenate(self._team.gather(np.array(self._stretches, np.int64).reshape(-1, 2)))
        first_places, lengths = stretches[np.argsort(stretches[:, 0])].T.copy()
        first_ids = starts_of(lengths)
        return PayloadMeaning(categories, EdgeIds(first_places, first_ids[:-1], int(first_ids[-1])))

    def _places(self, block: Block, count: int) -> Ints:
        first = self._next_place if self._description.in_rank_order else block.order
        length = block.numbering.count if block.numbering else count
        if self._description.schema.edge_ids and length:
            if self._stretches and sum(self._stretches[-1]) == first:
                self._stretches[-1][1] += length
            else:
                self._stretches.append([first, length])
        self._next_place += length
        return first + block.numbering.offsets if block.numbering else np.arange(first, first + count)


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
