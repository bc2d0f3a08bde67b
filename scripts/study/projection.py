"""A cost model for runs larger than the machine. What it gives is a projection, and no measurement."""

from dataclasses import dataclass
from math import ceil, log2

from edgeconv.options import Tuning
from edgeconv.phases.degrees import MESSAGE_BYTES

from study.runs import Level

PHASES = ("read", "degrees", "balance", "merge", "write")
COLLECTIVES_PER_ROUND = 4  # two exchanges, each after a roll call


@dataclass(frozen=True)
class Target:
    """The graph and the cluster. The defaults are the paper's largest run, on modest hardware."""

    edges: float = 20e9
    vertices: float = 1e9
    ranks: int = 1024
    ranks_per_node: int = 16
    network: float = 3e9  # bytes a second per node, each way
    latency: float = 5e-6  # seconds per step of a collective
    per_peer: float | None = None  # seconds of a rank's own time for each other rank in each round; None: as fitted
    reading: float = 20e9  # bytes a second of the whole file system
    writing: float = 10e9
    slowdown: float = 2.0  # of the processor's work per edge, for longer ids, wider keys and the system's time


def rates(level: Level) -> dict[str, float]:
    """User seconds per record of each phase."""
    records = level.runs[0].report["num_records"] / level.ranks
    return {phase: level.mean("user_seconds", phase) / records for phase in PHASES}


def rounds(arcs: float, vertices: float, ranks: int) -> dict[str, int]:
    """How often the ranks exchange with each other in each phase."""
    return {
        "degrees": ceil(vertices / ranks / Tuning.window_vertices),
        "balance": 1,
        "merge": ceil(arcs / ranks / Tuning.batch_arcs),
    }


def fitted_per_peer(levels: list[Level]) -> float:
    """On ascending rank counts: the least-squares slope of the user time that a rank adds in the phases that exchange.

    All of it is put down to peers, although some comes from more vertices, so the figure errs on the high side.
    """
    first, products, squares = rates(levels[0]), 0.0, 0
    for level in levels[1:]:
        report, own = level.runs[0].report, rates(level)
        exchanges = rounds(2 * report["num_records"], report["num_vertices"], level.ranks)
        excess = sum(own[phase] - first[phase] for phase in exchanges) * report["num_records"] / level.ranks
        peer_rounds = level.ranks * sum(exchanges.values())
        products, squares = products + peer_rounds * excess, squares + peer_rounds**2
    return max(0.0, products / squares) if squares else 0.0


def project(measured: dict[str, float], target: Target) -> dict[str, tuple[float, float]]:
    """Seconds of computing and of moving data in each phase, for undirected text. The two are taken not to overlap."""
    arcs, nodes = 2 * target.edges, ceil(target.ranks / target.ranks_per_node)
    per_round = COLLECTIVES_PER_ROUND * target.latency * log2(target.ranks) + (target.per_peer or 0) * target.ranks

    def exchange(phase: str, size: float) -> float:
        return size / nodes / target.network + rounds(arcs, target.vertices, int(target.ranks))[phase] * per_round

    key_bytes = max(4, ceil((2 * log2(target.vertices) - 12) / 8))
    moving = {
        "read": target.edges * 2 * (len(str(int(target.vertices - 1))) + 1) / target.reading,
        "degrees": exchange("degrees", MESSAGE_BYTES * min(arcs, target.vertices * target.ranks)),
        "balance": exchange("balance", 0),
        "merge": exchange("merge", key_bytes * arcs),
        "write": (4 * arcs + 8 * target.vertices) / target.writing,
    }
    return {
        phase: (rate * target.slowdown * target.edges / target.ranks, moving[phase]) for phase, rate in measured.items()
    }
