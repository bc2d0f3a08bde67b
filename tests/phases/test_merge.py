"""Merging, with ids and sizes that no test file could reach."""

from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import edgeconv
from edgeconv.base.arc_layout import ArcLayout
from edgeconv.base.arrays import allocate
from edgeconv.base.schema import GraphSchema, IdSpace
from edgeconv.kernels.arcs.merge import merge_plain
from edgeconv.options import Tuning
from edgeconv.parallel.team import Team
from edgeconv.phases.balance import Batch, BatchLimits
from edgeconv.phases.exchange import Delivery
from edgeconv.phases.local_lists import LocalLists
from edgeconv.phases.merge.batches import MergeRules
from edgeconv.phases.merge.rows import MergedRows
from edgeconv.phases.payload import PayloadMeaning
from edgeconv.scratch.storage import Storage

from model import expected
from support import load


@pytest.mark.parametrize("spill", [False, True])
@pytest.mark.parametrize("words", [0, 1])
@pytest.mark.parametrize("bits", [22, 25, 31, 32, 33, 40])
@pytest.mark.parametrize("run_records", [3, 200])
def test_large_ids_through_the_kernels(run_records, bits, words, spill, tmp_path):
    random = Random(bits)
    ids = sorted({0, 1, 2**bits - 2, 2**bits - 3, *(random.randrange(2**bits) for _ in range(30))})
    records = [(random.choice(ids), random.choice(ids), random.randrange(99))[: 2 + words] for _ in range(500)]
    model, array = expected(records, ids="relabel", duplicates="sum"), np.array(records)
    layout = ArcLayout(weight=bool(words))
    with Storage(str(tmp_path), 1 << 40, True) as storage:
        lists = LocalLists(Team(), storage, Tuning(run_records=run_records, page_bytes=256), layout, False, True)
        lists.add(array[:, :2].ravel(), array[:, 2:])
        lists.finish(2**bits)
        if spill:
            lists.spill()
        schema = GraphSchema(
            duplicates="sum", weight_dtype="int64" if words else None, spaces=(IdSpace("keep", 2**bits),)
        )
        rules = MergeRules(schema=schema, layout=layout)
        rows, buffer = (
            MergedRows(storage, rules, PayloadMeaning(), BatchLimits(1000, 1000, 0), Team()),
            allocate(1 << 16),
        )
        for row in model.labels:
            bundle = buffer[: lists.cursor(row).read(buffer, row + 1)]
            rows.add(
                Delivery(Batch(row, row + 1, sum(row in record[:2] for record in records)), [bundle], [0]), lists.arena
            )
        indices = rows.datasets["indices"].read(0, rows.arcs)
        assert indices.tolist() == [model.labels[v] for row in model.rows for v in row]
        assert indices.dtype == (np.int32 if bits < 31 else np.int64)
        if words:
            assert rows.datasets["data"].read(0, len(indices)).tolist() == [
                weight for row in model.weights for weight in row
            ]


@pytest.mark.parametrize("merge", ["message", "spill"])
@pytest.mark.parametrize("vertices", [300, 70_000, 5_000_000])
def test_rows_of_every_length(vertices, merge, tmp_path, tuning):
    """Large enough for the sorts of long rows, and for results to move into the memory of merged arcs."""
    random = np.random.default_rng(vertices)
    sources, targets = (random.random(600_000) ** 6 * vertices).astype(int), random.integers(vertices, size=600_000)
    tuning(run_records=200_000, batch_arcs=50_000)
    edgeconv.from_edges(sources, targets, output=tmp_path / "g.h5", merge=merge, ids="keep", no_sync=True)
    keys = np.unique(np.concatenate([sources << 32 | targets, targets << 32 | sources]))
    with edgeconv.open(tmp_path / "g.h5") as graph:
        assert np.array_equal(np.repeat(np.arange(graph.num_vertices), np.diff(graph.indptr)), keys >> 32)
        assert np.array_equal(graph.indices, keys & 0xFFFFFFFF)


def test_a_short_last_run_does_not_widen_the_stripes(tmp_path):
    def stripe_bits(records):
        with Storage(str(tmp_path), 1 << 40, True) as storage:
            lists = LocalLists(Team(), storage, Tuning(run_records=50_000), ArcLayout(), False, True)
            ends = np.random.default_rng(1).integers(1 << 22, size=2 * records)
            lists.add(ends, np.empty((records, 0), np.int64))
            lists.finish(1 << 22)
            return lists.stripe_bits

    assert stripe_bits(100_000) == stripe_bits(100_100) == 10


@pytest.mark.parametrize("simd", [False, True])
@given(
    st.lists(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 12) | st.just(2**30 - 1)), max_size=70), min_size=1)
)
def test_repeats_are_dropped_with_and_without_simd(simd, groups):
    keys = np.array([row << 30 | target for group in groups for row, target in group] + [0], np.uint32)
    degrees = np.empty(4 * len(groups), np.int64)
    counts = merge_plain(4, 2, 30, np.cumsum(list(map(len, groups))), keys, degrees, False, False, simd)
    arcs = sorted({(4 + 4 * number + row, target) for number, group in enumerate(groups) for row, target in group})
    assert list(zip(np.repeat(np.arange(len(degrees)) + 4, degrees), keys[: counts["arcs"]], strict=True)) == arcs
    assert counts["loops"] == sum(source == target for source, target in arcs)


@pytest.mark.parametrize(
    ("weight", "dtype"), [(2**62, "int64"), (2**30, "int32"), (1e308, "float64"), (3e38, "float32")]
)
def test_a_sum_that_overflows_is_an_error(weight, dtype, build):
    with pytest.raises(edgeconv.InputError, match=f"sum for the edge from row 0 to row 3 does not fit {dtype}"):
        build([(0, 1, 1), (0, 3, weight), (3, 0, weight)], duplicates="sum", weight_dtype=dtype)


@pytest.mark.parametrize("rule", ["min", "max"])
def test_nan_wins_wherever_it_stands(rule, build):
    for weights in ([np.nan, 1, 2], [1, np.nan, 2]):
        assert np.isnan(load(build([(0, 1, weight) for weight in weights], duplicates=rule)).weights[0][0])


def test_a_long_row_without_weights_resolves_its_duplicates(build, tuning):
    tuning(row_arcs=4)
    with edgeconv.open(
        build([(0, target) for target in (1, 2, 3, 4, 4, 5)], edge_ids=True, duplicates="last")
    ) as graph:
        assert (graph.neighbors(0).tolist(), graph.edge_ids(0).tolist()) == ([1, 2, 3, 4, 5], [0, 1, 2, 4, 5])
