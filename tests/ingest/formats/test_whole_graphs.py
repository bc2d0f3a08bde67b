"""GraphML, GEXF, GML, Pajek and node-link JSON, and above all what networkx alone would misread in them."""

import gzip
import json
import subprocess
import sys

import pytest

import edgeconv
from edgeconv import InputError, ResourceError, UsageError
from edgeconv.ingest.formats.whole_graphs import text as loading

from support import load, run, zipped
from whole_graphs import FILES, TRAINS, gexf, graphml

pytest.importorskip("networkx")

each_format = pytest.mark.parametrize("name", FILES)


def arcs(graph):
    """Source, target and perhaps the weight of each, by label."""
    weights = graph.weights or [[None] * len(row) for row in graph.rows]
    return [
        (graph.labels[source], graph.labels[target], *([] if weight is None else [weight]))
        for source, row in enumerate(graph.rows)
        for target, weight in zip(row, weights[source], strict=True)
    ]


def node_link(nodes, links, **further):
    return json.dumps({"nodes": nodes, "links": [{"source": u, "target": v} for u, v in links], **further})


# All formats


@each_format
def test_direction_weights_and_isolated_vertices(name, read):
    graph = read(FILES[name], "unnamed", duplicates="keep")
    assert graph.directed
    assert graph.labels == ["Bodø", "Moss", "Oslo", "Ski"]
    assert arcs(graph) == TRAINS
    assert not graph.report.warnings


@each_format
def test_parallel_edges_resolve_in_the_order_of_the_file(name, read):
    first = read(FILES[name], name, directed=False)
    assert ("Moss", "Oslo", 2.5) in arcs(first)
    assert "parallel edges" in first.report.warnings[0]
    assert ("Moss", "Oslo", 4) in arcs(read(FILES[name], name, directed=False, duplicates="last"))
    summed = read(FILES[name], name, duplicates="sum", self_loops="drop")
    assert arcs(summed) == [("Moss", "Oslo", 3), ("Oslo", "Moss", 6.5)]


@each_format
def test_columns_of_edges(name, read, tmp_path):
    graph = read(FILES[name], name, no_weights=True, attribute="line", where="weight > 2.5", edge_ids=True)
    assert arcs(graph) == [("Moss", "Oslo"), ("Oslo", "Moss")]
    assert len(graph.labels) == 4
    with edgeconv.open(tmp_path / "out.h5") as stored:
        assert stored.attribute("line").tolist() == [21, 22]
        assert stored.edge_ids().tolist() == [1, 3]
    assert read(FILES[name], name, weight="line", duplicates="max").weights == [[], [21], [22], [30]]
    with pytest.raises(InputError, match='no single column is named "price"'):
        read(FILES[name], name, weight="price")


@each_format
def test_columns_of_vertices(name, read, tmp_path):
    graph = read(FILES[name], name, vertex_attribute="x", vertex_order="listed")
    assert graph.labels == ["Oslo", "Moss", "Ski", "Bodø"]
    with edgeconv.open(tmp_path / "out.h5") as stored:
        assert stored.vertices().attribute("x").tolist() == [0.5, 1.5, 2.5, 3.5]
    read("Ski,Moss\n", "more.csv", header=False, vertices=tmp_path / name, vertex_attribute="x")
    with edgeconv.open(tmp_path / "out.h5") as stored:
        assert stored.vertices().attribute("x").tolist() == [3.5, 1.5, 0.5, 2.5]


@each_format
def test_a_truncated_file_is_refused(name, read):
    with pytest.raises(InputError, match=f"{name}: "):
        read(FILES[name][: FILES[name].rindex("4") - 3], name)


def test_wrappings_and_encodings(read, tmp_path):
    content = FILES["a.graphml"]
    declared = '<?xml version="1.0" encoding="ISO-8859-10"?>' + content
    for wrapped in (
        gzip.compress(content.encode()),
        zipped(**{"a.graphml": content, "README": "Trains"}),
        content.encode("utf-16"),
        declared.encode("iso-8859-10"),
    ):
        graph = read(wrapped, duplicates="keep")
        assert (arcs(graph), graph.labels[0]) == (TRAINS, "Bodø")
    run("convert", "-", "-o", tmp_path / "piped.h5", "--duplicates", "keep", "--vertex-attribute", "x", input=content)
    assert arcs(load(tmp_path / "piped.h5")) == TRAINS


def test_a_dry_run(tmp_path):
    (tmp_path / "a.gml").write_text(FILES["a.gml"])
    shown = run("convert", tmp_path / "a.gml", "--dry-run", "--vertex-attribute", "x").stdout
    assert "GML" in shown and "Oslo" in shown
    assert [file.name for file in tmp_path.iterdir()] == ["a.gml"]


def test_appending(read, tmp_path):
    read("source,target,weight\nOslo,Hell,9\n", directed=True, duplicates="keep")
    (tmp_path / "a.net").write_text(FILES["a.net"])
    edgeconv.convert([tmp_path / "out.h5", tmp_path / "a.net"], tmp_path / "both.h5")
    assert arcs(load(tmp_path / "both.h5")) == sorted([*TRAINS, ("Oslo", "Hell", 9)])


def test_another_key_names_the_vertices(read, tmp_path):
    assert read(FILES["a.gml"], "a.gml", vertex_id="x", vertex_attribute="label").labels[:2] == ["0.5", "1.5"]
    run("verify", tmp_path / "out.h5", "--against", tmp_path / "a.gml")
    report = edgeconv.convert([tmp_path / "out.h5", tmp_path / "a.gml"], tmp_path / "both.h5")
    assert any('named by "label"' in warning for warning in report.warnings)
    with pytest.raises(InputError, match='nodes have only "id", "label", "x"'):
        read(FILES["a.gml"], vertex_id="name")
    with pytest.raises(InputError, match='"n", which repeats "1"'):
        read("graph [ node [ id 1 n 1 ] node [ id 2 n 1 ] ]", vertex_id="n")


def test_kinds_of_ids(read):
    content = "*Vertices 3\n*Edges\n1 2\n"
    assert read(content).labels == [1, 2, 3]
    assert read(content, ids="text").labels == ["1", "2", "3"]
    assert read(content, ids="keep").rows == [[], [2], [1], []]
    assert read(content, id_base=1).rows == [[1], [0], []]
    assert read("*Vertices 2\n").rows == [[], []]
    with pytest.raises(InputError, match='"Oslo" of a node is no integer'):
        read(FILES["a.net"], ids="relabel")
    with pytest.raises(UsageError, match="relabels"):
        read(content, ids="keep", vertex_order="listed")


def test_the_limit_counts_after_decompression(read, monkeypatch):
    monkeypatch.setattr(loading, "MOST_BYTES", 300_000)
    content = (FILES["a.gml"] + " " * 300_000).encode()
    for one in (content, gzip.compress(content)):
        with pytest.raises(InputError, match="larger than the limit of 293 KiB"):
            read(one)
    assert len(read(gzip.compress(content[:300_000])).labels) == 4


def test_without_networkx(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(ResourceError, match=r"extra \[networkx\]"):
        read(FILES["a.gexf"])


def test_other_inputs_do_not_load_networkx(tmp_path):
    (tmp_path / "a.net").write_text("1 2\n")
    script = "import sys, edgeconv; edgeconv.convert('a.net', 'a.h5'); sys.exit('networkx' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True)


def test_the_option_names_the_format(read):
    assert read("Trains\n*Vertices 2\n*Arcs\n1 2\n", format="pajek").rows == [[1], []]
    for format, cause in {"graphml": "XML", "gml": "GML", "pajek": "Vertices", "node-link": "JSON"}.items():
        with pytest.raises(InputError, match=cause):
            read("1 2\n", format=format)


# GraphML and GEXF


def test_graphml_defaults_and_missing_weights(read):
    body = '<node id="a"/><node id="b"/><edge source="a" target="b"/><edge source="b" target="a"><data key="w">2</data>'
    key = '<key id="w" attr.name="Weight" attr.type="int">{}</key>'
    assert read(graphml(body + "</edge>", key.format("<default>7</default>"))).weights == [[7], [2]]
    with pytest.raises(InputError, match=r"(?s)edge 1: .*--fill weight="):
        read(graphml(body + "</edge>", key.format("")))


def test_graphml_nested_and_mixed(read):
    inner = '<graph edgedefault="undirected"><node id="b"/><node id="c"/><edge source="b" target="c"/></graph>'
    content = graphml(f'<node id="a">{inner}</node><edge source="a" target="b"/>')
    assert arcs(read(content)) == [("a", "b"), ("b", "c"), ("c", "b")]
    assert read(content, directed=False, duplicates="count").weights == [[1], [1, 1], [1]]


def test_an_undirected_file_keeps_the_order_of_its_ends(read):
    content = graphml('<node id="a"/><node id="b"/><edge source="b" target="a"/>', direction="undirected")
    assert not read(content).directed
    assert arcs(read(content, directed=True)) == [("b", "a")]
    sides = read(content, bipartite=True)
    assert (sides.labels, sides.attrs["left_vertices"]) == (["b", "a"], 1)


def test_repeated_and_unlisted_nodes_give_warnings(read):
    graph = read(graphml('<node id="a"/><node id="a"/><edge source="a" target="b"/>'))
    assert graph.labels == ["a", "b"]
    assert 'several nodes, such as "a"' in graph.report.warnings[0]
    assert 'does not list, such as "b"' in graph.report.warnings[1]


@pytest.mark.parametrize("namespace", ["", "http://www.gephi.org/gexf", "http://gexf.net/1.3"])
def test_gexf_of_any_version(namespace, read):
    edges = '<edge id="0" source="a" target="b" weight="2"/><edge id="0" source="a" target="b" type="mutual"/>'
    graph = read(gexf('<node id="a"><nodes><node id="b"/></nodes></node>', edges, "", namespace), duplicates="keep")
    assert arcs(graph) == [("a", "b", 2), ("a", "b", 1), ("b", "a", 1)]


def test_gexf_weights_that_change(read):
    values = '<attvalue for="weight" value="1" start="1"/><attvalue for="weight" value="5" start="2"/>'
    content = gexf('<node id="a"/>', f'<edge source="a" target="a"><attvalues>{values}</attvalues></edge>')
    with pytest.raises(InputError, match="change over time"):
        read(content)
    assert read(content, no_weights=True).rows == [[0]]


# GML


def test_gml_as_other_programs_write_it(read):
    graph = read(
        'Creator "edge [ me"\ngraph\n[ # an odd "\n node [ id 7 label "a\nb" _x NaN ] node [ id 8 label "R&amp;D" ]\n'
        " edge [ source 8 target 7 value 1e-05 key 0 ] edge [ source 8 target 7 value 2 key 0 directed 1 ] ]",
        duplicates="keep",
    )
    assert arcs(graph) == [("R&D", "a\nb", 1e-05), ("R&D", "a\nb", 2), ("a\nb", "R&D", 1e-05)]


@pytest.mark.parametrize(("second", "reason"), [('label "a"', 'repeats "a"'), ("", "is missing for some")])
def test_labels_that_cannot_name_the_vertices(second, reason, read):
    graph = read(f'graph [ node [ id 7 label "a" ] node [ id 9 {second} ] edge [ source 7 target 9 ] ]')
    assert (graph.labels, graph.directed) == ([7, 9], False)
    assert reason in graph.report.notes[0]


# Pajek


@pytest.mark.parametrize(
    ("links", "rows", "directed"),
    [
        ("*Arcs\n1 2\n*Edges\n", [[1], [], []], True),
        ("*Arcs\n*Edges\n1 2 c Blue\n", [[1], [0], []], False),
        ("*Edges\n2 3\n3 3\n*Arcs\n1 2\n", [[1], [2], [1, 2]], True),
        ("*Arcslist\n1 2 3\n2\n", [[1, 2], [], []], True),
        ("*Edgeslist\n% none\n1 2 3\n", [[1, 2], [0], [0]], False),
        ("*Matrix\n0 0.5 0\n0 0 0\n1 0 0\n", [[1], [], [0]], True),
        ("*Arcs\n3 1\n\n*Partition kinds\n*Vertices 3\n1\n2\n2\n", [[], [], [0]], True),
    ],
)
def test_pajek_sections(links, rows, directed, read):
    graph = read(f'*Network n\n*Vertices 3\n1 "a b"\n2 b\'Hara 0.1 0.2\n3 "c"\n{links}')
    assert (graph.labels, graph.rows, graph.directed) == (["a b", "b'Hara", "c"], rows, directed)


@pytest.mark.parametrize("links", ["*Edges\n1 4\n3 2 5\n", "*Matrix\n0 1 0\n5 0 0\n"])
def test_pajek_two_modes(links, read):
    content = f"*Vertices 5 2\n1 a\n2 b\n3 a\n4 c\n5 d\n{links}"
    graph = read(content)
    assert (graph.labels, graph.attrs["left_vertices"]) == (["a", "b", "a", "c", "d"], 2)
    assert (graph.rows, graph.weights) == ([[3], [2], [1], [0], []], [[1], [5], [5], [1], []])
    assert read(content, bipartite=False).labels == [1, 2, 3, 4, 5]
    with pytest.raises(InputError, match="share one range of ids"):
        read(content, id_base=1)


def test_pajek_relations(read):
    content = '*Vertices 2\n*Arcs :1 "likes"\n1 2\n*Arcs :2 "hates"\n2 1\n'
    assert "2 relations" in read(content).report.warnings[0]
    assert arcs(read(content, where="relation == hates")) == [(2, 1)]


# Node-link JSON


def test_links_may_give_indices_or_names(read):
    nodes = [{"name": "b"}, {"name": "a"}, {"name": "c"}]
    assert arcs(read(node_link(nodes, [(0, 1)]), directed=True)) == [("b", "a")]
    assert arcs(read(node_link(nodes, [("c", "a")]), directed=True)) == [("c", "a")]
    assert arcs(read(node_link([{"id": "x"}, {"id": "y"}], [(1, 0)]), directed=True)) == [("y", "x")]
    assert arcs(read(node_link([{"id": 1}, {"id": 0}], [(1, 0)]), directed=True)) == [(1, 0)]
    assert arcs(read(node_link([{"name": "a"}] * 2, [(1, 0)]), directed=True)) == [(1, 0)]
    assert "taken for indices" in read(node_link([{"id": 1}, {"id": 2}], [(1, 0)])).report.warnings[0]


def test_json_of_other_programs(read):
    vis = {"nodes": [{"id": 1}, {"id": 2}], "edges": [{"from": "2", "to": 1, "value": 3}]}
    assert arcs(read(json.dumps(vis, indent=1))) == [(1, 2, 3), (2, 1, 3)]
    edge = {"source": "a", "target": "b", "attributes": {"weight": 2}}
    graphology = {"options": {"type": "directed"}, "nodes": [{"key": "a"}, {"key": "b"}], "edges": [edge]}
    assert arcs(read(json.dumps(graphology))) == [("a", "b", 2)]


def test_json_lines_may_have_such_keys(read):
    assert read('{"source": 0, "target": 1, "nodes": [1]}\n{"source": 1, "target": 2}\n').rows == [[1], [0, 2], [1]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (graphml("<hyperedge/>"), "hyperedges"),
        (graphml("</graph><graph>"), "2 graphs"),
        (graphml('<node id="a"/><edge source="a"/>'), "edge 1 has no target"),
        (graphml("", direction="both"), 'found "both"'),
        ('<!DOCTYPE graphml [<!ENTITY a "b">]>' + graphml('<node id="&a;"/>'), "declares entities"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "undefined target 2"),
        ("graph [ " + "a [ " * 2000, "cannot be read as GML"),
        ("*Vertices 2\n*Arcs\n1 3\n", "line 3 names the vertex 3"),
        ("*Vertices 2\n*Arcs\n1 2 3,5\n", 'line 3, found "1 2 3,5"'),
        ("*Vertices 2\n*Arcs\n1\n", 'line 3, found "1"'),
        ("*Vertices 2\n*Matrix\n0 1\n", "has 2 cells"),
        ("*Vertices 3 2\n*Edges\n1 2\n", "within one of its two modes"),
        ("*Vertices 2\n*Arcs\n*Network b\n*Vertices 2\n", "several networks"),
        ("*Vertices 2\n*States\n1 1\n", "states"),
        ("*Vertices 99999999999\n", "above the limit"),
        ('{"nodes": []}', 'without a list of "links" or "edges"'),
        (node_link([{"id": 1}], [(1, 1)], edges=[{}]), 'both "links" and "edges"'),
        (node_link([{"name": "a"}, {"name": "b"}], [(1, 2)]), "neither the ids"),
        (node_link([{"id": 1}], [({"id": 1}, 1)]), "whole object"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(content, cause, read):
    with pytest.raises(InputError, match=cause):
        read(content)
