"""`Vertices`, `TypedGraph`, and what the other ways of reading make of vertex columns and listed rows."""

import os
import pickle
from datetime import UTC, datetime
from random import Random

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import edgeconv
from edgeconv import FormatError, HopscotchCSR, InputError, SortedEdges, UsageError
from edgeconv.export.vertex_batches import VertexBatches
from edgeconv.store.reader import GraphFile
from edgeconv.store.vertices import vertices_of

DAY = datetime(2024, 3, 1, tzinfo=UTC)
FILMS = {
    "id": [30, 10, 40, 20],
    "x": [[1.0, 2.0], [3.0, 4.0], [5.0, 6.5], [7.0, 8.0]],
    "year": [1999, 2001, 1980, 2005],
    "genre": ["drama", None, "comédie", "drama"],
    "seen": [DAY, DAY.replace(day=2), None, DAY],
}
COLUMNS = ["x:float16", "year", "genre", "seen"]


def film_table():
    return pa.table(FILMS | {"x": pa.array(FILMS["x"], pa.list_(pa.float32(), 2))})


@pytest.fixture
def films(build):
    options = {"vertices": film_table(), "vertex_attribute": COLUMNS, "vertex_order": "listed"}
    return edgeconv.open(build([(10, 20), (20, 30)], **options))


def convert_shop(path, likes=((7, 9),)):
    def relation(source, target, pairs, **options):
        table = pd.DataFrame(list(pairs), columns=["source", "target"])
        return {"input": table, "from": source, "to": target, **options}

    film = {"input": film_table(), "vertex_attribute": COLUMNS, "vertex_order": "listed"}
    edges = {
        "rates": relation("user", "film", [(7, 10), (7, 30), (10, 20)]),
        "tagged": relation("film", "tag", [(10, "fun"), (20, "dark")], directed=True),
        "likes": relation("user", "user", likes),
    }
    description = {"vertices": {"user": {}, "film": film, "tag": {}}, "edges": edges}
    edgeconv.convert(description, path, overwrite=True, no_sync=True)
    return path


@pytest.fixture(scope="module")
def shop_path(tmp_path_factory):
    return convert_shop(tmp_path_factory.mktemp("shop") / "shop.h5")


@pytest.fixture
def shop(shop_path):
    with edgeconv.open(shop_path) as typed:
        yield typed


def test_columns_are_mapped_in_the_order_of_the_rows(films):
    vertices = films.vertices()
    assert (len(vertices), vertices.labels(), vertices.labels([3, 0])) == (4, FILMS["id"], [20, 30])
    assert vertices.attributes == {"x": "float16", "year": "int64", "genre": "category", "seen": "time"}
    assert "4 rows, x: float16[2], year: int64" in repr(vertices)
    x, seen = vertices.attribute("x"), vertices.attribute("seen")
    assert (vertices.categories("genre"), vertices.attribute("genre").tolist()) == (["comédie", "drama"], [1, -1, 0, 1])
    films.close()
    assert x.tolist() == FILMS["x"] and not x.flags.writeable and not x.flags.owndata
    assert seen.astype("M8[D]").astype(str).tolist() == ["2024-03-01", "2024-03-02", "NaT", "2024-03-01"]


def test_wrong_requests_name_the_cause(films, shop):
    vertices = films.vertices()
    for error, message, request in [
        (KeyError, 'there are "x", "year"', lambda: vertices.attribute("z")),
        (KeyError, "the vertices have none", lambda: shop.vertices("tag").categories("z")),
        (UsageError, "has no categories", lambda: vertices.categories("year")),
        (IndexError, "no vertex 4", lambda: vertices.labels([4])),
        (IndexError, "no vertex -1", lambda: vertices.labels([-1])),
        (UsageError, "no sides", lambda: films.vertices("left")),
        (UsageError, "two sides", lambda: shop.relation("rates").vertices()),
        (UsageError, "a side is", lambda: shop.relation("rates").vertices("user")),
        (KeyError, 'its types are "user", "film", "tag"', lambda: shop.vertices("rates")),
        (KeyError, 'its relations are "rates", "tagged", "likes"', lambda: shop.relation("user")),
        (AttributeError, r"relation\(name\).neighbors", lambda: shop.neighbors(0)),
        (AttributeError, r"relation\(name\).num_edges", lambda: shop.num_edges),
        (AttributeError, "has no attribute 'nothing'", lambda: shop.nothing),
        (UsageError, "several types", lambda: edgeconv.Graph(shop.path)),
        (UsageError, "one graph", lambda: edgeconv.TypedGraph(films.path)),
        (UsageError, "several types", lambda: HopscotchCSR.from_graph(shop)),
        (UsageError, "several types", lambda: SortedEdges.from_graph(shop)),
    ]:
        with pytest.raises(error, match=message):
            request()


@pytest.mark.parametrize("order", ["sorted", "listed"])
@pytest.mark.parametrize("count", [1, 2, 65, 700])
@pytest.mark.parametrize("named", [False, True])
def test_rows_finds_every_id_and_no_other(named, count, order, build):
    random = Random(count)
    if named:
        pool = sorted({"".join(random.choices("abé", k=random.randint(1, 9))) for _ in range(4000)})
    else:
        pool = [-(1 << 62), (1 << 63) - 1, *range(-400, 400)]
    random.shuffle(pool)
    ids, absent = pool[:count], [*pool[count : count + 20], "", "\ud800", "a\0", 1 << 70, "1" if not named else 1]
    vertices = edgeconv.open(build([(ids[0], ids[-1])], vertices=pa.table({"id": ids}), vertex_order=order)).vertices()
    labels = ids if order == "listed" else sorted(ids)
    assert vertices.labels() == labels
    for size in (0, 1, 1, 3, 30, 2000):
        rows = random.choices(range(count), k=size)
        found = vertices.rows([labels[row] for row in rows])
        assert (found.dtype, found.tolist()) == (np.int64, rows)
    for label in absent:
        with pytest.raises(KeyError) as caught:
            vertices.rows([labels[0], label, labels[-1]])
        assert caught.value.args == (label,)


def test_rows_takes_lists_arrays_and_series(shop):
    polars = pytest.importorskip("polars")
    for kind, ids, rows in [("film", [20, 30, 20], [3, 0, 3]), ("tag", ["fun", "dark"], [1, 0])]:
        forms = [tuple, iter, np.array, pd.Series, pd.Index, pd.Categorical, pa.array, polars.Series]
        for form in [*forms, lambda ids: pa.chunked_array([ids]), lambda ids: list(np.array(ids))]:
            assert shop.vertices(kind).rows(form(ids)).tolist() == rows
    films = shop.vertices("film")
    for dtype in (np.uint8, np.int16, np.uint64):
        assert films.rows(np.array([[10, 20], [30, 40]], dtype)).tolist() == [[1, 3], [0, 2]]
    with pytest.raises(KeyError, match=str((1 << 64) - 1)):
        films.rows(np.array([(1 << 64) - 1], np.uint64))
    for wrong in (10, "10", [10.0], [True], [None], pd.Series([10, None]), [b"10"]):
        with pytest.raises(TypeError, match="expected"):
            films.rows(wrong)


@pytest.mark.parametrize(
    ("records", "options", "left", "right"),
    [
        ([(1, 3), (2, 1)], {"ids": "keep", "id_base": 1}, [1, 2], [1, 2, 3]),
        ([(5, 9), (9, 2)], {"ids": "relabel"}, [5, 9], [2, 9]),
        ([("b", "a"), ("a", "c")], {}, ["a", "b"], ["a", "c"]),
    ],
)
def test_each_side_counts_from_zero(records, options, left, right, build):
    graph = edgeconv.open(build(records, bipartite=True, **options))
    for side, labels in {"left": left, "right": right}.items():
        vertices = graph.vertices(side)
        assert vertices.labels() == labels == pa.table(vertices)["id"].to_pylist()
        assert vertices.rows(labels).tolist() == list(range(len(labels)))
    with pytest.raises(KeyError):
        graph.vertices("left").rows(sorted({*right} - {*left}))


def test_sides_that_share_a_range_of_ids(tmp_path):
    (tmp_path / "g.gr").write_text("p ocr 2 3 2\n1 3\n2 5\n")
    edgeconv.convert(tmp_path / "g.gr", tmp_path / "g.h5")
    right = edgeconv.open(tmp_path / "g.h5").vertices("right")
    assert (right.labels(), right.rows([5, 3]).tolist()) == ([3, 4, 5], [2, 0])
    with pytest.raises(KeyError):
        right.rows([2])


def test_integers_beside_names_are_found_as_either(read, tmp_path):
    read("user,tag\n7,fun\n10,dark\n", "tags.csv", bipartite=True, source="user", target="tag")
    users = edgeconv.open(tmp_path / "out.h5").vertices("left")
    assert users.labels() == ["10", "7"]
    assert users.rows([7, "10"]).tolist() == users.rows(np.array([7, 10])).tolist() == [1, 0]


def test_kept_rows_are_found_on_both_sides(build, tmp_path):
    first = build([(5, 50), (9, 20)], bipartite=True, ids="relabel")
    (tmp_path / "more.txt").write_text("1 30\n7 10\n")
    edgeconv.convert([first, tmp_path / "more.txt"], tmp_path / "all.h5", keep_rows=True)
    graph = edgeconv.open(tmp_path / "all.h5")
    assert graph.vertices("left").rows([1, 5, 7, 9]).tolist() == [2, 0, 3, 1]
    assert graph.vertices("right").rows([10, 20, 30, 50]).tolist() == [2, 0, 3, 1]


def test_the_stream_can_be_read_again(films):
    vertices = films.vertices()
    for _ in range(2):
        table = pa.table(vertices)
        table.validate(full=True)
        assert table.to_pydict() == {"row": [0, 1, 2, 3], **FILMS}
    assert table.schema.types[2:5] == [pa.list_(pa.float32(), 2), pa.int64(), pa.dictionary("int32", "large_string")]
    assert table.to_pandas()["genre"].isna().tolist() == [False, True, False, False]


def test_polars_and_duckdb_read_the_stream(films):
    polars, duckdb, vertices = pytest.importorskip("polars"), pytest.importorskip("duckdb"), films.vertices()
    assert polars.DataFrame(vertices).to_dict(as_series=False) == {"row": [0, 1, 2, 3], **FILMS}
    rows = duckdb.connect().sql("SELECT id, x[2], genre, day(seen::TIMESTAMP) IS NULL FROM vertices ORDER BY row")
    assert rows.fetchall()[1:3] == [(10, 4, None, False), (40, 6.5, "comédie", True)]


def test_batches_are_bounded_and_cover_their_rows(films):
    batches = VertexBatches(vertices_of(GraphFile(films.path))[0])
    assert batches.schema.field("x").type == pa.list_(pa.float16(), 2)
    parts = list(batches.of(range(1, 4), most_bytes=80))
    assert [part["id"].to_pylist() for part in parts] == [[10, 40], [20]]
    assert [part["row"].to_pylist() for part in parts] == [[1, 2], [3]]
    assert [part["genre"].to_pylist() for part in parts] == [[None, "comédie"], ["drama"]]


def test_long_names_end_a_batch(build):
    names = [f"{number:04}" * 500 for number in range(1200)]
    table = pa.table({"id": names, "n": range(1200)})
    graph = edgeconv.open(build([names[:2]], vertices=table, vertex_attribute=["n"]))
    batches = list(pa.RecordBatchReader.from_stream(graph.vertices()))
    assert len(batches) == 3 and pa.Table.from_batches(batches).drop(["row"]).to_pydict() == table.to_pydict()


@pytest.mark.parametrize(
    ("dataset", "value", "use"),
    [
        ("label_order", 4, lambda graph: graph.vertices().rows([10, 20, 30, 40])),
        ("vertices/all/attributes/genre", 2, lambda graph: pa.table(graph.vertices())),
    ],
)
def test_damage_is_reported(dataset, value, use, films):
    films.close()
    with h5py.File(films.path, "r+") as file:
        file[dataset][0] = value
    with pytest.raises((FormatError, pa.ArrowException), match="is damaged"):
        use(edgeconv.open(films.path))


def test_a_typed_graph_has_its_types_and_relations(shop):
    assert isinstance(shop, edgeconv.TypedGraph)
    assert shop.vertex_types == {"user": 3, "film": 4, "tag": 2}
    assert shop.relations == {"rates": ("user", "film"), "tagged": ("film", "tag"), "likes": ("user", "user")}
    assert "3 user, 4 film, 2 tag; rates (user to film)" in repr(shop)
    rates, tagged, likes = map(shop.relation, shop.relations)
    shop.close()
    assert "relation 'rates'" in repr(rates)
    assert rates.biadjacency().toarray().tolist() == [[1, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1]]
    assert (rates.row(10, "left"), rates.row(10, "right")) == (2, 4)
    assert tagged.labels() == ["30", "10", "40", "20", "dark", "fun"]
    assert tagged.vertices("left").labels() == FILMS["id"] and tagged.vertices("left").rows([40]).tolist() == [2]
    assert tagged.vertices("left").attribute("year").tolist() == FILMS["year"]
    assert (likes.left_vertices, likes.vertices().labels(), likes.to_scipy().nnz) == (None, [7, 9, 10], 2)
    with pytest.raises(ValueError, match="closed"):
        shop.relation("rates")


def test_partitions_of_a_relation(shop):
    rates = shop.relation("rates")
    parts = [rates.partition(index, 3) for index in range(3)]
    rows = [part.neighbors(row).tolist() for part in parts for row in range(part.start, part.stop)]
    assert rows == [[3, 4], [], [6], [0], [0], [], [2]]


def test_pickles_follow_the_file_and_refuse_another(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shop = edgeconv.open(convert_shop("shop.h5"))
    os.mkdir("elsewhere")
    os.chdir("elsewhere")
    things = [shop, shop.vertices("film"), shop.relation("likes"), shop.relation("rates").vertices("right")]
    pickles = list(map(pickle.dumps, things))
    typed, films, likes, rated = map(pickle.loads, pickles)
    assert (typed.checksum, likes.checksum) == (shop.checksum, things[2].checksum)
    assert films.labels() == rated.labels() == FILMS["id"] and max(map(len, pickles)) < 500
    convert_shop(tmp_path / "shop.h5", likes=[(9, 10)])
    assert pickle.loads(pickles[3]).labels() == FILMS["id"]  # that relation is as it was
    for changed in pickles[:3]:
        with pytest.raises(FormatError, match="replaced"):
            pickle.loads(changed)
    edgeconv.from_edges([0], [1], output=tmp_path / "shop.h5", overwrite=True)
    with pytest.raises(FormatError, match="replaced"):
        pickle.loads(pickles[3])


def test_networkx_and_igraph_carry_vertex_columns(films, shop):
    pytest.importorskip("networkx"), pytest.importorskip("igraph")
    values = {"x": [3, 4], "year": 2001, "genre": None, "seen": datetime(2024, 3, 2)}
    plain = films.to_networkx()
    assert plain.nodes[10] == values and set(map(frozenset, plain.edges)) == {frozenset({10, 20}), frozenset({20, 30})}
    assert films.to_igraph().vs[1].attributes() == values | {"label": 10}
    rates = shop.relation("rates")
    nodes = rates.to_networkx().nodes
    assert (nodes["left", 10], nodes["right", 10]) == ({"bipartite": 0}, values | {"bipartite": 1})
    vertices = rates.to_igraph().vs
    assert (vertices["year"], vertices["x"]) == ([None] * 3 + FILMS["year"], [None] * 3 + FILMS["x"])


def test_networkit_warns_of_vertex_columns(films):
    pytest.importorskip("networkit")
    with pytest.warns(edgeconv.EdgeconvWarning, match="leaves out the vertex columns x, year, genre, seen"):
        assert sorted(map(sorted, films.to_networkit().iterEdges())) == [[0, 3], [1, 3]]


def test_a_column_never_hides_the_labels_in_igraph(build):
    pytest.importorskip("igraph")
    graph = edgeconv.open(build([(10, 20)], vertices=film_table(), vertex_attribute=["label=year"]))
    with pytest.raises(UsageError, match=r'"label".*reserved name'):
        graph.to_igraph()


def test_other_representations_of_vertex_columns(films):
    with pytest.raises(InputError, match='no vertex columns, and this graph has "x"'):
        HopscotchCSR.from_graph(films)
    assert SortedEdges.from_graph(films).neighbors(3).tolist() == [0, 1]


@pytest.mark.parametrize("ids", [[30, 10, 40, 20, 15], ["c", "a", "d", "b", "ab"]])
@pytest.mark.parametrize("order", ["listed", "sorted"])
def test_a_hopscotch_csr_keeps_its_rows(order, ids, build, tmp_path):
    *listed, new = ids
    graph = edgeconv.open(build([listed[:2]], vertices=pa.table({"id": listed}), vertex_order=order))
    growing = HopscotchCSR.from_graph(graph)
    for label in listed:
        with pytest.raises(UsageError, match="already"):
            growing.add_vertex(label)
    growing.add_edge(growing.add_vertex(new), 0)
    growing.save(tmp_path / "grown.h5", keep_rows=order == "sorted")
    edgeconv.verify(tmp_path / "grown.h5")
    grown = edgeconv.open(tmp_path / "grown.h5")
    assert grown.labels() == [*graph.labels(), new]
    assert all(grown.neighbors(row).tolist() == growing.neighbors(row).tolist() for row in range(5))


def test_a_hopscotch_csr_of_a_relation_keeps_the_rows_of_its_type(shop, tmp_path):
    growing = HopscotchCSR.from_graph(shop.relation("likes"))
    growing.add_edge(growing.add_vertex(1), 2)
    growing.save(tmp_path / "grown.h5")
    grown = edgeconv.open(tmp_path / "grown.h5")
    assert (grown.labels(), grown.indices.tolist()) == ([7, 9, 10, 1], [1, 0, 3, 2])
    with pytest.raises(InputError, match="second id space"):
        HopscotchCSR.from_graph(shop.relation("rates"))
