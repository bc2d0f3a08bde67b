import runpy
from itertools import pairwise

import numpy as np
import pytest

import edgeconv
from edgeconv import SortedEdges
from edgeconv.kernels.representations.interpolation import Search
from edgeconv.representations.sorted_edges import PATIENCE

from model import expected
from support import ROOT, random_records, run


@pytest.mark.parametrize("relabel", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_against_the_model(seed, relabel, build, tmp_path):
    records = [(u**2 // 30, v) for u, v in random_records(seed, 30, [0, 1, 2, 40, 400][seed % 5])]
    options = {"directed": seed % 2 == 0, "duplicates": "keep" if seed % 3 == 0 else "first", "num_vertices": 33}
    rows = expected(records, **options).rows
    with edgeconv.open(build(records, **options)) as graph:
        SortedEdges.from_graph(graph, relabel=relabel, seed=seed).save(tmp_path / "g.sedges")
    edges, everyone = SortedEdges.open(tmp_path / "g.sedges"), np.arange(33)
    assert (tmp_path / "g.sedges").stat().st_size == 40 + 8 * edges.num_arcs
    offsets, targets = edges.neighbors(everyone)
    assert (
        [edges.neighbors(v).tolist() for v in range(33)]
        == [targets[a:b].tolist() for a, b in pairwise(offsets)]
        == rows
    )
    assert [edges.degree(v) for v in range(33)] == edges.degree(everyone).tolist() == list(map(len, rows))
    assert edges.has_edge(everyone[:, None], everyone).tolist() == [[v in row for v in range(33)] for row in rows]
    path = edges.random_walk(3, 300, seed).tolist()
    assert (path[0], len(path)) == (3, 301)
    assert all(v in rows[u] or not rows[u] for u, v in pairwise(path))
    assert path == edges.random_walk(3, 300, seed).tolist()


def test_walks_choose_evenly_and_restart(build):
    with edgeconv.open(build([(0, 1), (0, 2), (0, 3)], directed=True)) as graph:
        path = SortedEdges.from_graph(graph).random_walk(0, 40_000)
    for start, shares in ((0, [0, 1 / 3, 1 / 3, 1 / 3]), (1, [1 / 4] * 4)):
        following = path[1:][path[:-1] == start]
        assert np.allclose(np.bincount(following) / len(following), shares, atol=0.02)


def test_export_and_errors(build, tmp_path):
    run("export", build([(0, 2)]), "-o", tmp_path / "g", "--to", "sorted-edges")
    edges, content = SortedEdges.open(tmp_path / "g"), (tmp_path / "g").read_bytes()
    assert (edges.has_edge(2, 0), edges.has_edge(1, 0), edges.directed) == (True, False, False)
    for query in (edges.degree, edges.neighbors, lambda v: edges.has_edge(0, v)):
        for vertex in (3, [0, -1]):
            with pytest.raises(IndexError):
                query(vertex)
    for number, damaged in enumerate((content[:-1], b"", content[:40] + b"\xff" * 4 + content[44:])):
        (tmp_path / str(number)).write_bytes(damaged)
        with pytest.raises(edgeconv.FormatError):
            SortedEdges.open(tmp_path / str(number)).random_walk(0, 5)


def test_skewed_ids_take_logarithmic_steps():
    sources = np.append(np.arange(2**16), 2**32 - 2).astype(np.uint64)
    steps = {}
    for patience in (PATIENCE, 2**30):
        search, found = Search(sources << 32, 2**32 - 1, None, patience), np.empty((2, 1), np.int64)
        search.rows(np.array([50_000]), *found)
        assert found.ravel().tolist() == [50_000, 50_001]
        steps[patience] = search.steps
    assert steps[PATIENCE] <= PATIENCE + 17 < 10_000 < steps[2**30]


def test_steps_are_those_of_the_corrected_pseudocode():
    degrees = np.random.default_rng(1).geometric(0.2, 500)
    values = np.repeat(np.arange(500), degrees).tolist()

    def plain(wanted):
        low, high, steps = 0, len(values) - 1, 0
        while values[low] != wanted != values[high]:
            middle = low + max(1, (high - low) * (wanted - values[low]) // (values[high] - values[low]))
            low, high, steps = *((middle, high) if values[middle] <= wanted else (low, middle)), steps + 1
        return steps

    expected_steps = list(map(plain, values))
    count_steps = runpy.run_path(ROOT / "scripts/interpolation_table.py")["count_steps"]
    assert count_steps(np.cumsum(degrees).astype(np.uint32), np.arange(len(values))).tolist() == expected_steps
    search = Search(np.array(values, np.uint64) << np.uint64(32), 500, None, len(values))
    search.rows(np.array(values), *np.empty((2, len(values)), np.int64))
    assert search.steps == sum(expected_steps)
