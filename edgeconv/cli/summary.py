"""The lines that close a conversion: the result, then every guess that led to it."""

from typing import TYPE_CHECKING

from edgeconv.errors import printable
from edgeconv.options import format_size

if TYPE_CHECKING:
    from edgeconv.report import Report

MOST_WARNINGS = 5
ID_KINDS = {"keep": "ids kept as rows", "relabel": "integer ids relabelled", "text": "ids taken as names"}


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def sizes(vertices: int, edges: int, arcs: int) -> str:
    return f"{counted(vertices, 'vertex', 'vertices')}, {counted(edges, 'edge')}, {counted(arcs, 'arc')}"


def summary(report: "Report") -> str:
    facts = [
        "directed" if report.directed else "undirected",
        "weighted" if report.weighted else "unweighted",
        ID_KINDS[report.ids] + " from 1" * report.id_base,
    ]
    if report.duplicates_merged:
        facts.append(
            f"{counted(report.duplicates_merged, 'duplicate')} merged" + f" ({report.duplicates})" * report.weighted
        )
    if report.self_loops_dropped:
        facts.append(f"{counted(report.self_loops_dropped, 'self-loop')} dropped")
    route = "in memory" if report.merge == "message" else "through spill files" + " and messages" * report.relayed
    peak = format_size(max(rank.peak_memory for rank in report.ranks))
    warnings = [f"{counted(report.skipped_lines, 'bad line')} skipped"] * bool(report.skipped_lines) + report.warnings
    if len(warnings) > MOST_WARNINGS:
        warnings[MOST_WARNINGS:] = [f"and {len(warnings) - MOST_WARNINGS:,} more, which --report lists"]
    lines = [
        f"{report.output}: {sizes(report.num_vertices, report.num_edges, report.num_arcs)}",
        *(f"  read   {note}" for note in report.notes),
        f"  graph  {', '.join(facts)}",
        f"  run    {report.seconds:.2f} s on {counted(len(report.ranks), 'rank')}, {route}, at most {peak} per rank",
        *(f"  warning: {warning}" for warning in warnings),
    ]
    return "\n".join(map(printable, lines))
