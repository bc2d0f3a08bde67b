"""What a study measured, and its tables as Markdown."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from edgeconv.base.ranges import VERTEX_COST

from study.projection import PHASES, Target, fitted_per_peer, project, rates
from study.runs import Level, Run


@dataclass
class GraphResults:
    loads: dict[str, Run]  # by balance
    strong: dict[str, list[Run]]
    spilled: Run


@dataclass
class Results:
    graphs: dict[str, GraphResults] = field(default_factory=dict)  # by title
    weak: list[Run] = field(default_factory=list)
    work: list[Run] = field(default_factory=list)  # of the first graph, on ascending rank counts
    levels: list[Level] = field(default_factory=list)  # likewise


def tables(results: Results, target: Target) -> str:
    graphs = results.graphs.items()
    sections = [
        "# Scaling study\n\nA time marked * is from more ranks than cores, and says nothing about speed-up.\n",
        _table(
            "Largest load over the mean (figures 5 and 7)",
            ["Graph", "Ranks", "Arcs, uniform", "Arcs, balanced", "Cost, balanced"],
            (
                [
                    title,
                    of.spilled.ranks,
                    *(_excess(of.loads[b].per_rank("merge", "load")) for b in ("uniform", "degree")),
                    _excess(_costs(of.loads["degree"])),
                ]
                for title, of in graphs
            ),
        ),
        _table(
            "Degree messages that the busiest rank receives (table 1)",
            ["Graph", "Ranks", "Vertices", "Arcs of the heaviest block", "Messages", "Messages / vertices"],
            ([title, *_messages(of.loads["uniform"])] for title, of in graphs),
        ),
        _table(
            "Strong scaling (figure 8), and memory per rank above the interpreter's",
            ["Graph", "Ranks", "Seconds, balanced", "Seconds, uniform", "MiB, balanced"],
            (
                [title, run.ranks, _seconds(run), _seconds(uniform), run.memory >> 20]
                for title, of in graphs
                for run, uniform in zip(of.strong["degree"], of.strong["uniform"], strict=True)
            ),
        ),
        _table(
            f"Work on {next(iter(results.graphs))}: processor time, not elapsed time",
            ["Ranks", "Slowest rank in each phase, s", "Divided by", "All ranks, s"],
            (
                [run.ranks, f"{run.work:.3f}", f"{results.work[0].work / run.work:.1f}", f"{run.total_work:.2f}"]
                for run in results.work
            ),
        ),
        _table(
            "The same share of R-MAT on every rank: a rank's memory above the interpreter's, and its mean user time",
            ["Ranks", "MiB", "Of it MPI's", "User ms", *PHASES, "Collectives"],
            map(_level, results.levels),
        ),
        _table(
            "Weak scaling (figure 9)",
            ["Ranks", "Records", "Seconds", "MiB per rank"],
            ([run.ranks, run.report["num_records"], _seconds(run), run.memory >> 20] for run in results.weak),
        ),
        _table(
            "Spilling against messages (table 3)",
            ["Graph", "Ranks", "MiB, spill", "MiB, message", "Seconds, spill", "Seconds, message"],
            (
                [title, of.spilled.ranks, *(run.memory >> 20 for run in pair), *map(_seconds, pair)]
                for title, of in graphs
                for pair in [(of.spilled, of.loads["degree"])]
            ),
        ),
    ]
    if levels := [level for level in results.levels if level.ranks > 1] or results.levels:
        measured = rates(levels[0])
        if target.per_peer is None:
            target = replace(target, per_peer=fitted_per_peer(levels))
        phases = project(measured, target)
        rows = [
            [phase, f"{measured[phase] * 1e9:.1f}", *(f"{part:.1f}" for part in parts)]
            for phase, parts in phases.items()
        ]
        title = f"Projection, not a measurement: {sum(map(sum, phases.values())):.0f} s"
        sections.append(_table(title, ["Phase", "Measured ns per record", "Computing, s", "Moving data, s"], rows))
        sections.append(
            "It assumes " + ", ".join(f"{name} = {value:g}" for name, value in asdict(target).items()) + ".\n"
        )
    return "\n".join(sections)


def _table(title: str, head: list[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        return f"{value:,}" if isinstance(value, int) else "".join(f"\\{c}" if c in "\\|<[`" else c for c in str(value))

    lines = (f"| {' | '.join(map(cell, row))} |\n" for row in [head, ["---"] * len(head), *rows])
    return f"## {title}\n\n{''.join(lines)}"


def _level(level: Level) -> list[object]:
    times = (f"{1000 * level.mean('user_seconds', phase):.1f}" for phase in (None, *PHASES))
    return [level.ranks, level.memory >> 20, level.shared_memory >> 20, *times, round(level.mean("collectives"))]


def _seconds(run: Run) -> str:
    return f"{run.seconds:.2f}{'*' if run.oversubscribed else ''}"


def _excess(loads: list[int]) -> str:
    return f"{max(loads) * len(loads) / max(1, sum(loads)):.4f}"


def _costs(run: Run) -> list[int]:
    return list(run.per_rank("merge", "load") + VERTEX_COST * np.diff(run.report["partitions"]))


def _messages(run: Run) -> list[object]:
    """With uniform ranges, a rank merges the block whose degrees it sums."""
    vertices, most = run.report["num_vertices"], max(run.per_rank("degrees", "messages_received"))
    return [run.ranks, vertices, max(run.per_rank("merge", "load")), most, f"{most / vertices:.2f}"]
