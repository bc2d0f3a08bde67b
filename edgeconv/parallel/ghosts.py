"""Copies the values of rows from the ranks that own them to the ranks that hold them as ghosts.

Rank r owns range r of the rows. The first update makes a plan, by telling each owner which of its rows the others want.
Every update after that checks in one small reduction that the ranks agree, and then sends only values.
The cost is O(values sent and received + ranks).
"""

import math
import os
import zlib
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from edgeconv.base.arrays import Array, Bytes, Ints, as_bytes, starts_of
from edgeconv.errors import UsageError, counted

if TYPE_CHECKING:
    from edgeconv.parallel.team import Team

ROUND_BYTES = 1 << 26  # about the most that a rank sends or receives at a time


@dataclass(frozen=True)
class GhostPlan:
    """Who sends what. It holds no communicator, and serves any in which each rank has the same part again."""

    token: int  # the same in plans that were made together, and in no others
    rows: Ints  # own rows from 0: those that rank 0 wants, then those that rank 1 wants, and so on
    sent: Ints  # the number of rows, for each rank
    received: Ints
    most_rows: int  # that any rank sends or receives


def plan_for(ghosts: Ints, boundaries: Ints, team: "Team") -> GhostPlan:
    """Collective. `ghosts` are ascending rows of other ranks, so each owner's lie together."""
    received = np.diff(np.searchsorted(ghosts, boundaries)).astype(np.int64)
    sent = np.concatenate(team.alltoallv(as_bytes(received), np.full(team.size, received.itemsize))).view(np.int64)
    rows = np.empty(sent.sum(), np.int64)
    most_rows = team.max(max(len(rows), len(ghosts)))
    _transfer(ghosts, np.arange(len(ghosts)), received, rows, sent, most_rows, team)
    token = team.once(lambda: 1 + int.from_bytes(os.urandom(7)))
    return GhostPlan(token, rows - boundaries[team.rank], sent, received, most_rows)


def checked_values(values: object, own: int, ghosts: int, rank: int) -> Array:
    """Not collective: `values` as a plain array, if it has room for that many rows and ghosts."""
    if not isinstance(values, np.ndarray):
        remedy = "Pass a NumPy array. A tensor's .numpy() shares its memory."
        raise UsageError(f"update_ghosts fills an array in place, and rank {rank} gave {type(values).__name__}", remedy)
    if values.dtype.kind not in "biufcmM":
        raise UsageError(f"update_ghosts sends numbers, and the values of rank {rank} are of type {values.dtype}")
    if values.shape[:1] != (own + ghosts,):
        raise UsageError(
            f"the values of rank {rank} have the shape {values.shape}, and its part needs a length of "
            f"{own + ghosts:,}: {counted(own, 'own row')}, then {counted(ghosts, 'ghost')}",
            "Give the array part.stop - part.start + len(part.ghosts) rows.",
        )
    if not values.flags.writeable:
        raise UsageError(f"update_ghosts fills an array in place, and that of rank {rank} is read-only")
    return np.asarray(values)


def agree(plan: GhostPlan | None, values: Array, team: "Team") -> bool:
    """Collective: refuse values that differ in kind, and return whether the ranks' plans were made together."""
    kind = f"{values.dtype} in rows of shape {values.shape[1:]}" if values.ndim > 1 else str(values.dtype)
    code = zlib.crc32(kind.encode())
    token = plan.token if plan else 0
    highest, negated_lowest = team.reduce(np.array([[code, token], [-code, -token]], np.int64), "MAX")
    same_kind, same_token = (highest == -negated_lowest).tolist()
    if not same_kind:
        kinds = team.gather(kind)
        rank = next(rank for rank, other in enumerate(kinds) if other != kinds[0])
        raise UsageError(f"the values of rank {rank} are {kinds[rank]}, and those of rank 0 are {kinds[0]}")
    return bool(same_token and token)


def update(plan: GhostPlan, values: Array, team: "Team") -> None:
    """Collective, after `agree`: fill the tail of `values`."""
    tail = values[len(values) - int(plan.received.sum()) :]
    _transfer(values, plan.rows, plan.sent, tail, plan.received, plan.most_rows, team)


def _transfer(source: Array, rows: Ints, sent: Ints, out: Array, received: Ints, most_rows: int, team: "Team") -> None:
    """Send the next `sent[r]` of `source[rows]` to each rank r, and put its `received[r]` rows next in `out`."""
    row_bytes = source.itemsize * math.prod(source.shape[1:])
    rounds = -(-most_rows * row_bytes // ROUND_BYTES)
    for step in range(rounds):
        (leaving, sizes), (arriving, expected) = _portion(sent, step, rounds), _portion(received, step, rounds)
        outbox = as_bytes(np.ascontiguousarray(source[rows[leaving]]))
        inbox = team.deliver_expected(outbox, sizes * row_bytes, expected * row_bytes, _new_bytes).inbox
        out[arriving] = inbox.view(source.dtype).reshape(-1, *source.shape[1:])


def _portion(counts: Ints, step: int, rounds: int) -> tuple[Ints | slice, Ints]:
    """Of consecutive pieces with `counts` items: the places of those that go in one round, and how many of each."""
    if rounds == 1:
        return slice(None), counts
    before = counts * step // rounds
    taken = counts * (step + 1) // rounds - before
    return np.arange(taken.sum()) + np.repeat(starts_of(counts)[:-1] + before - starts_of(taken)[:-1], taken), taken


def _new_bytes(size: int) -> Bytes:
    return np.empty(size, np.uint8)
