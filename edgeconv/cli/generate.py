"""edgeconv generate"""

from collections.abc import Callable
from typing import Any

import click

from edgeconv.cli.repeats import GroupNotingRepeats
from edgeconv.cli.shared import no_sync_option, overwrite_option, quiet_option, ranks_option_with, team_of
from edgeconv.errors import counted, printable
from edgeconv.parallel.launchers import Ranks

vertices_option = click.option(
    "--vertices", type=click.IntRange(2, 1 << 32), required=True, metavar="N", help="Ids are below N."
)


@click.group(
    "generate",
    cls=GroupNotingRepeats,
    epilog="""\b
Examples:
  edgeconv generate rmat --scale 22 -o rmat.txt -n 4
  edgeconv generate pa --vertices 5000000 --degree 20 -o pa.txt
  edgeconv generate gnp --vertices 500000 --degree 20 -o - | edgeconv convert - -o gnp.h5""",
)
def command() -> None:
    """Write the edge list of a random graph.

    A seed gives the same edges on any number of ranks.
    """


def model(name: str, *own: Callable[[Any], Any]) -> Callable[[Callable[..., None]], click.Command]:
    """Declares a model's command, with its own options and those that all have."""
    common = (
        click.option("--seed", type=click.IntRange(0, (1 << 64) - 1), default=1, metavar="N", help="Default: 1."),
        click.option(
            "-o", "--output", required=True, metavar="FILE", help="The file to write, or - for standard output."
        ),
        click.option(
            "--format", "form", type=click.Choice(["text", "int32", "int64"]), default="text", help="Default: text."
        ),
        ranks_option_with("the launcher's, else 1"),
        overwrite_option,
        no_sync_option,
        quiet_option,
    )

    def declare(function: Callable[..., None]) -> click.Command:
        for option in reversed((*own, *common)):
            function = option(function)
        return command.command(name)(function)

    return declare


@model(
    "gnp",
    vertices_option,
    click.option("--degree", type=click.FloatRange(1e-6), default=20, metavar="D", help="On average. Default: 20."),
)
def gnp(**given: Any) -> None:
    """Erdős-Rényi: every pair is an edge with the same probability."""
    _run("gnp", **given)


@model(
    "pa",
    vertices_option,
    click.option(
        "--degree", type=click.IntRange(2, 1 << 20), default=20, metavar="D", help="On average; even. Default: 20."
    ),
)
def pa(**given: Any) -> None:
    """Preferential attachment, with ids in order of arrival."""
    _run("preferential_attachment", **given)


@model(
    "rmat",
    click.option("--scale", type=click.IntRange(1, 40), required=True, metavar="S", help="2^S vertices."),
    click.option(
        "--edge-factor", type=click.IntRange(1, 1 << 20), default=16, metavar="K", help="Edges per vertex. Default: 16."
    ),
)
def rmat(**given: Any) -> None:
    """R-MAT with the Graph500 parameters and shuffled labels."""
    _run("rmat", **given)


def _run(
    name: str, output: str, form: str, ranks: Ranks, overwrite: bool, no_sync: bool, quiet: bool, **sizes: Any
) -> None:
    with team_of(ranks, prints_result=output == "-") as team:
        from edgeconv.tools import generators

        chosen = getattr(generators, name)(**sizes)
        edges = generators.generate(chosen, output, form, team, overwrite=overwrite, sync=not no_sync, shown=not quiet)
    if team.rank == 0 and not quiet:
        click.echo(printable(f"{output}: {counted(edges, 'edge')} with ids below {chosen.vertices:,}"), err=True)
