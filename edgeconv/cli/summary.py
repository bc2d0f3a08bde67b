"""The lines that close a conversion: the result, then every guess that led to it."""

from typing import TYPE_CHECKING

from edgeconv.errors import counted, printable, quoted
from edgeconv.options import format_size

if TYPE_CHECKING:
    from edgeconv.report import Report

MOST_WARNINGS = 5
MOST_COLUMNS = 8
ID_KINDS = {"keep": "ids kept as rows", "relabel": "integer ids relabelled", "text": "ids taken as names"}


def sizes(vertices: int, edges: int, arcs: int) -> str:
    return f"{counted(vertices, 'vertex', 'vertices')}, {counted(edges, 'edge')}, {counted(arcs, 'arc')}"


def direction(directed: bool, assumed: bool) -> str:
    if directed:
        return "directed"
    return "undirected (assumed)" if assumed else "undirected"


def warning_lines(warnings: list[str], advice: list[str]) -> list[str]:
    """The advice follows all warnings, since it is ordered across them."""
    lines = [f"  warning: {warning}" for warning in warnings[:MOST_WARNINGS]]
    if len(warnings) > MOST_WARNINGS:
        lines.append(f"  warning: and {len(warnings) - MOST_WARNINGS:,} more, which --report lists")
    lines += [f"  Try: {text}" for text in advice]
    return [printable(line) for line in lines]


def summary(report: "Report") -> str:
    lines = [
        f"{report.output}: {sizes(report.num_vertices, report.num_edges, report.num_arcs)}",
        *(f"  read   {note}" for note in report.notes),
        *_first_edges(report),
        *_missing_cells(report),
        *(f"  step   {step}" for step in report.steps),
        *_conditions(report),
        *(_types_and_relations(report) if report.vertex_types else [f"  graph  {', '.join(_graph_facts(report))}"]),
        *(f"  rows   {note}" for note in report.row_notes),
        f"  run    {', '.join(_run_facts(report))}",
    ]
    return "\n".join([*map(printable, lines), *warning_lines(report.all_warnings, report.advice)])


def _parts(report: "Report") -> dict[str, "Report"]:
    """Each relation by what its lines start with, or the one graph."""
    return {f"{name}: ": part for name, part in report.relations.items()} or {"": report}


def _first_edges(report: "Report") -> list[str]:
    return [f"  first  {name}{part.first_edge}" for name, part in _parts(report).items() if part.first_edge]


def _missing_cells(report: "Report") -> list[str]:
    """One line, or none."""
    counts = [f"{count:,} in {quoted(name, 30)}" for name, count in report.missing_cells.items()]
    if len(counts) > MOST_COLUMNS:
        counts[MOST_COLUMNS:] = [f"and some in {len(counts) - MOST_COLUMNS:,} more, which --report lists"]
    return [f"  read   missing cells: {', '.join(counts)}"] if counts else []


def removal(removed: dict[str, int], records: int) -> str:
    """What the conditions have done to that many records."""
    total = f"{sum(removed.values()):,} of {counted(records, 'record')} removed"
    if len(removed) == 1:
        return f"{total} by {quoted(next(iter(removed)))}"
    return f"{total}: {', then '.join(f'{count:,} by {quoted(text)}' for text, count in removed.items())}"


def _conditions(report: "Report") -> list[str]:
    return [
        f"  where  {name}{removal(part.removed_by, part.num_records)}"
        for name, part in _parts(report).items()
        if part.removed_by
    ]


def _types_and_relations(report: "Report") -> list[str]:
    lines = [f"  types  {', '.join(f'{name} ({count:,})' for name, count in report.vertex_types.items())}"]
    for name, relation in report.relations.items():
        facts = [relation.output, counted(relation.num_edges, "edge"), *_graph_facts(relation, with_ids=False)]
        lines.append(f"  edges  {name}: {', '.join(facts)}")
    return lines


def _graph_facts(report: "Report", with_ids: bool = True) -> list[str]:
    facts = [
        direction(report.directed, report.direction_assumed),
        "weighted" if report.weighted else "unweighted",
    ]
    if with_ids:
        facts.append(ID_KINDS[report.ids] + (" from 1" if report.id_base else ""))
    if report.records_dropped:
        facts.append(f"{counted(report.records_dropped, 'edge')} with an unlisted id dropped")
    if report.duplicates_merged:
        rule = f" ({report.duplicates})" if report.weighted else ""
        facts.append(f"{counted(report.duplicates_merged, 'duplicate')} merged{rule}")
    if report.self_loops_dropped:
        facts.append(f"{counted(report.self_loops_dropped, 'self-loop')} dropped")
    return facts


def _run_facts(report: "Report") -> list[str]:
    route = "in memory" if report.merge == "message" else "through spill files"
    if report.relayed:
        route += " and messages"
    peak = format_size(max(rank.peak_memory for rank in report.ranks))
    return [f"{report.seconds:.2f} s on {counted(len(report.ranks), 'rank')}", route, f"at most {peak} per rank"]
