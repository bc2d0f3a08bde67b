"""Format versions 1 and 2: which datasets and attributes a graph file has. docs/file-format.md is the specification."""

import hashlib
import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edgeconv.base.schema import GraphSchema
from edgeconv.options import IndexDtype

FORMAT = "edgeconv"
FORMAT_VERSION = 2  # the newest
WEIGHT_DTYPES = ("float64", "float32", "int64", "int32")
_SHOWN_BY_THE_DATA = ("directed", "weight_dtype", "columns", "edge_ids", "order_by", "index_dtype", "spaces")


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

    schema: GraphSchema  # with the exact size of each id space
    num_arcs: int
    num_edges: int
    multigraph: bool = False  # some row lists a neighbour more than once
    label_bytes: int | None = None  # of all names, if the ids are names
    num_partitions: int = 1
    categories: dict[str, CategoryList] = field(default_factory=dict)  # by the name of the column

    @property
    def num_vertices(self) -> int:
        return self.schema.num_vertices or 0

    @property
    def version(self) -> int:
        """A file is of version 2 only if version 1 cannot hold it."""
        schema, has_wide_indices = self.schema, self.index_dtype != index_dtype(self.num_vertices)
        labelled_sides = len(schema.spaces) > 1 and schema.ids != "keep"
        return 2 if schema.columns or schema.edge_ids or has_wide_indices or labelled_sides else 1

    @property
    def index_dtype(self) -> str:
        return index_dtype(self.num_vertices, self.schema.index_dtype)

    def datasets(self) -> dict[str, tuple[np.dtype[Any], int]]:
        """The type and length of every dataset that is stored as raw bytes."""
        sizes = {
            "indptr": ("int64", self.num_vertices + 1),
            "indices": (self.index_dtype, self.num_arcs),
            "partitions": ("int64", self.num_partitions + 1),
        }
        if self.schema.weight_dtype:
            sizes["data"] = (self.schema.weight_dtype, self.num_arcs)
        if self.schema.ids == "relabel":
            sizes["labels"] = ("int64", self.num_vertices)
        if self.label_bytes is not None:
            sizes["label_offsets"] = ("int64", self.num_vertices + 1)
            sizes["label_bytes"] = ("uint8", self.label_bytes)
        if self.schema.edge_ids:
            sizes["edge_ids"] = ("int64", self.num_arcs)
        for column in self.schema.columns:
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
            "directed": bool(self.schema.directed),
            "weighted": self.schema.weight_dtype is not None,
            "multigraph": self.multigraph,
            "id_base": self.schema.id_base,
        }
        if self.schema.left_vertices is not None:
            attributes["left_vertices"] = self.schema.left_vertices
        if self.schema.order_by is not None:
            attributes["row_order"] = self.schema.order_by
        return attributes

    def rules(self) -> dict[str, Any]:
        """The rest of the schema, which only the provenance holds."""
        return {name: value for name, value in vars(self.schema).items() if name not in _SHOWN_BY_THE_DATA}

    def foreign_attributes(self) -> dict[str, Any]:
        """The root attributes that anndata and Binsparse look for."""
        shape = [self.num_vertices] * 2
        attributes = {"encoding-type": "csr_matrix", "encoding-version": "0.1.0", "shape": shape}
        if self.multigraph or self.schema.order_by is not None:
            return attributes
        types = {
            "pointers_to_1": "int64",
            "indices_1": self.index_dtype,
            "values": self.schema.weight_dtype or "iso[bint8]",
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
        lines += [f"{column.dataset}.kind={column.kind}\n" for column in self.schema.columns]
        lines += [f"categories/{name}=utf8[{one.count}]:{one.crc:08x}\n" for name, one in self.categories.items()]
        return hashlib.sha256("".join(sorted(lines)).encode()).hexdigest()


def index_dtype(num_vertices: int, asked: IndexDtype = "auto") -> str:
    return "int32" if num_vertices < 1 << 31 and asked == "auto" else "int64"
