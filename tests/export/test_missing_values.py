"""A missing time or category, in all that shows the columns of edges."""

import csv
from datetime import UTC, datetime

import numpy as np
import pyarrow.parquet as pq
import pytest

import edgeconv
from edgeconv.export import torch
from edgeconv.graph import file_of
from edgeconv.store.row_text import row_text

DAY = datetime(2024, 2, 29)
COLUMNS = {"t": [None, DAY, DAY], "c": ["=a", "b", None], "none:category": [None] * 3}


@pytest.fixture
def graph(build):
    with edgeconv.open(build([(0, 0), (0, 1), (0, 2)], attributes=COLUMNS, directed=True)) as opened:
        yield opened


def test_queries(graph):
    for holder in (graph, graph.partition(0, 1)):
        assert (holder.attribute("t", 0).tolist(), holder.attribute("c", 0).tolist()) == ([None, DAY, DAY], [0, 1, -1])
    assert (graph.categories("c"), graph.categories("none")) == (["=a", "b"], [])
    day = "2024-02-29T00:00:00Z"
    assert "".join(row_text(file_of(graph), np.array([0]))) == f"0\t\t=a\t\n1\t{day}\tb\t\n2\t{day}\t\t\n"


def test_csv_has_empty_cells(graph, tmp_path):
    graph.export(tmp_path / "g.csv", for_spreadsheet=True)
    lines = (tmp_path / "g.csv").read_text().splitlines()
    assert (lines[1], lines[3]) == ('0,0,,"\'=a",', "0,2,2024-02-29T00:00:00.000000Z,,")
    assert {len(row) for row in csv.reader(lines)} == {5}


def test_parquet_has_nulls(graph, tmp_path):
    graph.export(tmp_path / "g.parquet")
    table, day = pq.read_table(tmp_path / "g.parquet").to_pydict(), DAY.replace(tzinfo=UTC)
    assert (table["t"], table["c"], table["none"]) == ([None, day, day], COLUMNS["c"], [None] * 3)


@pytest.mark.parametrize("name", ["g.csv", "g.txt", "g.parquet"])
def test_an_export_converts_back(graph, tmp_path, name):
    graph.export(tmp_path / name, "parquet" if name == "g.parquet" else "edgelist")
    options = {"directed": True, "attribute": ["t=3", "c=4", "none=5"]}
    assert edgeconv.convert(tmp_path / name, tmp_path / "back.h5", **options).checksum == graph.checksum


def test_networkx_and_igraph_have_none(graph):
    assert [values["t"] for *_, values in graph.to_networkx().edges(data=True)] == COLUMNS["t"]
    assert [values["c"] for *_, values in graph.to_networkx().edges(data=True)] == COLUMNS["c"]
    pytest.importorskip("igraph")
    assert (graph.to_igraph().es["c"], graph.to_igraph().es["none"]) == (COLUMNS["c"], [None] * 3)


@pytest.mark.parametrize(("name", "targets"), [("t", [1, 2, 0]), ("c", [0, 1, 2])])
def test_missing_values_sort_last(build, name, targets):
    path = build([(0, 0), (0, 1), (0, 2)], attributes=COLUMNS, directed=True, order_by=name)
    edgeconv.verify(path)
    with edgeconv.open(path) as graph:
        assert np.array_equal(graph.neighbors(0), targets)


def test_missing_values_stay_last_in_the_lists_that_pyg_gets_by_destination(build):
    with edgeconv.open(build([(0, 0), (1, 0), (2, 0)], attributes=COLUMNS, directed=True, order_by="t")) as graph:
        lists = torch._checked_lists(file_of(graph), with_columns=True)
        assert lists.transposed(torch._row_order(file_of(graph), lists)).entries.tolist() == [1, 2, 0]
