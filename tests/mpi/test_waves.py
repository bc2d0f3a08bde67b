"""A spilled merge in waves, whose indices reach the output before its size is known, gives the same file."""

import h5py
import pytest

import edgeconv
from edgeconv.store.writer import GraphWriter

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
    """Gets the number of this rank's indices in each wave."""
    lengths, write_ahead = [], GraphWriter.write_ahead

    def noting(writer, span, *arguments):
        lengths.append(span.length)
        write_ahead(writer, span, *arguments)

    monkeypatch.setattr(GraphWriter, "write_ahead", noting)
    return lengths


def datasets_of(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        found = {name: file[name] for name in names if isinstance(file[name], h5py.Dataset)}
        return {name: (dataset.dtype, dataset[:].tolist()) for name, dataset in found.items()}


@pytest.mark.parametrize("relay", [0, 1])
@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("plain", {}),
        ("plain", {"index_dtype": "int64", "directed": True}),
        ("titled", {"attribute": ["kind:category"], "duplicates": "keep", "edge_ids": True}),
        ("loops", {"self_loops": "drop"}),
    ],
    ids=["plain", "wide indices", "columns and labels", "no arc remains"],
)
def test_the_file_is_that_of_one_wave(text, options, relay, share, convert, tuning, waves, comm, folder):
    path, sizes = share("e.txt", TEXTS[text]), {"run_records": 3000, "spill_bytes": 90_000, "batch_arcs": 2000}
    tuning(**sizes, relay=relay)
    checksum = convert(path, merge="spill", **options).report.checksum
    datasets = datasets_of(folder / "out.h5")
    assert not waves

    tuning(**sizes, relay=relay, wave_arcs=10_000 // comm.size, row_arcs=1000, sweep_bytes=256)
    assert convert(path, merge="spill", **options).report.checksum == checksum
    assert len(waves) >= 4
    assert datasets_of(folder / "out.h5") == datasets
    edgeconv.verify(folder / "out.h5", [path], comm)
