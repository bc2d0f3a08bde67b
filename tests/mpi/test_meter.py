"""What the report says of each rank's costs."""

import time

import pytest

pytestmark = pytest.mark.mpi


def test_every_phase_counts_its_collectives(share, convert, comm):
    report = convert(share("e.txt", "0 1\n1 2\n")).report
    counts = [[phase.collectives for phase in rank.phases.values()] for rank in report.ranks]
    assert counts == counts[:1] * comm.size
    assert min(counts[0]) > 0


def test_polling_is_no_user_time(team):
    """Rank 0 computes for a stated time of the processor, however busy the machine is, and the others wait."""
    team.sync()
    before, deadline = team.user_seconds, time.process_time() + 0.3
    while team.rank == 0 and time.process_time() < deadline:
        sum(range(10_000))
    team.sync()
    spent = team.gather(team.user_seconds - before)
    assert max(spent[1:], default=0) < 0.05 < spent[0]
