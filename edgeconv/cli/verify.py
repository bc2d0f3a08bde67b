"""edgeconv verify"""

import click

from edgeconv.cli.shared import quiet_option, ranks_option, team_of
from edgeconv.cli.summary import sizes
from edgeconv.errors import printable
from edgeconv.parallel.launchers import Ranks


@click.command(
    "verify",
    epilog="""\b
Examples:
  edgeconv verify graph.h5 -n 4
  edgeconv verify graph.h5 --against part-1.txt part-2.txt""",
)
@click.argument("file")
@click.argument("more_inputs", nargs=-1, metavar="")
@click.option(
    "--against",
    multiple=True,
    metavar="INPUT...",
    help="Also confirm that FILE holds exactly the edges of these inputs, or of this TOML file.",
)
@click.option("--relation", metavar="NAME", help="Check only that relation of a file of several types.")
@click.option("--memory", metavar="SIZE", help="With --against: peak memory per rank.")
@click.option("--scratch", metavar="DIR", help="With --against: the folder for spill files.")
@ranks_option
@quiet_option
def command(
    file: str, more_inputs: tuple[str, ...], against: tuple[str, ...], ranks: Ranks, quiet: bool, **given: str | None
) -> None:
    """Check every byte of a graph file.

    Structure, ranges, sorted rows, symmetry and checksums. Inputs are read with the options that made FILE.
    """
    if more_inputs and not against:
        raise click.UsageError("verify takes one file; inputs follow --against")
    if more_inputs and len(against) > 1:  # their order, which decides among duplicates, is not known here
        raise click.UsageError("give --against once before all inputs, or before each of them")
    inputs = [*against, *more_inputs]
    with team_of(ranks, inputs, [file, *inputs], divides=True) as team:
        from edgeconv.run.verify import verify_graph

        found = verify_graph(file, inputs, given, team, not quiet)
    if team.rank == 0 and not quiet:
        verdict = "is sound and holds exactly the edges of the inputs" if inputs else "is sound"
        click.echo(printable(f"{file} {verdict}: {sizes(found.vertices, found.edges, found.arcs)}"), err=True)
