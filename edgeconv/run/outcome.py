"""What a conversion found and chose, and the two forms in which it is told: the file's provenance and the report."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

from edgeconv import __version__
from edgeconv.ingest.source import Description, Findings
from edgeconv.options import Options
from edgeconv.report import Rank, Report
from edgeconv.run.vertex_steps import VertexOutcome
from edgeconv.store.layout import Header

MOST_LISTED_INPUTS = 1000
_SUMMED = (
    *("num_edges", "num_arcs", "num_records", "duplicates_merged", "self_loops_dropped"),
    *("skipped_lines", "records_dropped", "records_removed"),
)


@dataclass
class Outcome:
    """The steps fill it in. Equal on all ranks."""

    description: Description
    options: Options
    memory_budget: int | None
    findings: Findings = field(default_factory=Findings)
    records: int = 0  # that have passed --where
    loops: int = 0
    dropped_loops: int = 0
    lost_weights: bool = False  # the rule "first" has merged records whose weights differ
    merge: str = "message"
    relayed: bool = False
    spill_passes: int = 0
    largest_row: int = 0
    empty_rows: int = 0  # that no arc leaves
    lowest_row_used: int | None = None  # by either end of an arc
    partitions: list[int] = field(default_factory=list)
    edge_ids_used: int = 0  # including those of records that were merged or dropped
    dropped_records: int = 0  # with an id that the table of vertices lacks
    vertices: list[VertexOutcome] = field(default_factory=list)  # of each id space of a plain graph

    @property
    def skipped_lines(self) -> int:
        return self.findings.skipped_lines + sum(space.findings.skipped_lines for space in self.vertices)

    @property
    def removed_records(self) -> int:
        return sum(self.findings.removed.values())

    def duplicates_merged(self, header: Header) -> int:
        return self.records - self.dropped_records - self.dropped_loops - header.num_edges

    def provenance(self, header: Header) -> dict[str, Any]:
        given, before = self.options.given(Options), self.description.history
        if header.schema.has_ids_per_side:
            given["bipartite"] = True  # by which readers tell kept ids per side from joint ones
        history = replace(
            before,
            records=before.records + self.records - self.dropped_records,
            merged_duplicates=before.merged_duplicates or self.duplicates_merged(header) > 0,
            dropped_loops=before.dropped_loops or self.dropped_loops > 0,
        )
        provenance = {
            **provenance_of_run(given, self.description.files),
            "notes": self.description.notes + [note for space in self.vertices for note in space.notes],
            "records": self.records + self.removed_records,
            "ids": header.schema.ids,
            "duplicates": header.schema.duplicates,
            "ranks": header.num_partitions,
            "merge": self.merge,
            "schema": header.rules(),
            "history": vars(history),
        }
        if header.schema.edge_ids:
            provenance["edge_ids_used"] = self.edge_ids_used
        if self.options.vertices_path is not None:
            provenance["vertices_path"] = os.path.abspath(self.options.vertices_path)
        elif self.options.vertices is not None:
            provenance["vertices_in_memory"] = True
        return provenance

    def report(self, header: Header, output: str, checksum: str, seconds: float, ranks: list[Rank]) -> Report:
        """Without the warnings, whose advice has yet to be tried."""
        report = Report(
            version=__version__,
            inputs=self.description.files,
            output=output,
            num_vertices=header.num_vertices,
            num_edges=header.num_edges,
            num_arcs=header.num_arcs,
            num_records=self.records + self.removed_records,
            duplicates_merged=self.duplicates_merged(header),
            self_loops_dropped=self.dropped_loops,
            skipped_lines=self.findings.skipped_lines,
            directed=bool(header.schema.directed),
            weighted=header.schema.weight_dtype is not None,
            ids=header.schema.ids,
            id_base=header.schema.id_base,
            duplicates=header.schema.duplicates,
            merge=self.merge,
            relayed=self.relayed,
            spill_passes=self.spill_passes,
            balance=self.options.balance,
            memory_budget=self.memory_budget,
            partitions=self.partitions,
            largest_row=self.largest_row,
            checksum=checksum,
            notes=self.description.notes,
            warnings=[],
            seconds=seconds,
            ranks=ranks,
            direction_assumed=self.description.direction_assumed,
            missing_cells=self.findings.missing_cells,
            records_dropped=self.dropped_records,
            records_removed=self.removed_records,
            removed_by=self.findings.removed,
            first_edge=self.findings.first_edge,
        )
        for space in self.vertices:
            _add_vertices(report, space, "")
        return report


def provenance_of_run(options: dict[str, Any], files: Sequence[str]) -> dict[str, Any]:
    """All that the root of a file of several types tells, and the start of what a graph tells."""
    return {
        "program": f"edgeconv {__version__}",
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "inputs": files[:MOST_LISTED_INPUTS],
        "num_inputs": len(files),
        "options": options,
    }


def typed_report(relations: dict[str, Report], types: dict[str, tuple[int, VertexOutcome]], options: Options) -> Report:
    """The sums over the relations, and over the types with their counts. The caller adds what concerns the run."""
    parts = relations.values()
    sums: dict[str, Any] = {name: sum(getattr(part, name) for part in parts) for name in _SUMMED}
    missing = {
        f"{name}.{column}": count for name, part in relations.items() for column, count in part.missing_cells.items()
    }
    removed = {f"{name}.{text}": count for name, part in relations.items() for text, count in part.removed_by.items()}
    report = Report(
        **sums,
        version=__version__,
        inputs=[],
        output="",
        num_vertices=sum(count for count, _ in types.values()),
        directed=bool(parts) and all(part.directed for part in parts),
        weighted=any(part.weighted for part in parts),
        ids="text" if any(part.ids == "text" for part in parts) else "relabel",
        id_base=0,
        duplicates=", ".join(dict.fromkeys(part.duplicates for part in parts)),
        merge="spill" if any(part.merge == "spill" for part in parts) else "message",
        relayed=any(part.relayed for part in parts),
        spill_passes=max((part.spill_passes for part in parts), default=0),
        balance=options.balance,
        memory_budget=next((part.memory_budget for part in parts), None),
        partitions=[],
        largest_row=max((part.largest_row for part in parts), default=0),
        checksum="",
        notes=[f"{name}: {note}" for name, part in relations.items() for note in part.notes],
        warnings=[],
        seconds=0,
        ranks=[],
        missing_cells=missing,
        removed_by=removed,
        vertex_types={name: count for name, (count, _) in types.items()},
        relations=relations,
    )
    for name, (_, outcome) in types.items():
        _add_vertices(report, outcome, name)
    return report


def _add_vertices(report: Report, outcome: VertexOutcome, type_name: str) -> None:
    report.notes = report.notes + [f"{type_name}: {note}" if type_name else note for note in outcome.notes]
    report.row_notes += outcome.row_notes
    report.skipped_lines += outcome.findings.skipped_lines
    report.vertices_added += outcome.added
    report.vertices_dropped += outcome.dropped
    report.rows_moved += outcome.moved
    missing = {
        f"{type_name}.{name}" if type_name else name: count for name, count in outcome.findings.missing_cells.items()
    }
    report.missing_cells = dict(Counter(report.missing_cells) + Counter(missing))
