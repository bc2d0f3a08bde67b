"""Format version 1: which datasets and attributes a graph file has. docs/file-format.md is the specification."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeconv.options import Ids

FORMAT = "edgeconv"
FORMAT_VERSION = 1
WEIGHT_DTYPES = ("float64", "float32", "int64", "int32")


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

    @property
    def ids(self) -> Ids:
        return "relabel" if self.labelled else "keep" if self.label_bytes is None else "text"

    def datasets(self) -> dict[str, tuple[np.dtype[Any], int]]:
        """The type and length of every dataset that is stored as raw bytes."""
        sizes = {
            "indptr": ("int64", self.num_vertices + 1),
            "indices": (index_dtype(self.num_vertices), self.num_arcs),
            "partitions": ("int64", self.num_partitions + 1),
        }
        if self.weight_dtype:
            sizes["data"] = (self.weight_dtype, self.num_arcs)
        if self.labelled:
            sizes["labels"] = ("int64", self.num_vertices)
        if self.label_bytes is not None:
            sizes["label_offsets"] = ("int64", self.num_vertices + 1)
            sizes["label_bytes"] = ("uint8", self.label_bytes)
        return {name: (np.dtype(dtype), length) for name, (dtype, length) in sizes.items()}

    @property
    def size(self) -> int:
        """The bytes of those datasets."""
        return sum(dtype.itemsize * length for dtype, length in self.datasets().values())

    def attributes(self) -> dict[str, Any]:
        """The root attributes that describe the graph."""
        attributes = {
            "num_vertices": self.num_vertices,
            "num_arcs": self.num_arcs,
            "num_edges": self.num_edges,
            "directed": self.directed,
            "weighted": self.weight_dtype is not None,
            "multigraph": self.multigraph,
            "id_base": self.id_base,
        }
        return attributes if self.left_vertices is None else attributes | {"left_vertices": self.left_vertices}

    def foreign_attributes(self) -> dict[str, Any]:
        """The root attributes that anndata and Binsparse look for."""
        shape = [self.num_vertices] * 2
        attributes = {"encoding-type": "csr_matrix", "encoding-version": "0.1.0", "shape": shape}
        if self.multigraph:
            return attributes
        types = {
            "pointers_to_1": "int64",
            "indices_1": index_dtype(self.num_vertices),
            "values": self.weight_dtype or "iso[bint8]",
        }
        binsparse = {"version": "0.1.0", "format": "CSR", "shape": shape, "number_of_stored_values": self.num_arcs}
        return attributes | {"binsparse": json.dumps({"binsparse": binsparse | {"data_types": types}})}

    def checksum(self, crcs: dict[str, int]) -> str:
        """The checksum of the content, from the CRC-32 of each dataset. The partitions are no part of it."""
        lines = [f"{name}={int(value)}\n" for name, value in self.attributes().items()]
        lines += [
            f"{name}={dtype.name}[{length}]:{crcs[name]:08x}\n"
            for name, (dtype, length) in self.datasets().items()
            if name != "partitions"
        ]
        return hashlib.sha256("".join(sorted(lines)).encode()).hexdigest()


def index_dtype(num_vertices: int) -> str:
    return "int32" if num_vertices < 1 << 31 else "int64"
