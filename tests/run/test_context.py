"""Every part of a command keeps to its budget and folders, and a dry run checks them as the real one does."""

import os
import subprocess
import sys

import numpy as np
import pytest

from edgeconv.scratch.storage import Storage

from support import EDGECONV, run

PEAK = "import os, subprocess, sys; print(os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)[1:][1].ru_maxrss)"


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "e.txt").write_text("0 1\n1 2\n")
    (tmp_path / "taken").write_text("mine")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-o missing/g.h5", "cannot write missing/g.h5"),
        ("-o missing/g.sg --to sg", "cannot write missing/g.sg"),
        ("-o .", "is a folder"),
        ("-o taken", "already exists"),
        ("-o e.txt --overwrite", "is also an input"),
        ("--report missing/r.json", "cannot write missing/r.json"),
        ("--scratch missing", "scratch folder missing"),
        ("--memory 20M", "memory budget of 20.0 MiB per rank is too small"),
    ],
)
def test_a_dry_run_refuses_what_the_real_one_does(options, cause):
    for dry in ([], ["--dry-run"]):
        assert cause in run("convert", "e.txt", *options.split(), *dry, status=1).stderr
    assert sorted(os.listdir()) == ["e.txt", "taken"]


def test_a_dry_run_leaves_all_files_alone():
    run("convert", "e.txt", "-o", "taken", "--overwrite", "--report", "r.json", "--scratch", ".", "--dry-run")
    with open("taken") as file:
        assert (file.read(), sorted(os.listdir())) == ("mine", ["e.txt", "taken"])


def test_a_dry_run_needs_no_name_for_the_output():
    run("convert", "e.txt")
    assert "0 -- 1" in run("convert", "e.txt", "--dry-run").stdout
    assert "3 -- 4" in run("convert", "-", "--dry-run", input="3 4\n").stdout


@pytest.mark.parametrize("to", ["sg", "evz"])
def test_the_transposed_copy_spills_where_it_is_told_to(to, monkeypatch):
    from edgeconv.export.job import exporting_to
    from edgeconv.options import Options
    from edgeconv.parallel.team import Team
    from edgeconv.run.context import RunContext
    from edgeconv.run.convert import convert

    folders, note_spilled = [], Storage.note_spilled
    monkeypatch.setattr(
        Storage, "note_spilled", lambda self, size: [folders.append(self.folder), note_spilled(self, size)]
    )
    os.mkdir("scratch")
    options = Options(directed=True, scratch="scratch")
    convert(["e.txt"], exporting_to("out", to), options, RunContext(Team(), options))
    assert set(folders) == {"scratch"}


def test_the_transposed_copy_keeps_to_the_budget():
    np.random.default_rng(1).integers(1 << 20, size=(12_000_000, 2), dtype=np.int32).tofile("pairs")
    command = [*EDGECONV, "convert", "pairs", "--format=int32", "--directed", "--to=sg", "--memory=130M", "--no-sync"]
    kibibytes = int(subprocess.check_output([sys.executable, "-c", PEAK, *command], timeout=100))
    assert os.path.getsize("pairs.sg") > 90_000_000
    assert kibibytes < 130 << 10
