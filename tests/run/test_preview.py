"""--dry-run reads the start of any input with its own reader, and estimates the rest."""

import gzip
import re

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

from shop import make_shop, rows_of_edges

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
    (tmp_path / "triples").write_text("a knows b\nb knows c\nc knows a\nc knows d\n")
    with pytest.raises(InputError, match="Try: --source 1 --target 3"):
        dry_run(tmp_path / "triples")
    (tmp_path / "counted").write_text("4 3\n0 1\n1 2\n1 3\n")
    assert dry_run(tmp_path / "counted").advice[0].startswith("--skip-rows 1")
    with pytest.raises(InputError, match="--strict"):
        dry_run(tmp_path / "counted", strict=True)


def test_a_vertex_table(tmp_path):
    (tmp_path / "e.txt").write_text("3 1\n")
    (tmp_path / "v.csv").write_text("id,a,b,c,d,kind,note\n3,0.1,2,,4,cat,x\n1,5,6,7,8,,y\n")
    table = {"vertices": tmp_path / "v.csv", "vertex_attribute": ["x=a..d:float32", "kind"], "vertex_order": "listed"}
    lines = [" ".join(line.split()) for line in preview_text(dry_run(tmp_path / "e.txt", **table)).splitlines()]
    assert lines[6].endswith('ignoring "note"')
    assert lines[7:11] == [
        "keeps x (float32[4]), kind (category)",
        'vertices 3, x [0.1, 2.0, missing, ...], kind "cat"',
        "1, x [5.0, 6.0, 7.0, ...], kind missing",
        "rows 2, in the order of the table; an id that is not listed is an error",
    ]
    with pytest.raises(InputError, match=r"v.csv, line 2.*\n.*Try: --fill c="):
        dry_run(tmp_path / "e.txt", **table | {"vertex_attribute": "c:int32"})
    with pytest.raises(InputError, match="1 bad line skipped"):
        dry_run(tmp_path / "e.txt", **table | {"vertex_attribute": "c:int32"}, on_bad_line="skip", strict=True)


@pytest.mark.parametrize("name", ["v.csv", "v.parquet", "v.h5"])
def test_the_estimate_counts_a_vertex_table(name, tmp_path, monkeypatch):
    monkeypatch.setattr(preview, "PLAIN_BYTES", 1 << 16)
    (tmp_path / "e.txt").write_text("100000 100001\n")
    frame = pd.DataFrame({"id": np.arange(50_000)[::-1] + 100_000, **dict.fromkeys("abcd", 1.5)})
    options = {"vertex_attribute": "x=a..d", "vertex_order": "listed"}
    edgeconv.convert(tmp_path / "e.txt", tmp_path / "v.h5", vertices=frame, no_sync=True, **options)
    if name != "v.h5":
        frame.to_csv(tmp_path / name, index=False) if name == "v.csv" else frame.to_parquet(tmp_path / name)
    found = dry_run(tmp_path / "e.txt", vertices=tmp_path / name, **({} if name == "v.h5" else options))
    assert found.tables[0].sample.first[0] == [149_999, [1.5] * 4]
    assert found.estimate.output == pytest.approx((tmp_path / "v.h5").stat().st_size, rel=0.05)


def test_several_types(tmp_path):
    make_shop(tmp_path)
    files = sorted(tmp_path.iterdir())
    for name in ("shop.toml", "shop.h5"):
        found = dry_run(tmp_path / name)
        assert found.estimate.records == 4 * len(rows_of_edges(12))
        text = preview_text(found)
        assert "[vertices.tag] ids taken as names" in text
        assert "x (float32[5]), half (float16[2])" in text
        assert re.search(r'\[edges.tagged\] film -> tag[^[]*edges +-?\d+ -- "t', text)
    assert sorted(tmp_path.iterdir()) == files
    (tmp_path / "shop.toml").write_text((tmp_path / "shop.toml").read_text().replace("'year'", "'year:uint8'", 1))
    with pytest.raises(InputError, match=r"\[vertices.user\]: .*does not fit uint8\n.*Try in \[vertices.user\]"):
        dry_run(tmp_path / "shop.toml")
