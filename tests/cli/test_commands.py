"""The command line, as a user runs it."""

import gzip
import json
import os
import pty
import re
import shlex
import subprocess
import sys

import pytest

from edgeconv.parallel.launch import find_mpiexec

from model import assert_same, expected
from support import EDGECONV, ROOT, load, random_records, run, text_of

RECORDS = random_records(1, 2000, 30000)


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "e.txt").write_text(text_of(RECORDS))


@pytest.mark.launch
def test_example_on_two_ranks():
    result = run("convert", ROOT / "examples/flights.csv", "-o", "g.h5", "-n", 2, "--report", "r.json")
    assert result.stdout == ""
    assert result.stderr.startswith("g.h5: 8 vertices, 10 edges, 20 arcs\n")
    assert 'weights from "weight"' in result.stderr
    with open("r.json") as file:
        ranks = json.load(file)["ranks"]
    assert [list(rank["phases"]) for rank in ranks] == [["read", "relabel", "degrees", "balance", "merge", "write"]] * 2
    assert sum(rank["phases"]["merge"]["load"] for rank in ranks) == 20
    assert run("neighbors", "g.h5", "Tórshavn").stdout == "Copenhagen\t135.0\nReykjavík\t80.0\n"
    assert "holds exactly" in run("verify", "g.h5", "--against", ROOT / "examples/flights.csv", "-n", 3).stderr
    bfs = [find_mpiexec(), "-n", "2", sys.executable, ROOT / "examples/bfs.py", "g.h5"]
    assert subprocess.check_output(bfs, text=True, timeout=60) == "8 of 8 vertices are within 3 hops of row 0\n"


@pytest.mark.launch
def test_a_bad_line_is_told_once(tmp_path):
    (tmp_path / "e.txt").write_text(text_of(RECORDS) + "7 3x4\n")
    result = run("convert", "e.txt", "-o", "g.h5", "-n", 3, status=1)
    assert result.stderr.startswith('edgeconv: e.txt, line 30001: expected an integer id in column 2, found "3x4"\n')
    assert result.stderr.count("3x4") == 1
    assert os.listdir() == ["e.txt"]


@pytest.mark.launch
@pytest.mark.parametrize("ranks", [1, 3])
def test_pipes(ranks):
    text = text_of(RECORDS).encode()
    assert run("convert", "-", "-o", "a.h5", "-n", ranks, "-q", input=gzip.compress(text)).stderr == b""
    line = f"{shlex.join(EDGECONV)} convert <(head -n 9 e.txt) <(tail -n +10 e.txt) -o b.h5 -n {ranks}"
    subprocess.run(["bash", "-c", line], check=True, timeout=60)
    for name in ("a.h5", "b.h5"):
        assert_same(load(name), expected(RECORDS))


@pytest.mark.launch
def test_bad_usage_is_told_once():
    assert run("convert", "e.txt", "--odd", "-n", 3, status=2).stderr.count("No such option") == 1


def test_bad_usage_fails_on_any_task_of_another_launcher():
    assert run("convert", env=os.environ | {"PMI_SIZE": "4", "PMI_RANK": "2"}, status=2).stdout == ""


def test_a_text_file_loads_no_other_format():
    loaded = run("convert", "e.txt", "-o", "g.h5", env=os.environ | {"PYTHONVERBOSE": "1"}).stderr
    formats = set(re.findall(r"import 'edgeconv\.ingest\.formats\.(\w+)'", loaded))
    assert formats == {"delimited"}


def test_a_report_replaces_an_earlier_one(tmp_path):
    for output in ("a.h5", "b.h5"):
        run("convert", "e.txt", "-o", output, "--report", "r.json")
    assert json.loads((tmp_path / "r.json").read_text())["output"] == "b.h5"


def test_flags_reach_the_conversion(tmp_path):
    (tmp_path / "w.txt").write_text("junk\n1:2:5\n1:2:3\n2:2:1\nbad\n")
    flags = "--directed --transpose --self-loops drop --duplicates min --id-base 1 --num-vertices 3 --weight 3"
    flags += (
        " --weight-dtype int32 --delimiter : --skip-rows 1 --no-header --on-bad-line skip --merge spill --memory 1G"
    )
    result = run("convert", "w.txt", "-o", "g.h5", *flags.split())
    assert (load("g.h5").rows, load("g.h5").weights) == ([[], [0], []], [[], [3], []])
    assert "1 duplicate merged (min), 1 self-loop dropped" in result.stderr
    assert "1 bad line skipped" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("missing.txt -o g.h5", 1, "cannot read missing.txt: No such file"),
        ("e.txt -o old.h5", 1, "old.h5 already exists\n  To replace it, use --overwrite"),
        ("e.txt -o link.txt --overwrite", 1, "is also an input"),
        ("e.txt -o g.h5 --report e.txt", 1, "is also an input"),
        ("e.txt -o g.h5 --report old.h5", 1, "old.h5 already exists"),
        ("e.txt -o .", 1, "is a folder"),
        ("silent -o no/g.h5", 1, "cannot write no/g.h5: No such file"),
        ("e.txt -o g.h5 --scratch no", 1, "cannot write to the scratch folder no"),
        ("e.txt -o g.h5 --directed --undirected", 2, "exclude each other"),
        ("e.txt -o g.h5 --memory lots", 2, "expected a size"),
        ("e.txt -o g.h5 --ids text --id-base 1", 2, "applies to kept ids"),
        ("-", 2, "Name it with -o"),
    ],
)
def test_refusals_touch_nothing(arguments, status, message, tmp_path):
    (tmp_path / "old.h5").write_text("precious")
    os.link("e.txt", "link.txt")
    os.mkfifo("silent")  # reading it would never end
    assert message in run("convert", *arguments.split(), status=status).stderr
    assert sorted(os.listdir()) == ["e.txt", "link.txt", "old.h5", "silent"]
    assert ((tmp_path / "old.h5").read_text(), (tmp_path / "e.txt").read_text()) == ("precious", text_of(RECORDS))


@pytest.mark.launch
def test_odd_file_names_stay_text():
    name = "$(touch x); 'a' \"b\" \x1b[31m.txt"
    os.rename("e.txt", name)
    run("convert", name, "-o", ":", "-n", 2)
    assert sorted(os.listdir()) == [name, ":"]
    assert "\\x1b[31m" in run("info", ":").stdout


def test_a_refused_budget_names_one_that_works(tmp_path):
    (tmp_path / "hub.txt").write_text("0 1\n" * 2_000_000)
    arguments, memory = ["convert", "hub.txt", "-o", "g.h5", "--merge", "spill", "--memory"], "1M"
    message = run(*arguments, memory, status=1).stderr
    assert "the interpreter" in message
    memory = re.search(r"--memory (\d+M) would do", message)[1]
    run(*arguments, memory)
    assert load("g.h5").rows == [[1], [0]]


@pytest.mark.launch
def test_auto_spills_only_what_does_not_fit():
    run("generate", "rmat", "--scale", 19, "--edge-factor", 24, "--format", "int32", "-o", "e.bin")
    reports = []
    with open("e.bin", "rb") as file:
        content = file.read()
    for memory in ("2G", "140M"):
        options = ["--format", "int32", "--memory", memory, "--report", "r.json", "--overwrite", "--no-sync"]
        run("convert", "-", "-o", "g.h5", "-n", 2, *options, input=content)
        with open("r.json") as file:
            reports.append(json.load(file))
    assert [report["merge"] for report in reports] == ["message", "spill"]
    assert reports[0]["checksum"] == reports[1]["checksum"]
    assert "does not fit" in run("convert", "e.bin", "-o", "g.h5", *options, "--merge", "message", status=1).stderr


@pytest.mark.launch
def test_progress_on_a_terminal():
    terminal, other_end = pty.openpty()
    subprocess.run([*EDGECONV, "convert", "e.txt", "-o", "g.h5", "-n", "2"], stderr=other_end, check=True, timeout=60)
    os.close(other_end)
    shown = os.read(terminal, 1 << 16).decode()
    os.close(terminal)
    assert re.search(r"\rread +\d+% \|.* left", shown)


def test_progress_in_a_log(monkeypatch, capsys):
    import edgeconv

    monkeypatch.setattr("edgeconv.run.progress.LOG_SECONDS", 0)
    edgeconv.convert("e.txt", "g.h5", quiet=False)
    log = capsys.readouterr().err
    assert re.search(r"^edgeconv: read +100%, .*B/s, 00:00 left$", log, re.MULTILINE)
    assert "\r" not in log


def test_info(build):
    build([(1, 2), (1, 3), (1, 1)], id_base=1, num_vertices=4)
    facts = json.loads(run("info", "graph.h5", "--json", "--plot", "p.png").stdout)
    degrees = {"min": 0, "median": 1, "mean": 1.25, "max": 3, "max_vertex": 1, "empty_rows": 1}
    assert facts["degrees"] == degrees | {"histogram": {"degree": [0, 1, 3], "vertices": [1, 2, 1]}}
    assert (facts["num_edges"], facts["partitions"]["arcs"]) == (3, [5])
    with open("p.png", "rb") as file:
        assert file.read(4) == b"\x89PNG"
    assert "4 vertices, 3 edges, 5 arcs" in run("info", "graph.h5").stdout
    assert "not an edgeconv file" in run("info", "e.txt", status=1).stderr


def test_neighbors_takes_the_ids_of_the_input(build):
    build([(-5, 10**12), (-5, 3)])
    assert run("neighbors", "graph.h5", "-5").stdout == "3\n1000000000000\n"
    assert 'has no vertex "0"' in run("neighbors", "graph.h5", "0", status=1).stderr


@pytest.mark.parametrize("command", ["", "convert", "info", "verify", "neighbors", "export", "generate", "doctor"])
def test_help_has_examples_and_loads_nothing_heavy(command):
    result = run(*command.split(), "--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "Examples:" in result.stdout
    assert "click" in result.stderr
    assert not re.search("numpy|mpi4py|h5py", result.stderr)


@pytest.mark.launch
def test_doctor():
    assert re.search(r"ok +launcher .*matches", run("doctor").stdout)
    report = run("doctor", "-n", 2, "--scratch", "nowhere", status=1).stdout
    assert re.search(r"ranks +2 on 1 node, 2 per node", report)
    assert re.search(r"ok +output .*shared by all ranks", report)
    assert re.search(r"FAULT scratch .*cannot write to nowhere", report)
