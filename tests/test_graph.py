"""The Python API in one process."""

import sys

import numpy as np
import pandas as pd
import pytest

import edgeconv

from model import expected
from support import load, random_records

KINDS = [{}, {"directed": True}, {"duplicates": "keep"}, {"directed": True, "duplicates": "keep"}]
RECORDS = random_records(1, weighted=True)


def arcs_of(model):
    return sorted((u, v, w) for u, row in enumerate(model.rows) for v, w in zip(row, model.weights[u], strict=True))


@pytest.mark.parametrize("options", KINDS)
def test_queries(options, build):
    model = expected(RECORDS, **options)
    with edgeconv.open(build(RECORDS, **options)) as graph:
        assert (graph.num_vertices, graph.num_edges, graph.num_arcs) == (30, model.edges, len(arcs_of(model)))
        for u, row in enumerate(model.rows):
            assert (graph.neighbors(u).tolist(), graph.weights(u).tolist(), graph.degree(u)) == (
                row,
                model.weights[u],
                len(row),
            )
            assert [v for v in range(30) if graph.has_edge(u, v)] == sorted(set(row))
        kept = graph.neighbors(0)
        for query in (graph.neighbors, graph.degree, graph.label, lambda v: graph.has_edge(0, v)):
            for vertex in (-1, 30):
                with pytest.raises(IndexError):
                    query(vertex)
    assert kept.tolist() == model.rows[0]
    with pytest.raises(ValueError, match="closed"):
        graph.neighbors(0)


@pytest.mark.parametrize(
    ("labels", "options", "absent"),
    [
        ([1, 2, 3], {"id_base": 1}, [0, 4, "1"]),
        ([-(2**63), 0, 2**63 - 1], {}, [1, 2**70]),
        (["10", "9", "é"], {}, ["1", "z", 9]),
    ],
)
def test_labels(labels, options, absent, build):
    with edgeconv.open(build([labels[:2], labels[1:]], **options)) as graph:
        assert graph.labels() == [graph.label(row) for row in range(3)] == labels
        assert list(map(graph.row, labels)) == [0, 1, 2]
        for label in absent:
            with pytest.raises(KeyError):
                graph.row(label)


@pytest.mark.parametrize("options", KINDS)
def test_other_libraries(options, build):
    names = [(f"v{u:02}", f"v{v:02}", weight) for u, v, weight in RECORDS]
    model = expected(names, ids="text", **options)
    edges = [arc for arc in arcs_of(model) if model.directed or arc[0] <= arc[1]]

    def normal(found):
        return sorted((u, v, w) if model.directed else (min(u, v), max(u, v), w) for u, v, w in found)

    with edgeconv.open(build(names, **options)) as graph:
        matrix, networkx, igraph, networkit = (
            graph.to_scipy().tocoo(),
            graph.to_networkx(),
            graph.to_igraph(),
            graph.to_networkit(),
        )
    assert sorted(zip(matrix.row, matrix.col, matrix.data, strict=True)) == arcs_of(model)
    assert normal((int(u[1:]), int(v[1:]), w) for u, v, w in networkx.edges(data="weight")) == edges
    assert normal((*edge.tuple, edge["weight"]) for edge in igraph.es) == edges
    assert normal(networkit.iterEdgesWeights()) == edges
    assert igraph.vs["name"] == list(networkx) == model.labels
    assert networkx.is_directed() == igraph.is_directed() == networkit.isDirected() == model.directed


def test_a_missing_library_is_named_with_its_extra(build, monkeypatch):
    monkeypatch.setitem(sys.modules, "igraph", None)
    with edgeconv.open(build([(0, 1)])) as graph, pytest.raises(edgeconv.ResourceError, match=r"\[igraph\]"):
        graph.to_igraph()


@pytest.mark.parametrize("parts", [1, 2, 7, 50])
def test_partitions(parts, build):
    model = expected(RECORDS)
    with edgeconv.open(build(RECORDS)) as graph:
        shares = [graph.partition(index, parts) for index in range(parts)]
    owned = [(share, v) for share in shares for v in range(share.start, share.stop)]
    assert [share.neighbors(v).tolist() for share, v in owned] == model.rows
    assert [share.weights(v).tolist() for share, v in owned] == model.weights
    assert (
        shares[0].owner(np.arange(30)).tolist() == [share.owner(v) for share, v in owned] == [s.index for s, _ in owned]
    )
    costs = [len(share.indices) + share.stop - share.start for share in shares]
    assert max(costs) <= sum(costs) / parts + max(map(len, model.rows)) + 1


def test_from_edges_takes_what_people_hold(tmp_path):
    def labels(source, target, **options):
        edgeconv.from_edges(source, target, output=tmp_path / "g.h5", overwrite=True, **options)
        return load(tmp_path / "g.h5").labels

    assert labels(pd.Series(["b"]), np.array(["a"])) == ["a", "b"]
    assert labels([2**63 - 1], np.array([3.0])) == [3, 2**63 - 1]
    assert labels([2**64], [1]) == ["1", str(2**64)]
    assert labels([10], [9], ids="text") == ["10", "9"]
    for source, target in (([0.5], [1]), ([1], [1, 2]), (["a", None], ["b", "c"]), ([""], ["a"]), ([[1]], [[2]])):
        with pytest.raises(edgeconv.InputError):
            labels(source, target)
    for options in ({"colour": 1}, {"duplicates": "both"}, {"delimiter": ","}, {"undirected": True, "directed": True}):
        with pytest.raises(edgeconv.UsageError):
            labels([0], [1], **options)


def test_public_names_exist():
    assert all(getattr(edgeconv, name).__name__ == name for name in edgeconv.__all__)
