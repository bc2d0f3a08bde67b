"""Random inputs, options and buffer sizes give the model's graph on any number of ranks."""

import gzip
from random import Random

import pytest

import edgeconv

from cases import random_case
from model import assert_same, expected
from support import TINY_BUFFERS, random_records, text_of

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize("seed", range(60))
def test_random_conversions(seed, share, convert, tuning, comm, folder):
    random = Random(seed)
    records, options = random_case(random)
    cuts = sorted(random.randrange(len(records) + 1) for _ in range(random.choice([0, 0, 1, 3])))
    inputs = []
    for number, (start, stop) in enumerate(zip([0, *cuts], [*cuts, len(records)], strict=True)):
        text = text_of(records[start:stop], random.choice(" \t,"), random.choice(["\n", "\r\n", "\r"])).encode()
        inputs.append(share(f"{number}.txt", gzip.compress(text) if random.random() < 0.3 else text))
    tuning(**{name: size for name, size in TINY_BUFFERS.items() if random.random() < 0.8}, relay=random.randrange(2))
    run = {"merge": random.choice(["message", "spill"]), "balance": random.choice(["degree", "uniform"])}
    graph = convert(inputs, weight=3 if len(records[0]) == 3 else None, header=False, **options, **run)
    assert_same(graph, expected(records, **options))
    assert graph.report.num_records == len(records)
    assert graph.report.first_edge.replace('"', "").startswith(" -> ".join(map(str, records[0][:2])) if records else "")
    assert len(graph.partitions) == comm.size + 1
    if seed % 4 == 0:
        edgeconv.verify(folder / "out.h5", inputs, comm)


@pytest.mark.parametrize("relay", [0, 1])
@pytest.mark.parametrize("compress", [bytes, gzip.compress])
def test_many_runs_take_several_passes(relay, compress, share, convert, tuning):
    records = random_records(1, 20, 600, weighted=True) + [(3, v % 20, v) for v in range(300)]
    tuning(**TINY_BUFFERS, relay=relay)
    graph = convert(share("e.wel", compress(text_of(records).encode())), merge="spill", duplicates="last")
    assert_same(graph, expected(records, duplicates="last"))
    assert graph.report.spill_passes >= 3
    assert graph.report.relayed == relay


def test_checksum_does_not_depend_on_the_run(share, convert, tuning, team, folder):
    from mpi4py import MPI

    path = share("e.wel", text_of(random_records(2, 500, 3000, weighted=True)))
    alone = team.once(lambda: edgeconv.convert(path, folder / "alone.h5", MPI.COMM_SELF, duplicates="sum").checksum)
    tuning(run_records=100, spill_bytes=9000, batch_arcs=500, page_bytes=256)
    assert {convert(path, merge=merge, duplicates="sum").report.checksum for merge in ("message", "spill")} == {alone}


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_line_straddles_every_split_point(newline, share, convert):
    for padding in range(8):
        text = f"0 1{newline}2{' ' * (300 + padding)}3{newline}4 5"
        assert_same(convert(share("e.txt", text)), expected([(0, 1), (2, 3), (4, 5)]))


def test_quoted_line_breaks_are_not_split_points(share, convert):
    random = Random(3)
    pieces = ["a", "\n", "\r\n", '""', ",", "1,2\n", "#", "x" * 3000]
    names = ["n" + "".join(random.choices(pieces, k=6)) for _ in range(40)] + ["\n", ",\n,"]
    records = [(random.choice(names), random.choice(names)) for _ in range(300)]
    text = "source,target\n" + "".join(f'"{u}","{v}"\n' for u, v in records)
    model = expected([tuple(name.replace('""', '"') for name in record) for record in records], ids="text")
    assert_same(convert(share("e.csv", text)), model)
    assert_same(convert(share("e.csv.gz", gzip.compress(text.encode()))), model)


def test_one_long_quoted_field_that_looks_like_edges(share, convert):
    text = 'source,target,note\n0,1,\n1,2,"' + "7,8,\n" * 20000 + '"\n2,3,\n'
    assert_same(convert(share("e.csv", text)), expected([(0, 1), (1, 2), (2, 3)]))


def test_balance_evens_out_a_skewed_graph(share, convert, comm):
    records = [(u, v) for u in range(40) for v in range(40, 1000, 3)]
    path = share("e.txt", text_of(records))

    def loads(balance):
        return [rank.phases["merge"].load for rank in convert(path, directed=True, balance=balance).report.ranks]

    assert max(loads("uniform")) == len(records)
    assert max(loads("degree")) <= (len(records) + 1000) / comm.size + 320


@pytest.mark.parametrize("late", [2**22, -1, 2**62])
@pytest.mark.parametrize("merge", ["message", "spill"])
@pytest.mark.parametrize("options", [{}, {"directed": True, "transpose": True}])
def test_one_late_sparse_id_relabels_everything(late, merge, options, share, convert, tuning):
    records = [*random_records(4, 30, 200, weighted=True), (5, late, 1.0)]
    tuning(block_bytes=64, run_records=16)
    graph = convert(share("e.wel", text_of(records)), merge=merge, duplicates="last", **options)
    assert_same(graph, expected(records, ids="relabel", duplicates="last", **options))


def test_labels_are_spread_over_the_ranks(share, convert, comm):
    graph = convert(share("e.txt", text_of((f"n{i}", f"n{i * 7 % 5000}") for i in range(5000))))
    assert len(graph.labels) == 5000
    assert max(rank.phases["relabel"].load for rank in graph.report.ranks) < 1.3 * 5000 / comm.size


def test_a_stream_is_dealt_evenly(share, convert, tuning, comm):
    tuning(deal_bytes=500)
    graph = convert(share("e.gz", gzip.compress(text_of(random_records(5, 900, 8000)).encode())))
    assert max(rank.phases["read"].load for rank in graph.report.ranks) < 1.15 * 8000 / comm.size
