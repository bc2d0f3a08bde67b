"""Times look-ups by name, and races `graph.edges` against DuckDB's join on the Parquet file that was converted.

The graph is directed and weighted, and its ids are UUIDs. DuckDB gets the records in random order and sorted by source,
and the query as a join and as a semi-join. The fastest of the four counts. Both sides start from a polars series of
names and a path, and end with a polars frame. The page cache is warm.
"""

import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import duckdb
import numpy as np
import polars
import pyarrow
import pyarrow.parquet

import edgeconv

from benchmarks.graphs import EDGECONV, made_by

VERTICES, EDGES, QUERIES = 10_000_000, 40_000_000, 100_000
GROUP_RECORDS = 1 << 20  # of Parquet, as pyarrow writes by default
UUID_BYTES, DASHES = 36, [8, 13, 18, 23]
JOINS = {"JOIN": "JOIN wanted ON source = wanted.id", "IN": "WHERE source IN (SELECT id FROM wanted)"}


def measure(folder: Path, ranks: int, repeats: int) -> None:
    """DuckDB has a thread for each rank."""
    tables = {
        order: made_by(folder / f"uuids-{order}.parquet", partial(_write_records, is_sorted=order == "sorted"))
        for order in ("shuffled", "sorted")
    }
    path = made_by(folder / "uuids.h5", partial(_convert, tables["shuffled"], ranks))
    with edgeconv.open(path) as graph:
        rows = np.random.default_rng(2).choice(graph.num_vertices, QUERIES, replace=False)
        names = graph.labels(rows)
        print(f"\n{QUERIES:,} names among {graph.num_vertices:,}, with {graph.num_edges:,} edges")
    _one_by_one(path, names, rows.tolist(), repeats)
    wanted = polars.Series("id", names)
    joins = {
        f"DuckDB, {order}, {name}": partial(_joined, table, join, wanted, ranks)
        for order, table in tables.items()
        for name, join in JOINS.items()
    }
    _race({"edgeconv": partial(_edges, path, wanted), **joins}, repeats)


def _one_by_one(path: Path, names: list[Any], rows: list[int], repeats: int) -> None:
    """Each run opens the file anew, and so pays for mapping its pages."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        with edgeconv.open(path) as graph:
            found = [graph.row(name) for name in names]
        times.append(time.perf_counter() - started)
        if found != rows:
            raise SystemExit("graph.row has found other rows than those of the names")
    print(f"{'one graph.row':24}{median(times) / len(names) * 1e6:8.1f} µs")


def _edges(path: Path, wanted: Any) -> Any:
    with edgeconv.open(path) as graph:
        return polars.DataFrame(graph.edges(graph.rows(wanted)))


def _joined(path: Path, join: str, wanted: Any, threads: int) -> Any:
    """With the names in a table of its own, the planner knows how few they are."""
    with duckdb.connect(config={"threads": threads}) as connection:
        connection.from_arrow(wanted.to_frame().to_arrow()).create("wanted")
        return (
            connection.read_parquet(str(path)).query("edges", f"SELECT source, target, weight FROM edges {join}").pl()
        )


def _race(entrants: dict[str, Callable[[], Any]], repeats: int) -> None:
    """The first entrant is ours. A first run of each, which is not timed, gives the results to compare."""
    ours, *theirs = (query().sort(polars.all()) for query in entrants.values())
    if not all(ours.equals(frame) for frame in theirs):
        raise SystemExit("edgeconv and DuckDB disagree")
    times: dict[str, list[float]] = {name: [] for name in entrants}
    for _ in range(repeats):
        for name, query in entrants.items():
            started = time.perf_counter()
            query()
            times[name].append(time.perf_counter() - started)
    for name, seconds in times.items():
        print(f"{name:24}{median(seconds):8.3f} s   ({min(seconds):.3f} to {max(seconds):.3f})")
    own, *others = map(median, times.values())
    print(f"{len(ours):,} edges, {min(others) / own:.1f} times as fast as DuckDB")


def _write_records(path: Path, is_sorted: bool) -> None:
    """The same records in either order. Each vertex is a source at least once, and the other ends are uniform."""
    random = np.random.default_rng(1)
    names = _ascending_uuids(random)
    sources = random.permutation(np.append(np.arange(VERTICES), random.integers(VERTICES, size=EDGES - VERTICES)))
    targets, weights = random.integers(VERTICES, size=EDGES), random.integers(1, 1000, EDGES) / 4
    order = np.argsort(sources) if is_sorted else np.arange(EDGES)
    schema = pyarrow.schema({"source": "string", "target": "string", "weight": "float64"})
    with pyarrow.parquet.ParquetWriter(path, schema) as writer:
        for first in range(0, EDGES, GROUP_RECORDS):
            part = order[first : first + GROUP_RECORDS]
            columns = [names.take(sources[part]), names.take(targets[part]), weights[part]]
            writer.write_table(pyarrow.table(columns, schema=schema))


def _ascending_uuids(random: np.random.Generator) -> Any:
    digits = np.frombuffer(b"0123456789abcdef", np.uint8)
    letters = digits[random.integers(16, size=(VERTICES, UUID_BYTES), dtype=np.uint8)]
    letters[:, DASHES] = ord("-")
    return pyarrow.array(np.sort(letters.view(f"S{UUID_BYTES}").ravel())).cast("string")


def _convert(source: Path, ranks: int, path: Path) -> None:
    options = ["--directed", "--weight", "weight", "--duplicates", "keep", "-n", str(ranks), "-q"]
    subprocess.run([*EDGECONV, "convert", str(source), "-o", str(path), *options], check=True)
