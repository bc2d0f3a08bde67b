"""Striping, against a stand-in for Lustre's `lfs`."""

import os
from pathlib import Path

import pytest

from edgeconv.store import lustre

from support import load, run

STAND_IN = """#!/bin/sh
case $1 in
getstripe) [ -n "$STRIPES" ] && echo "stripe_count:  $STRIPES stripe_size:   1048576 pattern: raid0" ;;
setstripe) [ ! -e "$4" ] && touch "$4" && echo "$3" >"$(dirname "$0")/asked" ;;
esac
"""


@pytest.fixture(autouse=True)
def lfs(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/lfs").write_text(STAND_IN)
    (tmp_path / "bin/lfs").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("default", "least_bytes", "striped"), [("1", 16, True), ("1", 1 << 30, False), ("8", 16, False), ("", 16, False)]
)
def test_only_a_large_file_of_one_stripe_is_striped(default, least_bytes, striped, build, monkeypatch):
    monkeypatch.setenv("STRIPES", default)
    monkeypatch.setattr(lustre, "LEAST_BYTES", least_bytes)
    assert load(build([(0, 1), (1, 2)])).rows == [[1], [0, 2], [1]]
    assert (Path("bin/asked").exists() and int(Path("bin/asked").read_text()) > 1) == striped
    assert sorted(os.listdir()) == ["bin", "graph.h5"]


def test_a_file_is_striped_before_its_first_wave(build, tuning, monkeypatch):
    monkeypatch.setenv("STRIPES", "1")
    monkeypatch.setattr(lustre, "LEAST_BYTES", 8)
    tuning(wave_arcs=1)
    assert load(build([(0, 1), (1, 2)], merge="spill")).rows == [[1], [0, 2], [1]]
    assert int(Path("bin/asked").read_text()) > 1


def test_doctor_reports_it(monkeypatch):
    monkeypatch.setenv("STRIPES", "1")
    result = run("doctor")
    assert "Lustre" in result.stdout + result.stderr
