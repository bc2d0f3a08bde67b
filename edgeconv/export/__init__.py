"""Graph files in other programs' formats: a module per format, whose `write(job)` streams in bounded memory."""

import os
from dataclasses import dataclass
from typing import Any, Literal, Self

from edgeconv.options import FilePath, WeightDtype, check_keywords


@dataclass(frozen=True)
class ExportFormat:
    """What a format can express."""

    module: str
    suffixes: tuple[str, ...]
    labels: bool = False
    weights: bool = False
    columns: bool = False  # attributes and edge ids
    direction: bool = True
    loops: bool = True
    repeats: bool = True
    isolated: bool = True
    any_order: bool = True  # its readers do not count on ascending neighbours
    rectangular: bool = False  # it can hold the left x right matrix of a bipartite graph
    first_vertex: int = 0
    most_vertices: int | None = None
    library_bytes: int = 0  # that its library's allocator keeps beside the data

    @property
    def is_divided(self) -> bool:
        """Whether the ranks share the writing."""
        return self.module not in ("scipy_npz", "edge_vector")


_INT32, _UINT32 = (1 << 31) - 1, (1 << 32) - 1
_EDGE_LISTS = (".txt", ".el", ".wel", ".edgelist", ".edges", ".csv", ".tsv")

FORMATS = {
    "adjlist": ExportFormat("adjlist", (".adjlist", ".adj"), labels=True),
    "edgelist": ExportFormat("edgelist", _EDGE_LISTS, labels=True, weights=True, columns=True, isolated=False),
    "mtx": ExportFormat("matrix_market", (".mtx",), weights=True, repeats=False, rectangular=True, first_vertex=1),
    "metis": ExportFormat(
        "metis", (".metis", ".graph"), weights=True, direction=False, loops=False, repeats=False, first_vertex=1
    ),
    "npz": ExportFormat("scipy_npz", (".npz",), weights=True, rectangular=True),
    "parquet": ExportFormat(
        "parquet", (".parquet",), labels=True, weights=True, columns=True, isolated=False, library_bytes=24 << 20
    ),
    "sg": ExportFormat("gap", (".sg",), any_order=False, most_vertices=_INT32),
    "wsg": ExportFormat("gap", (".wsg",), weights=True, any_order=False, most_vertices=_INT32),
    "ligra": ExportFormat("ligra", (".ligra",), weights=True, any_order=False),
    "parhip": ExportFormat("parhip", (".parhip", ".bgf"), weights=True, direction=False, loops=False, repeats=False),
    "galois": ExportFormat("galois", (".gr",), weights=True, most_vertices=_UINT32),
    "sorted-edges": ExportFormat("sorted_edges", (".sedges",), any_order=False, most_vertices=_UINT32),
    "ev": ExportFormat("edge_vector", (".ev",), direction=False, loops=False, repeats=False, any_order=False),
    "evind": ExportFormat(
        "edge_vector", (".evind",), direction=False, loops=False, repeats=False, isolated=False, any_order=False
    ),
    "evz": ExportFormat(
        "edge_vector", (".evz",), weights=True, loops=False, repeats=False, any_order=False, most_vertices=1 << 32
    ),
}


@dataclass(frozen=True, kw_only=True)
class ExportOptions:
    """One field per flag of `edgeconv export`."""

    no_weights: bool = False
    weight_dtype: WeightDtype | None = None
    rectangular: bool = False
    for_spreadsheet: bool = False
    vertices: FilePath | None = None
    left_vertices: FilePath | None = None
    right_vertices: FilePath | None = None
    overwrite: bool = False
    no_sync: bool = False
    memory: int | str | None = None
    scratch: FilePath | None = None

    @classmethod
    def of(cls, given: dict[str, Any]) -> Self:
        check_keywords(cls, given)
        return cls(**given)

    @property
    def tables(self) -> dict[Literal["left", "right"] | None, str]:
        """The tables of vertices that are asked for, by their side."""
        paths: dict[Literal["left", "right"] | None, FilePath | None]
        paths = {None: self.vertices, "left": self.left_vertices, "right": self.right_vertices}
        return {side: os.fspath(path) for side, path in paths.items() if path is not None}


def format_for(path: str) -> str | None:
    suffix = os.path.splitext(path)[1].lower()
    return next((name for name, form in FORMATS.items() if suffix in form.suffixes), None)
