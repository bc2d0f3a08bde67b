"""edgeconv neighbors"""

import click

from edgeconv.errors import InputError, printable, quoted


@click.command(
    "neighbors",
    context_settings={"ignore_unknown_options": True},  # so that -5 is an id
    epilog="""\b
Examples:
  edgeconv neighbors graph.h5 42
  edgeconv neighbors flights.h5 'New York'""",
)
@click.argument("file")
@click.argument("vertex")
def command(file: str, vertex: str) -> None:
    """Print the neighbours of a vertex.

    VERTEX is an id as the input had it. Each line has a neighbour's id, and if there are weights, a tab and the weight.
    """
    import edgeconv

    with edgeconv.open(file) as graph:
        try:
            row = graph.row(vertex if graph.num_vertices and isinstance(graph.label(0), str) else int(vertex))
        except (KeyError, ValueError):
            raise InputError(f"{file} has no vertex {quoted(vertex)}") from None
        columns = [graph.labels(graph.neighbors(row)), *[graph.weights(row).tolist()] * graph.weighted]
    click.echo(
        "".join("\t".join(printable(str(cell)) for cell in cells) + "\n" for cells in zip(*columns, strict=True)),
        nl=False,
    )
