"""A whole transform, from checking the outputs to the report. Collective."""

import os
import time
from contextlib import ExitStack
from dataclasses import replace

from edgeconv.base.arc_layout import ArcLayout
from edgeconv.base.claims import ORDINARY_BYTES, Need
from edgeconv.errors import UsageError
from edgeconv.ingest.source import Description
from edgeconv.operations import kaminpar, where
from edgeconv.operations.pipeline import Transformation, check_request, vertex_need
from edgeconv.operations.provenance import provenance_of_file
from edgeconv.operations.request import Request
from edgeconv.operations.resorting import widest_layout
from edgeconv.operations.vertex_content import copy_of
from edgeconv.options import Condition
from edgeconv.parallel.team import Team
from edgeconv.report import Report
from edgeconv.run.context import RunContext
from edgeconv.run.destination import Destination
from edgeconv.run.outcome import Outcome, typed_report
from edgeconv.run.vertex_steps import VertexOutcome
from edgeconv.scratch.budget import UNLIMITED
from edgeconv.store.layout import RELATIONS, TYPES, Header
from edgeconv.store.reader import GraphFile, TypedFile, no_such_relation, opened
from edgeconv.store.verify import verify_checksums, verify_vertex_checksums
from edgeconv.store.vertices import vertices_of_type
from edgeconv.store.writer import Content, GraphWriter


def transform(
    path: str, output: str, request: Request, shown: bool, team: Team, *, one_partition: bool = False
) -> Report:
    started, options = time.perf_counter(), request.run
    context = RunContext(team, options, shown, one_partition=one_partition)
    with (
        team.agreement(),
        opened(path) as file,
        Destination(output).reserved([path, *request.files], context) as (temporary, report_file),
        ExitStack() as stack,
    ):
        graphs = _graphs_in(file, request, stack)
        if isinstance(request.parts, int) and team.rank == 0:
            kaminpar.load()
        need = max((vertex_need(graph, request, team) for graph, _ in graphs), default=Need())
        context.ledger.foreseen = replace(need, size=need.size + ORDINARY_BYTES)  # which the buffers will use
        layouts = [widest_layout(graph.header) for graph, _ in graphs]
        with context.budgeted(max(layouts, key=lambda one: one.words, default=ArcLayout()), os.path.dirname(temporary)):
            run = _Run(request, output, GraphWriter(temporary, output, team, not options.no_sync), context)
            report = run.of_types(file, graphs) if isinstance(file, TypedFile) else run.of_graph(*graphs[0])
            report.inputs, report.output = [path, *request.files], output
            report.seconds, report.ranks = team.broadcast(time.perf_counter() - started), context.meter.all_ranks()
        if report_file and team.rank == 0:
            report.write(report_file, options.report or "")
    return report


def _graphs_in(
    file: GraphFile | TypedFile, request: Request, stack: ExitStack
) -> list[tuple[GraphFile, list[Condition]]]:
    """Each with its conditions, once the request is known to suit the file."""
    conditions, chosen = request.conditions, request.relation
    if isinstance(file, GraphFile):
        if chosen is not None:
            raise no_such_relation(file.path, chosen, None)
        check_request(file, request)
        return [(file, conditions)]
    if chosen is not None and chosen not in file.relations:
        raise no_such_relation(file.path, chosen, list(file.relations))
    if request.vertex_steps:
        raise UsageError(
            f"{request.vertex_steps[0]} drops or moves vertices, and the relations of {file.path} share theirs",
            "Take one relation out first, with edgeconv convert FILE --relation NAME -o OUT.",
        )
    graphs = {name: stack.enter_context(file.relation(name)) for name in file.relations}
    columns = {name: where.testable(graph) if chosen in (None, name) else {} for name, graph in graphs.items()}
    known = list(dict.fromkeys(column for some in columns.values() for column in some))
    where.check_names(conditions, known, file.path if chosen is None else f"{chosen} in {file.path}")
    return [(graph, [one for one in conditions if one.name in columns[name]]) for name, graph in graphs.items()]


class _Run:
    """Writes the groups of the new file. The reports lack what concerns the whole run."""

    def __init__(self, request: Request, output: str, writer: GraphWriter, context: RunContext) -> None:
        self._request, self._output, self._writer, self._context = request, output, writer, context

    def of_graph(self, file: GraphFile, conditions: list[Condition]) -> Report:
        context, team, is_plain = self._context, self._context.team, file.relation is None
        with context.meter.phase("check", file.header.size, "B"):
            verify_checksums(file, team)
        with (
            Transformation(file, self._request, self._output, context) as steps,
            steps.result(conditions, self._writer if is_plain else None) as content,
        ):
            checksum = self._write(content, file.group_name)
        header, limit = content.header, context.budget.limit
        assert isinstance(header, Header)
        outcome = Outcome(
            Description(header.schema),
            self._request.run,
            memory_budget=None if limit == UNLIMITED else limit,
            records=header.num_edges,
            merge="spill" if team.any(context.storage.bytes_spilled > 0) else "message",
            largest_row=steps.largest_row,
            partitions=steps.partitions,
        )
        report = outcome.report(header, " -> ".join(header.vertex_types or ()), checksum, 0, [])
        return replace(report, num_records=file.header.num_edges, steps=steps.steps)

    def of_types(self, file: TypedFile, graphs: list[tuple[GraphFile, list[Condition]]]) -> Report:
        team, checksums = self._context.team, {}
        self._writer.expected_size = os.fstat(file.open_file.descriptor).st_size
        for name, group in file.types.items():
            with self._context.meter.phase("check", group.header.size, "B"):
                verify_vertex_checksums(vertices_of_type(group), team)
            checksums[f"{TYPES}/{name}"] = self._write(copy_of(group, team), group.group_name)
        reports = {name: self.of_graph(*graph) for name, graph in zip(file.relations, graphs, strict=True)}
        checksums |= {f"{RELATIONS}/{name}": report.checksum for name, report in reports.items()}
        steps = [f"{name}: {step}" for name, report in reports.items() for step in report.steps]
        checksum = self._writer.finish_types(checksums, provenance_of_file(file, self._request, steps))
        types = {name: (group.header.count, VertexOutcome()) for name, group in file.types.items()}
        return replace(typed_report(reports, types, self._request.run), checksum=checksum, steps=steps)

    def _write(self, content: Content, group: str) -> str:
        with self._context.meter.phase("write", content.size - self._writer.bytes_ahead, "B") as phase:
            checksum, phase.load = self._writer.write(content, group), self._writer.bytes_written
        return checksum
