"""Naming and replacing the output, writing other formats, and the checks of options."""

import json
import os
from pathlib import Path

import pytest

import edgeconv
from edgeconv import UsageError

from support import load, run


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("data")
    Path("data/edges.txt").write_text("0 1\n1 2\n")


def test_output_is_named_after_the_input():
    run("convert", "data/edges.txt", "-n", "auto", "--report", "r.json")
    run("convert", "data/edges.txt", "--to", "metis")
    assert load("edges.h5").rows == [[1], [0, 2], [1]]
    assert Path("edges.metis").read_text().replace(" \n", "\n") == "3 2\n2\n1 3\n2\n"
    assert sorted(os.listdir()) == ["data", "edges.h5", "edges.metis", "r.json"]
    assert len(json.loads(Path("r.json").read_text())["ranks"]) == 1


def test_a_foreign_suffix_gets_advice_that_works():
    assert "Try: --to mtx --overwrite" in run("convert", "data/edges.txt", "-o", "g.mtx").stderr
    assert load("g.mtx").rows == [[1], [0, 2], [1]]
    run("convert", "data/edges.txt", "-o", "g.mtx", "--to", "mtx", "--overwrite")
    assert Path("g.mtx").read_text().startswith("%%MatrixMarket")


@pytest.mark.parametrize("ranks", [1, 2])
def test_another_format_has_the_guards_of_any_output(ranks):
    Path("data/names.txt").write_text("a b\nb c\n")
    to_mtx = ["convert", "data/names.txt", "--to", "mtx", "-o", "g.mtx", "-n", ranks]
    assert "are both g.mtx" in run(*to_mtx, "--report", "g.mtx", "--overwrite", status=1).stderr
    assert "has no labels" in run(*to_mtx, "--strict", "--report", "r.json", status=1).stderr
    assert "the graph has direction" in run(*to_mtx, "--directed", "--to", "metis", status=1).stderr
    assert os.listdir() == ["data"]
    run(*to_mtx, "--report", "r.json")
    report = json.loads(Path("r.json").read_text())
    assert report["output"] == "g.mtx" and "has no labels" in report["warnings"][-1]
    assert "already exists" in run(*to_mtx, status=1).stderr


def test_a_format_that_needs_the_reverse_arcs_too():
    run("convert", "data/edges.txt", "--directed", "--to", "sg")
    edgeconv.convert("data/edges.txt", "data/g.h5", directed=True)
    run("export", "data/g.h5", "-o", "data/g.sg")
    assert Path("edges.sg").read_bytes() == Path("data/g.sg").read_bytes()
    assert sorted(os.listdir()) == ["data", "edges.sg"]


def test_help_is_grouped():
    text = run("convert", "--help").stdout
    assert text.index("\nIds:") < text.index("--bipartite") < text.index("\nColumns:") < text.index("--edge-ids  ")


def test_overwriting_keeps_the_mode():
    edgeconv.convert("data/edges.txt", "g.h5")
    os.chmod("g.h5", 0o600)
    edgeconv.convert("data/edges.txt", "g.h5", overwrite=True)
    assert os.stat("g.h5").st_mode & 0o777 == 0o600


@pytest.mark.parametrize("option", [{"overwrite": "no"}, {"directed": "false"}, {"skip_rows": "1"}, {"quiet": "no"}])
def test_options_of_the_wrong_type(option):
    with pytest.raises(UsageError, match=next(iter(option)).replace("_", ".")):
        edgeconv.convert("data/edges.txt", "g.h5", **option)


def test_an_output_that_is_no_path():
    with pytest.raises(UsageError, match="output takes a path"):
        edgeconv.convert("data/edges.txt", None)
    with pytest.raises(UsageError, match="output takes a path"):
        edgeconv.from_edges([0], [1], output=3)


def test_bad_numbers():
    assert "x is not a number from 1" in run("convert", "data/edges.txt", "-n", "x", status=2).stderr
    assert "degree" in run("generate", "gnp", "--vertices", 9, "--degree", "nan", "-o", "g.txt", status=2).stderr


def test_verify_finds_the_vertices_from_another_folder():
    Path("ids.txt").write_text("0\n1\n2\n9\n")
    edgeconv.convert("data/edges.txt", "g.h5", vertices="ids.txt")
    assert load("g.h5").labels == [0, 1, 2, 9]
    run("verify", "../g.h5", "--against", "edges.txt", cwd="data")
