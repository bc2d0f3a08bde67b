"""Adjacency lists, SIF and N-Triples."""

import h5py
import networkx
import pytest

from edgeconv import InputError

from model import assert_same, expected


def edges_of(graph):
    name = graph.labels or range(len(graph.rows))
    return sorted((name[u], name[v]) for u, row in enumerate(graph.rows) for v in row)


def column(tmp_path, name):
    with h5py.File(tmp_path / "out.h5") as file:
        return file["categories"][name].asstr()[:][file["attributes"][name][:]].tolist()


@pytest.mark.parametrize("spelling", ["{}", "{}00", "é{}"])
@pytest.mark.parametrize(("directed", "delimiter"), [(False, " "), (True, "\t"), (True, ",")])
def test_what_networkx_writes(spelling, directed, delimiter, read, tuning, tmp_path):
    tuning(block_bytes=40)
    theirs = networkx.relabel_nodes(networkx.gnm_random_graph(30, 25, 1, directed), lambda v: spelling.format(v + 1))
    networkx.write_adjlist(theirs, tmp_path / "list", delimiter=delimiter)
    graph = read((tmp_path / "list").read_bytes(), directed=directed)
    assert sorted(map(str, graph.labels)) == sorted(theirs)
    assert sorted((str(u), str(v)) for u, v in edges_of(graph)) == sorted(theirs.to_directed().edges)
    assert graph.report.warnings == []


@pytest.mark.parametrize(
    ("text", "records", "options"),
    [
        ("0 1 2\r\n1\r\n\r\n2 1 # why\r\n3", [(0, 1), (0, 2), (2, 1)], {"num_vertices": 4}),
        ("0: 1, 2\n1:\n2: 1\n", [(0, 1), (0, 2), (2, 1)], {}),
        ("\ufeff0\t1 2\n", [(0, 1), (0, 2)], {}),
        ("# Directed graph\n0 1 2\n", [(0, 1), (0, 2)], {"directed": True}),
        ("7 -1 9\n9\n", [(7, -1), (7, 9)], {"ids": "relabel"}),
        ("a b\tc d\te\ne\n", [("a b", "c d"), ("a b", "e")], {"ids": "text"}),
        ('a,"b, c",d,,\nd,a,,,\n', [("a", "b, c"), ("a", "d")], {"ids": "text"}),
        ("a b,c d,e\nc d,e\n", [("a b", "c d"), ("a b", "e"), ("c d", "e")], {"ids": "text"}),
        ("a,1 b,2 c,3\nb,2\n", [("a,1", "b,2"), ("a,1", "c,3")], {"ids": "text"}),
        ("source,target\na,b\n", [("a", "b")], {"ids": "text"}),
    ],
)
def test_spellings_of_adjacency_lists(text, records, options, read):
    assert_same(read(text, "a.adj"), expected(records, **options))


def test_options_on_adjacency_lists(read):
    assert read("1 2 3\n4\n", "a.adj", id_base=1).rows == [[1, 2], [0], [0], []]
    sides = read("1 1 2\n5\n", "a.adj", bipartite=True)
    assert (sides.labels, sides.rows) == ([1, 5, 1, 2], [[2, 3], [], [0], [0]])
    skipping = read("0 1 2\n1 x 3\n2 4\n", "a.adj", on_bad_line="skip")
    assert (skipping.rows, skipping.report.skipped_lines) == ([[1, 2], [0], [0, 4], [], [2]], 1)
    assert read("0 1 5\n", "a.adj", weight=3).weights == [[5], [5]]
    assert read("é à b\n".encode("cp1252"), "a.adj", encoding="cp1252").labels == ["b", "à", "é"]


def test_a_long_name_with_many_neighbours(read, tuning):
    tuning(block_bytes=100)
    assert len(read("x" * 500 + "".join(f" n{number}" for number in range(40)), "a.adj").rows[-1]) == 40


def test_names_that_look_like_comments(read):
    text = "#tag a b\na #other\n"
    assert "taken for comments, in 2 " in read(text, "a.adj").report.warnings[0]
    assert read(text, "a.adj", comments="none").labels == ["#other", "#tag", "a", "b"]


def test_an_edge_that_both_ends_list(read):
    assert "counts twice" in read("0 1\n1 0\n2\n", "a.adj", edge_ids=True).report.warnings[0]


def test_sif(read, tmp_path):
    graph = read("a pp b  c\nlone\n1 pd a\n", "a.sif", directed=True, attribute="relation")
    assert (graph.labels, edges_of(graph)) == (["1", "a", "b", "c", "lone"], [("1", "a"), ("a", "b"), ("a", "c")])
    assert column(tmp_path, "relation") == ["pd", "pp", "pp"]
    graph = read("source\tinteraction\ttarget\na 1\tbinds to\tb 2\tc\t\nlone node\t\t\n", "a.sif", directed=True)
    assert (graph.labels[-1], edges_of(graph)) == ("lone node", [("a 1", "b 2"), ("a 1", "c")])
    assert "line 2 has no tab" in read("a\tpp\tb\nc pp d\n", "a.sif").report.warnings[0]
    assert read("1 pp 3\n", "a.sif", source=1, target=3).rows == [[], [3], [], [1]]
    assert read("a b\n", "a.sif").labels == ["a", "b"]


def test_ntriples(read, tmp_path):
    text = (
        "# dump\n"
        "<http://a/1> <http://a/knows> <http://a/caf\\u00E9\\U0001F600#x> .\n"
        '<http://a/1> <http://a/name> "<b> \\" . \\\\"@en-GB .\n'
        '<http://a/9>\t<http://a/age>\t""^^<http://a/int>. # why\n'
        "_:b.1<http://a/likes>_:b2.\n"
    )
    graph = read(text, attribute="predicate")
    assert graph.directed
    assert (len(graph.labels), edges_of(graph)) == (4, [("_:b.1", "_:b2"), ("http://a/1", "http://a/café😀#x")])
    assert column(tmp_path, "predicate") == ["http://a/likes", "http://a/knows"]
    assert "literal are no edges: 2 passed over" in graph.report.warnings[0]
    assert edges_of(read('<a> <p> <b> <g> .\n<b> <p> "x" _:g .\n')) == [("a", "b")]


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("a.adj", "0 1 2\n" * 1100 + "1 2x\n", {"format": "adjlist"}, 'line 1101: expected an integer id.*"2x"'),
        ("a.adj", "# c\r\n1 2 3\r\n2 0\r\n", {"id_base": 1}, "(?s)line 3: the id 0 is outside.*Try: --id-base 0"),
        ("a.adj", b"a b c\nd \xff\n", {"encoding": "utf-8"}, "line 2: the name .* is not in the encoding"),
        ("a.adj", "a b\nc " + "x" * 70000, {}, "line 2: a name is longer"),
        ("a.adj", 'a,b,c\nd,"e\n', {}, "line 2: the quotes"),
        ("a.adj", "0 1 0\n1 0 1\n0 1 0\n", {}, "(?s)those of a matrix.*--format matrix"),
        ("a.adj", "a b,c d\n", {}, 'separated by "," or by blanks'),
        ("a.adj", "a: b c\nb: c\n", {}, "colon"),
        ("a.sif", "a pp b\nc pp\n", {}, "line 2: expected a target"),
        ("a.sif", "a pp b\n" * 1100 + "c d\tpp\te\n", {}, "line 1101: this line has a tab"),
        ("a.sif", "source\tinteraction\ttarget\tscore\na\tpp\tb\t1\n", {}, "no further targets"),
        ("a.sif", "a pp b\n", {"attribute": 3}, "--attribute relation"),
        ("a.nt", "<a> <p> <b> .\n<a> <p> <c>\n", {}, "line 2: expected a subject"),
        ("a.nt", '<a> <p> <b> .\n"x" <p> <c> .\n', {}, "line 2: expected a subject"),
        ("a.nt", '<a> <p> <b> .\n<a> <p> "open .\n', {}, "line 2: expected a subject"),
        ("a.nt", "<a> <p> <b> .\n<a> <p> <\\uD800> .\n", {}, "line 2: expected a subject"),
        ("a.nt", "<a> <p> <b> .\n<a> <p> <b> . <a> <p> <c> .\n", {}, "line 2: expected a subject"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals(name, text, options, message, read):
    with pytest.raises(InputError, match=message):
        read(text, name, **options)


def test_sif_with_a_header(read):
    assert read("source\tkind\ttarget\na\tpp\tb\n", "a.sif").labels == ["a", "b"]
    assert read("node1 pp node2\nnode3 pd x\n", "a.sif").labels == ["node1", "node2", "node3", "x"]
    with pytest.raises(InputError, match="Try: --source 1 --target 2 --header"):
        read("source target kind\na b pp\n", "a.sif")
