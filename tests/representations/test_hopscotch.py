from random import Random

import numpy as np
import pytest

import edgeconv
from edgeconv import HopscotchCSR, UsageError

from model import assert_same, expected
from support import load, random_records


@pytest.fixture
def hopscotch(build):
    def make(records, *settings, **options):
        with edgeconv.open(build(records, **options)) as graph:
            return HopscotchCSR.from_graph(graph, *settings)

    return make


@pytest.mark.parametrize("seed", range(24))
def test_against_the_model(seed, hopscotch, tmp_path):
    random, directed, vertices = Random(seed), seed % 2 == 0, [3, 40, 400][seed % 3]
    records = random_records(seed, vertices, random.choice([1, 100]), weighted=True)
    settings = random.choice([0.01, 0.3, 3]), random.choice(["degree", "uniform"]), random.choice([0.5, 0.99])
    graph = hopscotch(records, *settings, directed=directed, num_vertices=vertices)

    def key(u, v):
        return (u, v) if directed else (min(u, v), max(u, v))

    def pair():
        return random.choice([1, random.randrange(vertices)]), random.randrange(vertices)

    model = {key(u, v): weight for u, v, weight in reversed(records)}
    for _ in range(1200):
        action, (u, v) = random.random(), pair()
        assert graph.has_edge(u, v) == (key(u, v) in model)
        if action < 0.5:
            assert graph.add_edge(u, v, action) == (key(u, v) not in model)
            model.setdefault(key(u, v), action)
        elif action < 0.55:
            batch, before = [(*pair(), random.random()) for _ in range(30)], len(model)
            for a, b, weight in batch:
                model.setdefault(key(a, b), weight)
            assert graph.add_edges(*zip(*batch, strict=True)) == len(model) - before
        elif action < 0.6:
            assert graph.add_vertex() == vertices
            vertices += 1
        else:
            assert graph.remove_edge(u, v) == (model.pop(key(u, v), None) is not None)
    wanted = expected([(*ends, weight) for ends, weight in model.items()], directed, num_vertices=vertices)
    assert [graph.neighbors(v).tolist() for v in range(vertices)] == wanted.rows
    assert [graph.weights(v).tolist() for v in range(vertices)] == wanted.weights
    assert (graph.num_edges, graph.num_arcs) == (wanted.edges, sum(map(graph.degree, range(vertices))))
    graph.save(tmp_path / "saved.h5")
    assert_same(load(tmp_path / "saved.h5"), wanted)


@pytest.mark.parametrize(("labels", "ids"), [(["m", "z", "a", "n"], "text"), ([5, 2**60, -1, 6], "relabel")])
def test_labels_and_weight_types_are_kept(labels, ids, hopscotch, tmp_path):
    graph = hopscotch([(*labels[:2], 2**60 + 1)], ids=ids)
    graph.add_edge(0, graph.add_vertex(labels[2]), 7)
    graph.add_vertex(labels[3])
    for label in (None, labels[0], labels[2], 3 if ids == "text" else "x"):
        with pytest.raises(UsageError):
            graph.add_vertex(label)
    with pytest.raises(edgeconv.InputError, match="does not fit int64"):
        graph.add_edges([0, 1], [3, 3], [1, 0.5])
    graph.save(tmp_path / "saved.h5")
    saved = load(tmp_path / "saved.h5")
    assert (saved.labels, saved.rows, saved.weights) == (
        sorted(labels),
        [[1], [0, 3], [], [1]],
        [[7], [7, 2**60 + 1], [], [2**60 + 1]],
    )


def test_refusals(hopscotch):
    graph = hopscotch([(0, 1)])
    with pytest.raises(IndexError):
        graph.add_edges([0, 0], [0, 2])
    with pytest.raises(TypeError):
        graph.add_edges([0.5], [1])
    with pytest.raises(UsageError, match="no weights"):
        graph.add_edge(0, 0, 2.0)
    assert graph.num_edges == 1
    with pytest.raises(edgeconv.InputError, match="repeated"):
        hopscotch([(0, 1), (0, 1)], duplicates="keep")


def test_an_empty_graph_can_grow(hopscotch):
    graph = hopscotch([], num_vertices=0)
    for v in range(3000):
        graph.add_edge(graph.add_vertex(), v // 2)
    assert (graph.neighbors(5).tolist(), graph.num_edges) == ([2, 10, 11], 3000)
    assert graph.rebuilds < 60


RING = [(u, (u + step) % 5000) for u in range(5000) for step in range(1, 11)]


def test_slack_and_probes_follow_the_proof(hopscotch):
    graph, random = hopscotch(RING, 0.15, directed=True), np.random.default_rng(1)
    added = graph.add_edges(*random.integers(5000, size=(2, 5000)))
    assert graph.load == pytest.approx(added / (2 * 5000))  # ceil(0.15 x 10) slots after each row
    assert 1 < graph.probes / added < 2.5
    assert graph.rebuilds == 0


def test_one_vertex_takes_few_rebuilds_and_probes(hopscotch):
    graph, probes = hopscotch(RING, directed=True, num_vertices=100_000), 0
    for targets in np.arange(100_000).reshape(-1, 50):
        before = graph.probes
        graph.add_edges(np.full(50, 2500), targets)
        probes += max(0, graph.probes - before)
    assert graph.degree(2500) == 100_000
    assert graph.rebuilds < 12
    assert probes < 50 * 100_000
