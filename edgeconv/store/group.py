"""Raw access to the datasets of one group in an open file. store/layout.py says what groups there are."""

import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

import numpy as np

from edgeconv.base.arrays import Array, Ints, starts_of
from edgeconv.base.schema import Attribute
from edgeconv.base.strings import Names
from edgeconv.errors import FormatError, explained
from edgeconv.kernels.common.spans import read_spans
from edgeconv.options import VERTEX_TYPES, AttributeType, Ids
from edgeconv.store.files import read_at
from edgeconv.store.layout import CategoryList, GroupHeader, VertexHeader
from edgeconv.store.open_file import OpenFile


class Group:
    """The datasets are those of `header.datasets()`, and each is flat here, even if it has two dimensions."""

    header: GroupHeader
    id_base = 0

    def __init__(self, file: OpenFile, group: Any, header: GroupHeader) -> None:
        """`group` is h5py's, within `file.checked_root()`."""
        self.open_file, self.path, self.header = file, file.path, header
        self.group_name: str = group.name.strip("/")  # "" for the root
        self.datasets = header.datasets()
        self.offsets = {name: self._locate(group[name], name, shape) for name, shape in header.shapes().items()}
        self.crcs = {name: int(group[name].attrs["crc32"]) for name in self.datasets}
        self.checksum = str(group.attrs["checksum"])
        self._category_names: dict[str, Names] = {}

    @property
    def ids(self) -> Ids:
        """The kind of the labels of its rows."""
        return self.header.labels

    @property
    def label_groups(self) -> Sequence["Group"]:
        """Those that hold the labels of its rows: itself, or the one or two types of a relation."""
        return [self]

    @property
    def descriptor(self) -> int:
        return self.open_file.descriptor

    @contextmanager
    def hdf5(self) -> Iterator[Any]:
        """The group as h5py sees it; see `OpenFile.hdf5`."""
        with self.open_file.hdf5() as root:
            yield root[self.group_name or "/"]

    def category_names(self, column: str) -> Names:
        """The names of a category's codes, checked against their CRC."""
        if column not in self._category_names:
            with self.hdf5() as group:
                names = list(group["categories"][column][:])
                if CategoryList.of(names) != self.header.categories[column]:
                    raise self.damaged(f"categories/{column} does not match its checksum")
            self._category_names[column] = Names.of(names)
        return self._category_names[column]

    def read(self, name: str, start: int = 0, stop: int | None = None) -> Array:
        """A copy of elements start to stop."""
        dtype, length = self.datasets[name]
        stop = length if stop is None else stop
        if not 0 <= start <= stop <= length:
            raise self.damaged(f"an offset points outside {name}")
        values = np.empty(stop - start, dtype)
        with explained("read", self.path, FormatError):
            read_at(self.descriptor, values, self.offsets[name] + int(start) * dtype.itemsize)
        return values

    def read_spans(self, name: str, starts: Ints, counts: Ints) -> Array:
        """A copy of `counts[i]` elements from each `starts[i]` on, end to end. They must lie within the dataset."""
        dtype = self.datasets[name][0]
        with explained("read", self.path, FormatError):
            spans = spans_of(self.descriptor, self.offsets[name] + starts * dtype.itemsize, counts * dtype.itemsize)
        return spans.blob.view(dtype)

    def mapped(self, name: str) -> Array:
        """A whole dataset, memory-mapped and read-only."""
        return np.frombuffer(self.open_file.mapping(), *self.datasets[name], self.offsets[name])

    def mapped_privately(self, name: str) -> Array:
        """Like `mapped`, for libraries that have no read-only arrays. What is written to it never reaches the file."""
        return np.frombuffer(self.open_file.private_mapping(), *self.datasets[name], self.offsets[name])

    def release(self) -> None:
        self.open_file.release()

    def damaged(self, fault: str) -> FormatError:
        return self.open_file.damaged(f"in {self.group_name}, {fault}" if self.group_name else fault)

    def _locate(self, dataset: Any, name: str, shape: tuple[int, ...]) -> int:
        dtype, length = self.datasets[name]
        if dataset.dtype != dtype or dataset.shape != shape:
            raise self.damaged(f"{name} should be {dtype.name}[{', '.join(map(str, shape))}]")
        offset = dataset.id.get_offset() if length else 0
        if offset is None:
            raise FormatError(
                f"{self.path}: {name} is not stored contiguously, so the file was rewritten by another tool",
                "Undo that with: h5repack -f NONE -l CONTI IN OUT",
            )
        if offset + length * dtype.itemsize > os.fstat(self.descriptor).st_size:
            raise self.damaged(f"it ends within {name}")
        return int(offset)


class VertexGroup(Group):
    """The columns of one id space, and for a type its labels too."""

    header: VertexHeader

    def __init__(self, file: OpenFile, group: Any) -> None:
        columns, count = stored_columns(group, VERTEX_TYPES), int(group.attrs["num_vertices"])
        if count < 0:
            raise ValueError("its counts are impossible")
        header = VertexHeader(
            count=count, ids=label_kind(group), vertex_columns=columns, **shared_facts(group, columns)
        )
        super().__init__(file, group, header)


def spans_of(descriptor: int, starts: Ints, lengths: Ints) -> Names:
    """Those stretches of a file, in any order and with repeats."""
    offsets = starts_of(lengths)
    text = np.empty(offsets[-1], np.uint8)
    read_spans(descriptor, starts, starts.argsort(), offsets, text)
    return Names(text, offsets)


def label_kind(group: Any) -> Ids:
    """Of a group of h5py's, like the next two functions."""
    return "relabel" if "labels" in group else "text" if "label_bytes" in group else "keep"


def shared_facts(group: Any, columns: Sequence[Attribute]) -> dict[str, Any]:
    """The fields of a `GroupHeader`."""
    lists = {column.name: group["categories"][column.name] for column in columns if column.type == "category"}
    return {
        "label_bytes": len(group["label_bytes"]) if "label_bytes" in group else None,
        "has_label_order": "label_order" in group,
        "categories": {name: CategoryList(len(names), int(names.attrs["crc32"])) for name, names in lists.items()},
    }


def stored_columns(group: Any, types: Collection[str]) -> tuple[Attribute, ...]:
    columns = []
    for name, dataset in group.get("attributes", {}).items():
        kind = str(dataset.attrs["kind"])
        type_ = dataset.dtype.name if kind == "number" else kind
        if type_ not in types:
            raise ValueError(f"an attribute cannot be {type_}")
        width = dataset.shape[1] if kind == "number" and dataset.ndim == 2 else None
        columns.append(Attribute(name, cast(AttributeType, type_), width))
    return tuple(columns)
