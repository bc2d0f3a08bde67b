"""--dry-run reads the start of any input with its own reader, and estimates the rest."""

import gzip

import numpy as np
import pandas as pd
import pytest

import edgeconv
from edgeconv import InputError
from edgeconv.cli.preview import preview_text
from edgeconv.options import Options
from edgeconv.parallel.team import Team
from edgeconv.run import preview
from edgeconv.run.context import RunContext
from edgeconv.run.destination import Destination

EDGES = np.random.default_rng(1).integers(1000, 9999, (60_000, 2))
TEXT = "".join(f"{source} {target}\n" for source, target in EDGES.tolist())


def dry_run(*inputs, **options):
    options, destination = Options.of(options), Destination(f"{inputs[0]}.h5")
    return preview.preview_files(inputs, destination, options, RunContext(Team(), options))


def test_columns_and_first_edges(tmp_path):
    (tmp_path / "e.csv").write_text("when,to,from,weight,note\n2024-03-01,bob,ann,2.5,x\n")
    lines = preview_text(dry_run(tmp_path / "e.csv", attribute="when", directed=True)).splitlines()
    assert [" ".join(line.split()) for line in lines[2:8]] == [
        'columns 1 "when" attribute when',
        '2 "to" target',
        '3 "from" source',
        '4 "weight" weight',
        '5 "note" ignored',
        'edges "ann" -> "bob", weight 2.5, when 2024-03-01T00:00:00Z',
    ]
    assert "records  1" in lines[9]
    assert [path.name for path in tmp_path.iterdir()] == ["e.csv"]


@pytest.mark.parametrize("name", ["e.txt", "e.txt.gz", "e.mtx", "e.npy", "e.parquet", "e.h5", "shards"])
def test_estimates_for_each_kind_of_input(name, tmp_path, monkeypatch):
    monkeypatch.setattr(preview, "PLAIN_BYTES", 1 << 16)
    path = tmp_path / name
    if name == "e.npy":
        np.save(path, EDGES)
    elif name == "e.parquet":
        pd.DataFrame(EDGES, columns=["src", "dst"]).to_parquet(path, row_group_size=10_000)
    elif name == "e.h5":
        edgeconv.from_edges(*EDGES.T, output=path, directed=True, no_sync=True)
    elif name == "shards":
        path.mkdir()
        for shard in range(6):
            (path / f"part-{shard}").write_text(TEXT[shard * 100_000 :][:100_000])
    else:
        banner = "%%MatrixMarket matrix coordinate pattern general\n9999 9999 60000\n" if name == "e.mtx" else ""
        path.write_bytes(gzip.compress(TEXT.encode(), 1) if name.endswith(".gz") else (banner + TEXT).encode())
    found = dry_run(path)
    first = min(EDGES.tolist()) if name == "e.h5" else EDGES[0].tolist()
    assert [found.first[0].source, found.first[0].target] == first
    assert found.estimate.records == pytest.approx(len(EDGES), rel=0.02)
    edgeconv.convert(path, tmp_path / "out.h5", no_sync=True)
    assert found.estimate.output == pytest.approx((tmp_path / "out.h5").stat().st_size, rel=0.25)


def test_only_the_start_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(preview, "PLAIN_BYTES", 1 << 16)
    (tmp_path / "e.txt").write_text(TEXT + "damaged\n")
    assert dry_run(tmp_path / "e.txt").warnings == []


def test_refusals_and_warnings_are_those_of_a_run(tmp_path):
    (tmp_path / "triples").write_text("a knows b\nb knows c\n")
    with pytest.raises(InputError, match="Try: --source 1 --target 3"):
        dry_run(tmp_path / "triples")
    (tmp_path / "counted").write_text("4 3\n0 1\n1 2\n1 3\n")
    assert dry_run(tmp_path / "counted").advice[0].startswith("--skip-rows 1")
    with pytest.raises(InputError, match="--strict"):
        dry_run(tmp_path / "counted", strict=True)
