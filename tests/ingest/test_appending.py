"""Adding edges to a graph file gives what converting all edges at once gives."""

from random import Random

import h5py
import pandas as pd
import pytest

import edgeconv
from edgeconv import InputError
from edgeconv.options import flag

from support import ROOT, as_released, load, text_of

HEADER = "source,target,weight,when,kind,size\n"
COLUMNS = ["when", "kind", "s=size:int32"]


def events(seed, count, source="{}", target="{}"):
    random = Random(seed)
    return [
        (
            source.format(random.randrange(1, 6 + seed)),
            target.format(random.randrange(1, 8 + seed)),
            random.randrange(1, 9),
            f"2020-01-{random.randrange(1, 4):02}T00:00:{index:02}",
            random.choice(["é", "b", f"only{seed}"]),
            random.randrange(99),
        )
        for index in range(20 * seed, 20 * seed + count)
    ]


@pytest.fixture
def convert(tmp_path):
    """Each input is the text of a file, the path of an earlier result, or a data frame."""
    names = (tmp_path / f"file{number}" for number in range(99))

    def run(*inputs, **options):
        paths = [next(names) if isinstance(content, str) else content for content in inputs]
        for path, content in zip(paths, inputs, strict=True):
            if isinstance(content, str):
                path.write_text(content, "utf-8")
        edgeconv.convert(paths, output := next(names), no_sync=True, **options)
        return output

    return run


@pytest.mark.parametrize(
    ("spelling", "options"),
    [
        ({}, {"attribute": COLUMNS}),
        ({}, {"attribute": COLUMNS, "edge_ids": True, "order_by": "kind"}),
        ({}, {"attribute": ["t=4", "6"], "order_by": "t", "directed": True}),
        ({}, {"edge_ids": True, "duplicates": "last"}),
        ({}, {"attribute": COLUMNS, "edge_ids": True, "duplicates": "max", "directed": True}),
        ({}, {"bipartite": True}),
        ({}, {"bipartite": True, "ids": "keep", "id_base": 1}),
        ({}, {"bipartite": True, "ids": "keep", "directed": True, "edge_ids": True}),
        ({"target": "é{}"}, {"bipartite": True, "attribute": "kind"}),
        ({}, {"bipartite": True, "directed": True, "transpose": True}),
        ({}, {"index_dtype": "int64"}),
    ],
)
def test_the_old_file_implies_its_options(spelling, options, convert, tuning):
    tuning(block_bytes=200)
    parts = [HEADER + text_of(events(seed, 20, **spelling), ",") for seed in range(3)]
    grown = convert(convert(convert(parts[0], **options), parts[1]), parts[2])
    assert load(grown).attrs["checksum"] == load(convert(*parts, **options)).attrs["checksum"]
    assert load(convert(grown)).attrs["checksum"] == load(grown).attrs["checksum"]


def test_labelled_sides_keep_their_isolated_vertices(convert):
    old = convert(",x,y\nx,0,1\nz,0,0\n", format="matrix", bipartite=True)
    graph = load(convert(old, "y x\n"))
    assert (graph.labels, graph.attrs["left_vertices"]) == (["x", "y", "z", "x", "y"], 3)
    assert graph.rows == [[4], [3], [], [1], [0]]


@pytest.mark.parametrize(
    ("new", "options"),
    [
        ("0 1\n1 2\n", {}),
        ("0 1\n1 2\n", {"duplicates": "count"}),
        ("0 1\n1 2\n", {"duplicates": "count", "no_weights": True}),
        ("source,target,weight\n0,1,9\n1,2,9\n", {"duplicates": "count"}),
    ],
)
def test_stored_counts_go_on(new, options, convert):
    once = convert(convert("0 1\n0 1\n1 0\n", duplicates="count"), new, **options)
    assert load(once).weights == [[4], [4, 1], [1]]
    assert load(convert(once, "2 1\n")).weights == [[4], [4, 2], [2]]


def test_counting_is_not_implied_where_it_would_discard_weights(convert):
    old = convert("0 1\n0 1\n", duplicates="count")
    assert load(convert(old, "source,target,weight\n1,2,9\n")).weights == [[2], [2, 9], [9]]


def test_declared_sides_take_edges_in_the_joint_numbering(convert):
    old = convert("% bip unweighted\n% 1 2 2\n1 1\n")
    graph = load(convert(old, "4 2\n1 5\n"))
    assert (graph.rows, graph.attrs["left_vertices"]) == ([[2, 4], [3], [0], [1], [0]], 2)
    for edge in ("1 2", "3 4"):
        with pytest.raises(InputError, match=f"the edge {edge} lies within one side"):
            convert(old, edge)
    assert load(convert(old, "1 2", bipartite=True)).rows == [[2, 3], [], [0], [0]]
    joined = load(convert(old, "1 2", bipartite=False))
    assert (joined.rows, "left_vertices" in joined.attrs) == ([[1, 2], [0], [0], []], False)


@pytest.mark.parametrize("missing", ["a", "lonely"])
def test_a_labelled_file_must_keep_to_the_vertex_file(missing, convert, tmp_path):
    old, listing = convert("a b\nlonely\n", format="adjlist"), tmp_path / "listing"
    listing.write_text("a\nb\nlonely\nnew\n")
    assert load(convert(old, vertices=listing)).labels == ["a", "b", "lonely", "new"]
    listing.write_text(listing.read_text().replace(f"{missing}\n", ""))
    with pytest.raises(InputError, match=f"{missing}.* does not list"):
        convert(old, vertices=listing)


def test_new_edges_must_bring_the_columns(convert):
    old = convert("source,target,time\n0,1,5\n", attribute="time")
    with pytest.raises(InputError, match='have "time", and no such columns') as refusal:
        convert(old, "1 2 7\n")
    assert refusal.value.advice[0].options == ("--attribute", "time=3")
    with h5py.File(convert(old, "1 2 7\n", attribute="time=3")) as file:
        assert file["attributes/time"][:].tolist() == [5, 5, 7, 7]
    with pytest.raises(InputError, match=r'it has the attributes "time", but .* gives the attributes "other"'):
        convert(old, "1 2 7\n", attribute="other=3")
    with pytest.raises(InputError, match='no attribute "other"'):
        convert(old, attribute="other")


def test_edge_ids_that_change_are_told(convert, tmp_path):
    (tmp_path / "new").write_text("1 2\n")
    report = edgeconv.convert([tmp_path / "new", convert("0 1\n", edge_ids=True)], tmp_path / "out.h5")
    assert "edge ids change" in report.warnings[0]


def test_one_id_space_cannot_become_two(convert):
    with pytest.raises(InputError, match="made with one"):
        convert(convert("0 1\n"), bipartite=True)


def test_weights_that_are_no_counts_are_not_dropped_in_silence(convert, tmp_path):
    report = edgeconv.convert(convert("0 1 7\n", weight=3), tmp_path / "out.h5", duplicates="count")
    assert "weights are dropped" in report.warnings[0]


def test_the_format_of_the_new_text_does_not_apply_to_the_old_file(convert):
    assert load(convert(convert("0 1\n"), "1 2 3\n", format="adjlist")).rows == [[1], [0, 2, 3], [1], [1]]


def arcs(path):
    graph = load(path)
    weights = graph.weights or [[None] * len(row) for row in graph.rows]
    return [(u, v, w) for u, row in enumerate(graph.rows) for v, w in zip(row, weights[u], strict=True)]


@pytest.mark.parametrize(
    ("made", "again", "pairs"),
    [
        (True, None, [(1, 0), (2, 0)]),
        (True, True, [(1, 0), (2, 0)]),
        (True, False, [(0, 1), (0, 2)]),
        (None, True, [(1, 0), (2, 0)]),
    ],
)
def test_old_and_new_arcs_are_turned_alike(made, again, pairs, convert):
    both = convert(convert("0 1\n", directed=True, transpose=made), "0 2\n", transpose=again)
    assert [arc[:2] for arc in arcs(both)] == pairs


def test_a_graph_file_alone_is_transposed_as_it_stands(convert):
    turned = convert(convert("0 1\n", directed=True), transpose=True)
    back = convert(turned, transpose=True)
    assert (load(turned).rows, load(back).rows) == ([[], [0]], [[1], []])
    assert (load(convert(turned, "0 2\n")).rows, load(convert(back, "0 2\n")).rows) == (
        [[], [0], [0]],
        [[1, 2], [], []],
    )
    union = convert(turned, back)
    assert load(union).rows == [[1], [0]]
    with pytest.raises(InputError, match="does not tell which --transpose"):
        convert(union, "0 2\n")


NEXT = "amount,payee,payer\n5,1,0\n4,3,3\n1,0,3\n"


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_files_of_releases_hand_on_their_options(release, convert):
    """They hold 2,1,0 and 3,1,0 and 7,2,2, converted with every option of the next test."""
    both = convert(ROOT / f"tests/fixtures/appending/{release}.h5", NEXT)
    assert arcs(both) == [(0, 3, 1), (1, 0, 10)]
    with h5py.File(both) as file:
        assert file["data"].dtype == "int32"


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_copy_by_a_release_has_lost_its_options_and_says_which(release, convert):
    copy = convert(ROOT / f"tests/fixtures/appending/{release}-copy.h5")
    options = {"weight": "amount", "weight_dtype": "int32"}
    needed = {"transpose": True, "source": "payer", "duplicates": "sum", "self_loops": "drop"}
    for name, value in needed.items():
        with pytest.raises(InputError, match=flag(name)):
            convert(copy, NEXT.replace("\n", ",x\n") if name == "source" else NEXT, **options)
        options |= {name: value} | ({"target": "payee"} if name == "source" else {})
    assert arcs(convert(convert(copy, NEXT, **options), NEXT)) == [(0, 3, 2), (1, 0, 15)]


def test_an_option_that_is_not_told_is_not_asked_for_where_it_does_not_matter(convert):
    copy = as_released(convert(convert("0 1\n1 1\n")))
    assert load(convert(copy, "2 2\n1 2\n", strict=True)).rows == [[1], [0, 1, 2], [1, 2]]


@pytest.mark.parametrize(
    ("made", "again", "words"),
    [
        ({}, {"duplicates": "sum"}, "merged its duplicates by first, so --duplicates sum"),
        ({"duplicates": "count"}, {"duplicates": "sum"}, "replaced its weights by counts"),
        ({"self_loops": "drop"}, {"self_loops": "keep"}, "--self-loops keep"),
        ({}, {"directed": True}, "--directed"),
        ({}, {"edge_ids": True}, "--edge-ids"),
        ({"weight_dtype": "float32"}, {"weight_dtype": "float64"}, "--weight-dtype float64"),
    ],
)
def test_what_the_graph_has_lost_is_not_applied_to_the_new_edges_alone(made, again, words, convert):
    old, new = convert("0 1 2\n1 0 3\n1 1 4\n", weight=3, **made), "1 2 5\n"
    with pytest.raises(InputError, match=f"{words}.* would apply only to the new edges"):
        convert(old, new, **again)
    assert (1, 2, 5) in arcs(convert(convert(old, **again), new))


def test_graph_files_with_different_rules_need_one_only_where_they_overlap(convert):
    summed, least = (convert("0 1 2\n0 1 3\n", weight=3, duplicates=rule) for rule in ("sum", "min"))
    assert load(convert(summed, summed)).weights == [[10], [10]]
    assert load(convert(summed, convert("1 2 1\n", weight=3))).weights == [[5], [5, 1], [1]]
    with pytest.raises(InputError, match="does not tell which --duplicates"):
        convert(summed, least)
    assert load(convert(summed, least, duplicates="max")).weights == [[5], [5]]


@pytest.mark.parametrize("release", [as_released, lambda path: path])
def test_automatic_ids_are_chosen_for_all_records(release, convert):
    assert load(convert(release(convert("0 2\n")), f"2 {2**40}\n")).labels == [0, 2, 2**40]
    assert load(convert(release(convert("0 2\n", ids="keep")), "2 5000000\n")).labels is None
    many = "0 1\n" * 300_000
    sparse = release(convert(f"{many}1 {2**22}\n"))
    assert load(sparse).labels == [0, 1, 2**22]
    with edgeconv.open(convert(sparse, many)) as graph:
        assert graph.num_vertices == 2**22 + 1
    with pytest.raises(InputError, match="would be relabelled"):
        convert(release(convert("0 2\n1 1\n", self_loops="drop")), "2 -1\n")


def test_appending_raises_no_doubt_about_rows_that_stand(convert):
    assert load(convert(convert("1 2\n"), "2 3\n", strict=True)).rows == [[], [2], [1, 3], [2]]


@pytest.mark.parametrize(
    ("old", "options", "new"),
    [
        ("0~1\n", {"delimiter": "~"}, "1 2\n2 0\n"),
        ("made\nby hand\n0 1\n", {"skip_rows": 2}, "1 2\n2 0\n"),
        ("made\nby hand\n0 1\n", {"skip_rows": 2}, "source,target\n1,2\n2,0\n"),
        ("9 1\n0 1\n", {"skip_rows": 1}, "9 3\n1 2\n2 0\n1 2\n"),
        ("a,b\n0,1\n", {"header": True}, "1,2\n2,0\n"),
        ("0,1\n0,1\n", {"header": True}, "0,1\n1,2\n2,0\n"),
        ("0,1\n", {"header": False}, "source,target\n1,2\n2,0\n"),
        ("1 0\n", {"source": 2, "target": 1}, "source,target\n1,2\n2,0\n"),
        ("source,target\n1,0\n", {"source": 2, "target": 1}, "source,target\n2,1\n0,2\n"),
        ("b,a\n1,0\n", {"source": "a", "target": "b"}, "a,b\n1,2\n2,0\n"),
        ("b,a\n1,0\n", {"source": "a", "target": "b"}, "to,from\n2,1\n0,2\n"),
        ("0 1\n", {"on_bad_line": "skip"}, "1 2\n7\n2 0\n"),
        ("source,target,weight\n0,1,5\n", {"no_weights": True}, "source,target,weight\n1,2,5\n2,0,5\n"),
    ],
)
def test_remembered_reading_gives_way_to_an_input_that_says_otherwise(old, options, new, convert):
    assert load(convert(convert(old, directed=True, **options), new)).rows == [[1], [2], [0]]


def test_ends_that_were_chosen_by_title_are_not_guessed_in_a_file_without(convert):
    old = convert("b,a\n1,0\n", source="a", target="b", directed=True)
    with pytest.raises(InputError, match=r'no single column is named "a"(.|\n)*Unless you give --source, --target'):
        convert(old, "1 2\n")
    assert load(convert(old, "1 2\n", source=1, target=2)).rows == [[1], [2], []]


def test_a_remembered_format_is_for_files_of_its_kind(tmp_path):
    files = {
        "old.bin": bytes([0, 0, 0, 0, 1, 0, 0, 0]),
        "a.raw": bytes([1, 0, 0, 0, 2, 0, 0, 0]),
        "b.txt": b"2 0\n2 3\n",
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    edgeconv.convert(tmp_path / "old.bin", tmp_path / "old.h5", format="int32", directed=True)
    edgeconv.convert([tmp_path / name for name in ("old.h5", "a.raw", "b.txt")], tmp_path / "all.h5")
    assert load(tmp_path / "all.h5").rows == [[1], [2], [0, 3], []]


def test_remembered_columns_leave_another_format_alone(convert, tmp_path):
    (tmp_path / "new.adjlist").write_text("0 2 3\n1\n")
    old = convert("x 0 1\n", source=2, target=3, directed=True)
    assert load(convert(old, tmp_path / "new.adjlist", ids="keep")).rows == [[1, 2, 3], [], [], []]


def test_a_data_frame_is_appended(convert):
    old = convert("payee,payer,amount\n1,0,2\n", source="payer", target="payee", weight="amount", duplicates="sum")
    frame = pd.DataFrame({"amount": [5.0, 1.0], "payer": [0, 2], "payee": [1, 1]})
    assert load(convert(old, frame)).weights == [[7], [7, 1], [1]]


def test_a_saved_hopscotch_graph_goes_on_like_its_file(convert, tmp_path):
    with edgeconv.open(convert("0 1\n0 1\n", directed=True, transpose=True, duplicates="count")) as graph:
        growing = edgeconv.HopscotchCSR.from_graph(graph)
    growing.add_edge(0, 1, 5)
    growing.save(tmp_path / "grown.h5")
    assert arcs(convert(tmp_path / "grown.h5", "0 1\n")) == [(0, 1, 5), (1, 0, 3)]


@pytest.mark.parametrize(
    ("ends", "titles"),
    [
        ({"source": "to", "target": "from"}, "FROM,TO"),
        ({"source": 2, "target": 1}, "From,To"),
        ({"source": 2, "target": 1}, "from:int,to:int"),
        ({"source": "to"}, "source,to"),
    ],
)
def test_remembered_ends_hold_for_titles_that_are_spelled_otherwise(ends, titles, tmp_path):
    (tmp_path / "a.csv").write_text("from,to\n0,1\n")
    (tmp_path / "b.csv").write_text(f"{titles}\n0,2\n")
    edgeconv.convert(tmp_path / "a.csv", tmp_path / "old.h5", directed=True, **ends)
    edgeconv.convert([tmp_path / "old.h5", tmp_path / "b.csv"], tmp_path / "both.h5")
    with edgeconv.open(tmp_path / "both.h5") as graph:
        assert [graph.neighbors(row).tolist() for row in range(3)] == [[], [0], [0]]
