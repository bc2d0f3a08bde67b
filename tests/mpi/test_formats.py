"""Every format gives the same graph when it is divided among the ranks."""

import gzip
import io
import tarfile

import numpy as np
import pytest

from model import assert_same, expected
from packing import PACKERS
from support import random_records, text_of
from whole_graphs import FILES as WHOLE_GRAPHS

pytestmark = pytest.mark.mpi

RECORDS = sorted({(min(pair), max(pair)) for pair in random_records(1, 40, 150) if pair[0] != pair[1]} | {(0, 39)})
FROM_ONE = [(u + 1, v + 1) for u, v in RECORDS]


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


FILES = {
    "a.mtx": f"%%MatrixMarket matrix coordinate pattern symmetric\n40 40 {len(RECORDS)}\n{text_of(FROM_ONE)}",
    "out.a": f"% sym unweighted\n% {len(RECORDS)} 40 40\n{text_of(FROM_ONE)}",
    "a.col": f"c x\np edge 40 {len(RECORDS)}\n" + text_of(("e", *record) for record in FROM_ONE),
    "a.graph": f"40 {len(RECORDS)}\n"
    + text_of([[v + 1 for v in row] for row in expected(RECORDS).rows], newline="\r\n% x\n"),
    "a.evind": ",".join(str(u + v * (v - 1) // 2) for u, v in RECORDS),
    "a.ev": ",".join(str(int((u, v) in RECORDS)) for v in range(40) for u in range(v)),
    "rows.npy": npy(np.array(RECORDS, ">u2")),
    "utf16.txt": text_of(RECORDS).encode("utf-16"),
}


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("name", FILES)
def test_text_and_record_formats(name, compressed, share, convert, tuning):
    tuning(block_bytes=50, deal_bytes=90)
    content = FILES[name].encode() if isinstance(FILES[name], str) else FILES[name]
    path = share(name + ".gz", gzip.compress(content)) if compressed else share(name, content)
    assert_same(convert(path), expected(RECORDS))


def test_indexed_formats(share, convert, tuning, team, folder):
    import pyarrow
    import pyarrow.parquet

    tuning(block_bytes=200)
    assert_same(convert(share("columns.npy", npy(np.array(RECORDS).T.copy()))), expected(RECORDS))
    assert_same(convert(share("a.bin", np.array(RECORDS, "<i4").tobytes()), format="int32"), expected(RECORDS))
    named = [(f"é{u}", f"é{v}", u) for u, v in RECORDS]
    table = pyarrow.table(list(zip(*named, strict=True)), ["src", "dst", "Weight"])
    team.once(lambda: pyarrow.parquet.write_table(table, folder / "a.parquet", row_group_size=20))
    assert_same(convert(folder / "a.parquet"), expected(named, ids="text"))
    old = share("old.h5", (folder / "out.h5").read_bytes())
    graph = convert([old, share("new.wel", "é0 new 5\n")])
    assert_same(graph, expected([*named, ("é0", "new", 5)], ids="text"))


def test_bipartite_konect_without_counts(share, convert):
    graph = convert(share("out.b", "% bip unweighted\n" + "1 1\n" * 50 + "3 2\n"))
    assert_same(graph, expected([(0, 3), (2, 4)]))
    assert graph.attrs["left_vertices"] == 3


@pytest.mark.parametrize("merge", ["message", "spill"])
def test_vertex_file(merge, share, convert, tuning):
    from edgeconv import InputError

    tuning(label_bytes=3000)
    edges, ids = share("g.e", text_of(RECORDS)), list(range(60, -1, -1))
    graph = convert(edges, vertices=share("g.v", text_of(zip(ids))), merge=merge)
    assert (graph.labels, graph.rows) == (sorted(ids), expected(RECORDS, num_vertices=61).rows)
    with pytest.raises(InputError, match=r"id 39, which .*g.v does not list"):
        convert(edges, vertices=share("g.v", text_of(zip(set(ids) - {39}))), merge=merge)


@pytest.mark.parametrize("kind", PACKERS)
def test_all_ranks_inflate_one_file(kind, share, convert, tuning, team, monkeypatch):
    from edgeconv import InputError
    from edgeconv.ingest.io.shared_inflation import SharedInflation

    tasks, answer = [], SharedInflation._answer
    monkeypatch.setattr(SharedInflation, "_answer", lambda *arguments: tasks.append(1) or answer(*arguments))
    tuning(deal_bytes=50_000)
    records = random_records(2, 20, 4000, weighted=True)
    text = text_of((*record, f"{number:0140}"[::-1].replace("00", "01")) for number, record in enumerate(records))
    data, options = team.once(lambda: PACKERS[kind](text.encode())), {"weight": 3, "duplicates": "last"}
    assert_same(convert(share("e.packed", data), **options), expected(records, duplicates="last"))
    assert tasks or team.size == 1
    with pytest.raises(InputError, match="truncated"):
        convert(share("e.packed", data[:-6]), **options)


def test_a_tar_archive_is_inflated_by_all(share, convert, tuning):
    tuning(deal_bytes=50_000)
    archive, text = io.BytesIO(), text_of((*record, "# " + "note " * 400) for record in RECORDS)
    content = text.replace(" # ", "\n# ").encode()
    with tarfile.open(fileobj=archive, mode="w") as tar:
        entry = tarfile.TarInfo("graph/edges.txt")
        entry.size = len(content)
        tar.addfile(entry, io.BytesIO(content))
    assert_same(convert(share("a.tar.bz2", PACKERS["bzip2"](archive.getvalue()))), expected(RECORDS))


@pytest.mark.parametrize("name", WHOLE_GRAPHS)
def test_whole_graphs(name, share, convert):
    pytest.importorskip("networkx")
    content = WHOLE_GRAPHS[name].encode()
    graph = convert(share(name, content), duplicates="last")
    assert (graph.rows, graph.weights) == ([[], [2], [1], [3]], [[], [3], [4], [1]])
    listed = convert(share(f"{name}.gz", gzip.compress(content)), vertex_attribute="x", vertex_order="listed")
    assert (listed.labels, listed.weights) == (["Oslo", "Moss", "Ski", "Bodø"], [[2.5], [3], [1], []])
