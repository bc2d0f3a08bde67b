"""edgeconv export"""

import click

from edgeconv.cli.shared import no_sync_option, overwrite_option, quiet_option, team_of
from edgeconv.errors import printable
from edgeconv.export import FORMATS, format_for


@click.command(
    "export",
    epilog="""\b
Examples:
  edgeconv export graph.h5 -o graph.mtx
  edgeconv export graph.h5 -o edges.csv
  edgeconv export graph.h5 -o graph.bin --to parhip --no-weights""",
)
@click.argument("file")
@click.option("-o", "--output", required=True, metavar="FILE", help="The file to write.")
@click.option("--to", type=click.Choice(FORMATS), metavar="FORMAT", help=f"{', '.join(FORMATS)}. Default: by suffix.")
@click.option("--no-weights", is_flag=True, help="Leave the weights out.")
@overwrite_option
@no_sync_option
@quiet_option
def command(
    file: str, output: str, to: str | None, no_weights: bool, overwrite: bool, no_sync: bool, quiet: bool
) -> None:
    """Write a graph in another program's format."""
    if (to := to or format_for(output)) is None:
        raise click.UsageError(f"the name of the output does not tell its format; give --to {'|'.join(FORMATS)}")
    with team_of(None) as team:
        from edgeconv.export.job import export
        from edgeconv.parallel.world import joined

        if team.rank == 0:
            with joined(None) as alone:
                settings = {"no_weights": no_weights, "overwrite": overwrite, "sync": not no_sync, "shown": not quiet}
                losses = export(file, output, to, alone, **settings)
            if not quiet:
                click.echo("\n  ".join(map(printable, [f"{output}: written as {to}", *losses])), err=True)
