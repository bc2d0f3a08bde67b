"""SciPy's sparse matrices as .npz archives hold them, read a block of entries at a time. Faults raise ValueError."""

import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from edgeconv.base.arrays import Array, Ints
from edgeconv.ingest.tables.edge_arrays import native
from edgeconv.store.npz import Items

_LAYOUTS = (("indptr", "indices"), ("row", "col"), ("coords",), ("offsets",))
_MOST_SMALL_BYTES = 256


@dataclass(frozen=True)
class SparseMatrix:
    prefix: str  # of its arrays' names, such as "adj_"
    layout: str  # csr, csc or coo
    shape: tuple[int, int]
    entries: int
    value_kind: str  # NumPy's letter for the type of its values, or "" if it has none

    @classmethod
    def in_archive(cls, archive: zipfile.ZipFile, names: Collection[str], prefix: str) -> "SparseMatrix":
        layout = "csr" if f"{prefix}indptr" in names else "coo"
        if f"{prefix}format" in names:
            (word,) = small_array(archive, f"{prefix}format").tolist()
            layout = word.decode(errors="replace") if isinstance(word, bytes) else str(word)
        if layout not in ("csr", "csc", "coo"):
            raise ValueError(f"it holds a matrix of SciPy's format {layout}, not csr, csc or coo")
        shape = small_array(archive, f"{prefix}shape")
        if len(shape) != 2 or shape.dtype.kind not in "iu" or shape.min() < 0:
            raise ValueError(f"a matrix cannot have the shape {shape.tolist()}")
        rows, columns = shape.tolist()
        if layout != "coo":
            entries = _length(archive, f"{prefix}indices")
            wanted = {"indptr": (rows if layout == "csr" else columns) + 1}
        elif f"{prefix}row" in names:
            entries = _length(archive, f"{prefix}row")
            wanted = {"col": entries}
        else:
            raise ValueError("it holds a matrix without the arrays row and col")
        for name, length in wanted.items():
            if _length(archive, prefix + name) != length:
                raise ValueError(f"{prefix}{name} should have {length:,} items")
        value_kind = ""
        if f"{prefix}data" in names:
            values = Items(archive, f"{prefix}data").header
            if values.shape != (entries,) or values.dtype.kind not in "biufc":
                raise ValueError(f"{prefix}data should be {entries:,} numbers")
            value_kind = values.dtype.kind
        return cls(prefix, layout, (rows, columns), entries, value_kind)

    def positions(self, archive: zipfile.ZipFile, entries: range, step: int) -> Iterator[tuple[Array, Array]]:
        """The rows and the columns of those entries, at most `step` at a time."""
        if self.layout == "coo":
            rows, columns = (items_from(archive, self.prefix + name, entries.start) for name in ("row", "col"))
            for first in entries[::step]:
                count = min(step, entries.stop - first)
                yield native(rows.read(count)), native(columns.read(count))
            return
        indices = items_from(archive, f"{self.prefix}indices", entries.start)
        for majors in self._majors(archive, entries, step):
            minors = native(indices.read(len(majors)))
            yield (majors, minors) if self.layout == "csr" else (minors, majors)

    def _majors(self, archive: zipfile.ZipFile, entries: range, step: int) -> Iterator[Ints]:
        """For each of those entries, the row (in csc, the column) between whose offsets it lies."""
        offsets = Items(archive, f"{self.prefix}indptr")
        count, bounds = offsets.header.shape[0] - 1, offsets.read(1).astype(np.int64)
        damaged = ValueError(f"{self.prefix}indptr does not ascend from 0 to {self.entries:,}")
        if bounds[0] != 0:
            raise damaged
        for first in range(0, count, step):
            bounds = np.concatenate([bounds[-1:], offsets.read(min(step, count - first)).astype(np.int64)])
            if (bounds[1:] < bounds[:-1]).any():
                raise damaged
            majors = np.arange(first, first + len(bounds) - 1)
            overlap = range(max(int(bounds[0]), entries.start), min(int(bounds[-1]), entries.stop))
            for start in overlap[::step]:
                yield np.repeat(majors, np.diff(bounds.clip(start, min(start + step, overlap.stop))))
        if bounds[-1] != self.entries:
            raise damaged


def matrix_prefixes(names: Collection[str]) -> list[str]:
    """What the names of each matrix's arrays start with: "" from `save_npz`, "adj_" for adj_indptr and so on."""
    prefixes = [name.removesuffix("shape") for name in names if name.endswith("shape")]
    return [prefix for prefix in prefixes if any(all(prefix + part in names for part in parts) for parts in _LAYOUTS)]


def items_from(archive: zipfile.ZipFile, name: str, first: int) -> Items:
    items = Items(archive, name)
    items.skip(first)
    return items


def small_array(archive: zipfile.ZipFile, name: str) -> Array:
    """A few facts about a graph, flat."""
    items = Items(archive, name)
    if items.header.stop - items.header.start > _MOST_SMALL_BYTES:
        raise ValueError(f"{name} should be a few items, and has the shape {items.header.shape}")
    return items.read(prod(items.header.shape))


def _length(archive: zipfile.ZipFile, name: str) -> int:
    header = Items(archive, name).header
    if len(header.shape) != 1 or header.dtype.kind not in "iu":
        raise ValueError(f"{name} should be a flat array of integers")
    return header.shape[0]
