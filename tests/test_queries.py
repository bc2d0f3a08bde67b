"""`rows`, `neighborhoods`, `edges` and the command `neighbors`, against a plain model."""

import gc
import os
import sys
import tracemalloc
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from random import Random

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from click.testing import CliRunner

import edgeconv
from edgeconv import FormatError, InputError, ResourceError, UsageError
from edgeconv.cli import neighbors
from edgeconv.export import edge_batches
from edgeconv.store import chosen_rows, row_text

from shop import RELATIONS, make_shop, rows_of_edges, tables
from support import ROOT, run

DAY = datetime(2024, 3, 1, tzinfo=UTC)
POOLS = {
    "keep": list(range(1, 13)),
    "relabel": [-(1 << 63), (1 << 63) - 1, *range(-35, 35, 7)],
    "text": ["a", "ab", "abc", "b", "é", "字", "7", "-7", "07", "a b", "Z", "long" * 30],
}
ABSENT = [-1, 99, 1 << 63, -(1 << 70), "", "aa", "\ud800", "a\0", "+7"]
COLUMNS = {"at": "time", "kind": "category", "score": "float64", "n": "int32"}
NAMED = [("ann", "bob", 1.0), ("ann", "cy", 2.0), ("bob", "cy", 3.0), ("cy", "cy", 4.0)]


class Model:
    """A random multigraph, whose `arcs` are the tuples that `edges` should give, for each row."""

    def __init__(self, seed, path):
        random, kind = Random(seed), list(POOLS)[seed % 3]
        directed, has_sides, is_listed, has_columns = (random.random() < 0.5 for _ in range(4))
        transpose, pool = directed and random.random() < 0.5, POOLS[kind]
        is_listed &= kind != "keep" and not has_sides
        ends = [(random.choice(pool[:9]), random.choice(pool[3:])) for _ in range(60)]
        cells = {
            "weight": [random.randrange(40) / 4 for _ in ends],
            "at": [random.choice([None, DAY + timedelta(random.randrange(9))]) for _ in ends],
            "kind": [random.choice([None, "x", "yé"]) for _ in ends],
            "score": [random.choice([None, 0.5, -2.0]) for _ in ends],
            "n": [random.randrange(9) for _ in ends],
        }
        options = {"ids": kind, "directed": directed, "transpose": transpose, "bipartite": has_sides}
        options |= {"id_base": 1} if kind == "keep" else {}
        if has_columns:
            options |= {"weight": "weight", "attribute": [f"{name}:{to}" for name, to in COLUMNS.items()]}
            options |= {"edge_ids": True}
        columns = list(zip(*ends, strict=True))
        spaces = [set(column) for column in columns] if has_sides else [{*columns[0], *columns[1]}]
        spaces = [list(range(1, max(ids) + 1)) if kind == "keep" else sorted(ids) for ids in spaces]
        if is_listed:
            spaces = [random.sample(pool, len(pool))]
            options |= {"vertices": pa.table({"id": spaces[0]}), "vertex_order": "listed"}
        table = pa.table({"source": columns[0], "target": columns[1], **(cells if has_columns else {})})
        edgeconv.convert(table, path, source="source", target="target", duplicates="keep", no_sync=True, **options)

        self.labels, self.directed = [label for ids in spaces for label in ids], directed
        first_right = len(self.labels) - len(spaces[-1])
        left, right = ({label: row for row, label in enumerate(spaces[at], first_right * -at)} for at in (0, -1))
        self.sides = {"left": left, "right": right} if has_sides else {None: left}
        self.titles = ["source", "target", *([*cells, "edge_id"] if has_columns else [])]
        self.targets, self.arcs, listed = [[] for _ in self.labels], [[] for _ in self.labels], []
        for number, (source, target) in enumerate(ends):
            u, v = (right[target], left[source]) if transpose else (left[source], right[target])
            listed += [(*arc, number) for arc in ({(u, v)} if directed else {(u, v), (v, u)})]
        for u, v, number in sorted(listed):
            carried = [*(column[number] for column in cells.values()), number] if has_columns else []
            self.targets[u].append(v)
            self.arcs[u].append((self.labels[u], self.labels[v], *carried))

    def every_edge(self):
        rows = enumerate(zip(self.targets, self.arcs, strict=True))
        return [arc for u, row in rows for v, arc in zip(*row, strict=True) if self.directed or u <= v]


def tuples(edges):
    table = pa.table(edges)
    table.validate(full=True)
    assert len(table) == len(edges)
    return [tuple(row.values()) for row in table.to_pylist()]


def printed(*arguments, stdin=None):
    return CliRunner().invoke(neighbors.command, list(map(str, arguments)), stdin, catch_exceptions=False)


@pytest.fixture
def named(build):
    return edgeconv.open(build(NAMED, directed=True))


@pytest.mark.parametrize("seed", range(45))
def test_against_the_model(seed, tmp_path, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(edge_batches, "BATCH_BYTES", 170)
        monkeypatch.setattr(chosen_rows, "BLOCK_ITEMS", 4)
        monkeypatch.setattr(row_text, "BLOCK_CELLS", 12)
    model, random = Model(seed, tmp_path / "g.h5"), Random(seed)
    graph, count = edgeconv.open(tmp_path / "g.h5"), len(model.labels)
    assert tuples(graph.edges()) == model.every_edge()
    for rows in ([], [count - 1], range(count), random.choices(range(count), k=40)):
        offsets, targets = graph.neighborhoods(rows)
        assert offsets.tolist() == [0, *accumulate(len(model.targets[row]) for row in rows)]
        assert targets.tolist() == [target for row in rows for target in model.targets[row]]
        assert tuples(graph.edges(rows)) == [arc for row in rows for arc in model.arcs[row]]
        assert pa.table(graph.edges(rows)).column_names == model.titles
    for side, known in model.sides.items():
        asked = random.choices([*POOLS[list(POOLS)[seed % 3]], *ABSENT], k=70)
        assert graph.rows(asked, side, default=-5).tolist() == [known.get(label, -5) for label in asked]
        assert graph.rows(list(known), side).tolist() == [graph.row(one, side) for one in known] == [*known.values()]
        for label in ABSENT:
            with pytest.raises(KeyError):
                graph.row(label, side)
        lines = printed(graph.path, *known, *(["--side", side] if side else [])).stdout.splitlines()
        wanted = [[str(arc[0]), str(arc[1])] for row in known.values() for arc in model.arcs[row]]
        assert [line.split("\t")[:2] for line in lines] == wanted


@pytest.mark.parametrize("path", sorted((ROOT / "tests/fixtures").glob("version-*/*.h5")), ids=lambda path: path.stem)
def test_files_of_every_version(path):
    with edgeconv.open(path) as file:
        for graph in map(file.relation, file.relations) if isinstance(file, edgeconv.TypedGraph) else [file]:
            rows, labels, left = range(graph.num_vertices), graph.labels(), graph.left_vertices
            wanted = [(str(labels[u]), str(labels[v])) for u in rows for v in graph.neighbors(u)]
            assert [(str(arc[0]), str(arc[1])) for arc in tuples(graph.edges(rows))] == wanted
            assert len(tuples(graph.edges())) == graph.num_edges
            for side, some in ({None: rows} if left is None else {"left": rows[:left], "right": rows[left:]}).items():
                assert graph.rows(graph.labels(some), side).tolist() == list(some)


def test_relations_keep_the_kind_of_each_type(tmp_path):
    shop, pairs = edgeconv.open(make_shop(tmp_path) / "shop.h5"), rows_of_edges(12).tolist()
    ids = {name: table["id"].to_pylist() for name, table in tables(12).items()}
    for name, (source, target, options) in RELATIONS.items():
        wanted = [(ids[source][u], ids[target][v])[:: -1 if "transpose" in options else 1] for u, v in pairs]
        assert sorted(tuples(shop.relation(name).edges())) == sorted(wanted)
    tagged, (u, v) = shop.relation("tagged"), pairs[0]
    film, tag = ids["film"][u], ids["tag"][v]
    assert (film, tag) in tuples(tagged.edges([u]))
    assert (tag, film) in tuples(tagged.edges([12 + v]))
    assert {(str(film), tag), (tag, str(film))} <= set(tuples(tagged.edges([u, 12 + v])))
    assert tagged.rows([tag, film, str(film)]).tolist() == [12 + v, u, u]
    assert tagged.rows(pa.array(["1", "01", "+1", "-", "", str(2**64 + 1), "-20"]), default=-1).tolist() == [
        ids["film"].index(1),
        *[-1] * 5,
        ids["film"].index(-20),
    ]


def test_an_id_on_both_sides_needs_its_side(build):
    graph = edgeconv.open(build([(1, "x"), (2, "1")], bipartite=True))
    assert graph.rows([2, "x", "2"]).tolist() == [1, 3, 1]
    assert graph.rows(np.array([1]), "right").tolist() == [2]
    with pytest.raises(UsageError, match=r"both sides.* 1\b"):
        graph.rows([2, 1], default=-1)
    with pytest.raises(UsageError, match="a side is"):
        graph.rows([], "top")


def test_sides_that_share_a_range_of_ids(tmp_path):
    (tmp_path / "g.gr").write_text("p ocr 2 3 2\n1 3\n2 5\n")
    edgeconv.convert(tmp_path / "g.gr", tmp_path / "g.h5")
    graph = edgeconv.open(tmp_path / "g.h5")
    assert tuples(graph.edges(graph.rows([5, 1]))) == [(5, 2), (1, 3)]
    assert graph.rows([1, 3], "right").tolist() == [graph.row(1, "right"), graph.row(3, "right")]


def test_series_of_names(named):
    polars, ids = pytest.importorskip("polars"), ["zed", "cy", "ann", "cy"]
    series = [pd.Series(ids, dtype=dtype) for dtype in (object, "string", "string[pyarrow]", "category")]
    series += [polars.Series(ids, dtype=dtype) for dtype in (polars.String, polars.Categorical, polars.Enum(ids[:3]))]
    series += [pa.array(ids), pa.array(ids, pa.large_string()), pa.array(ids).dictionary_encode()]
    series += [pa.chunked_array([ids[:2], [], ids[2:]]), pd.Index(ids, dtype="string"), pd.Categorical(ids)]
    for one in [*series, np.array(ids), np.array(ids, np.dtypes.StringDType())]:
        assert named.rows(one[1:]).tolist() == [2, 0, 2]
        assert named.rows(one, default=-1).tolist() == [-1, 2, 0, 2]
        assert (named.rows(one[:0]).dtype, named.rows(one[:0]).shape) == (np.int64, (0,))
        with pytest.raises(KeyError) as caught:
            named.rows(one)
        assert caught.value.args == ("zed",)
    for wrong in ("ann", pa.array(["ann", None]), polars.Series([1, None]), pd.Series(["a", None], dtype="string")):
        with pytest.raises(TypeError, match="expected"):
            named.rows(wrong, default=-1)


def test_rows_that_do_not_exist(named):
    for query in (named.edges, named.neighborhoods):
        for rows in ([3], [0, -1]):
            with pytest.raises(IndexError, match="there is no vertex"):
                query(rows)
        for rows in (["ann"], [0.0], [True, False, True]):
            with pytest.raises(TypeError, match="expected integers"):
                query(rows)


def test_a_graph_without_edges(build):
    graph = edgeconv.open(build([], num_vertices=2))
    assert tuples(graph.edges()) == tuples(graph.edges([1, 0])) == []
    assert graph.rows([1, 2, "a"], default=0).tolist() == [1, 0, 0]


@pytest.mark.parametrize("library", ["polars", "pandas", "duckdb"])
@pytest.mark.parametrize("rows", [None, [1, 0], []])
def test_libraries_take_the_edges(library, rows, build):
    module = pytest.importorskip(library)
    columns = {"at": np.array(["2024-03-01", "NaT"], "M8[us]"), "kind": ["", "x"], "score": [np.nan, 0.5]}
    edges = edgeconv.open(build([("a", "b", 1.5), ("b", "c", 2.5)], directed=True, attributes=columns)).edges(rows)
    wanted = [("a", "b", 1.5, DAY, None, None), ("b", "c", 2.5, None, "x", 0.5)]
    for _ in range(2):
        if library == "polars":
            found = module.DataFrame(edges).rows()
        elif library == "duckdb":
            found = module.sql("FROM edges").fetchall()
        else:
            frame = getattr(pd.DataFrame, "from_arrow", lambda edges: pa.table(edges).to_pandas())(edges)
            found = [tuple(None if pd.isna(cell) else cell for cell in row) for row in frame.itertuples(index=False)]
        assert found == (wanted if rows is None else [wanted[row] for row in rows])


def test_columns_give_way_to_the_fixed_titles(build):
    columns = {"source": [5], "source_1": [6], "edge_id": [7]}
    table = pa.table(edgeconv.open(build([(0, 1)], attributes=columns, edge_ids=True)).edges())
    assert table.to_pylist() == [{"source": 0, "target": 1, "source_2": 5, "source_1": 6, "edge_id_1": 7, "edge_id": 0}]


def test_edges_outlive_their_graph_and_its_file(build):
    path, rows = build(NAMED, directed=True), np.array([1])
    gc.collect()
    descriptors = len(os.listdir("/dev/fd"))
    with edgeconv.open(path) as graph:
        every, some = graph.edges(), graph.edges(rows)
    rows[0] = 99
    path.unlink()
    assert (tuples(every), tuples(some), tuples(every)) == (NAMED, NAMED[2:3], NAMED)
    assert "1 edge, source, target, weight" in repr(some)
    for query in (graph.edges, lambda: graph.rows(["ann"]), lambda: graph.row("ann"), lambda: graph.neighborhoods([0])):
        with pytest.raises(ValueError, match="closed"):
            query()
    del every, some
    gc.collect()
    assert len(os.listdir("/dev/fd")) == descriptors


@pytest.mark.parametrize("rows", [None, [0, 0]])
def test_a_hub_streams_in_bounded_memory(rows, tmp_path, monkeypatch):
    count, path = 100_000, tmp_path / "hub.h5"
    edgeconv.from_edges(np.full(count, "0" * 100), np.arange(1, count + 1).astype(str), output=path, no_sync=True)
    monkeypatch.setattr(edge_batches, "BATCH_BYTES", 1 << 17)
    reader = pa.RecordBatchReader.from_stream(edgeconv.open(path).edges(rows))
    tracemalloc.start()
    try:
        assert sum(map(len, reader)) == count * len(rows or [0])
        assert tracemalloc.get_traced_memory()[1] < 1 << 21
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("dataset", "value", "fault"),
    [
        *(("indptr", value, "indptr") for value in (-1, 1 << 62)),
        *(("indices", value, "indices") for value in (-1, 3)),
        *(("label_offsets", value, "label_offsets") for value in (-1, 1 << 62)),
        *(("label_order", value, "label_order") for value in (-1, 3)),
        ("label_bytes", 255, "not UTF-8"),
        ("attributes/kind", 9, "a code that has no name"),
    ],
)
def test_damage_is_reported(dataset, value, fault, build):
    listing = {"vertices": pa.table({"id": ["cy", "bob", "ann"]}), "vertex_order": "listed"}
    path = build(NAMED, attributes={"kind": list("abab")}, **listing)
    with h5py.File(path, "r+") as file:
        file[dataset][1] = value
    graph = edgeconv.open(path)
    if dataset in ("label_offsets", "label_order"):
        queries = [lambda: graph.row("bob"), lambda: graph.rows(["bob"])]
    else:
        queries = [lambda: graph.neighborhoods([0, 1])] if dataset in ("indptr", "indices") else []
    for query in [*queries, lambda: printed(path, "ann", "bob", *["cy"] * (dataset != "label_bytes"))]:
        with pytest.raises(FormatError, match=fault):
            query()
    for rows in (None, [2, 1, 0]) if dataset != "label_order" else ():
        with pytest.raises((FormatError, pa.ArrowException), match=f"is damaged: .*{fault}"):
            pa.table(graph.edges(rows))


def test_only_edges_need_pyarrow(named, monkeypatch):
    ids = pd.Series(["bob"], dtype="category")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert named.neighborhoods(named.rows(ids))[1].tolist() == [2]
    assert printed(named.path, "bob", "cy").stdout == "bob\tcy\t3.0\ncy\tcy\t4.0\n"
    with pytest.raises(ResourceError, match=r"extra \[parquet\]"):
        named.edges()


def test_the_command_reads_a_list(named):
    assert printed(named.path, "bob").stdout == "cy\t3.0\n"
    assert run("neighbors", named.path, "-", input="bob").stdout == "bob\tcy\t3.0\n"
    assert printed(named.path, "-", stdin="").stdout == ""
    lines = printed(named.path, "-", "cy", stdin="\ufeffbob\r\n\nann\n").stdout.splitlines()
    assert lines == ["bob\tcy\t3.0", "ann\tbob\t1.0", "ann\tcy\t2.0", "cy\tcy\t4.0"]
    refused = run("neighbors", named.path, "-", input=b"ann\nzed\n\xff\n", status=1)
    assert (refused.stdout, b'no vertex "zed", nor 1 other of the 3 given' in refused.stderr) == (b"", True)
    assert "Missing argument" in printed(named.path).stderr


def test_a_vertex_may_be_named_like_the_list(build):
    path = build([("-", "a"), ("a", "b")], directed=True)
    result = printed(path, "-", stdin="a\n")
    assert (result.stdout, "--stdin" in result.stderr) == ("a\n", True)
    assert printed(path, "--stdin", stdin="a\n-\n").stdout == "a\tb\n-\ta\n"
    with pytest.raises(InputError, match='no vertex "x"'):
        printed(build([(1, 2)]), "-", stdin="1\nx\n")
