"""The plain model that conversions are compared with: a dictionary of lists."""

from functools import reduce
from operator import add
from types import SimpleNamespace

RULES = {
    "first": lambda weights: weights[:1],
    "last": lambda weights: weights[-1:],
    "min": lambda weights: [min(weights)],
    "max": lambda weights: [max(weights)],
    "sum": lambda weights: [reduce(add, weights)],
    "count": lambda weights: [len(weights)],
    "keep": lambda weights: weights,
}


def expected(
    records,
    directed=False,
    transpose=False,
    self_loops="keep",
    duplicates="first",
    ids="keep",
    id_base=0,
    num_vertices=None,
):
    """Records are (source, target) or (source, target, weight)."""
    used = {end for record in records for end in record[:2]}
    labels = None if ids == "keep" else sorted(used, key=str.encode if ids == "text" else None)
    row_of = {end: end - id_base for end in used} if labels is None else {end: row for row, end in enumerate(labels)}
    lists = [{} for _ in range(max(row_of.values(), default=-1) + 1 if num_vertices is None else num_vertices)]
    for source, target, *weight in records:
        u, v = row_of[source], row_of[target]
        u, v = (v, u) if transpose else (u, v)
        if u != v or self_loops == "keep":
            for a, b in {(u, v)} if directed else {(u, v), (v, u)}:
                lists[a].setdefault(b, []).append(weight[0] if weight else 1)
    arcs = [[(v, weight) for v in sorted(row) for weight in RULES[duplicates](row[v])] for row in lists]
    weighted = duplicates == "count" or any(len(record) > 2 for record in records)
    return SimpleNamespace(
        rows=[[v for v, _ in row] for row in arcs],
        weights=[[weight for _, weight in row] for row in arcs] if weighted else None,
        labels=labels,
        directed=directed,
        edges=sum(directed or u <= v for u, row in enumerate(arcs) for v, _ in row),
    )


def assert_same(graph, model):
    assert graph.labels == model.labels
    assert graph.rows == model.rows
    assert graph.weights == model.weights
    assert graph.directed == model.directed
    assert graph.attrs["num_edges"] == model.edges
