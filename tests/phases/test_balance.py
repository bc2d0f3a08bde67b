"""How rows are cut into ranges and batches. Waves give one rank several ranges."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgeconv.parallel.team import Team
from edgeconv.phases.balance import BatchLimits, balance
from edgeconv.phases.degrees import Degrees
from edgeconv.scratch.storage import CountSpool, Storage


def plan_for(counts, ranges, limits):
    with Storage(".", 1 << 30, may_spill=False) as storage:
        degrees = Degrees(0, CountSpool(storage))
        for window in np.array_split(np.array(counts, np.int64), 3):
            degrees.append(window)
        return balance(degrees, len(counts), "degree", limits, ranges, Team())


@pytest.mark.parametrize("ranges", [1, 3, 7])
def test_all_ranges_take_as_few_rounds_as_their_cost_allows(ranges):
    plan = plan_for([9] * 210 * ranges, ranges, BatchLimits(1000, 100, 0))
    assert plan.boundaries == list(range(0, 210 * ranges + 1, 210))
    assert np.diff(plan.cuts).tolist() == [70] * 3 * ranges


@given(
    st.lists(st.integers(0, 5) | st.sampled_from([40, 150, 900]), min_size=1, max_size=120),
    st.integers(1, 9),
    st.builds(BatchLimits, st.integers(1, 60), st.sampled_from([50, 1000]), st.integers(0, 4)),
)
def test_a_batch_costs_at_most_twice_the_limit_and_one_row(counts, ranges, limits):
    plan = plan_for(counts, ranges, limits)
    assert plan.arcs_before.tolist() == [sum(counts[:cut]) for cut in plan.cuts]
    for start, stop in pairwise(plan.cuts):
        costs = [count + 1 for count in counts[start:stop]]
        assert sum(costs) - max(costs) <= 2 * limits.arcs
        assert len(costs) == 1 or max(counts[start:stop]) <= limits.row_arcs
