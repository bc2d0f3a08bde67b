"""Advice is tried on one rank, and every rank gets the same."""

from random import Random

import pytest

from edgeconv import InputError
from edgeconv.options import Options
from edgeconv.run.context import RunContext
from edgeconv.run.destination import Destination
from edgeconv.run.preview import preview_files

pytestmark = pytest.mark.mpi


def test_fault_that_the_last_rank_finds(convert, share, comm):
    with pytest.raises(InputError, match="line 3001") as refusal:
        convert(share("late.txt", "0 1\n" * 3000 + "0 x\n"))
    assert [advice.options for advice in refusal.value.advice] == [("--ids", "text"), ("--on-bad-line", "skip")]


def test_refusal_of_a_head_that_another_rank_looks_at(convert, share):
    inputs = [share("first.txt", "a b\n"), share("triples.txt", "a knows b\nb knows c\n" * 4)]
    with pytest.raises(InputError, match="like a relation") as refusal:
        convert(inputs, strict=True)
    # The first file has no third column, so only the plain reading works for both.
    assert [advice.options for advice in refusal.value.advice] == [("--source", "1", "--target", "2")]


def test_doubts_and_strict(convert, share, folder, team):
    path = share("counted.txt", "40 39\n" + "".join(f"{vertex} {vertex + 1}\n" for vertex in range(1, 40)))
    with pytest.raises(InputError, match=r"39 follow\n  --strict.*\n  Try: --skip-rows 1"):
        convert(path, strict=True)
    assert [entry.name for entry in folder.iterdir()] == ["counted.txt"]
    team.sync()
    assert convert(path).report.advice[0].startswith("--skip-rows 1")
    options = Options(skip_rows=1)
    assert preview_files([path], Destination(f"{path}.h5"), options, RunContext(team, options)).estimate.records == 39


def test_counts_of_all_ranks_show_two_id_spaces(convert, share):
    """The users of each rank's share fill only a part of their range, and the films never do."""
    users = Random(0).sample(range(600), 600)
    edges = [(user, 2 * film) for user in users for film in Random(user).sample(range(500), 4)]
    report = convert(share("ratings.txt", "".join(f"{user} {item}\n" for user, item in edges))).report
    assert (report.advice[0].split()[0], report.first_edge) == ("--bipartite", "{} -> {}".format(*edges[0]))
