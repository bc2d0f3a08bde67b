"""Doubts about a whole run, advice that is tried before it is offered, and --strict."""

import gzip
import json
import os
import re
import shutil
import zipfile

import pytest

import edgeconv
from edgeconv import InputError
from edgeconv.errors import Doubt, EdgeconvWarning, advice
from edgeconv.options import Options
from edgeconv.parallel.team import Team
from edgeconv.run import convert
from edgeconv.run.advice import Adviser, with_advice

from support import run

CONTACTS = "1700000000 0 1\n1700000020 1 2\n"


def options_of(texts):
    return [text.partition("    #")[0] for text in texts]


def test_advice_becomes_options():
    given = Options(attribute=("a",), source=1)
    added = advice("--source", 2, "--no-header", "--skip-rows", 3, "--attribute", "b=4")
    assert with_advice(given, added) == Options(attribute=("a", "b=4"), source="2", header=False, skip_rows=3)
    assert with_advice(given, advice("--to", "mtx")) is None


@pytest.mark.parametrize("wrapping", ["plain", "gzip", "zip", "pipe", "gzip in a pipe"])
def test_only_advice_that_reads_the_head_is_offered(wrapping, tmp_path):
    data, path = b"2024 survey of 3\n0 1\n1 2\n", tmp_path / "edges"
    path.write_bytes(gzip.compress(data) if "gzip" in wrapping else data)
    if wrapping == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("edges.txt", data)
    reading, writing = os.pipe()
    os.write(writing, path.read_bytes())
    os.close(writing)
    with pytest.raises(InputError) as refusal:
        edgeconv.convert(f"/dev/fd/{reading}" if "pipe" in wrapping else path, tmp_path / "out.h5")
    os.close(reading)
    # The other candidates, to read ragged lines or lists of neighbours, stumble over the word "survey".
    assert options_of(one.text for one in refusal.value.advice) == ["--skip-rows 1"]


def test_no_advice_for_a_file_that_nothing_reads(read):
    with pytest.raises(InputError) as refusal:
        read("7\n0 1\n1 2\n2 3\n3 4\n4 5\n5 6x\n")
    assert refusal.value.advice == ()


def test_advice_that_leads_to_a_second_refusal_is_completed(read):
    with pytest.raises(InputError) as refusal:
        read("2\n" + CONTACTS)
    assert refusal.value.advice[0].text.startswith("--skip-rows 1 --source 2 --target 3 --attribute time=1")


def test_advice_that_changes_nothing_or_contradicts_is_dropped(tmp_path):
    (tmp_path / "e.txt").write_text("0 1 2\n")
    candidates = advice("--directed"), advice("--undirected"), advice("--weight", 3), advice("--transpose")
    adviser = Adviser([tmp_path / "e.txt"], Options(directed=True, no_weights=True), Team())
    assert adviser.for_doubts([Doubt("", candidates)]) == (advice("--transpose"),)


def test_likeliest_advice_leads_across_warnings(read):
    report = read("5 3\n1 2\n2 3\n3 4\n").report
    assert options_of(report.advice) == ["--skip-rows 1", "--id-base 1", "--no-header", "--id-base 0"]
    assert read("5 3\n1 2\n2 3\n3 4\n", header=False, id_base=0).report.warnings == []


@pytest.mark.parametrize(
    ("text", "options", "first"),
    [
        ("35 103482\n", {}, "--ids relabel"),
        ("35 103482\n", {"directed": True}, "--ids relabel"),
        ("35 103482\n", {"ids": "keep"}, None),
        ("35 103482\n", {"num_vertices": 200000}, None),
        ("".join(f"0 {leaf}\n" for leaf in range(1, 3000)), {"directed": True}, None),
        ("1 2\n2 3\n", {}, "--id-base 1"),
        ("1 2\n2 3\n", {"directed": True}, "--id-base 1"),
        ("1 0\n2 1\n", {"directed": True}, None),
        ("1 2\n2 9\n", {}, None),
        ("x y\ny x\n", {"duplicates": "sum"}, "--duplicates count"),
        ("x y 2\ny x 3\n", {"duplicates": "max"}, "--weight 3"),
        ("x y 2\ny x 3\n", {"duplicates": "sum", "weight": 3}, None),
    ],
    ids=lambda value: str(value)[:20],
)
def test_doubts_about_the_whole_graph(text, options, first, read):
    report = read(text, **options).report
    assert (options_of(report.advice[:1]), len(report.warnings)) == (([first], 1) if first else ([], 0))


@pytest.mark.parametrize(
    ("text", "options"), [("1 2\n", {}), ("#a b\nc d\n", {}), ("0 1\n1\n1 2\n", {"on_bad_line": "skip"})]
)
def test_strict_leaves_nothing_behind(text, options, read, tmp_path):
    with pytest.raises(InputError, match="--strict makes this warning an error"):
        read(text, strict=True, report=tmp_path / "report.json", **options)
    assert [path.name for path in tmp_path.iterdir()] == ["edges.txt"]


def test_strict_refuses_before_the_read(read, monkeypatch):
    assert read("0 1\n", strict=True).rows == [[1], [0]]
    monkeypatch.delattr(convert, "converted")
    with pytest.raises(InputError, match=r"both occur.*\n.*\n  Try: --ids text"):
        read("01 1\n", strict=True)


def test_python_warns(read):
    with pytest.warns(EdgeconvWarning, match=r"from 1 to 2.*\n  Try: --id-base 1"):
        read("1 2\n")


def test_summary_and_report(tmp_path):
    arguments = "convert", "-", "-o", tmp_path / "a.h5", "--report", tmp_path / "a.json"
    lines = run(*arguments, input="1 2\n").stderr.splitlines()
    assert lines[2] == "  first  1 -> 2"
    assert lines[3].startswith("  graph  undirected (assumed), ")
    assert [line.split()[0] for line in lines[5:]] == ["warning:", "Try:", "Try:"]
    report = json.loads((tmp_path / "a.json").read_text())
    assert ["  Try: " + text for text in report["advice"]] == lines[6:]


def archive_of(kind, members, folder):
    (folder / "set").mkdir()
    for name, text in members.items():
        (folder / "set" / name).write_text(text)
    return folder / "set" if kind == "folder" else shutil.make_archive(folder / "set", kind, folder, "set")


@pytest.mark.parametrize("kind", ["zip", "gztar", "folder"])
def test_the_likeliest_table_of_edges_is_advised_first(kind, tmp_path):
    members = {
        "links.csv": "movieId,imdbId,tmdbId\n" + "".join(f"{n},{114709 + 37 * n},{862 + 5 * n}\n" for n in range(50)),
        "movies.csv": "movieId,title,genres\n" + "".join(f"{n},Film {n},Drama\n" for n in range(50)),
        "ratings.csv": "userId,movieId,rating,timestamp\n" + "".join(f"{n // 9},{n % 50},4.5,9\n" for n in range(200)),
    }
    with pytest.raises(InputError) as refusal:
        edgeconv.convert(archive_of(kind, members, tmp_path), tmp_path / "out.h5")
    assert re.fullmatch(r"--member \S*ratings.csv --bipartite", " ".join(refusal.value.advice[0].options))


@pytest.mark.parametrize(
    ("name", "text", "options", "first"),
    [
        ("e.csv", "when,to,from\n5,bob,ann\n", {}, '"ann" -> "bob" ("from" -> "to")'),
        ("e.txt", "7 3\n1 2\n", {"id_base": 1, "transpose": True, "directed": True}, "7 -> 3"),
        ("e.txt", "7\n7 3\n", {"on_bad_line": "skip", "ids": "relabel"}, "7 -> 3"),
        ("e.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 3 1\n2 3\n", {}, "2 -> 3"),
        ("e.txt", "", {"num_vertices": 2}, ""),
    ],
)
def test_the_first_edge_as_it_was_read(name, text, options, first, read):
    assert read(text, name, **options).report.first_edge == first
