"""edgeconv transform"""

from typing import Any

import click

from edgeconv.cli import shared
from edgeconv.cli.summary import summary
from edgeconv.operations.request import ORDERS, Request
from edgeconv.parallel.launchers import Ranks, is_attempt


@click.command(
    "transform",
    epilog="""\b
Examples:
  edgeconv transform links.h5 -o strong.h5 --where 'score >= 700' --largest-component
  edgeconv transform ratings.h5 -o dense.h5 --core 5,10
  edgeconv transform web.h5 -o sorted.h5 --order degree
  edgeconv transform mesh.h5 -o parts.h5 --parts 8""",
)
@click.argument("path", metavar="GRAPH")
@click.option("-o", "--output", metavar="FILE", required=True, help="The file to write.")
@click.option(
    "--where",
    multiple=True,
    metavar="'NAME OP VALUE'",
    help="Keep the edges whose weight or attribute passes; may be repeated. OP is ==, !=, <, <=, > or >=.",
)
@click.option("--core", metavar="K[,L]", help="Keep the K-core. L is the bound for the right side.")
@click.option("--largest-component", is_flag=True, help="Keep it alone, whatever the direction of the edges.")
@click.option("--order", type=click.Choice(ORDERS), metavar="|".join(ORDERS), help="Renumber within each side.")
@click.option(
    "--parts",
    metavar="FILE|K",
    help="Make each part a range of rows. FILE has a part number for each row; K calls KaMinPar.",
)
@click.option("--seed", metavar="N", help="For --order random and --parts K. Default: 0.")
@click.option("--relation", metavar="NAME", help="The one relation that --where applies to, in a file of several.")
@shared.overwrite_option
@shared.no_sync_option
@shared.report_option
@shared.strict_option
@shared.quiet_option
@shared.with_ranks_and_memory
def command(path: str, output: str, ranks: Ranks, quiet: bool, **given: Any) -> None:
    """Cut a graph down, reorder it or partition it.

    The steps apply in the order in which they are listed here. Ids, weights and columns go with what remains.
    """
    request = Request.of(given)
    uses_kaminpar = isinstance(request.parts, int)  # on one rank, for most of the time
    with shared.team_of(ranks, [path, *request.files], divides=not uses_kaminpar) as team:
        from edgeconv.operations.command import transform

        report = transform(path, output, request, not quiet, team, one_partition=is_attempt())
    if team.rank == 0 and not quiet:
        click.echo(summary(report), err=True)
