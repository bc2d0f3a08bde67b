"""Graph files in other programs' formats: a module per format, whose `write(job)` streams in bounded memory."""

import os
from dataclasses import dataclass


@dataclass(frozen=True)
class Format:
    """What a format can express."""

    module: str
    suffixes: tuple[str, ...]
    labels: bool = False
    weights: bool = False
    direction: bool = True
    loops: bool = True
    repeats: bool = True
    isolated: bool = True
    most_vertices: int | None = None


FORMATS = {
    "adjlist": Format("adjlist", (".adjlist", ".adj"), labels=True),
    "edgelist": Format(
        "edgelist", (".txt", ".el", ".wel", ".edgelist", ".edges", ".csv", ".tsv"), True, True, isolated=False
    ),
    "mtx": Format("matrix_market", (".mtx",), weights=True, repeats=False),
    "metis": Format("metis", (".metis", ".graph"), weights=True, direction=False, loops=False, repeats=False),
    "npz": Format("scipy_npz", (".npz",), weights=True),
    "parquet": Format("parquet", (".parquet",), labels=True, weights=True, isolated=False),
    "sg": Format("gap", (".sg",), most_vertices=(1 << 31) - 1),
    "parhip": Format("parhip", (".parhip", ".bgf"), direction=False, loops=False, repeats=False),
    "galois": Format("galois", (".gr",), weights=True, most_vertices=(1 << 32) - 1),
    "sorted-edges": Format("sorted_edges", (".sedges",), most_vertices=(1 << 32) - 1),
    "ev": Format("edge_vector", (".ev",), direction=False, loops=False, repeats=False),
    "evind": Format("edge_vector", (".evind",), direction=False, loops=False, repeats=False, isolated=False),
    "evz": Format("edge_vector", (".evz",), weights=True, loops=False, repeats=False, most_vertices=1 << 32),
}


def format_for(path: str) -> str | None:
    suffix = os.path.splitext(path)[1].lower()
    return next((name for name, form in FORMATS.items() if suffix in form.suffixes), None)
