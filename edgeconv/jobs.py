"""Whole jobs for a team of ranks, shared by the Python API and the command line. All are collective."""

import os
import re
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from tempfile import gettempdir
from typing import Any

from edgeconv.errors import FormatError, ResourceError, explained
from edgeconv.ingest.inputs import Inputs, list_files
from edgeconv.ingest.source import Source
from edgeconv.options import FilePath, Options
from edgeconv.parallel.team import Team
from edgeconv.pipeline import converted
from edgeconv.progress import Progress
from edgeconv.report import Report
from edgeconv.store.files import safe_output
from edgeconv.store.layout import Header
from edgeconv.store.reader import GraphFile
from edgeconv.store.verify import first_difference, verify_file

# Options that say how a run is carried out, and not which graph it gives.
_OF_THE_RUN = ("merge", "memory", "scratch", "balance", "overwrite", "no_sync", "report")


def convert_files(inputs: Sequence[FilePath], output: FilePath, options: Options, team: Team, shown: bool) -> Report:
    files = list_files(inputs, team)
    names = [file.name for file in files] + ([os.fspath(options.vertices)] if options.vertices else [])
    return convert(lambda: Inputs(files, options, team), names, output, options, team, shown)


def convert(
    open_source: Callable[[], AbstractContextManager[Source]],
    inputs: list[str],
    output: FilePath,
    options: Options,
    team: Team,
    shown: bool,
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
        temporary = stack.enter_context(
            safe_output(name, team, overwrite=options.overwrite, sync=not options.no_sync, inputs=inputs)
        )
        folder, progress = os.path.dirname(temporary), Progress(team, shown)
        with open_source() as source, converted(source, options, folder, team, progress) as conversion:
            checksum = conversion.write(temporary, name)
            report = conversion.report(name, checksum, team.broadcast(time.perf_counter() - started))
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


def verify(path: FilePath, against: Sequence[FilePath], given: dict[str, Any], team: Team, shown: bool) -> Header:
    """`given` are options for reading the inputs `against`, on top of those that the file was made with."""
    progress = Progress(team, shown)
    with GraphFile(path) as file:
        with progress.phase("verify", file.header.size + file.header.num_arcs):
            verify_file(file, team)
        if against and (difference := _compare(file, against, given, team, progress)):
            raise FormatError(f"{file.path} does not hold the edges of these inputs: {difference}")
        return file.header


def _compare(
    file: GraphFile, inputs: Sequence[FilePath], given: dict[str, Any], team: Team, progress: Progress
) -> str | None:
    """Builds the inputs' graph again, without writing it."""
    recorded = {name: value for name, value in file.provenance.get("options", {}).items() if name not in _OF_THE_RUN}
    options = Options.of(recorded | given)
    folder = os.path.dirname(os.path.abspath(file.path))
    folder = team.broadcast(folder if os.access(folder, os.W_OK) else gettempdir())
    with (
        Inputs(list_files(inputs, team), options, team) as source,
        converted(source, options, folder, team, progress) as built,
    ):
        header = replace(built.header, num_partitions=file.header.num_partitions)
        for field in fields(header):
            if (theirs := getattr(header, field.name)) != (ours := getattr(file.header, field.name)):
                return f"they give {field.name} = {theirs}, and it has {ours}"
        return first_difference(file, built.spans(), team)
