"""The examples in the docs run as they stand. Those that need SLURM are in test_cluster.py."""

import os
import re

import pytest

import edgeconv

from support import ROOT, examples_in, run_shell_examples

PAGES = sorted(ROOT.glob("docs/*.md"))


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("page", [page for page in PAGES if examples_in(page, "python")], ids=lambda page: page.name)
def test_python_examples(page):
    os.symlink(ROOT / "examples", "examples")
    edgeconv.convert("examples/flights.csv", "graph.h5")
    edgeconv.convert("examples/routes.csv", "routes.h5", weight="minutes")
    exec(compile(examples_in(page, "python"), page.name, "exec"), {})


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if examples_in(page, "sh") and page.name != "clusters.md"],
    ids=lambda page: page.name,
)
def test_shell_examples(page):
    if "-o graph.h5" not in examples_in(page, "sh"):
        edgeconv.convert(ROOT / "examples/flights.csv", "graph.h5")
    run_shell_examples(page)


def test_the_way_that_the_readme_shows():
    page = ROOT / "README.md"
    printed = run_shell_examples(page, heading="From two tables to a graph")
    for line in re.search(r"^cities\.h5: .*?(?=```)", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)[
        0
    ].splitlines():
        assert line in printed.splitlines()
    exec(compile(examples_in(page, "python"), page.name, "exec"), {})


@pytest.mark.parametrize("page", [*ROOT.glob("*.md"), *PAGES], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings], (path, anchor)
