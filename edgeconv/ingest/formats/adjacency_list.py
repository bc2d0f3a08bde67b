"""Adjacency lists, as networkx and edgeconv write them: on each line a vertex, and then its neighbours."""

from dataclasses import dataclass
from itertools import islice, takewhile
from typing import ClassVar

from edgeconv.base.schema import GraphSchema
from edgeconv.ingest.formats import delimited
from edgeconv.ingest.io.head import Head, Line
from edgeconv.ingest.shard import SAMPLE_RECORDS, Shard
from edgeconv.ingest.sniff.adjacency_list import (
    counts_from_zero,
    find_separators,
    is_titled_edge_list,
    sample_ids,
    warn_of_repeats,
    weigh_other_formats,
)
from edgeconv.ingest.sniff.first_records import cells_of, comment_marks, first_lines, given_separators
from edgeconv.ingest.sniff.sampling import commented_direction
from edgeconv.ingest.sniff.signatures import has_networkx_header
from edgeconv.ingest.text.cell_decoder import Syntax
from edgeconv.ingest.text.counted import refuse_chosen_ends
from edgeconv.ingest.text.lists import ListShard
from edgeconv.options import Options

NETWORKX_HEADER_LINES = 3


@dataclass(kw_only=True)
class AdjacencyList(ListShard):
    format: ClassVar[str] = "adjacency list"
    first_target: ClassVar[int] = 1


def describe(head: Head, options: Options) -> Shard:
    refuse_chosen_ends(head, options)
    comments = comment_marks(head, options, "#%")
    lines = first_lines(head, comments)
    # --comments none must not turn networkx's own header into vertices.
    header = list(islice(head.lines(), NETWORKX_HEADER_LINES)) if has_networkx_header(head) else []
    lines = [line for line in lines if line not in header]
    if options.header:
        header, lines = lines[:1], lines[1:]
    separators = given_separators(head, options) or find_separators(head, lines)
    # As in networkx, a comment may also end a line.
    syntax = Syntax(separators=separators, comments=comments, quotes=separators in (",", ";"), late_comments=True)
    rows = cells_of(head, lines, syntax)
    if options.format is None and not header and is_titled_edge_list(rows):
        return delimited.describe(head, options)
    first = header[-1] if header else next(head.lines(), Line(1, 0, 0, ""))
    shard = AdjacencyList(
        file=head.file,
        notes=["adjacency list"],
        syntax=syntax,
        encoding=head.encoding,
        start=first.stop if header else first.start,
        first_line=first.number + 1 if header else first.number,
        empty=not rows,
        schema=GraphSchema(
            directed=commented_direction(takewhile(lambda line: line.is_comment, islice(head.lines(), SAMPLE_RECORDS)))
        ),
        id_sample=sample_ids(head, rows, slice(None)),
        side_ids=(sample_ids(head, rows, slice(1)), sample_ids(head, rows, slice(1, None))),
        lists_vertices=not counts_from_zero(rows),
    )
    weigh_other_formats(head, shard, rows, options)
    warn_of_repeats(shard, rows, options)
    return shard
