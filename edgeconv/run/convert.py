"""A whole conversion, from checking the outputs to the report. Collective."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path

from edgeconv.errors import EdgeconvError, explained
from edgeconv.ingest.inputs import Held, Inputs
from edgeconv.ingest.io.files import File
from edgeconv.ingest.source import Source
from edgeconv.options import FilePath, Options
from edgeconv.parallel.team import Team
from edgeconv.report import Report
from edgeconv.run.advice import Adviser
from edgeconv.run.context import RunContext
from edgeconv.run.destination import Destination
from edgeconv.run.doubts import after_reading, before_reading, gravest_first, refuse_if_strict, refuse_open_options
from edgeconv.run.pipeline import converted
from edgeconv.store.writer import GraphWriter, load_library


def convert(
    inputs: Sequence[FilePath | Held], destination: Destination, options: Options, context: RunContext
) -> Report:
    team = context.team
    with advised(adviser := Adviser(inputs, options, team), team):
        found = adviser.listed_inputs()
        source = partial(Inputs, found, options, team)
        return _convert(source, names_of(found, options), destination, options, context, adviser)


def convert_source(source: Source, output: FilePath, options: Options, context: RunContext) -> Report:
    """Like `convert`, for records that need no detection."""
    destination, adviser = Destination(os.fspath(output)), Adviser([], options, context.team)
    return _convert(lambda: nullcontext(source), [], destination, options, context, adviser)


def names_of(inputs: Sequence[File | Held], options: Options) -> list[str]:
    """The files that a run reads, and so must not write."""
    names = [one.name for one in inputs if isinstance(one, File)]
    return [*names, os.fspath(options.vertices)] if options.vertices else names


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
                refuse_open_options(outcome, conversion.header)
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
