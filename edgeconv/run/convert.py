"""A whole conversion, from checking the outputs to the report. Collective."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from typing import Any

from edgeconv.errors import EdgeconvError
from edgeconv.ingest.inputs import Held, Inputs
from edgeconv.ingest.io.files import File
from edgeconv.ingest.vertices.choice import SourceWithVertices
from edgeconv.options import FilePath, Options
from edgeconv.parallel.team import Team
from edgeconv.report import Report
from edgeconv.run.advice import Adviser
from edgeconv.run.context import RunContext
from edgeconv.run.destination import Destination
from edgeconv.run.doubts import after_reading, doubted, doubts_of_heads, refuse_if_strict, refuse_open_options
from edgeconv.run.pipeline import converted
from edgeconv.run.typed.convert import convert_types
from edgeconv.run.typed.inputs import spec_among
from edgeconv.store.writer import GraphWriter, load_library


def convert(
    inputs: Sequence[FilePath | Held | dict[str, Any]], destination: Destination, options: Options, context: RunContext
) -> Report:
    """A dict describes a graph of several types, as a TOML file does."""
    team = context.team
    with team.agreement():
        if spec := spec_among(inputs, options, team):
            return convert_types(spec, destination, context)
    with advised(adviser := Adviser([one for one in inputs if not isinstance(one, dict)], options, team), team):
        found = adviser.listed_inputs()
        source = partial(Inputs, found, options, team)
        return _convert(source, names_of(found, options), destination, options, context, adviser)


def convert_source(source: SourceWithVertices, output: FilePath, options: Options, context: RunContext) -> Report:
    """Like `convert`, for records that need no detection."""
    destination, adviser = Destination(os.fspath(output)), Adviser([], options, context.team)
    return _convert(lambda: nullcontext(source), [], destination, options, context, adviser)


def names_of(inputs: Sequence[File | Held], options: Options) -> list[str]:
    """The files that a run reads, and so must not write."""
    names = [one.name for one in inputs if isinstance(one, File)]
    return [*names, options.vertices_path] if options.vertices_path else names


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
    open_source: Callable[[], AbstractContextManager[SourceWithVertices]],
    inputs: list[str],
    destination: Destination,
    options: Options,
    context: RunContext,
    adviser: Adviser,
) -> Report:
    started, team, name, export = time.perf_counter(), context.team, destination.path, destination.export
    with destination.reserved(inputs, context) as (temporary, report_file), ExitStack() as stack:
        load_library(team)
        with context.looking_at_heads(), open_source() as source:
            doubts = [*doubts_of_heads(source, options), *destination.doubts]
            refuse_if_strict(doubts, options)
            writer = GraphWriter(temporary, name, team, not (export or options.no_sync))
            building = converted(source, options, os.path.dirname(temporary), context, writer)
            with doubted(doubts, team), building as (conversion, content):
                outcome = conversion.outcome
                refuse_open_options(outcome, conversion.header)
                doubts += after_reading(outcome, conversion.header)
                refuse_if_strict(doubts, options, outcome.skipped_lines)
                with context.meter.phase("write", content.size - writer.bytes_ahead, "B") as phase:
                    checksum, phase.load = writer.write(content), writer.bytes_written
                seconds = team.broadcast(time.perf_counter() - started)
                report = outcome.report(conversion.header, name, checksum, seconds, context.meter.all_ranks())
        if export:
            doubts += stack.enter_context(export(temporary, context))
            refuse_if_strict(doubts, options)
            report.seconds = team.broadcast(time.perf_counter() - started)
        report.set_doubts(doubts, adviser.for_doubts(doubts))
        if report_file and team.rank == 0:
            report.write(report_file, options.report or "")
    return report
