"""`convert --to FORMAT`: a conversion whose graph file is exported at once, and then removed."""

from collections.abc import Iterator
from contextlib import contextmanager

from edgeconv.errors import Doubt
from edgeconv.export import ExportOptions
from edgeconv.export.job import exported
from edgeconv.run.context import RunContext
from edgeconv.run.destination import Destination
from edgeconv.store.reader import GraphFile


def exporting_to(output: str, to: str) -> Destination:
    """What the format leaves out is among the conversion's warnings."""

    @contextmanager
    def export(graph: str, context: RunContext) -> Iterator[list[Doubt]]:
        options = ExportOptions(overwrite=context.options.overwrite, no_sync=context.options.no_sync)
        with GraphFile(graph) as file, exported(file, output, to, options, context, "the graph") as losses:
            yield [Doubt(text) for text in losses]

    return Destination(output, export)
