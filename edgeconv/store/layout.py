"""Which groups, datasets and attributes a graph file has. docs/file-format.md is the specification.

A group holds a graph or some vertices. A plain file has its graph at the root, and a file of several types has one
in each relation. The vertices of a type have a group, and so have those of a plain graph if they have columns.
"""

import json
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edgeconv.base.schema import Attribute, GraphSchema
from edgeconv.options import Ids, IndexDtype

FORMAT = "edgeconv"
FORMAT_VERSION = 3  # the newest
TYPES, RELATIONS, VERTICES = "vertex_types", "relations", "vertices"  # the groups that hold groups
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


Datasets = dict[str, tuple[np.dtype[Any], int]]


@dataclass(frozen=True, kw_only=True)
class GroupHeader(ABC):
    """The facts that fix the types and sizes of a group's datasets."""

    label_bytes: int | None = None  # of all names, if the group's labels are names
    has_label_order: bool = False  # its labels do not ascend
    categories: dict[str, CategoryList] = field(default_factory=dict)  # by the name of the column

    @property
    @abstractmethod
    def num_vertices(self) -> int: ...

    @property
    @abstractmethod
    def labels(self) -> Ids:
        """The kind of the labels that the group itself holds, or "keep" if it holds none."""

    @property
    @abstractmethod
    def columns(self) -> tuple[Attribute, ...]: ...

    @abstractmethod
    def datasets(self) -> Datasets:
        """The type and the number of elements of every dataset that is stored as raw bytes."""

    @abstractmethod
    def attributes(self) -> dict[str, Any]:
        """The group's attributes that describe its content."""

    @property
    def size(self) -> int:
        """The bytes of the datasets."""
        return sum(dtype.itemsize * length for dtype, length in self.datasets().values())

    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Of the datasets. Only a column of vectors has two dimensions."""
        flat = {name: (length,) for name, (_, length) in self.datasets().items()}
        return flat | {column.dataset: column.shape(self.num_vertices) for column in self.columns if column.width}

    def checksum(self, crcs: dict[str, int]) -> str:
        """The checksum of the content, from the CRC-32 of each dataset. The partitions are no part of it."""
        facts = {name: value if isinstance(value, str) else int(value) for name, value in self.attributes().items()}
        shapes = {name: ",".join(map(str, shape)) for name, shape in self.shapes().items() if name != "partitions"}
        facts |= {
            name: f"{dtype.name}[{shapes[name]}]:{crcs[name]:08x}"
            for name, (dtype, _) in self.datasets().items()
            if name in shapes
        }
        kinds = {f"{column.dataset}.kind": column.kind for column in self.columns}
        names = {f"categories/{name}": f"utf8[{one.count}]:{one.crc:08x}" for name, one in self.categories.items()}
        return _digest([*facts.items(), *kinds.items(), *names.items(), *self._checksums_within().items()])

    def _checksums_within(self) -> dict[str, str]:
        """Of the groups that it holds."""
        return {}

    def _label_datasets(self) -> dict[str, tuple[str, int]]:
        sizes = {}
        if self.labels == "relabel":
            sizes["labels"] = ("int64", self.num_vertices)
        if self.label_bytes is not None:
            sizes["label_offsets"] = ("int64", self.num_vertices + 1)
            sizes["label_bytes"] = ("uint8", self.label_bytes)
        if self.has_label_order:
            sizes["label_order"] = ("int64", self.num_vertices)
        return sizes


@dataclass(frozen=True, kw_only=True)
class VertexHeader(GroupHeader):
    """Of the vertices of one id space. Those of a plain graph have their labels in the graph's own group."""

    count: int
    ids: Ids = "keep"
    vertex_columns: tuple[Attribute, ...] = ()

    @property
    def num_vertices(self) -> int:
        return self.count

    @property
    def labels(self) -> Ids:
        return self.ids

    @property
    def columns(self) -> tuple[Attribute, ...]:
        return self.vertex_columns

    def datasets(self) -> Datasets:
        sizes = self._label_datasets()
        sizes |= {column.dataset: (column.dtype.name, self.count * (column.width or 1)) for column in self.columns}
        return {name: (np.dtype(dtype), length) for name, (dtype, length) in sizes.items()}

    def attributes(self) -> dict[str, Any]:
        return {"num_vertices": self.count}


@dataclass(frozen=True, kw_only=True)
class Header(GroupHeader):
    """Of a graph."""

    schema: GraphSchema  # with the exact size of each id space
    num_arcs: int
    num_edges: int
    multigraph: bool = False  # some row lists a neighbour more than once
    num_partitions: int = 1
    has_gaps: bool = False  # some arc lacks its time or its category
    vertex_types: tuple[str, str] | None = None  # of a relation's sources and targets, which hold its labels
    vertex_checksums: dict[str, str] = field(default_factory=dict)  # of its groups of vertices, by `space_names`

    @property
    def num_vertices(self) -> int:
        return self.schema.num_vertices or 0

    @property
    def labels(self) -> Ids:
        return "keep" if self.vertex_types else self.schema.ids

    @property
    def columns(self) -> tuple[Attribute, ...]:
        return self.schema.columns

    @property
    def space_names(self) -> tuple[str, ...]:
        """What the groups of vertices are called, for each id space."""
        return ("all",) if len(self.schema.spaces) == 1 else ("left", "right")

    @property
    def version(self) -> int:
        """The lowest that can hold the graph."""
        if self.has_label_order or self.vertex_checksums or self.has_gaps:
            return 3
        schema, has_wide_indices = self.schema, self.index_dtype != index_dtype(self.num_vertices)
        labelled_sides = len(schema.spaces) > 1 and schema.ids != "keep"
        return 2 if schema.columns or schema.edge_ids or has_wide_indices or labelled_sides else 1

    @property
    def index_dtype(self) -> str:
        return index_dtype(self.num_vertices, self.schema.index_dtype)

    @property
    def arc_datasets(self) -> list[str]:
        """Those with a value for each arc, apart from `indices`."""
        optional = {"data": self.schema.weight_dtype, "edge_ids": self.schema.edge_ids}
        return [name for name, is_there in optional.items() if is_there] + [column.dataset for column in self.columns]

    def datasets(self) -> Datasets:
        sizes = {
            "indptr": ("int64", self.num_vertices + 1),
            "indices": (self.index_dtype, self.num_arcs),
            "partitions": ("int64", self.num_partitions + 1),
        }
        if self.schema.weight_dtype:
            sizes["data"] = (self.schema.weight_dtype, self.num_arcs)
        sizes |= self._label_datasets()
        if self.schema.edge_ids:
            sizes["edge_ids"] = ("int64", self.num_arcs)
        for column in self.schema.columns:
            sizes[column.dataset] = (column.dtype.name, self.num_arcs)
        return {name: (np.dtype(dtype), length) for name, (dtype, length) in sizes.items()}

    def attributes(self) -> dict[str, Any]:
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
        if self.has_gaps:
            attributes["has_gaps"] = True
        if self.vertex_types:
            attributes["from"], attributes["to"] = self.vertex_types
        return attributes

    def rules(self) -> dict[str, Any]:
        """The rest of the schema, which only the provenance holds."""
        return {name: value for name, value in vars(self.schema).items() if name not in _SHOWN_BY_THE_DATA}

    def foreign_attributes(self) -> dict[str, Any]:
        """The attributes that anndata and Binsparse look for."""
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

    def _checksums_within(self) -> dict[str, str]:
        return {f"{VERTICES}/{name}": checksum for name, checksum in self.vertex_checksums.items()}


def typed_checksum(checksums: Mapping[str, str]) -> str:
    """Of a file of several types, from those of its types and relations by the paths of their groups."""
    return _digest(checksums.items())


def _digest(facts: Iterable[tuple[str, object]]) -> str:
    import hashlib  # not before the arcs have left: it loads OpenSSL, which adds 4 MiB to every rank's peak

    return hashlib.sha256("".join(sorted(f"{name}={value}\n" for name, value in facts)).encode()).hexdigest()


def index_dtype(num_vertices: int, asked: IndexDtype = "auto") -> str:
    return "int32" if num_vertices < 1 << 31 and asked == "auto" else "int64"
