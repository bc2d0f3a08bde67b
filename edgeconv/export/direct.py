"""`convert --to FORMAT`: a conversion whose graph file is exported at once, and then removed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from edgeconv.errors import Doubt
from edgeconv.export import ExportOptions
from edgeconv.export.job import exported
from edgeconv.options import Options
from edgeconv.parallel.team import Team
from edgeconv.report import Report
from edgeconv.run.convert import convert_files
from edgeconv.store.reader import GraphFile


def convert_to(inputs: Sequence[str], output: str, to: str, options: Options, team: Team, shown: bool) -> Report:
    """Collective. What the format leaves out is among the report's warnings."""
    settings = ExportOptions(overwrite=options.overwrite, no_sync=options.no_sync)

    @contextmanager
    def export(graph: str) -> Iterator[list[Doubt]]:
        with GraphFile(graph) as file, exported(file, output, to, settings, team, shown, "the graph") as losses:
            yield [Doubt(text) for text in losses]

    return convert_files(inputs, output, replace(options, no_sync=True), team, shown, export=export)
