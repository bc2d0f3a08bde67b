"""What the first lines of an adjacency list show: its separators and ids, or that it is something else."""

import re
from collections.abc import Sequence
from itertools import islice

from edgeconv.errors import Gravity, advice, quoted
from edgeconv.ingest.io.head import Head, Line
from edgeconv.ingest.shard import SAMPLE_RECORDS, IdSample, Shard
from edgeconv.ingest.sniff.delimiter import sample_of_ids
from edgeconv.ingest.sniff.titles import find_ends
from edgeconv.options import Options

Rows = Sequence[tuple[Line, list[str]]]


_PUNCTUATION = ",;:|"


def find_separators(head: Head, lines: list[Line]) -> str:
    """Between integers any punctuation separates, as in "0: 1, 2". A name may hold all but the one separator."""
    texts = [line.text.strip() for line in lines]
    if all(re.fullmatch(rf"[-+\d \t{_PUNCTUATION}]*+(#.*)?", text, re.ASCII) for text in texts):
        return " \t" + "".join(mark for mark in _PUNCTUATION if any(mark in text.partition("#")[0] for text in texts))
    for mark in "\t,;":
        with_mark = sum(mark in text for text in texts)
        with_other_blanks = sum(" " in text.replace(f"{mark} ", mark) for text in texts)
        if with_mark and not with_other_blanks:
            return mark
        if with_mark and 2 * with_mark >= with_other_blanks:
            by_mark, by_blanks = _targets_with_lines(texts, mark), _targets_with_lines(texts, None)
            if by_mark != by_blanks or mark == "\t":
                return mark if by_mark >= by_blanks else " \t"
            ways = [advice("--delimiter", mark), advice("--delimiter", "space")]
            raise head.error(lines[0], f"its names may be separated by {quoted(mark)} or by blanks", advice=ways)
    return " \t"


def _targets_with_lines(texts: list[str], separator: str | None) -> int:
    """With the right separator, neighbours turn up again at the start of lines."""
    rows = [[cell.strip() for cell in text.split(separator)] for text in texts]
    return len({cells[0] for cells in rows if cells} & {cell for cells in rows for cell in cells[1:]})


def is_titled_edge_list(rows: Rows) -> bool:
    return len({len(cells) for _, cells in rows}) == 1 and bool(find_ends(rows[0][1]))


def sample_ids(head: Head, rows: Rows, columns: slice) -> IdSample:
    complaint = "{}, line {}: expected an integer id".format
    ids = ((complaint(head.file.name, line.number), cell) for line, cells in rows for cell in cells[columns])
    return sample_of_ids(islice(ids, 2 * SAMPLE_RECORDS))


def counts_from_zero(rows: Rows) -> bool:
    """Whether integer ids can be rows as they are: the lines are those of 0, 1, 2 and so on, or are plain edges."""
    if all(len(cells) == 2 for _, cells in rows):
        return True
    return all(cells[0] == str(number) for number, (_, cells) in enumerate(rows))


def weigh_other_formats(head: Head, shard: Shard, rows: Rows, options: Options) -> None:
    """The suffix .adj is also given to matrices and to lists of edges, and networkx has a second kind of list."""
    if line := next((line for line, cells in rows if any(cell.startswith("{") for cell in cells[1:])), None):
        remedy = "For networkx's multi-line lists, save the graph with networkx.write_edgelist."
        raise head.error(line, "an adjacency list cannot hold dictionaries", remedy, [advice("--format", "text")])
    sources = {cells[0] for _, cells in rows}
    if sources and all(source.endswith(":") for source in sources):
        raise head.error(
            rows[0][0], "a colon follows each source, and would become part of its name", "Remove the colons."
        )
    widths = {len(cells) for _, cells in rows}
    if options.format is not None or len(widths) != 1 or max(widths) < 3:
        return
    as_list = advice("--format", "adjlist", remark="if each line is a vertex and its neighbours")
    if all(len(set(cells)) < len(cells) for _, cells in rows) and len(rows) <= max(widths):
        cause = "its lines have one length and repeat their values, as those of a matrix do"
        raise head.error(None, cause, advice=[advice("--format", "matrix"), as_list])
    if len(sources) < len(rows):
        text = "its lines have one length and repeat their first id, as those of a list of edges do"
        shard.doubts.append(shard.doubt(text, advice("--format", "text"), as_list, gravity=Gravity.READING))


def warn_of_repeats(shard: Shard, rows: Rows, options: Options) -> None:
    directed = shard.schema.directed if options.directed is None else options.directed
    if directed or options.bipartite or options.rule_for_duplicates() not in ("keep", "count"):
        return
    arcs = {(cells[0], target) for _, cells in rows for target in cells[1:] if target != cells[0]}
    if any((target, source) in arcs for source, target in arcs):
        text = "an edge that both of its ends list is two records, and so counts twice"
        shard.doubts.append(
            shard.doubt(text, advice("--duplicates", "first"), advice("--directed"), gravity=Gravity.EDGES)
        )
