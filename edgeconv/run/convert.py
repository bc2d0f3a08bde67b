"""A whole conversion, from checking the outputs to the report. Collective."""

import os
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from edgeconv.errors import Doubt, EdgeconvError, ResourceError, explained
from edgeconv.ingest.appending import inherited_options
from edgeconv.ingest.inputs import Inputs
from edgeconv.ingest.sniff.heads import list_files
from edgeconv.ingest.source import Source
from edgeconv.options import FilePath, Options
from edgeconv.parallel.team import Team
from edgeconv.report import Report
from edgeconv.run.advice import Adviser
from edgeconv.run.doubts import after_reading, before_reading, gravest_first, refuse_if_strict
from edgeconv.run.pipeline import converted
from edgeconv.run.progress import Progress
from edgeconv.store.files import interim_file, safe_output
from edgeconv.store.writer import GraphWriter, load_library

# Collective: writes the output in another format, from the graph file of that name, and tells what it left out.
# The output appears if the block succeeds.
Export = Callable[[str], AbstractContextManager[list[Doubt]]]


def convert_files(
    inputs: Sequence[FilePath],
    output: FilePath,
    options: Options,
    team: Team,
    shown: bool,
    doubts: Sequence[Doubt] = (),
    export: Export | None = None,
) -> Report:
    """`doubts` are the caller's own. They are told with those of the run, and `--strict` refuses them too."""
    adviser = Adviser(inputs, options, team)
    with advised(adviser, team):
        files = adviser.recording_pipes(list_files(inputs, team, options.member))
        options = team.once(partial(inherited_options, files, options))
        names = [file.name for file in files] + ([os.fspath(options.vertices)] if options.vertices else [])
        open_source = partial(Inputs, files, options, team)
        return _convert(open_source, names, output, options, team, shown, adviser, doubts, export)


def convert_source(
    open_source: Callable[[], AbstractContextManager[Source]],
    inputs: list[str],
    output: FilePath,
    options: Options,
    team: Team,
    shown: bool,
) -> Report:
    """Like `convert_files`, for records that have no head to try advice on."""
    adviser = Adviser([], options, team)
    with advised(adviser, team):
        return _convert(open_source, inputs, output, options, team, shown, adviser)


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
    output: FilePath,
    options: Options,
    team: Team,
    shown: bool,
    adviser: Adviser,
    callers_doubts: Sequence[Doubt] = (),
    export: Export | None = None,
) -> Report:
    """The outputs are checked before the first byte is read, and appear whole or not at all."""
    started, name, report_file = time.perf_counter(), os.fspath(output), None
    with ExitStack() as stack:
        if options.report is not None:
            if os.path.realpath(options.report) == os.path.realpath(name):
                raise ResourceError(f"the report and the output are both {name}")
            replace_it = options.overwrite or team.once(partial(_is_report, options.report))
            report_file = stack.enter_context(
                safe_output(options.report, team, overwrite=replace_it, sync=False, inputs=inputs)
            )
        graph_file = interim_file if export else partial(safe_output, sync=not options.no_sync)
        temporary = stack.enter_context(graph_file(name, team, overwrite=options.overwrite, inputs=inputs))
        folder, progress = os.path.dirname(temporary), Progress(team, shown)
        load_library(team)
        with open_source() as source:
            doubts = [*before_reading(source.description, options), *callers_doubts]
            refuse_if_strict(doubts, options)
            writer = GraphWriter(temporary, name, team, not options.no_sync)
            with converted(source, options, folder, team, progress, writer) as conversion:
                outcome = conversion.outcome
                doubts += after_reading(outcome, conversion.header)
                refuse_if_strict(doubts, options, outcome.findings.skipped_lines)
                checksum = conversion.write(writer)
                report = conversion.report(name, checksum, team.broadcast(time.perf_counter() - started))
        if export:
            doubts += stack.enter_context(export(temporary))
            refuse_if_strict(doubts, options)
            report.seconds = team.broadcast(time.perf_counter() - started)
        report.warnings = [doubt.text for doubt in gravest_first(doubts)]
        report.advice = [advice.text for advice in adviser.for_doubts(doubts)]
        if report_file and team.rank == 0:
            with explained("write", options.report or ""):
                Path(report_file).write_text(report.to_json())
    return report


def _is_report(path: FilePath) -> bool:
    """An earlier report may be replaced without asking, and so may an empty file."""
    with suppress(OSError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return bool(re.fullmatch(rb'|\{\n "version": "[^"]*",\n "inputs".*', file.read(100), re.DOTALL))
    return False
