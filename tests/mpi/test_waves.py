"""A merge in waves, whose rows reach the output before the rest is laid out, gives the same file."""

import h5py
import pytest

import edgeconv
from edgeconv.phases.merge.rows import MergedRows

from support import random_records, text_of

pytestmark = pytest.mark.mpi

RECORDS = random_records(1, 3000, 40_000, weighted=True) + [(7, v, 1.0) for v in range(3000)]
TEXTS = {
    "plain": text_of(record[:2] for record in RECORDS),
    "titled": "source target weight kind\n" + text_of((f"n{u}", f"n{v}", w, f"k{u % 5}") for u, v, w in RECORDS),
    "loops": text_of((v, v) for v in range(40_000)),
}


@pytest.fixture
def waves(monkeypatch):
    """Gets the names of the datasets that are written after each wave."""
    names, giving_up = [], MergedRows.giving_up

    def noting(rows, given):
        names.append(set(given))
        return giving_up(rows, given)

    monkeypatch.setattr(MergedRows, "giving_up", noting)
    return names


def datasets_of(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        found = {name: file[name] for name in names if isinstance(file[name], h5py.Dataset)}
        return {name: (dataset.dtype, dataset[:].tolist()) for name, dataset in found.items()}


ALL = {"indices", "data", "edge_ids", "attributes/kind"}
CASES = {
    "plain": ("plain", {}, {"indices"}),
    "wide indices": ("plain", {"index_dtype": "int64", "directed": True}, {"indices"}),
    "columns and labels": ("titled", {"attribute": ["kind:category"], "duplicates": "keep", "edge_ids": True}, ALL),
    "merged weights": ("titled", {"duplicates": "sum"}, {"indices"}),
    "columns without loops": ("titled", {"attribute": ["kind:category"], "self_loops": "drop"}, {"indices"}),
    "no arc remains": ("loops", {"self_loops": "drop"}, {"indices"}),
}


@pytest.mark.parametrize(("merge", "relay"), [("spill", 0), ("spill", 1), ("message", 0)])
@pytest.mark.parametrize("case", CASES)
def test_the_file_is_that_of_one_wave(case, merge, relay, share, convert, tuning, waves, comm, folder):
    text, options, written_ahead = CASES[case]
    path = share("e.txt", TEXTS[text])
    checksum, datasets = convert(path, **options).report.checksum, datasets_of(folder / "out.h5")
    assert not waves

    sizes = {"run_records": 3000, "spill_bytes": 90_000, "row_arcs": 1000, "sweep_bytes": 256}
    tuning(**sizes, relay=relay, batch_arcs=4000 // comm.size, wave_arcs=10_000 // comm.size, poison=1)
    assert convert(path, merge=merge, **options).report.checksum == checksum
    assert (len(waves) >= 4, waves[0]) == (True, written_ahead)
    assert datasets_of(folder / "out.h5") == datasets
    edgeconv.verify(folder / "out.h5", [path], comm)
