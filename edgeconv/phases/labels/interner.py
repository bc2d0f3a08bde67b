"""A series of tables for one stream of labels. When a table has to end, its labels are put away as a segment."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from edgeconv.base.arrays import Array, allocate
from edgeconv.base.strings import Names
from edgeconv.kernels.labels.interning import claim_codes
from edgeconv.phases.labels.interning import ALL, IntegerTable, LabelTable, SmallIntegerTable, Table
from edgeconv.phases.labels.kinds import LabelList
from edgeconv.phases.labels.segments import Segments
from edgeconv.scratch.storage import Storage

CHUNK_LABELS = 1 << 16


@dataclass(frozen=True)
class EndedTable:
    places: range  # of its segment
    number_limit: int  # its numbers are below this


class Interner:
    """Integers are their own numbers as long as all lie between 0 and `small_limit`. Other labels are hashed."""

    def __init__(self, storage: Storage, as_text: bool, small_limit: int) -> None:
        self.segments = Segments(storage, as_text)
        self._as_text, self._small_limit = as_text, small_limit
        self._numbers = storage.spool(np.uint32)  # for each place in a table's segment, the number of that label
        self._table: Table | None = None
        self._dictionaries: list[_Dictionary] = []  # of the last two calls: for sources and for targets

    @property
    def peak_bytes(self) -> int:
        return self._table.peak_bytes if self._table else 0

    def intern(self, labels: LabelList, chosen: slice, numbers: Array) -> bool:
        """Fill `numbers[chosen]` for `labels[chosen]`. If it returns False, end the table and call again."""
        if self._open_table().intern(labels, chosen, numbers):
            return True
        self._small_limit = 0
        return False

    def intern_codes(self, names: Names, codes: Array) -> Array:
        """The numbers of `names.take(codes)`, for at least one code. Names that no code uses are not interned."""
        dictionary = next((known for known in self._dictionaries if known.names is names), None)
        if dictionary is None:
            if _are_consecutive(codes):  # plain names, which are their own dictionary: none would be looked up again
                return _numbers_of(names.between(codes[0], codes[-1] + 1), self._open_table())
            dictionary = _Dictionary(names)
        self._dictionaries = [*self._dictionaries[-1:], dictionary]
        return dictionary.numbers(codes, self._open_table())

    def end_table(self) -> EndedTable:
        table, self._table, self._dictionaries = self._table, None, []
        if table is None or not table.count:
            return EndedTable(range(0), 0)
        labels, numbers = table.sorted()
        del table
        self._numbers.append(numbers)
        return EndedTable(self.segments.add(labels), int(numbers.max()) + 1)

    def rows_by_number(self, table: EndedTable, dtype: DTypeLike) -> Array:
        """Once the labels are numbered."""
        rows = allocate(table.number_limit, dtype)
        for at in range(0, len(table.places), CHUNK_LABELS):
            places = table.places[at : at + CHUNK_LABELS]
            rows[self._numbers.read(places.start, places.stop)] = self.segments.rows(places)
        return rows

    def close(self) -> None:
        self.segments.close()
        self._numbers.close()

    def _open_table(self) -> Table:
        if self._table is None:
            if self._as_text:
                self._table = LabelTable()
            elif self._small_limit:
                self._table = SmallIntegerTable(self._small_limit)
            else:
                self._table = IntegerTable()
        return self._table


class _Dictionary:
    """The numbers that one table has given to the names of one dictionary."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self._is_interned, self._numbers = allocate(len(names)), allocate(len(names), np.uint32)

    def numbers(self, codes: Array, table: Table) -> Array:
        new_codes = np.empty(len(codes), np.int64)
        new_codes = new_codes[: claim_codes(codes, self._is_interned, new_codes)]
        if len(new_codes):
            self._numbers[new_codes] = _interned(self.names, new_codes, table)
        return self._numbers.take(codes)


def _interned(names: Names, codes: Array, table: Table) -> Array:
    """Writers fill a dictionary in order of first use, so the names that are new can mostly stay where they are."""
    return _numbers_of(names.between(codes[0], codes[-1] + 1) if _are_consecutive(codes) else names.take(codes), table)


def _numbers_of(names: Names, table: Table) -> Array:
    numbers = np.empty(len(names), np.uint32)
    table.intern(names, ALL, numbers)
    return numbers


def _are_consecutive(codes: Array) -> bool:
    return bool(codes[-1] - codes[0] == len(codes) - 1 and (codes[1:] > codes[:-1]).all())
