"""edgeconv neighbors"""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from edgeconv.cli.shared import relation_option
from edgeconv.errors import InputError, UsageError, counted, explained, quoted

if TYPE_CHECKING:
    from edgeconv.base.arrays import Ints
    from edgeconv.store.labels import Side
    from edgeconv.store.reader import GraphFile


@click.command(
    "neighbors",
    context_settings={"ignore_unknown_options": True},  # so that -5 is an id
    epilog="""\b
Examples:
  edgeconv neighbors graph.h5 42
  edgeconv neighbors flights.h5 'New York' Oslo
  edgeconv neighbors graph.h5 - < ids.txt
  edgeconv neighbors ratings.h5 1 --side right
  edgeconv neighbors shop.h5 7 --relation rates""",
)
@click.argument("file")
@click.argument("vertex", nargs=-1)
@click.option("--side", type=click.Choice(["left", "right"]), help="Of a bipartite graph: the side that has VERTEX.")
@click.option("--stdin", is_flag=True, help="Read ids from standard input, even if a vertex has the name -.")
@relation_option
def command(file: str, vertex: tuple[str, ...], side: "Side | None", stdin: bool, relation: str | None) -> None:
    """Print the neighbours of vertices.

    VERTEX is an id as the input had it, or - for a list on standard input, with an id to a line. Each line of the
    output has a neighbour's id and then, after tabs, whatever the graph has of a weight, attributes and an edge id.
    With several ids or a list, it starts with the id whose neighbour that is.
    """
    from edgeconv.store.reader import GraphFile
    from edgeconv.store.row_text import row_text

    if not vertex and not stdin:
        raise click.UsageError("Missing argument 'VERTEX'.", click.get_current_context())
    with GraphFile(file, relation) as graph:
        ids, has_list = list(vertex), stdin
        if stdin:
            ids += _listed_ids()
        elif "-" in ids and _dash_is_list(graph, side):
            at, has_list = ids.index("-"), True
            ids[at : at + 1] = _listed_ids()
        rows = _rows(graph, ids, side)
        graph.release()
        for text in row_text(graph, rows, with_sources=has_list or len(rows) > 1):
            click.echo(text, nl=False)


def _dash_is_list(graph: "GraphFile", side: "Side | None") -> bool:
    from edgeconv.store.label_search import NO_ROW

    if _search(graph, ["-"], side)[0] == NO_ROW:
        return True
    click.echo(f'edgeconv: "-" is a vertex of {graph.path}. To read a list of ids, give --stdin.', err=True)
    return False


def _listed_ids() -> list[str]:
    """Empty lines are passed over. Blanks stay, since a name may have them."""
    if sys.stdin is None:
        raise InputError("cannot read standard input: it is closed")
    with explained("read", "standard input", InputError):
        text = sys.stdin.buffer.read()
    return list(filter(None, text.decode("utf-8-sig", "surrogateescape").replace("\r\n", "\n").split("\n")))


def _rows(graph: "GraphFile", ids: Sequence[str], side: "Side | None") -> "Ints":
    from edgeconv.store.label_search import NO_ROW

    rows, types = _search(graph, ids, side), graph.header.vertex_types
    if len(unknown := (rows == NO_ROW).nonzero()[0]):
        searched = dict.fromkeys(types if side is None else [types[side == "right"]]) if types else ()
        among = f" of the type {' or '.join(map(quoted, searched))}" if searched else ""
        others = f", nor {counted(len(unknown) - 1, 'other')} of the {len(ids):,} given" if len(unknown) > 1 else ""
        raise InputError(f"{graph.path} has no vertex {quoted(ids[unknown[0]])}{among}{others}")
    return rows


def _search(graph: "GraphFile", ids: Sequence[str], side: "Side | None") -> "Ints":
    from edgeconv.store.given_ids import given_ids
    from edgeconv.store.label_search import rows_of

    types = graph.header.vertex_types
    try:
        return rows_of(graph, given_ids(ids if graph.ids == "text" else map(_number, ids)), side)
    except UsageError as error:
        if side:
            raise InputError(error.cause, "Leave out --side." if types else error.remedy) from None
        choices = f"left for {quoted(types[0])}, or right for {quoted(types[1])}" if types else "left or right"
        raise InputError(error.cause, f"Choose with --side {choices}.") from None


def _number(text: str) -> int | str:
    try:
        return int(text)
    except ValueError:
        return text
