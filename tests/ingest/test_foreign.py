"""Formats that are refused by name."""

import numpy as np
import pytest

from edgeconv import InputError

from support import zipped


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('<?xml version="1.0"?>\n<kml>', "XML"),
        ("H\tVN:Z:1.0\nS\t1\tACG\nS\t2\tT\n", "GFA assembly graph"),
        ("S\ta\t*\nS\tb\t*\nL\ta\t+\tb\t-\t0M\n", "GFA assembly graph"),
        ("S\ta\t9\t*\nE\t*\ta+\ta-\t0\t2\t7\t9$\t*\n", "GFA assembly graph"),
        ("% pins\n4 7\n1 2\n1 7 5 6\n5 6 4\n2 3 4\n", "hMETIS hypergraph"),
        ("2 3 11\n9 1 2\n8 1 2 3\n5\n5\n5\n", "hMETIS hypergraph"),
        ("A title\n 3 1 1 1\nrua 2 2 2 0\n(3I6) (2I3) (2E15.8)\n 1 2 3\n 1 2\n 1.0 2.0\n", "Rutherford-Boeing"),
        ("digraph G {\n a -> b\n}", "DOT"),
        ('{"rows": []}', "JSON"),
        ("\n<!DOCTYPE html>\n<html>404", "HTML"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n", "Git LFS"),
        ("#x.py\n# GMT Mon\n# \n0 1\n1 {}\n1 0\n", "multi-line"),
        ("@prefix a: <http://a/> .\na:b a:c a:d .\n", "Turtle"),
        ("%PDF-1.4\n1 0 obj\n<<>>\n", "PDF"),
        (b"ORC\x11\0\0\x0a", "ORC"),
        (zipped(**{"content.xml": "", "mimetype": ""}), "OpenDocument"),
        (np.arange(20, dtype="<i4").tobytes(), "--format int32"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_foreign_formats_are_named(content, name, read):
    with pytest.raises(InputError, match=name):
        read(content)


@pytest.mark.parametrize("delimiter", ["\t", " ", ","])
@pytest.mark.parametrize(
    "name",
    ["ORC", "PAR1", "PAR1-a", "FEA1", "ARROW1", "RDX2", "graph", "*edges", "AdjacencyGraph", "LEDA.GRAPH", "p", "BZh9"],
)
def test_a_vertex_may_be_named_like_a_signature(name, delimiter, read):
    assert read(f"{name}{delimiter}x\nx{delimiter}y\n").labels == sorted([name, "x", "y"])


def test_text_may_resemble_a_signature_further_on(read):
    assert "ustar" in read("a" * 256 + " ustar\nx y\n").labels
    assert read("graph x {}\nx y {}\n").labels == ["graph", "x", "y"]


@pytest.mark.parametrize("first", ["<html>", "nodedef>", "ORC\x02"])
def test_the_option_wins_over_any_signature(first, read):
    with pytest.raises(InputError, match="edgeconv does not read that"):
        read(f"{first} x\nx y\n")
    assert read(f"{first} x\nx y\n", format="text").labels == [first, "x", "y"]


def test_content_counts_for_more_than_a_suffix(read):
    with pytest.raises(InputError, match="HTML"):
        read("<!DOCTYPE html>\n<html> not found", "a.adjlist")


def test_edges_may_resemble_gfa_or_hmetis(read):
    assert read("S\tA\nL\tC\nH\tS\n").labels == ["A", "C", "H", "L", "S"]
    assert read("S\tA\tG\nS\tC\tT\n", "a.tsv").labels == ["A", "C", "S"]
    assert read("2 3\n1 2\n1 3\n").rows == [[], [2, 3], [1, 3], [1, 2]]
    assert read("0 1\n1 2\n", "a.hgr").rows == [[1], [0, 2], [1]]


def test_chosen_ends_are_read_from_gfa_and_hmetis(read):
    assert read("L\ta\t+\tb\t-\t0M\n", "a.gfa", source=2, target=4).labels == ["a", "b"]
    with pytest.raises(InputError, match="hypergraph"):
        read("2 3\n1 2\n1 3\n", "a.hgr")
    for options in ({"format": "text"}, {"source": 1, "target": 2}):
        assert read("2 3\n1 2\n1 3\n", "a.hgr", skip_rows=1, **options).rows == [[], [2, 3], [1], [1]]
