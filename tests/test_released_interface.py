"""A program written against a release keeps working: whatever that release offered is still there, in that form."""

import json
import os
import subprocess
import sys
from importlib import import_module

import pytest

import interface
from support import ROOT

RECORDS = sorted((ROOT / "tests/fixtures/interface").glob("*.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
SHELL_SCRIPTS = "check-install environment local-slurm run test test-arm64 test-torch test-versions two-hosts"
PYTHON_SCRIPTS = {
    "benchmark.py": "--scale --ranks --repeats --rivals --input --folder --against --pause --spare-avx512 --only "
    "--medians rmat shapes inputs spill file forms huge ratings exports labels hubs work",
    "fuzz.py": "--seconds --seed --only --no-sanitiser",
    "interpolation_table.py": "--degrees --graphs --queries --seed",
    "scaling.py": "--graphs --ranks --work-ranks --repeats --load-ranks --weak-vertices --launcher --options "
    "--target-edges --target-vertices --target-ranks --target-ranks-per-node --target-network --target-latency "
    "--target-per-peer --target-reading --target-writing --target-slowdown",
}


@pytest.fixture(params=RECORDS, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


@pytest.fixture(scope="module")
def current():
    return interface.describe()


def assert_accepts_the_same_calls(old, new):
    positional = [[name for name, kind, _ in side if kind in POSITIONAL] for side in (old, new)]
    assert positional[1][: len(positional[0])] == positional[0]
    now = {name: (kind, default) for name, kind, default in new}
    for name, kind, default in old:
        assert now[name][0] == kind
        assert default is None or now[name][1] == default
    added = now.keys() - {name for name, _, _ in old}
    assert all(now[name][1] is not None or now[name][0].startswith("VAR") for name in added)


def test_names_and_signatures(released, current):
    assert released["names"]
    for path, old in released["names"].items():
        new, (package, _, name) = current["names"][path], path.rpartition(".")
        assert new.get("value") == old.get("value")
        if "home" in old:
            assert getattr(import_module(old["home"]), name) is getattr(import_module(package), name)
        for part in ("bases", "members"):
            assert set(old.get(part, ())) <= set(new.get(part, ())), path
        for method, signature in old.get("calls", {}).items():
            assert_accepts_the_same_calls(signature, new["calls"][method])


def test_the_one_constant_is_still_in_its_module():
    from edgeconv.edge_vector.codec import MAX_DENSE_ENTRIES

    assert MAX_DENSE_ENTRIES == 1 << 31


def test_command_line(released, current):
    for command, options in released["commands"].items():
        now = current["commands"][command]
        for spelling, old in options.items():
            assert now[spelling]["takes_value"] == old["takes_value"], spelling
            assert set(old["choices"]) <= set(now[spelling]["choices"]), spelling
        required = [{name for name, option in side.items() if option["required"]} for side in (options, now)]
        assert required[1] <= required[0], command


def test_options_tuning_and_report_keys(released, current):
    for kind, fields in released["fields"].items():
        assert set(fields) <= set(current["fields"][kind]), kind


def test_shell_scripts():
    assert all(os.access(ROOT / "scripts" / name, os.X_OK) for name in SHELL_SCRIPTS.split())
    assert all((ROOT / "slurm" / name).is_file() for name in ("convert.sbatch", "scaling.sbatch"))


@pytest.mark.parametrize("script", PYTHON_SCRIPTS)
def test_python_scripts(script):
    shown = subprocess.check_output([sys.executable, ROOT / "scripts" / script, "--help"], text=True).split()
    assert set(PYTHON_SCRIPTS[script].split()) <= set(shown)
