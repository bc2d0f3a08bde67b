"""Step 4: a parallel prefix sum of the cost, and a search in it for the ranks' boundaries.

A row costs its degree plus VERTEX_COST. The same search cuts each rank's range into batches that fit its buffers.
"""

from dataclasses import dataclass, replace

import numpy as np

from edgeconv.base.arrays import Array, Buffer, Ints
from edgeconv.base.ranges import VERTEX_COST, even_split
from edgeconv.options import Balance
from edgeconv.parallel.team import Team
from edgeconv.phases.degrees import Degrees

FEW_RANKS = 64


@dataclass(frozen=True)
class Batch:
    """Rows `start` to `stop`, which one rank merges in one round."""

    start: int
    stop: int
    arcs: int
    in_pieces: bool = False  # it is a single row that is too long to hold


@dataclass(frozen=True)
class BatchLimits:
    """A batch costs at most twice `arcs`, plus one row of at most `row_arcs`. A longer row is a batch of its own."""

    arcs: int
    row_arcs: int
    stripe_bits: int  # a batch starts with a stripe if it can, which saves sorting the stripe's buckets


@dataclass(frozen=True)
class Plan:
    """Which rank merges which rows in which round. Equal on all ranks.

    Each rank has one range of rows. A plan with several for each is first cut into `waves`.
    """

    cuts: Ints  # the rows at which batches start, ascending from 0, and then the number of rows
    arcs_before: Ints  # each cut
    first_cuts: Ints  # the index of each range's first cut, and then of the last cut
    limits: BatchLimits

    @property
    def boundaries(self) -> list[int]:
        """The first row of each range, and then the number of rows."""
        return list(self.cuts[self.first_cuts].tolist())

    def waves(self, ranks: int) -> list["Plan"]:
        """Plans for consecutive rows, in each of which every rank has one range."""
        starts = range(0, len(self.first_cuts) - 1, ranks)
        return [replace(self, first_cuts=self.first_cuts[start : start + ranks + 1]) for start in starts]

    def dealt(self, ranks: int) -> list["Plan"]:
        """The same batches as waves of one round each: the ranks take them in turn, in the order of the rows."""
        batches = len(self.cuts) - 1
        turns = np.arange(-(-batches // ranks) * ranks + 1)
        return replace(self, first_cuts=np.minimum(turns, batches)).waves(ranks)

    @property
    def rounds(self) -> int:
        return int(np.diff(self.first_cuts).max())

    def batches(self, step: int) -> tuple[Ints, Ints, Ints, Ints]:
        """The fields of every rank's `Batch` in that round. A rank whose range is finished has an empty one."""
        first, last = (np.minimum(self.first_cuts[:-1] + at, self.first_cuts[1:]) for at in (step, step + 1))
        starts, stops, arcs = self.cuts[first], self.cuts[last], self.arcs_before[last] - self.arcs_before[first]
        return starts, stops, arcs, (stops - starts == 1) & (arcs > self.limits.row_arcs)

    def batch(self, rank: int, step: int) -> Batch:
        return Batch(*(values[rank].item() for values in self.batches(step)))


def waves_for(arcs: int, ranks: int, wave_arcs: int) -> int:
    """A wave has a cost for each peer, so those of many ranks are longer."""
    return max(1, arcs // (ranks * wave_arcs * max(1, ranks // FEW_RANKS)))


def balance(degrees: Degrees, num_vertices: int, scheme: Balance, limits: BatchLimits, waves: int, team: Team) -> Plan:
    """Collective. Each rank looks for the cuts within its block of degrees, and all learn of them.

    Uniform ranges are those blocks, and come in one wave.
    """
    cost, total_cost = team.prefix(degrees.arcs + VERTEX_COST * degrees.vertices)
    by_cost = scheme == "degree" and total_cost > 0
    range_goals, batch_goals = _goals(total_cost, waves * team.size if by_cost else 1, limits.arcs)
    row, boundaries, buffer = degrees.first, [], Buffer(np.int64)
    cuts = [np.array([[0, 0] if by_cost else [row, cost]])]  # each row with the cost of all before it
    for window in degrees.windows:
        cost_before = _costs_before(window, cost, buffer)
        end_cost = int(cost_before[-1])
        rank_starts = _nearest(cost_before, _between(range_goals, cost, end_cost))
        batch_starts = _batch_starts(cost_before, _between(batch_goals, cost, end_cost), row, limits)
        long_rows = np.flatnonzero(window > limits.row_arcs)
        places = np.concatenate([rank_starts, batch_starts, long_rows, long_rows + 1])
        cuts.append(np.column_stack([row + places, cost_before[places]]))
        boundaries += (row + rank_starts).tolist()
        row, cost = row + len(window), end_cost
        team.tick(len(window))
    degrees.windows.close()

    found = team.gather((boundaries, np.concatenate(cuts).tobytes()))
    all_cuts = np.frombuffer(b"".join(part for _, part in found), np.int64)
    all_rows, all_costs = np.append(all_cuts, [num_vertices, total_cost]).reshape(-1, 2).T
    rows, firsts = np.unique(all_rows, return_index=True)
    if by_cost:
        boundaries = [0, *(row for part, _ in found for row in part), num_vertices]
    else:
        boundaries = even_split(num_vertices, team.size)
    return Plan(rows, all_costs[firsts] - VERTEX_COST * rows, np.searchsorted(rows, boundaries), limits)


def _goals(total_cost: int, ranges: int, batch_cost: int) -> tuple[Ints, Ints]:
    """The costs at which the ranges after the first should start, and those for the further batches within them.

    All ranges get equally many batches of one size, since every round costs each rank a message to each peer.
    """
    batches = max(1, -(-total_cost // (ranges * batch_cost)))
    goals = np.array(even_split(total_cost, ranges * batches)[:-1], np.int64).reshape(ranges, batches)
    return goals[1:, 0].copy(), goals[:, 1:].ravel()


def _costs_before(degrees: Array, first_cost: int, buffer: Buffer) -> Ints:
    """The cost of all rows before each of these, and then up to their end. `starts_of` would touch fresh memory."""
    costs = buffer(len(degrees) + 1)
    costs[0], costs[1:] = first_cost, degrees
    costs[1:] += VERTEX_COST
    return np.cumsum(costs, out=costs)


def _between(ascending: Ints, start: int, stop: int) -> Ints:
    return ascending[np.searchsorted(ascending, start) : np.searchsorted(ascending, stop)]


def _batch_starts(cost_before: Ints, goals: Ints, first_row: int, limits: BatchLimits) -> Ints:
    """The places in a window where the cost passes the goals, each moved back to a stripe if one is near."""
    exact = np.searchsorted(cost_before, goals)
    stripe_rows = ((first_row + exact) >> limits.stripe_bits) << limits.stripe_bits
    aligned = np.maximum(stripe_rows - first_row, 0)
    return np.where(cost_before[exact] - cost_before[aligned] <= limits.arcs, aligned, exact)


def _nearest(ascending: Ints, goals: Ints) -> Ints:
    """For each goal, the place whose value is closest, or the lower of two. The goals lie within the values' range."""
    above = np.searchsorted(ascending, goals, "right")
    below_is_nearer = goals - ascending[above - 1] <= ascending[above] - goals
    return np.where(below_is_nearer, above - 1, above)
