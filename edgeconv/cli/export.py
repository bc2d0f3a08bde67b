"""edgeconv export"""

from typing import Any

import click

from edgeconv.cli.shared import (
    choice,
    no_sync_option,
    overwrite_option,
    quiet_option,
    ranks_option,
    relation_option,
    team_of,
)
from edgeconv.errors import printable
from edgeconv.export import FORMATS, format_for
from edgeconv.parallel.launchers import Ranks


@click.command(
    "export",
    epilog="""\b
Examples:
  edgeconv export graph.h5 -o graph.mtx --vertices ids.csv
  edgeconv export graph.h5 -o edges.csv -n 4
  edgeconv export graph.h5 -o graph.bin --to parhip --no-weights
  edgeconv export shop.h5 --relation rates -o rates.csv --right-vertices films.parquet""",
)
@click.argument("file")
@click.option("-o", "--output", required=True, metavar="FILE", help="The file to write.")
@click.option("--to", type=click.Choice(FORMATS), metavar="FORMAT", help=f"{', '.join(FORMATS)}. Default: by suffix.")
@relation_option
@click.option("--no-weights", is_flag=True, help="Leave the weights out.")
@choice("weight_dtype", "Write the weights in this type. Default: the graph's.")
@click.option("--rectangular", is_flag=True, help="For mtx and npz: the left x right matrix of a bipartite graph.")
@click.option(
    "--vertices",
    metavar="FILE",
    help="Also write a table of the vertices' numbers, ids and columns: CSV, .tsv or .parquet.",
)
@click.option("--left-vertices", metavar="FILE", help="Such a table for the left side, or a relation's first type.")
@click.option("--right-vertices", metavar="FILE", help="Likewise for the right side, or the second type.")
@click.option("--for-spreadsheet", is_flag=True, help="In CSV, keep names such as =1+1 from running as formulas.")
@ranks_option
@click.option("--memory", metavar="SIZE", help="Peak memory per rank, such as 200M. Default: a share of the limit.")
@click.option("--scratch", metavar="DIR", help="The folder for scratch files. Default: beside the output.")
@overwrite_option
@no_sync_option
@quiet_option
def command(file: str, output: str, to: str | None, ranks: Ranks, no_sync: bool, quiet: bool, **given: Any) -> None:
    """Write a graph in another program's format."""
    if (to := to or format_for(output)) is None:
        raise click.UsageError(f"the name of the output does not tell its format; give --to {'|'.join(FORMATS)}")
    with team_of(ranks, work=[file], divides=FORMATS[to].is_divided) as team:
        from edgeconv.export.job import export

        remarks = export(file, output, to, team, shown=not quiet, sync=not no_sync, **given)
    if team.rank == 0 and not quiet:
        lines = [f"{output}: written as {to}", *(f"warning: {text}" for text in remarks.warnings)]
        lines += [f"note: {text}" for text in remarks.notes]
        click.echo("\n  ".join(map(printable, lines)), err=True)
