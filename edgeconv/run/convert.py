"""A whole conversion, from checking the outputs to the report. Collective."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path

from edgeconv.errors import EdgeconvError, explained
from edgeconv.ingest.appending import inherited_options
from edgeconv.ingest.inputs import Inputs
from edgeconv.ingest.sniff.heads import list_files
from edgeconv.ingest.source import Source
from edgeconv.options import FilePath, Options
from edgeconv.parallel.team import Team
from edgeconv.report import Report
from edgeconv.run.advice import Adviser
from edgeconv.run.context import RunContext
from edgeconv.run.destination import Destination
from edgeconv.run.doubts import after_reading, before_reading, gravest_first, refuse_if_strict
from edgeconv.run.pipeline import converted
from edgeconv.store.writer import GraphWriter, load_library


def convert_files(
    inputs: Sequence[FilePath], destination: Destination, options: Options, context: RunContext
) -> Report:
    team = context.team
    with advised(adviser := Adviser(inputs, options, team), team):
        files = adviser.recording_pipes(list_files(inputs, team, options.member))
        options = team.once(partial(inherited_options, files, options))
        names = [file.name for file in files] + ([os.fspath(options.vertices)] if options.vertices else [])
        return _convert(partial(Inputs, files, options, team), names, destination, options, context, adviser)


def convert_source(
    open_source: Callable[[], AbstractContextManager[Source]], output: FilePath, options: Options, context: RunContext
) -> Report:
    """Like `convert_files`, for records that have no head to try advice on."""
    with advised(adviser := Adviser([], options, context.team), context.team):
        return _convert(open_source, [], Destination(os.fspath(output)), options, context, adviser)


@contextmanager
def advised(adviser: Adviser, team: Team) -> Iterator[None]:
    """An error leaves the block on all ranks, and with only that advice which works."""
    try:
        with team.agreement():
            yield
    except EdgeconvError as error:
        error.advice = adviser.for_error(error)
        raise


def _convert(
    open_source: Callable[[], AbstractContextManager[Source]],
    inputs: list[str],
    destination: Destination,
    options: Options,
    context: RunContext,
    adviser: Adviser,
) -> Report:
    started, team, name, export = time.perf_counter(), context.team, destination.path, destination.export
    with destination.reserved(inputs, context) as (temporary, report_file), ExitStack() as stack:
        load_library(team)
        with open_source() as source:
            doubts = [*before_reading(source.description, options), *destination.doubts]
            refuse_if_strict(doubts, options)
            writer = GraphWriter(temporary, name, team, not (export or options.no_sync))
            with converted(source, options, os.path.dirname(temporary), context, writer) as conversion:
                outcome = conversion.outcome
                doubts += after_reading(outcome, conversion.header)
                refuse_if_strict(doubts, options, outcome.findings.skipped_lines)
                checksum = conversion.write(writer)
                report = conversion.report(name, checksum, team.broadcast(time.perf_counter() - started))
        if export:
            doubts += stack.enter_context(export(temporary, context))
            refuse_if_strict(doubts, options)
            report.seconds = team.broadcast(time.perf_counter() - started)
        report.warnings = [doubt.text for doubt in gravest_first(doubts)]
        report.advice = [advice.text for advice in adviser.for_doubts(doubts)]
        if report_file and team.rank == 0:
            with explained("write", options.report or ""):
                Path(report_file).write_text(report.to_json())
    return report
