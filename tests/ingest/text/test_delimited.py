"""Delimited text as programs and people write it."""

import itertools

import h5py
import pandas as pd
import pytest

from edgeconv import InputError
from edgeconv.ingest.io.head import Line
from edgeconv.ingest.sniff.delimiter import SplitLines

from model import assert_same, expected

PEOPLE = [("Zoë", "O'Neil, Pat", 1.5), ("O'Neil, Pat", 'Al "Ace" Li', 2.25), ("NA", "Zoë", -3.0), ("null", "NAN", 1e-7)]
PATH = [(1, 2), (2, 3), (3, 10)]
NAMED = [("ann", "bob"), ("bob", "cy")]


@pytest.mark.parametrize(
    ("encoding", "separator", "quoting", "newline", "index"),
    list(itertools.product(["utf-8", "utf-8-sig", "utf-16", "cp1252"], ",;\t|", [0, 1], ["\r\n", "\r"], [False, True]))[
        ::3
    ],
)
def test_saved_by_pandas_or_excel(encoding, separator, quoting, newline, index, read):
    frame = pd.DataFrame(PEOPLE, columns=["SOURCE", "Target", "weight"])[["weight", "Target", "SOURCE"]]
    text = frame.to_csv(
        sep=separator, quoting=quoting, lineterminator=newline, index=index, decimal=",."[separator != ";"]
    )
    assert_same(read(text.encode(encoding), "e.csv", directed=True), expected(PEOPLE, ids="text", directed=True))


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3\n3 10",
        "  1   2 \n\t2\t3\n3 \t10\n\n",
        "1, 2\n2, 3\n3, 10\n",
        "1,2,\n2,3,\n,,\n3,10,\n",
        "1 2 1407470400\n2 3 1376539200\n3 10 1369713600\n",
        "1.0 2.0\n2e0 3.\n+3 1.0e+01\n",
        "% one\n# two\n1 2\n# three\n2 3\n3 10\n\x1a",
        '"1";"2"\n"2";"3"\n"3";"10"\n',
        "sep=;\nvon;nach\n1;2\n2;3\n3;10\n",
        "paper cites\n1 2\n2 3\n3 10\n",
        "Edges of my graph\n\n1 2\n2 3\n3 10\n",
        "My network,,\nExported 2024,,\n,,\nId,To,From\n7,2,1\n8,3,2\n9,10,3\n",
        ",0,1\n0,1,2\n1,2,3\n2,3,10\n",
        "Unnamed: 0,a,b\n0,1,2\n1,2,3\n2,3,10\n",
        '"","V1","V2"\n"1",1,2\n"2",2,3\n"3",3,10\n',
        '"from" "to"\n"1" 1 2\n"2" 2 3\n"3" 3 10\n',
        "u v\n1 1 2\n2 2 3\n3 3 10\n",
        "time,target_id,Source Node\n5,2,1\n6,3,2\n7,10,3\n",
        "# dst, src\n2,1\n3,2\n10,3\n",
        "src,dst,note\n1,2,a\n2,3\n3,10,c\n",
        "1 2 {}\n2 3 {'colour': 'red, blue'}\n3 10 {}\n",
        "1 2\n\ufeff2 3\n3 10\n",
        "# Caf\xe9\n1 2\n2 3\n3 10\n".encode("cp1252"),
        "1 2\n2 3\n3 10\n".encode("utf-16-be"),
        "1::2::5\n2::3::4\n3::10::1\n",
        "1 :: 2\n2 :: 3\n3 :: 10\n",
        "from||to\n1||2\n2||3\n3||10\n",
        "Ends,,Other\nvon,nach,km\n1,2,5\n2,3,5\n3,10,5\n",
        "1->2\n2->3\n3->10\n",
        "1 -> 2\n2 -> 3\n3 -> 10\n",
        "timestamp,head,tail\n100,1,2\n101,2,3\n102,3,10\n",
        "tail,head\n1,2\n2,3\n3,10\n",
        "object,predicate,subject\n2,0,1\n3,0,2\n10,1,3\n",
        "step,receive_col,send_col\n1,2,1\n1,3,2\n2,10,3\n",
        "since:int,:END_ID(Cell),:START_ID(Cell)\n7,2,1\n8,3,2\n9,10,3\n",
    ],
)
def test_spellings_of_one_numeric_graph(text, read):
    assert_same(read(text, directed=True), expected(PATH, directed=True))


@pytest.mark.parametrize(
    ("text", "records"),
    [
        ("ann bob\nbob cy\n", NAMED),
        ("Sender|Receiver\nann|bob\nbob|cy\n", NAMED),
        ("node1 node2\nann bob\nbob cy\n", NAMED),
        ("gene1,gene2\nann,bob\nbob,cy\n", NAMED),
        ("who,whom,times\nann,bob,3\nbob,cy,4\n", NAMED),
        ("node1 node2\nnode2 node3\n", [("node1", "node2"), ("node2", "node3")]),
        ("NodeA NodeB\nNodeC NodeD\n", [("NodeA", "NodeB"), ("NodeC", "NodeD")]),
        ("New York\tSan Jose\nSan Jose\tReno\n", [("New York", "San Jose"), ("San Jose", "Reno")]),
        ("Li, A;Ng, B\nNg, B;Oh, C\n", [("Li, A", "Ng, B"), ("Ng, B", "Oh, C")]),
        ('"Weird Al" Y\tb\nb\t5" disk\n', [('"Weird Al" Y', "b"), ("b", '5" disk')]),
        ("c# f#\nx 7\nx y\n", [("c#", "f#"), ("x", "7"), ("x", "y")]),
        ("1 18446744073709551616\n", [("1", "18446744073709551616")]),
        ("head\trelation\ttail\nann\tknows\tbob\nbob\tknows\tcy\n", NAMED),
        ("person_id,friend_id\nann,bob\nbob,cy\n", NAMED),
        ("ann::bob::nice to meet you\nbob::cy::same here, too\n", NAMED),
        ("std::map std::pair\nstd::set std::less\n", [("std::map", "std::pair"), ("std::set", "std::less")]),
        ("Gene::1\tDrug::2\n", [("Gene::1", "Drug::2")]),
        ("head tail\ntail wag\n", [("head", "tail"), ("tail", "wag")]),
        ("cat dog\nhead tail\n", [("cat", "dog"), ("head", "tail")]),
        ("10.0.0.1 10.0.0.2\n", [("10.0.0.1", "10.0.0.2")]),
    ],
)
def test_names(text, records, read):
    assert_same(read(text), expected(records, ids="text"))


@pytest.mark.parametrize(
    ("text", "options", "weights"),
    [
        ("0 1 5\n", {}, None),
        ("0 1 5\n", {"name": "e.WEL"}, 5),
        ("0 1 5\n", {"name": "e.wel", "no_weights": True}, None),
        ("0 1 5 6\n", {"weight": "4"}, 6),
        ("9 0 1\n", {"name": "e.wel", "source": 2, "target": 3}, None),
        ("0 1 5\n", {"name": "e.wel", "source": 2, "target": 1}, 5),
        (":START_ID,weight:int,:END_ID\n0,5,1\n", {}, 5),
        ("a,b,Cost\n0,1,5\n", {"weight": "cost"}, 5),
        ("0 1 0,25\n", {"weight": 3}, 0.25),
        ("0 1 1,234\n", {"weight": 3, "decimal": "comma"}, 1.234),
        ("0 1 {'a': {'weight': 1}, 'b': \"'weight': 2\", 'weight': np.float64(2.5)}\n", {}, 2.5),
        ("0 1 {'cost': 4, 'weight': 1}\n", {"weight": "cost"}, 4),
        ("0 1 {'weight': 7}\n1 0 {'weight': 7}\n", {"duplicates": "count"}, 2),
        ("0,1,{'a': 1, 'weight': 3, 'b': 2}\n", {}, 3),
        ("New York\tOslo\t{'weight': 3}\n", {}, 3),
        ("a,x b,y {'c': 1, 'weight': 3}\n", {}, 3),
        ("0 1 9007199254740993\n", {"weight": 3, "weight_dtype": "int64"}, 9007199254740993),
    ],
)
def test_weights(text, options, weights, read):
    assert read(text, **options).weights == (weights and [[weights], [weights]])


@pytest.mark.parametrize(
    ("text", "directed"),
    [
        ("# Directed graph (each unordered pair of nodes is saved once): x\n0 1\n", True),
        ("# Undirected graph: x\n0 1\n", False),
        ("# Nodes: 9 Edges: 1\n0 1\n", False),
        ("Source,Target,Type\n0,1,Directed\n", True),
        ("Source,Target,Type\n0,1,friend\n", False),
    ],
)
def test_declared_direction(text, directed, read):
    assert read(text).rows == [[1], [] if directed else [0]]
    assert read(text, directed=not directed).directed != directed


def test_other_encodings(read):
    for encoding in ("cp1251", "shift_jis"):
        assert read("да нет\n".encode(encoding), encoding=encoding).labels == ["да", "нет"]


def test_ragged_lines_on_purpose(read):
    assert_same(read("1 2 a b\n2 3\n3 10 c\n", source=1, target=2), expected(PATH))


MANY = "1 2\n" * 1200


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0 1\n1 2\n2 3x\n", {}, r'line 3: expected an integer id in column 2, found "3x"\n.*--ids text'),
        ("3x 4\n1 2\n", {}, r'line 1: .*found "3x"'),
        (MANY + "a b\n", {}, r'line 1201: .*found "a"\n.*--ids text.*\n.*--on-bad-line skip'),
        (MANY + "1 99999999999999999999\n", {}, r"line 1201: .*64 bits\n.*--ids text"),
        ("#N/A,2\n1,2\n", {}, r'line 1: .*found "#N/A"'),
        (MANY + "#REF! 2\n", {}, r'line 1201: .*found "#REF!"'),
        ("source,target\nOslo,\nRome,\n", {}, r"line 2: the id in column 2 is empty"),
        (MANY + "1 2.5\n", {}, r'line 1201: .*found "2.5"'),
        (MANY + "1 22 3\n", {}, r'line 1201: expected 2 columns, found 3 in "1 22 3"'),
        (MANY + "1", {}, r"line 1201: expected 2 columns, found 1"),
        (MANY + "1 \x1b[2J\n", {}, r'found "\\x1b\[2J"'),
        ("a,b,c\n1,2,3\n4,5", {}, r"line 3: expected 3 columns, found 2"),
        ("5\n0 1\n1 2\n", {}, r"line 1: .*\n.*--skip-rows 1"),
        ("1,2\n3,\n4,5\n", {}, r"line 2: the id in column 2 is empty"),
        ("1\t2\t3\n4\t\t5\n", {}, r"line 2: the id in column 2 is empty"),
        ("source,target,weight\n1,2,3\n4,5,\n", {}, r"line 3: there is no weight in column 3"),
        ("source,target,weight\n1,2,na\n", {}, r'line 2: expected a number as the weight in column 3, found "na"'),
        ("1 2 1,234\n", {"weight": 3}, r"line 1: .*decimals or thousands\n.*\n.*--decimal comma"),
        ("1 2 {'weight': 1}\n2 3 {}\n", {}, r"line 2: there is no weight"),
        ("1 2 {}\n" * 1200 + "2 3 {'weight': 1}\n", {}, r"line 1201: this edge has a weight"),
        ("source,target\n" + MANY.replace(" ", ",") + "target,source\n", {}, r"line 1202: .* is a second header"),
        ('source,target\na,b\n"c,d\ne,f\n', {}, r"line 3: a quote is never closed"),
        ('source,target\na,b\n"c"d,e\n', {}, r"line 3: text follows a closing quote"),
        ("Source,Target,Type\na,b,Directed\nb,c,Undirected\n", {}, r"line 3: .*\n.*--directed.*\n.*--undirected"),
        ("id,boss,worker\n1,2,3\n", {"strict": True}, r"numbers the rows\n.*\n  Try: --source 2 --target 3"),
        ("src_name,src_id,dst_id,dst_name\na,1,2,b\n", {}, r"several.*\n.*\n  Try: --source 1 --target 4"),
        ("Id,Label\na,Ann\nb,Bob\n", {}, r"line 1: .*number the rows"),
        ("go away\nfrom to\nto go\n", {}, r"line 2: .*looks like a header.*\n.*--skip-rows 1.*\n.*--no-header"),
        ("source,when\na,2024-01-01\n", {"attribute": "when"}, r"line 1: only one end"),
        ("My triples,,\na,is,b\nb,is,c\n", {}, r"line 1: .*\n  Try: --skip-rows 1 --source 1 --target 3"),
        ("a|b,c|d\ne|f,g|h\n", {}, r"line 1: .*pipe or by comma.*\n.*--delimiter"),
        ("a,1 a,2\na,2 b,2\n", {}, r"line 1: .*\n.*--delimiter"),
        ("a,b\n1,2\n", {"weight": "w"}, r'no single column is named "w": the columns are "a", "b"'),
        ("1 2\n", {"weight": 3}, r"there is no column 3"),
        (b"a b\n" * 70000 + b"caf\xe9 b\n", {}, r"line 70001: .*not utf-8.*\n.*--encoding cp1252"),
        (MANY + "0 2\n" + MANY, {"id_base": 1}, r"line 1201: the id 0 is outside"),
        (MANY + "1 5\n" + MANY, {"num_vertices": 5}, r"line 1201: the id 5 is outside"),
        ("1 2\n0 2\n", {"id_base": 1}, r"line 2: the id 0 is outside the range 1 to"),
        ("1 2\n1 5\n", {"num_vertices": 5}, r"line 2: the id 5 is outside the range 0 to 4"),
        ("1 1000000000000000000\n", {"ids": "keep"}, r"line 1: .*outside the range.*\n.*--ids relabel"),
        ("a " + "b" * 70000, {}, r"line 1: the name .* longer than the limit of 64.0 KiB"),
        ("", {}, r"no edges"),
        ("# nothing\nsource,target\n", {}, r"no edges"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str | bytes) else "",
)
def test_refusals(text, options, message, read, tmp_path):
    with pytest.raises(InputError, match=message):
        read(text, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["edges.txt"]


@pytest.mark.parametrize("start", ["", MANY, MANY * 100])
def test_endless_line(start, read):
    with pytest.raises(InputError, match=f"line {start.count(chr(10)) + 1}: the line is longer than the limit of 16"):
        read(start + "1" * (17 << 20))


def test_guesses_are_told(read):
    report = read("a;b;when\nJosé;x;3\n#tag;y;4\n".encode("cp1252")).report
    assert report.notes == [
        'semicolon-separated text, header in line 1, "a" -> "b", ignoring "when", cp1252 (a guess; see --encoding)'
    ]
    assert "taken for a comment" in report.warnings[0]
    assert "counts of vertices and edges" in read("3 20\n" + "0 1\n" * 20).report.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "#node1\tnode2\nann\tbob\nbob\tcy\n",
        "# who whom\nann bob\nbob cy\n",
        "#who,whom\nann,bob\nbob,cy\n",
        "# my friends\nwho whom\nann bob\nbob cy\n",
        "# a comment, with a comma\nwho,whom\nann,bob\nbob,cy\n",
    ],
)
def test_header_may_be_a_comment(text, read):
    assert_same(read(text, header=True), expected(NAMED, ids="text"))


def test_skip_rows_leaves_the_vertices_whole(read, tmp_path):
    (tmp_path / "all.v").write_text("9\n1\n2\n")
    assert read("2024 survey\n1 2\n", skip_rows=1, vertices=tmp_path / "all.v").labels == [1, 2, 9]


def test_one_side_of_integers_and_one_of_names(read):
    graph = read("user,tag\n10,red\n9,10\n9,blue\n", bipartite=True, directed=True)
    assert (graph.labels, graph.rows) == (["10", "9", "10", "blue", "red"], [[4], [2, 3], [], [], []])


def test_later_attribute_replaces_the_earlier(read, tmp_path):
    read("a,b,zip,n\n0,1,7,8\n", attribute=["zip", "n", "zip=3:category"])
    with h5py.File(tmp_path / "out.h5") as file:
        assert {name: file["attributes"][name].attrs["kind"] for name in file["attributes"]} == {
            "zip": "category",
            "n": "number",
        }


def test_attribute_is_not_taken_for_an_end(read):
    assert read("7 0 1\n", attribute="when=1", directed=True).rows == [[1], []]


def test_decimal_commas_in_an_attribute(read, tmp_path):
    read("a;b;km\n0;1;2,5\n", attribute="km", directed=True)
    with h5py.File(tmp_path / "out.h5") as file:
        assert file["attributes/km"][:].tolist() == [2.5]


def test_unclosed_quote_is_split_in_linear_time(monkeypatch):
    """Every later line closes the quote and opens another, and none may be looked at again for each line after it."""
    lines = [Line(number, 0, 0, text) for number, text in enumerate(['a,"b', *['x","y'] * 500], 1)]
    looked_at, split = [], SplitLines._split_quoted
    monkeypatch.setattr(SplitLines, "_split_quoted", lambda self, text: looked_at.append(text) or split(self, text))
    assert [row.sound for row in SplitLines(lines, ",").rows] == [False]
    assert sum(map(len, looked_at)) < 2 * sum(len(line.text) for line in lines)


def test_no_edges_but_declared_vertices(read):
    assert read("", num_vertices=3).rows == [[], [], []]
    assert read("", num_vertices=0).rows == []


def test_sparse_ids_are_relabelled_from_the_threshold_on(read):
    assert read(f"0 {2**22}\n").labels == [0, 2**22]
    assert read(f"0 {2**22}\n" * (2**19 + 1), directed=True).report.ids == "keep"


@pytest.mark.parametrize("filler", ["\n" * 16, "# filler filler\n"], ids=["blank", "comments"])
def test_a_header_far_above_the_records_is_refused(filler, read):
    with pytest.raises(InputError, match="no records in the first"):
        read("source,target\n" + filler * 1_400_000 + "New York,Oslo\n")
