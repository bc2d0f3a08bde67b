"""Format versions 1 and 2: which datasets and attributes a graph file has. docs/file-format.md is the specification."""

import hashlib
import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edgeconv.base.attributes import Attribute
from edgeconv.options import Ids

FORMAT = "edgeconv"
FORMAT_VERSION = 2  # the newest
WEIGHT_DTYPES = ("float64", "float32", "int64", "int32")


@dataclass(frozen=True)
class CategoryList:
    """What the header knows of a category's names."""

    count: int
    crc: int  # of the names in UTF-8, each followed by a zero byte

    @classmethod
    def of(cls, names: Sequence[bytes]) -> "CategoryList":
        return cls(len(names), zlib.crc32(b"\0".join([*names, b""])))


@dataclass(frozen=True, kw_only=True)
class Header:
    """The facts about a graph that fix the types and sizes of its datasets."""

    num_vertices: int
    num_arcs: int
    num_edges: int
    directed: bool
    weight_dtype: str | None = None
    id_base: int = 0
    left_vertices: int | None = None
    multigraph: bool = False  # some row lists a neighbour more than once
    labelled: bool = False  # has integer labels
    label_bytes: int | None = None  # has names, of this many bytes in all
    num_partitions: int = 1
    columns: tuple[Attribute, ...] = ()
    categories: dict[str, CategoryList] = field(default_factory=dict)  # by the name of the column
    edge_ids: bool = False
    row_order: str | None = None  # the column that sorts each row, if the neighbours do not
    wide_indices: bool = False  # int64, although int32 would do

    @property
    def version(self) -> int:
        """A file is of version 2 only if version 1 cannot hold it."""
        labelled_sides = self.left_vertices is not None and self.ids != "keep"
        return 2 if self.columns or self.edge_ids or self.wide_indices or labelled_sides else 1

    @property
    def index_dtype(self) -> str:
        return "int64" if self.wide_indices else index_dtype(self.num_vertices)

    @property
    def ids(self) -> Ids:
        return "relabel" if self.labelled else "keep" if self.label_bytes is None else "text"

    def datasets(self) -> dict[str, tuple[np.dtype[Any], int]]:
        """The type and length of every dataset that is stored as raw bytes."""
        sizes = {
            "indptr": ("int64", self.num_vertices + 1),
            "indices": (self.index_dtype, self.num_arcs),
            "partitions": ("int64", self.num_partitions + 1),
        }
        if self.weight_dtype:
            sizes["data"] = (self.weight_dtype, self.num_arcs)
        if self.labelled:
            sizes["labels"] = ("int64", self.num_vertices)
        if self.label_bytes is not None:
            sizes["label_offsets"] = ("int64", self.num_vertices + 1)
            sizes["label_bytes"] = ("uint8", self.label_bytes)
        if self.edge_ids:
            sizes["edge_ids"] = ("int64", self.num_arcs)
        for column in self.columns:
            sizes[column.dataset] = (column.dtype.name, self.num_arcs)
        return {name: (np.dtype(dtype), length) for name, (dtype, length) in sizes.items()}

    @property
    def size(self) -> int:
        """The bytes of those datasets."""
        return sum(dtype.itemsize * length for dtype, length in self.datasets().values())

    def attributes(self) -> dict[str, Any]:
        """The root attributes that describe the graph."""
        attributes: dict[str, Any] = {
            "num_vertices": self.num_vertices,
            "num_arcs": self.num_arcs,
            "num_edges": self.num_edges,
            "directed": self.directed,
            "weighted": self.weight_dtype is not None,
            "multigraph": self.multigraph,
            "id_base": self.id_base,
        }
        if self.left_vertices is not None:
            attributes["left_vertices"] = self.left_vertices
        if self.row_order is not None:
            attributes["row_order"] = self.row_order
        return attributes

    def foreign_attributes(self) -> dict[str, Any]:
        """The root attributes that anndata and Binsparse look for."""
        shape = [self.num_vertices] * 2
        attributes = {"encoding-type": "csr_matrix", "encoding-version": "0.1.0", "shape": shape}
        if self.multigraph or self.row_order is not None:
            return attributes
        types = {
            "pointers_to_1": "int64",
            "indices_1": self.index_dtype,
            "values": self.weight_dtype or "iso[bint8]",
        }
        binsparse = {"version": "0.1.0", "format": "CSR", "shape": shape, "number_of_stored_values": self.num_arcs}
        return attributes | {"binsparse": json.dumps({"binsparse": binsparse | {"data_types": types}})}

    def checksum(self, crcs: dict[str, int]) -> str:
        """The checksum of the content, from the CRC-32 of each dataset. The partitions are no part of it."""
        lines = [
            f"{name}={value if isinstance(value, str) else int(value)}\n" for name, value in self.attributes().items()
        ]
        lines += [
            f"{name}={dtype.name}[{length}]:{crcs[name]:08x}\n"
            for name, (dtype, length) in self.datasets().items()
            if name != "partitions"
        ]
        lines += [f"{column.dataset}.kind={column.kind}\n" for column in self.columns]
        lines += [f"categories/{name}=utf8[{one.count}]:{one.crc:08x}\n" for name, one in self.categories.items()]
        return hashlib.sha256("".join(sorted(lines)).encode()).hexdigest()


def index_dtype(num_vertices: int) -> str:
    return "int32" if num_vertices < 1 << 31 else "int64"
