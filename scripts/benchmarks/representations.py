"""Times the other representations within one process. Each figure is the median of a few runs."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import networkit
import numpy as np

import edgeconv
from edgeconv import edge_vector
from edgeconv.base.arrays import Array
from edgeconv.kernels.common.models import permute
from edgeconv.kernels.representations.interpolation import Search
from edgeconv.representations.sorted_edges import PATIENCE
from edgeconv.store.sorted_edges import keys_of

QUERIES = 1_000_000


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return median(times)


def sorted_edges(title: str, path: Path) -> None:
    """The variants share one kernel, and differ in its patience with interpolation and in the order of the rows."""
    with edgeconv.open(path) as graph:
        indptr, indices, count = np.array(graph.indptr), np.array(graph.indices), graph.num_vertices
    sources, vertices = (
        np.repeat(np.arange(count), np.diff(indptr)),
        np.random.default_rng(1).integers(count, size=QUERIES),
    )
    keys = keys_of(sources, indices.astype(np.int64))
    permute(1, count, sources)
    searches = {
        "interpolation": Search(keys, count, None, PATIENCE),
        "interpolation, relabelled": Search(np.sort(keys_of(sources, indices.astype(np.int64))), count, 1, PATIENCE),
        "binary search": Search(keys, count, None, 0),
    }
    starts, stops, walk, plain_walk = np.zeros((4, QUERIES), np.int64)
    print(f"\n{title}, {len(keys):,} arcs\n{'':28}{'ns per row':>12}{'steps':>8}{'ns per walk step':>18}")
    print(f"{'CSR':28}{seconds(lambda: indptr[vertices + 1] - indptr[vertices]) / QUERIES * 1e9:12.0f}")
    searches["binary search"].walk(1, plain_walk)
    for name, search in searches.items():
        lookup, steps = seconds(partial(search.rows, vertices, starts, stops)), search.steps / QUERIES / 3
        walking = seconds(partial(search.walk, 1, walk))
        print(f"{name:28}{lookup / QUERIES * 1e9:12.0f}{steps:8.1f}{walking / QUERIES * 1e9:18.0f}")
        if not (np.array_equal(stops - starts, np.diff(indptr)[vertices]) and np.array_equal(walk, plain_walk)):
            raise SystemExit(f"{name} and CSR disagree")


def hopscotch(folder: Path) -> None:
    count, random, path = 1_000_000, np.random.default_rng(1), folder / "regular.h5"
    sources = np.repeat(np.arange(count), 10)
    targets = (sources + np.tile(random.choice(count, 10, replace=False), count)) % count
    edgeconv.from_edges(sources, targets, output=path, directed=True, overwrite=True, no_sync=True)
    with edgeconv.open(path) as graph:
        path.unlink()
        _probes(graph, random)
        _insertions(graph, random.integers(count, size=(2, 5_000_000)))
        print(f"\n{'insertions at one vertex':28}{'ns each':>10}{'rebuilds':>10}")
        for size in (10_000, 100_000, 1_000_000):
            ours = edgeconv.HopscotchCSR.from_graph(graph)
            edges = np.stack([np.full(size, count // 2), random.permutation(count)[:size]])
            print(
                f"{size:<28,}{seconds(partial(_in_batches, ours, edges, 1000), 1) / size * 1e9:10.0f}{ours.rebuilds:10}"
            )


def _in_batches(graph: edgeconv.HopscotchCSR, edges: Array, size: int) -> None:
    for at in range(0, edges.shape[1], size):
        graph.add_edges(*edges[:, at : at + size])


def _probes(graph: edgeconv.Graph, random: np.random.Generator) -> None:
    ours, slack = edgeconv.HopscotchCSR.from_graph(graph, max_load=0.95), graph.num_arcs // 5
    print(f"\nHopscotch CSR, {graph.num_arcs:,} arcs of degree 10, slack 0.2\n{'alpha':>6}{'probes':>8}{'bound':>8}")
    for alpha in (0.1, 0.25, 0.5, 0.75, 0.9):
        ours.add_edges(*random.integers(graph.num_vertices, size=(2, int((alpha - 0.01 - ours.load) * slack))))
        before = ours.probes
        added = ours.add_edges(*random.integers(graph.num_vertices, size=(2, slack // 100)))
        print(f"{ours.load:6.2f}{(ours.probes - before) / added:8.2f}{(1 + 1 / (1 - ours.load) ** 2) / 2:8.2f}")


def _insertions(graph: edgeconv.Graph, edges: Array) -> None:
    ours, matrix, theirs = edgeconv.HopscotchCSR.from_graph(graph), graph.to_scipy().tolil(), graph.to_networkit()

    def into_lil(sources: Array, targets: Array) -> None:
        matrix[sources, targets] = 1

    def into_networkit(sources: Array, targets: Array) -> None:
        theirs.addEdges((sources.astype(np.uint64), targets.astype(np.uint64)), checkMultiEdge=True)

    networkit.setNumberOfThreads(1)
    adders: dict[str, Callable[[Array, Array], Any]] = {
        "hopscotch CSR": ours.add_edges,
        "SciPy lil": into_lil,
        "NetworKit": into_networkit,
    }
    print(f"\n{edges.shape[1]:,} insertions in 50 batches{'million a second':>20}")
    for name, add in adders.items():
        took = sum(seconds(partial(add, *batch), 1) for batch in np.array_split(edges, 50, axis=1))
        print(f"{name:28}{edges.shape[1] / took / 1e6:26.2f}")
    if not ours.num_edges == matrix.nnz == theirs.numberOfEdges():
        raise SystemExit(f"they disagree: {ours.num_edges}, {matrix.nnz} and {theirs.numberOfEdges()} edges")
    print(f"(hopscotch's time includes {ours.rebuilds} rebuilds)")


def edge_vectors() -> None:
    index = np.random.default_rng(1).integers(1 << 63, size=10 * QUERIES)
    low, high = edge_vector.pairs(index)
    if not np.array_equal(edge_vector.positions(low, high), index):
        raise SystemExit("Edge Vector positions do not survive decoding and encoding")
    rates = (
        len(index) / seconds(work) / 1e6
        for work in (lambda: edge_vector.positions(low, high), lambda: edge_vector.pairs(index))
    )
    print(
        "\nEdge Vector, positions below 2^63: encodes {:.0f} and decodes {:.0f} million pairs a second".format(*rates)
    )
