"""edgeconv doctor"""

import os
import sys

import click

from edgeconv.cli.shared import ranks_option_with, team_of
from edgeconv.errors import printable
from edgeconv.parallel.launchers import Ranks


@click.command(
    "doctor",
    epilog="""\b
Examples:
  edgeconv doctor
  srun -N 2 -n 4 --mpi=pmi2 edgeconv doctor -o results/ --scratch /tmp""",
)
@click.option("-o", "--output", default=".", metavar="PATH", help="The output, or its folder. Default: this folder.")
@click.option("--scratch", metavar="DIR", help="The folder for spill files. Default: the output's.")
@click.option("--srun-plugin", is_flag=True, help="Only print the value for srun's --mpi.")
@ranks_option_with("the launcher's, else 1")
def command(output: str, scratch: str | None, srun_plugin: bool, ranks: Ranks) -> None:
    """Check MPI, memory and folders.

    Start it the way you would start a conversion. The exit status is 1 if that conversion would fail.
    """
    if srun_plugin:
        from edgeconv.parallel import slurm

        click.echo(slurm.srun_plugin())
        return
    with team_of(ranks, prints_result=True) as team:
        from edgeconv.tools.doctor import examine

        folder = output if os.path.isdir(output) else os.path.dirname(output) or "."
        findings = examine(os.path.abspath(folder), scratch, team)
    for finding in findings if team.rank == 0 else ():
        mark = "FAULT" if finding.fault else "note" if finding.remedy else "ok"
        click.echo(printable(f"{mark:6}{finding.topic:10}{finding.text}"))
        if finding.remedy:
            click.echo(printable(f"{'':16}{finding.remedy}"))
    sys.exit(any(finding.fault for finding in findings))
