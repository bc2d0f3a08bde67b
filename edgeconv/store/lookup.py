"""From rows and codes to ids and names, for a reader that streams a graph whose names may be larger than its memory."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack
from typing import BinaryIO

import numpy as np

from edgeconv.base.arrays import Array, Ints, starts_of
from edgeconv.base.ranges import share
from edgeconv.base.strings import CHUNK_BYTES, LONGEST_INTEGER, Names, as_names, parts_within
from edgeconv.errors import explained
from edgeconv.parallel.team import Team
from edgeconv.store.arcs import BLOCK_ITEMS, ArcBlock
from edgeconv.store.categories import StoredNames
from edgeconv.store.columns import as_shown
from edgeconv.store.group import Group, spans_of
from edgeconv.store.labels import Side, checked_bounds, from_label_groups, labels_of, rows_of_input_ids
from edgeconv.store.reader import GraphFile

# To fetch a long name from a file costs little more than to copy it, so only short ones are worth much memory.
SHORT_NAME_BYTES = 128
LONG_NAMES_RESIDENT = 1 << 24
RESIDENT_BYTES = 1 << 26  # labels up to this size stay mapped between calls
BYTES_PER_CODE = 8  # that a `CategoryLookup` keeps in any case


def _worth_keeping(count: int, allowance: int) -> int:
    """The most bytes of that many names that stay in memory."""
    return min(allowance, max(LONG_NAMES_RESIDENT, count * SHORT_NAME_BYTES))


class LabelLookup:
    """The labels of rows: mapped if they fit `allowance`, else read from the file as they are asked for.

    Beyond RESIDENT_BYTES, mapped ones leave the resident memory after each call, unless they are to `stay_mapped`.
    """

    def __init__(self, group: Group, allowance: int, *, stay_mapped: bool = False) -> None:
        self._group, holders = group, group.label_groups
        self._holders = [_OwnLabels(holder, allowance // len(holders), stay_mapped) for holder in holders]

    def longest(self, rows: range, tick: Callable[[], None]) -> int:
        """The bytes of the longest name among those rows, or 0 if the labels are numbers."""
        longest, first_row = 0, 0
        for holder in self._group.label_groups if self._group.ids == "text" else ():
            own = range(max(rows.start - first_row, 0), min(rows.stop - first_row, holder.header.num_vertices))
            first_row += holder.header.num_vertices
            if holder.ids != "text":
                longest = max(longest, LONGEST_INTEGER)
                continue
            for first in own[::BLOCK_ITEMS]:
                offsets = holder.read("label_offsets", first, min(first + BLOCK_ITEMS, own.stop) + 1)
                longest = max(longest, int(np.diff(offsets).max()))
                tick()
        return longest

    def lengths(self, rows: Ints) -> Ints:
        """Zeros if the labels are numbers."""
        if self._group.ids != "text":
            return np.zeros(len(rows), np.int64)
        lengths = from_label_groups(self._group, rows, lambda index, own: self._holders[index].lengths(own))
        assert not isinstance(lengths, Names)
        return lengths

    def take(self, rows: Ints) -> Ints | Names:
        return from_label_groups(self._group, rows, lambda index, own: self._holders[index].take(own))

    def take_on(self, side: Side, rows: Ints) -> Ints | Names:
        """For rows of one side. The integers of a type stay integers, even if the other type has names."""
        if side == "left" or len(self._holders) == 1:
            return self._holders[0].take(rows)
        return self._holders[1].take(rows - self._group.label_groups[0].header.num_vertices)


class _OwnLabels:
    """Those of one of the `label_groups`."""

    def __init__(self, group: Group, allowance: int, stay_mapped: bool) -> None:
        self._group, header = group, group.header
        size = 0 if group.ids == "keep" else 8 * header.num_vertices + (header.label_bytes or 0)
        self._is_mapped = size <= _worth_keeping(header.num_vertices, allowance)
        self._is_released = size > RESIDENT_BYTES and not stay_mapped

    def lengths(self, rows: Ints) -> Ints:
        """As names."""
        if self._group.ids != "text":
            return as_names(self.take(rows)).lengths
        starts, stops = self._bounds(rows)
        return stops - starts

    def take(self, rows: Ints) -> Ints | Names:
        if self._is_mapped:
            labels = labels_of(self._group, rows)
            if self._is_released:
                self._group.release()
            return labels
        if self._group.ids != "text":
            return self._group.read_spans("labels", rows, np.full(len(rows), 1))
        starts, stops = self._bounds(rows)
        return Names(self._group.read_spans("label_bytes", starts, stops - starts), starts_of(stops - starts))

    def _bounds(self, rows: Ints) -> tuple[Ints, Ints]:
        if self._is_mapped:
            offsets = self._group.mapped("label_offsets")
            return checked_bounds(self._group, offsets[rows], offsets[rows + 1])
        pairs = self._group.read_spans("label_offsets", rows, np.full(len(rows), 2))
        return checked_bounds(self._group, pairs[0::2], pairs[1::2])


class CategoryLookup:
    """The names of a category's codes: in memory if they fit `allowance`, else in a scratch file that has no name.

    The code -1 of a missing cell gives an empty name, which is kept before all others.
    """

    def __init__(self, count: int, allowance: int, scratch: str | None, cleanup: ExitStack) -> None:
        self._allowance, self._scratch, self._cleanup = _worth_keeping(count, allowance), scratch, cleanup
        self._offsets, self._filled = np.zeros(count + 2, np.int64), 0
        self._text = bytearray()
        self._file: BinaryIO | None = None
        self.longest = 0

    def __len__(self) -> int:
        return self._filled

    @property
    def resident(self) -> int:
        return len(self._text)

    def extend(self, names: Names) -> None:
        offsets = self._offsets[1 + self._filled :][: len(names) + 1]
        offsets[:] = offsets[0] + starts_of(names.lengths)
        self._filled, self.longest = self._filled + len(names), max(self.longest, names.longest)
        self._text += names.text.data
        if offsets[-1] > self._allowance:
            with self._using("write to"):
                self._file = self._file or self._cleanup.enter_context(tempfile.TemporaryFile(dir=self._scratch))  # noqa: SIM115
                self._file.write(self._text)
                self._file.flush()
            self._text = bytearray()

    def lengths(self, codes: Array) -> Ints:
        return self._offsets.take(codes + 2) - self._offsets.take(codes + 1)

    def take(self, codes: Array) -> Names:
        if self._file is None:
            return Names(np.frombuffer(self._text, np.uint8), self._offsets).take(codes + 1)
        with self._using("read from"):
            return spans_of(self._file.fileno(), self._offsets.take(codes + 1), self.lengths(codes))

    def chunks(self) -> Iterator[Names]:
        for part in parts_within(np.diff(self._offsets[1:]), CHUNK_BYTES, CHUNK_BYTES // SHORT_NAME_BYTES):
            yield self.take(np.arange(part.start, part.stop))

    def _using(self, action: str) -> AbstractContextManager[None]:
        setting = "--scratch" if self._scratch else "the variable TMPDIR"
        remedy = f"Use {setting} to name a folder that exists, is writable and has room."
        return explained(f"{action} the scratch folder", self._scratch or tempfile.gettempdir(), remedy=remedy)


class NameLookup(ExitStack):
    """Keeps up to `allowance` bytes of names resident. Leaving it removes its scratch files."""

    def __init__(self, file: GraphFile, allowance: int, *, stay_mapped: bool = False) -> None:
        super().__init__()
        has_categories = any(group and group.header.categories for group in (file, *file.vertex_groups))
        self._file, self._allowance = file, allowance // 2 if has_categories else allowance
        self._labels = LabelLookup(file, self._allowance, stay_mapped=stay_mapped)
        self.categories: dict[str, CategoryLookup] = {}
        self.vertex_categories: dict[tuple[int, str], CategoryLookup] = {}  # by id space and column
        self.longest_id = 0  # in bytes, once `measure_ids` has found it. It stays 0 if the ids are numbers.

    def measure_ids(self, team: Team) -> None:
        """Collective."""
        rows = share(self._file.header.num_vertices, team.rank, team.size)
        self.longest_id = team.max(self._labels.longest(rows, team.tick))

    def load_categories(
        self, scratch: str | None, tick: Callable[[], None], used: Mapping[str, Array] | None = None
    ) -> None:
        """Those that do not fit go to `scratch`, or to the system's folder. Only codes that are `used` get a name."""
        for column in self._file.header.categories:
            self.categories[column] = self._loaded(self._file, column, scratch, tick, used[column] if used else None)

    def load_vertex_categories(self, keys: Iterable[tuple[int, str]], scratch: str, tick: Callable[[], None]) -> None:
        """Those `vertex_categories`, unless they are there."""
        for space, column in keys:
            if (space, column) not in self.vertex_categories and (group := self._file.vertex_groups[space]):
                self.vertex_categories[space, column] = self._loaded(group, column, scratch, tick, None)

    def _loaded(
        self, group: Group, column: str, scratch: str | None, tick: Callable[[], None], used: Array | None
    ) -> CategoryLookup:
        resident = sum(table.resident for table in (*self.categories.values(), *self.vertex_categories.values()))
        table = CategoryLookup(group.header.categories[column].count, self._allowance - resident, scratch, self)
        for names in StoredNames(group, column).chunks():
            table.extend(names if used is None else _blanked(names, used[len(table) :][: len(names)]))
            tick()
        return table

    @property
    def most_arc_bytes(self) -> int:
        """A bound on `arc_bytes`."""
        return 2 * self.longest_id + sum(table.longest for table in self.categories.values())

    def labels(self, rows: Ints) -> Ints | Names:
        """As `labels_of`."""
        return self._labels.take(rows)

    def input_ids(self, rows: Ints, side: Side | None = None) -> Ints | Names:
        """As the function of that name. If the `side` of all rows is given, they are of the kind `ids_on` it."""
        rows = rows_of_input_ids(self._file, rows)
        return self._labels.take(rows) if side is None else self._labels.take_on(side, rows)

    def columns(self, block: ArcBlock) -> list[Array | Names]:
        """All that the arcs carry: weights, attributes and edge ids. Categories come as names, empty if missing."""
        columns: list[Array | Names] = [] if block.weights is None else [block.weights]
        for attribute in self._file.schema.columns:
            values = as_shown(attribute, block.columns[attribute.dataset])
            columns.append(self.categories[attribute.name].take(values) if attribute.type == "category" else values)
        return [*columns, block.columns["edge_ids"]] if self._file.schema.edge_ids else columns

    def id_bytes(self, rows: Ints) -> Ints:
        """The length of each row's name, or 0 if the ids are numbers."""
        return self._labels.lengths(rows)

    def arc_bytes(self, block: ArcBlock) -> Ints:
        """For each arc, the bytes of the names of its two ends and of its categories."""
        sizes = self.id_bytes(block.sources) + self.id_bytes(block.targets)
        for attribute in self._file.schema.columns:
            if attribute.name in self.categories:
                sizes += self.categories[attribute.name].lengths(block.columns[attribute.dataset])
        return sizes


def _blanked(names: Names, kept: Array) -> Names:
    """The others become empty."""
    return Names(names.take(np.flatnonzero(kept)).blob, starts_of(names.lengths * kept))
