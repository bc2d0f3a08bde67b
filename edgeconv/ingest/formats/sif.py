"""Cytoscape's simple interaction format: a node, a relation and one or more targets on a line, or a node alone."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from edgeconv.base.schema import GraphSchema, IdSpace
from edgeconv.errors import Gravity, advice, quoted
from edgeconv.ingest.formats import delimited
from edgeconv.ingest.io.head import Head, Line
from edgeconv.ingest.shard import Shard
from edgeconv.ingest.sniff.first_records import cells_of, comment_marks, first_lines, given_separators
from edgeconv.ingest.sniff.header_row import is_header_of_interactions
from edgeconv.ingest.sniff.titles import find_ends
from edgeconv.ingest.text.cell_decoder import CellLines, LineChecks, Syntax
from edgeconv.ingest.text.counted import refuse_chosen_ends
from edgeconv.ingest.text.decoder import ends_advice
from edgeconv.ingest.text.lists import ListShard, relation_attributes, relation_subjects
from edgeconv.options import Options

_AT_BLANKS = advice("--delimiter", "space", remark="if no name holds a blank")
_RELATION_NAMES = ("relation", "interaction", "type")


@dataclass(kw_only=True)
class Sif(ListShard):
    format: ClassVar[str] = "SIF"
    first_target: ClassVar[int] = 2

    def check_lines(self, lines: CellLines, checks: LineChecks) -> None:
        if self.syntax.separators == " ":
            has_tab = np.zeros(len(lines.cells), bool)
            tabs = np.flatnonzero(lines.cells.text == ord("\t"))
            has_tab[np.searchsorted(lines.cells.offsets, tabs, "right") - 1] = True
            checks.refuse_cells(
                has_tab,
                lambda _: "this line has a tab, and the first ones have none",
                _AT_BLANKS,
            )
        checks.refuse_lines(
            lines.widths == 2, lambda line: f"expected a target after the node and the relation in {lines.shown(line)}"
        )


def describe(head: Head, options: Options) -> Shard:
    refuse_chosen_ends(head, options)
    comments = comment_marks(head, options, "#")
    lines = first_lines(head, comments)
    # In a file with tabs, a blank is part of a name.
    separators = given_separators(head, options) or ("\t" if any("\t" in line.text.strip() for line in lines) else " ")
    syntax = Syntax(separators=separators, comments=comments)
    rows = cells_of(head, lines, syntax)
    if options.format is None and rows and all(len(cells) == 2 for _, cells in rows):
        return delimited.describe(head, options)  # It has no relations, and so is a plain list of edges.
    first = next(head.lines(), Line(1, 0, 0, ""))
    shard = Sif(
        file=head.file,
        notes=["SIF"],
        syntax=syntax,
        encoding=head.encoding,
        start=first.start,
        first_line=first.number,
        empty=not rows,
        subjects=relation_subjects(head, options, _RELATION_NAMES),
        schema=GraphSchema(columns=relation_attributes(head, options, _RELATION_NAMES), spaces=(IdSpace("text"),)),
    )
    first_cells, *below = [cells for _, cells in rows] or [[]]
    if rows and (is_header_of_interactions(first_cells, below) if options.header is None else options.header):
        line, titles = rows.pop(0)
        ends = next(iter(find_ends(titles)), (0, 2))
        if (len(titles) > 3 or ends != (0, 2)) and options.header is None:
            cause = "its header shows that it is a table, and that its last column holds no further targets"
            raise head.error(line, cause, advice=[ends_advice(*ends, "--header")])
        shard.start, shard.first_line = line.stop, line.number + 1
        shard.notes.append(f"header in line {line.number}")
    shard.notes.append(f"{shard.use_of_relations} the relations")
    relations = {cells[1] for _, cells in rows if len(cells) > 2}
    for line, cells in rows:
        if len(cells) == 1 and relations.intersection(cells[0].split()[1:-1]):
            text = f"line {line.number} has no tab, and so is one node named {quoted(cells[0])}"
            shard.doubts.append(shard.doubt(text, _AT_BLANKS, gravity=Gravity.EDGES))
            break
    return shard
