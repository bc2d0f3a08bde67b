"""edgeconv convert"""

import os
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from edgeconv.cli.default_ranks import is_read_by_one_rank
from edgeconv.cli.shared import (
    RANKS_AND_MEMORY,
    choice,
    no_sync_option,
    overwrite_option,
    quiet_option,
    report_option,
    strict_option,
    team_of,
    with_described,
)
from edgeconv.cli.summary import summary, warning_lines
from edgeconv.errors import Doubt, UsageError, advice, printable
from edgeconv.export import FORMATS, format_for
from edgeconv.ingest.sniff import registry
from edgeconv.options import Options
from edgeconv.parallel.cores import automatic_ranks, core_count
from edgeconv.parallel.launchers import Ranks, is_attempt, launched_with_others
from edgeconv.parallel.pipes import INHERITED

if TYPE_CHECKING:
    from edgeconv.parallel.team import Team
    from edgeconv.report import Report
    from edgeconv.run.destination import Destination

OWN_FORMAT = "hdf5"
_option = click.option

TOPICS: dict[str, list[Callable[[Any], Any]]] = {
    "Output": [
        _option("-o", "--output", metavar="FILE", help="The file to write. Default: named after the input, here."),
        _option(
            "--to",
            type=click.Choice([OWN_FORMAT, *FORMATS]),
            metavar="FORMAT",
            help=f"Write {', '.join(FORMATS)} instead of {OWN_FORMAT}.",
        ),
        choice("index_dtype", "The type of the neighbours. Default: auto, which is int32 where that will do."),
        overwrite_option,
        no_sync_option,
        report_option,
        quiet_option,
    ],
    "The graph": [
        _option("--directed", is_flag=True, default=None, help="Store each edge as listed."),
        _option("--undirected", is_flag=True, help="Store both arcs. Default: what the file declares, else this."),
        _option("--transpose/--no-transpose", default=None, help="Whether to reverse every arc. Default: no."),
        choice("self_loops", "Default: keep."),
        choice(
            "duplicates",
            "Which weight a repeated edge gets; keep gives a multigraph. "
            "Default: first; sum for Matrix Market; keep with --attribute or --edge-ids.",
        ),
    ],
    "Ids": [
        choice("ids", "Use integers as rows, number them anew, or take ids as names. Default: auto."),
        _option("--bipartite/--no-bipartite", default=None, help="Whether sources and targets are different kinds."),
        _option(
            "--id-base", type=click.IntRange(0, 1), metavar="0|1", help="The id of row 0. Default: the format's, or 0."
        ),
        _option("--num-vertices", type=int, metavar="N", help="The number of rows, for isolated vertices."),
    ],
    "Rows and vertex tables": [
        _option("--vertices", metavar="FILE", help="A list, a table or a graph file of all ids; implies relabelling."),
        _option("--vertex-id", metavar="COL", help="The table's column of ids. Default: told by its title."),
        _option(
            "--vertex-attribute",
            multiple=True,
            metavar="[NAME=]COL[..COL][:TYPE]",
            help="Keep a column of the table, in the order of the rows; may be repeated. "
            "A range of columns, or a column of lists, is one 2-D array. TYPE may also be float16 or uint8.",
        ),
        choice("vertex_order", "Rows ascend by id, or follow the table. Default: sorted; listed for a graph file."),
        choice("unlisted", "What becomes of an id that the table lacks. Default: error."),
        _option("--keep-rows", is_flag=True, help="Leave each vertex of the graph file among the inputs in its row."),
    ],
    "Columns": [
        _option("--source", metavar="COL", help="A title, or a column number from 1."),
        _option("--target", metavar="COL", help="Likewise."),
        _option("--weight", metavar="COL", help='Likewise. Default: a column with the title "weight".'),
        _option("--no-weights", is_flag=True, help="Ignore any weights."),
        choice("weight_dtype", "Default: float64, or int64 where the format declares integers."),
        _option(
            "--attribute",
            multiple=True,
            metavar="[NAME=]COL[:TYPE]",
            help="Keep a column beside the arcs; may be repeated. "
            "TYPE is int64, int32, float64, float32, time or category. Default: detected.",
        ),
        _option(
            "--time-format",
            multiple=True,
            metavar="[NAME=]FORMAT",
            help="How times are written: a pattern of strptime such as '%d/%m/%Y %H:%M', "
            "or s, ms, us, ns or excel for numbers; may be repeated. Default: detected.",
        ),
        _option(
            "--fill",
            multiple=True,
            metavar="NAME=VALUE",
            help="The value for the missing cells of a column, or of the weight; may be repeated.",
        ),
        _option(
            "--where",
            multiple=True,
            metavar="'NAME OP VALUE'",
            help="Keep only the records that pass, as in 'score >= 700'; may be repeated. "
            "NAME is any column, an attribute or weight. OP is ==, !=, <, <=, > or >=.",
        ),
        _option("--edge-ids", is_flag=True, help="Keep the number of each arc's record, from 0."),
        _option("--order-by", metavar="NAME", help="Sort each row by that attribute, not by neighbour."),
    ],
    "Reading the input": [
        _option(
            "--format",
            type=click.Choice(registry.NAMES),
            metavar="FORMAT",
            help=f"{', '.join(registry.NAMES)}. Default: detected.",
        ),
        _option("--member", metavar="NAME", help="The file to read in an archive or folder. Default: detected."),
        _option("--sheet", metavar="NAME", help="The sheet of a workbook, by name or by number from 1."),
        _option("--relation", metavar="NAME", help="The relation to read in a graph file that has several."),
        _option("--delimiter", metavar="CHARS", help="Such as ; or ::, or tab or space. Default: detected."),
        _option("--header/--no-header", default=None, help="Whether the columns have titles. Default: detected."),
        _option("--skip-rows", type=int, metavar="N", help="Pass over the first N lines of each input."),
        _option("--comments", metavar="CHARS|none", help="The characters that start a comment line. Default: #%."),
        _option("--encoding", metavar="NAME", help="Such as cp1252 or utf-16. Default: detected."),
        choice("decimal", "The decimal mark of numbers. Default: detected."),
    ],
    "Checking": [
        _option("--dry-run", is_flag=True, help="Read only the heads, and show how the input would be read."),
        strict_option,
        choice("on_bad_line", "Skipped lines are counted and reported. Default: error."),
    ],
    "Ranks and memory": RANKS_AND_MEMORY,
}
LONG_RUN_SECONDS = 10.0
_WRAPPINGS = re.compile(r"(\.(gz|bgz|zst|zstd|bz2|xz|zip))+$", re.IGNORECASE)


class CommandWithTopics(click.Command):
    """Has all the options of `TOPICS`."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self._topics: dict[str, list[click.Parameter]] = {}
        for topic, options in TOPICS.items():
            first = len(self.params)
            for option in options:
                option(self)
            self._topics[topic] = self.params[first:]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for topic, options in self._topics.items():
            with formatter.section(topic):
                formatter.write_dl([record for option in options if (record := option.get_help_record(ctx))])


@click.command(
    "convert",
    cls=CommandWithTopics,
    epilog="""\b
Examples:
  edgeconv convert edges.txt.gz
  edgeconv convert flights.csv -o flights.h5 --directed --source origin --target dest --weight miles
  edgeconv convert ratings.csv --bipartite --weight rating --attribute timestamp
  edgeconv convert links.tsv --where 'score >= 700' --where 'day < 2024-03-01'
  mpiexec -n 64 edgeconv convert shards/ -o web.h5 --memory 2G --scratch /tmp
  edgeconv convert old.h5 new.txt -o both.h5
  edgeconv convert cites.txt --vertices papers.csv --vertex-attribute x=w0..w99 --vertex-order listed
  edgeconv convert shop.toml""",
)
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
def command(
    inputs: tuple[str, ...], output: str | None, to: str | None, dry_run: bool, ranks: Ranks, quiet: bool, **given: Any
) -> None:
    """Convert edge lists into one HDF5 file.

    Each INPUT is a file, a folder of shards, or - for standard input. Format and compression are detected.
    A TOML file describes a graph of several types.
    """
    options = Options.of(given)
    files = [*inputs, given["vertices"] or ""]
    with team_of(ranks, files, divides=not (dry_run or is_read_by_one_rank(format=options.format))) as team:
        from edgeconv.run.context import RunContext
        from edgeconv.run.convert import convert

        if dry_run:
            _show_preview(inputs, output, to, options, team)
            return
        context = RunContext(team, options, not quiet, one_partition=is_attempt())
        report = convert(inputs, _destination(inputs, output, to), options, context)
    if team.rank == 0 and not quiet:
        click.echo("\n".join([summary(report), *(_idle_cores(report, files) if ranks is None else [])]), err=True)


def _destination(inputs: tuple[str, ...], output: str | None, to: str | None) -> "Destination":
    from edgeconv.run.destination import Destination

    if to is None or to == OWN_FORMAT:
        output = _named_after(inputs[0], ".h5") if output is None else output
        return Destination(output, doubts=[] if to else _misnamed(output))
    from edgeconv.export.job import exporting_to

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


def _idle_cores(report: "Report", files: list[str]) -> list[str]:
    """Only where `-n auto` would help."""
    if report.seconds < LONG_RUN_SECONDS or launched_with_others() or click.get_current_context().obj.has_fallen_back:
        return []
    ranks = automatic_ranks(name for name in with_described(files) if not is_read_by_one_rank(name))
    return [f"  note   this ran on 1 of {core_count()} cores; -n auto uses {ranks}"] if ranks > 1 else []
