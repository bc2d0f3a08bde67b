import numpy as np
import pytest

from edgeconv.kernels.common.models import permute
from edgeconv.tools import generators

from support import run


def edges_of(model):
    return np.concatenate([model.chunk(number) for number in range(model.chunks)]).reshape(-1, 2)


@pytest.mark.launch
@pytest.mark.parametrize("model", ["rmat --scale 15", "pa --vertices 50000", "gnp --vertices 50000"])
def test_same_edges_on_any_number_of_ranks(model, tmp_path):
    run("generate", *model.split(), "-o", tmp_path / "e.txt", "-n", 3)
    text = (tmp_path / "e.txt").read_text()
    assert text == run("generate", *model.split(), "-o", "-").stdout
    assert text != run("generate", *model.split(), "-o", "-", "--seed", 2).stdout


def test_binary_holds_the_same_edges():
    arguments = ["generate", "rmat", "--scale", 8, "-o", "-"]
    pairs = np.frombuffer(run(*arguments, "--format", "int32", "-n", 2, text=False).stdout, "<i4")
    assert pairs.tolist() == list(map(int, run(*arguments).stdout.split()))


def test_rmat_has_the_graph500_quadrants():
    pairs, counts = np.unique(edges_of(generators.rmat(1, 100_000, 1)), axis=0, return_counts=True)
    assert len(pairs) == 4
    assert np.allclose(np.sort(counts) / counts.sum(), [0.05, 0.19, 0.19, 0.57], atol=0.005)


def test_rmat_labels_are_shuffled():
    degrees = np.bincount(edges_of(generators.rmat(14, 16, 1))[:, 0], minlength=1 << 14)
    assert degrees.max() == pytest.approx(0.76**14 * (16 << 14), rel=0.1)
    assert degrees[: 1 << 13].sum() / degrees.sum() == pytest.approx(0.5, abs=0.08)  # 0.76 unshuffled


def test_gnp_is_simple_with_binomial_degrees():
    edges = edges_of(generators.gnp(30_000, 20, 1))
    degrees = np.bincount(edges.ravel())
    assert (edges[:, 0] < edges[:, 1]).all()
    assert len(np.unique(edges[:, 0] << 32 | edges[:, 1])) == len(edges)
    assert (degrees.mean(), degrees.var()) == pytest.approx((20, 20), rel=0.03)
    assert len(edges_of(generators.gnp(10, 9, 1))) == 45


def test_pa_has_a_power_law_tail():
    edges = edges_of(generators.preferential_attachment(100_000, 10, 1))
    degrees = np.bincount(edges.ravel())
    assert (edges[:, 1] <= edges[:, 0]).all()
    assert [(degrees >= k).mean() for k in (10, 40)] == pytest.approx(
        [5 * 6 / (k * (k + 1)) for k in (10, 40)], rel=0.1
    )


@pytest.mark.parametrize("size", [1, 2, 3, 64, 1000])
def test_permutations(size):
    values = np.arange(size)
    permute(5, size, values)
    assert sorted(values) == list(range(size))
    permute(5, size, values, True)
    assert values.tolist() == list(range(size))
