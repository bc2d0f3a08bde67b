"""edgeconv convert"""

import os
import re
from typing import TYPE_CHECKING, Any

import click

from edgeconv.cli.convert_options import OWN_FORMAT, CommandWithTopics
from edgeconv.cli.shared import team_of
from edgeconv.cli.summary import summary, warning_lines
from edgeconv.errors import Doubt, UsageError, advice, printable
from edgeconv.export import FORMATS, format_for
from edgeconv.options import Options
from edgeconv.parallel.launchers import Ranks, launched_with_others
from edgeconv.parallel.pipes import INHERITED

if TYPE_CHECKING:
    from edgeconv.parallel.team import Team
    from edgeconv.report import Report
    from edgeconv.run.destination import Destination

LONG_RUN_SECONDS = 10.0
_WRAPPINGS = re.compile(r"(\.(gz|bgz|zst|zstd|bz2|xz|zip))+$", re.IGNORECASE)


@click.command(
    "convert",
    cls=CommandWithTopics,
    epilog="""\b
Examples:
  edgeconv convert edges.txt.gz -n auto
  edgeconv convert flights.csv -o flights.h5 --directed --source origin --target dest --weight miles
  edgeconv convert ratings.csv --bipartite --weight rating --attribute timestamp
  mpiexec -n 64 edgeconv convert shards/ -o web.h5 --memory 2G --scratch /tmp
  edgeconv convert old.h5 new.txt -o both.h5""",
)
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
def command(
    inputs: tuple[str, ...], output: str | None, to: str | None, dry_run: bool, ranks: Ranks, quiet: bool, **given: Any
) -> None:
    """Convert edge lists into one HDF5 file.

    Each INPUT is a file, a folder of shards, or - for standard input. Format and compression are detected.
    """
    options = Options.of(given)
    with team_of(ranks, [*inputs, given["vertices"] or ""]) as team:
        from edgeconv.run.context import RunContext
        from edgeconv.run.convert import convert

        if dry_run:
            _show_preview(inputs, output, to, options, team)
            return
        report = convert(inputs, _destination(inputs, output, to), options, RunContext(team, options, not quiet))
    if team.rank == 0 and not quiet:
        click.echo("\n".join([summary(report), *(_idle_cores(report) if ranks is None else [])]), err=True)


def _destination(inputs: tuple[str, ...], output: str | None, to: str | None) -> "Destination":
    from edgeconv.run.destination import Destination

    if to is None or to == OWN_FORMAT:
        output = _named_after(inputs[0], ".h5") if output is None else output
        return Destination(output, doubts=[] if to else _misnamed(output))
    from edgeconv.export.direct import exporting_to

    return exporting_to(_named_after(inputs[0], FORMATS[to].suffixes[0]) if output is None else output, to)


def _show_preview(inputs: tuple[str, ...], output: str | None, to: str | None, options: Options, team: "Team") -> None:
    """Without `output`, it is about the inputs alone, and any free name in this folder stands for the output."""
    from edgeconv.cli.preview import preview_text
    from edgeconv.run.context import RunContext
    from edgeconv.run.preview import preview_files

    destination = _destination(inputs, team.broadcast(f"graph-{os.urandom(4).hex()}") if output is None else output, to)
    preview = preview_files(inputs, destination, options, RunContext(team, options))
    if team.rank == 0:
        click.echo(preview_text(preview))
        for line in warning_lines(preview.warnings, preview.advice):
            click.echo(printable(line), err=True)


def _named_after(name: str, suffix: str) -> str:
    """In the current folder: edges.h5 for data/edges.txt.gz, and shards.h5 for the folder shards."""
    stem = os.path.basename(os.path.abspath(name))
    if INHERITED.fullmatch(name) or not stem:
        raise UsageError(f"the output cannot be named after {name}", "Name it with -o.")
    if not os.path.isdir(name):
        stem = _WRAPPINGS.sub("", stem)
        # KONECT puts the kind of file in front, as in out.karate.
        stem = stem.removeprefix("out.") if re.fullmatch(r"out\.[^.]{5,}", stem) else os.path.splitext(stem)[0]
    return stem + suffix


def _misnamed(output: str) -> list[Doubt]:
    if (suggested := format_for(output)) is None:
        return []
    text = f"{output} is an HDF5 file, although its name suggests the format {suggested}"
    meant = advice("--to", suggested, "--overwrite")
    return [Doubt(text, (meant, advice("--to", OWN_FORMAT, "--overwrite", remark="if HDF5 is meant")))]


def _idle_cores(report: "Report") -> list[str]:
    if report.seconds < LONG_RUN_SECONDS or launched_with_others():
        return []
    from edgeconv.parallel.cores import core_count

    cores = core_count()
    return [f"  note   this ran on 1 of {cores} cores; -n auto uses them all"] if cores > 1 else []
