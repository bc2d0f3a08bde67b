"""GraphML, GEXF, GML, Pajek and node-link JSON, and above all what networkx alone would misread in them."""

import gzip
import json
import subprocess
import sys

import pytest

import edgeconv
from edgeconv import InputError, ResourceError, UsageError
from edgeconv.ingest.formats.whole_graphs import adapter

from support import load, run, zipped
from whole_graphs import AB, FILES, TRAINS, gexf, graphml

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
def test_parallel_edges(name, read):
    first = read(FILES[name], name)
    assert ("Oslo", "Moss", 2.5) in arcs(first)
    assert "parallel edges" in first.report.warnings[0]
    assert ("Oslo", "Moss", 4) in arcs(read(FILES[name], name, duplicates="last"))
    summed = read(FILES[name], name, duplicates="sum", self_loops="drop")
    assert arcs(summed) == [("Moss", "Oslo", 3), ("Oslo", "Moss", 6.5)]


@each_format
def test_columns_of_edges(name, read, tmp_path):
    graph = read(FILES[name], name, no_weights=True, attribute="line", where="weight > 2.5", edge_ids=True)
    assert arcs(graph) == [("Moss", "Oslo"), ("Oslo", "Moss")]
    assert len(graph.labels) == 4
    with edgeconv.open(tmp_path / "out.h5") as stored:
        assert stored.attribute("line").tolist() == [21, 22]
        assert stored.edge_ids().tolist() == [2, 1]  # networkx lists the edges of Oslo first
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
    monkeypatch.setattr(adapter, "MOST_BYTES", 300_000)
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
    for format, cause in {"graphml": "GraphML", "gml": "GML", "pajek": "Vertices", "node-link": "JSON"}.items():
        with pytest.raises(InputError, match=cause):
            read("1 2\n", format=format)


@pytest.mark.parametrize(
    "content",
    [
        graphml(AB + '<edge source="b" target="a"/>', direction="undirected"),
        gexf(AB, '<edge source="b" target="a"/>').replace('"directed"', '"undirected"'),
        'graph [ node [ id 1 label "a" ] node [ id 2 label "b" ] edge [ source 2 target 1 ] ]',
        "*Vertices 2\n1 a\n2 b\n*Edges\n2 1\n",
    ],
    ids=["graphml", "gexf", "gml", "pajek"],
)
def test_the_ends_of_an_undirected_edge_have_no_order(content, read):
    assert arcs(read(content)) == [("a", "b"), ("b", "a")]
    for options in ({"directed": True}, {"where": "source == b"}, {"attribute": "end=target"}):
        with pytest.raises(InputError, match="forgets which end"):
            read(content, **options)
    with pytest.raises(InputError, match="one id space"):
        read(content, bipartite=True)


def test_an_undirected_file_is_not_appended_as_arcs(read, tmp_path):
    read("b,c\n", header=False, directed=True)
    (tmp_path / "a.net").write_text("*Vertices 2\n1 a\n2 b\n*Edges\n2 1\n")
    with pytest.raises(InputError, match="direct"):
        edgeconv.convert([tmp_path / "out.h5", tmp_path / "a.net"], tmp_path / "both.h5")


# GraphML and GEXF


def test_graphml_defaults_and_missing_weights(read):
    body = '<node id="a"/><node id="b"/><edge source="a" target="b"/><edge source="b" target="a"><data key="w">2</data>'
    key = '<key id="w" for="edge" attr.name="Weight" attr.type="int">{}</key>'
    assert read(graphml(body + "</edge>", key.format("<default>7</default>"))).weights == [[7], [2]]
    with pytest.raises(InputError, match=r"(?s)edge 1: .*--fill weight="):
        read(graphml(body + "</edge>", key.format("")))


def test_graphml_with_comments_an_empty_default_and_no_namespace(read):
    body = '<!-- <node id="c"/> --><node id="a"/><node id="b"><data key="k">B</data></node>'
    content = graphml(body, '<key id="k" for="node" attr.name="id"><default/></key>').replace("xmlns=", "xmlns:g=")
    assert read(content).labels == ["a", "b"]
    with pytest.raises(InputError, match="missing for some"):
        read(content, vertex_id="id.1")


@pytest.mark.parametrize("namespace", ["", "http://www.gexf.net/1.1draft", "http://gexf.net/1.3"])
def test_gexf_of_any_version(namespace, read):
    edges = '<edge id="0" source="a" target="b" weight="2"/><edge id="1" source="a" target="b"/>'
    graph = read(gexf(AB, edges, "", namespace), duplicates="keep")
    assert arcs(graph) == [("a", "b", 2), ("a", "b", 1)]


# GML


def test_gml_as_other_programs_write_it(read):
    graph = read(
        'Creator "edge [ me"\ngraph\n[ # an odd " here\n directed 1\n node [ id 7 label "a\nb" ]\n'
        ' node [ id 8 label "R&amp;D #1" ]\n'
        " edge [ source 8 target 7 value 1.0e-05 ] edge [ source 8 target 7 value 2 directed 1 ] ]",
        duplicates="keep",
    )
    assert arcs(graph) == [("R&D #1", "a\nb", 1e-05), ("R&D #1", "a\nb", 2)]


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
        ("*Edges\r\n% one\r\n\r\n 2 3\r\n", [[], [2], [1]], False),
        ("*Matrix\n0 5 0\n0 0 0\n1 0 0\n", [[1], [], [0]], True),
        ("*Arcs\n3 1\n\n*Partition kinds\n*Vertices 3\n1\n2\n2\n", [[], [], [0]], True),
    ],
)
def test_pajek_sections(links, rows, directed, read):
    graph = read(f'*Network n\n*Vertices 3\n1 "a b"\n2 "b\'Hara" 0.1 0.2\n3 "c"\n{links}')
    assert (graph.labels, graph.rows, graph.directed) == (["a b", "b'Hara", "c"], rows, directed)


def test_the_two_modes_of_pajek_are_one_id_space(read):
    assert read("*Vertices 3 1\n*Edges\n1 3\n").rows == [[2], [], [0]]


def test_vertices_without_lines_count_against_the_budget(read):
    with pytest.raises(ResourceError, match="999,999,999 vertices"):
        read("*Vertices 999999999\n", memory="1G")


# Node-link JSON


def test_links_may_give_indices_or_names(read):
    nodes = [{"name": "b"}, {"name": "a"}, {"name": "c"}]
    assert arcs(read(node_link(nodes, [(0, 1)]), directed=True)) == [("b", "a")]
    assert arcs(read(node_link(nodes, [("c", "a")]), directed=True)) == [("c", "a")]
    assert arcs(read(node_link([{"id": "x"}, {"id": "y"}], [(1, 0)]), directed=True)) == [("y", "x")]
    assert arcs(read(node_link([{"id": 1}, {"id": 0}], [(1, 0)]), directed=True)) == [(1, 0)]
    assert arcs(read(node_link([{"name": "a"}] * 2, [(1, 0)]), directed=True)) == [(1, 0)]


def test_json_of_other_programs(read):
    vis = {"nodes": [{"id": 1}, {"id": 2}], "edges": [{"from": 2, "to": 1, "value": 3}]}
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
        (graphml('<node id="a"><graph><node id="b"/></graph></node>'), "2 graphs, nested"),
        (graphml('<locator href="more.graphml"/>'), "another file"),
        (graphml(AB + '<edge source="a"/>'), "lists 2 nodes, and networkx finds 3"),
        (graphml(AB + AB), "lists 4 nodes, and networkx finds 2"),
        (graphml(AB + '<edge id="e" source="a" target="b"/>' * 2), "lists 2 edges, and networkx finds 1"),
        (graphml(AB + '<edge source="a" target="b" directed="false"/>'), "directed=false"),
        (graphml(AB + '<edge source="a" target="b" directed="0"/>'), "misread a direction"),
        (graphml("", direction="Directed"), "misread a direction"),
        (graphml("", '<key id="w" attr.name="weight"><default>2</default></key>'), "lose the default"),
        ('<!DOCTYPE graphml [<!ENTITY a "b">]>' + graphml('<node id="&a;"/>'), "declares entities"),
        (gexf(AB, '<edge source="a" target="b" type="mutual"/>'), "misread a direction"),
        (gexf(AB, '<edge source="a" target="b" type="undirected"/>'), "Undirected edge"),
        (gexf(AB, '<edge><attvalues><attvalue for="weight" value="1" start="1"/></attvalues></edge>'), "over time"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "undefined target 2"),
        ("graph [ node [ id 1 ] edge [ source 1 target 1 weight 1e-05 ] ]", "without a point"),
        ("graph [ node [ id 1 ] edge [ source 1 target 1 directed 1 ] ]", "another direction"),
        ('graph [ directed "false" ]', "direction is unclear"),
        ("graph [ " + "a [ " * 2000, "cannot read it as GML"),
        ("*Vertices 2\n*Arcs\n1 3\n", "the vertex 3"),
        ('*Vertices 2\n1 "3"\n2 "b"\n*Arcs\n3 2\n', "the vertex 3"),
        ("*Vertices 2\n1 a\n2 a\n*Arcs\n1 2\n", "share a label"),
        ("*Vertices 2\n1 a\n*Arcs\n1 2\n", "declares 2 vertices, and lists 1"),
        ("*Vertices 1\n1 a\\b\n", "its label"),
        ("*Vertices 2\n*Arcs\n1 2 3,5\n", '"1 2 3,5"'),
        ("*Vertices 2\n*Arcs\n1\n", "two vertices"),
        ("*Vertices 2\n*Matrix\n0 1\n", "not 2 lines of 2 cells"),
        ("*Vertices 2\n*Arcs\n1 2\n*Edges\n1 2\n", r"\*Arcs, \*Edges\""),
        ("*Vertices 3\n*Arcslist\n1 2 3\n", "Arcslist"),
        ('*Vertices 2\n*Arcs :1 "likes"\n1 2\n*Arcs :2 "hates"\n2 1\n', "hates"),
        ("*Vertices 2\n*Arcs\n*Network b\n*Vertices 2\n", "Network b"),
        ('{"nodes": []}', 'under "links" or "edges"'),
        (node_link([{"id": 1}], [(1, 1)], edges=[{}]), "one list"),
        (node_link([{"name": "a"}, {"name": "b"}], [(1, 2)]), "not clearly"),
        (node_link([{"id": 1}, {"id": 2}], [(1, 0)]), "not clearly"),
        (node_link([{"id": 1}], [({"id": 1}, 1)]), "not clearly"),
        (node_link([{"id": 7}], [("7", 7)]), "lists 1 node, and networkx finds 2"),
        (node_link([{"id": 1}], [], directed="no"), "true or false"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(content, cause, read):
    with pytest.raises(InputError, match=cause):
        read(content)
