"""One small graph in each of the whole-graph formats. It has parallel edges, a self-loop and an isolated vertex."""

import json

NODES = [("Oslo", 0.5), ("Moss", 1.5), ("Ski", 2.5), ("Bodø", 3.5)]  # with the value x
EDGES = [("Oslo", "Moss", 2.5, 20), ("Moss", "Oslo", 3, 21), ("Ski", "Ski", 1, 30), ("Oslo", "Moss", 4, 22)]
TRAINS = [("Moss", "Oslo", 3), ("Oslo", "Moss", 2.5), ("Oslo", "Moss", 4), ("Ski", "Ski", 1)]  # its arcs
AB = '<node id="a"/><node id="b"/>'  # for GraphML and GEXF
NUMBER = {name: number for number, (name, _) in enumerate(NODES, 1)}


def graphml(body, keys="", direction="directed"):
    root = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    return f'{root}\n{keys}<graph edgedefault="{direction}">\n{body}</graph></graphml>\n'


def gexf(nodes, edges, attributes="", namespace="http://www.gexf.net/1.2draft"):
    graph = f'<graph defaultedgetype="directed">{attributes}\n<nodes>{nodes}</nodes><edges>{edges}</edges></graph>'
    return f'<gexf xmlns="{namespace}">\n{graph}</gexf>\n'


def _nodes(pattern):
    return "".join(pattern.format(name=name, number=NUMBER[name], x=x) + "\n" for name, x in NODES)


def _edges(pattern):
    return "".join(pattern.format(u=u, v=v, i=NUMBER[u], j=NUMBER[v], w=w, line=line) + "\n" for u, v, w, line in EDGES)


FILES = {
    "a.graphml": graphml(
        _nodes('<node id="{name}"><data key="d0">{x}</data></node>')
        + _edges('<edge source="{u}" target="{v}"><data key="d1">{w}</data><data key="d2">{line}</data></edge>'),
        '<key id="d0" for="node" attr.name="x" attr.type="double"/>'
        '<key id="d1" for="edge" attr.name="weight" attr.type="double"/>'
        '<key id="d2" for="edge" attr.name="line" attr.type="int"/>',
    ),
    "a.gexf": gexf(
        _nodes('<node id="{name}"><attvalues><attvalue for="0" value="{x}"/></attvalues></node>'),
        _edges(
            '<edge source="{u}" target="{v}" weight="{w}">'
            '<attvalues><attvalue for="0" value="{line}"/></attvalues></edge>'
        ),
        '<attributes class="node"><attribute id="0" title="x" type="float"/></attributes>'
        '<attributes class="edge"><attribute id="0" title="line" type="integer"/></attributes>',
    ),
    "a.gml": "graph [\ndirected 1\n"
    + _nodes('node [ id {number} label "{name}" x {x} ]')
    + _edges("edge [ source {i} target {j} weight {w} line {line} ]")
    + "]\n",
    "a.net": "*Vertices 4\n" + _nodes('{number} "{name}" {x} 0 0') + "*Arcs\n" + _edges("{i} {j} {w} line {line}"),
    "a.json": json.dumps(
        {
            "directed": True,
            "nodes": [{"id": name, "x": x} for name, x in NODES],
            "edges": [{"source": u, "target": v, "weight": w, "line": line} for u, v, w, line in EDGES],
        }
    ),
}
