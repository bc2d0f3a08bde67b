"""How much memory a rank may take, and how much its scratch files may where they are memory too."""

from dataclasses import dataclass

from edgeconv.options import RunOptions, parse_size
from edgeconv.parallel import memory
from edgeconv.parallel.team import Team
from edgeconv.scratch.budget import UNLIMITED

SPILLING_RANK_BYTES = 256 << 20  # that a rank keeps resident once its arcs are in scratch files


@dataclass(frozen=True)
class Limits:
    resident: int  # bytes of one rank
    scratch: int | None = None  # bytes of all ranks of this node together, if their scratch folder is memory


def limits_for(options: RunOptions, scratch: str, team: Team) -> Limits:
    """Collective."""
    asked = None if options.memory is None else parse_size(options.memory)
    if options.merge == "message":
        return Limits(UNLIMITED if asked is None else asked)
    in_memory = memory.is_in_memory(scratch)
    if not team.any(in_memory):
        return Limits(memory.rank_limit(team)[0] if asked is None else asked)
    # The first spill copies all that a rank holds before it lets go of any, so both copies must fit.
    available, processes = memory.rank_limit(team)[0], memory.processes_on_node(team)
    resident = max(available // 2, min(available, SPILLING_RANK_BYTES)) if asked is None else asked
    return Limits(resident, max(0, available - min(resident, SPILLING_RANK_BYTES)) * processes if in_memory else None)
