"""Finds the ids in the file of `--vertices`: in the first column of each line, or in a column named id."""

from edgeconv.errors import Doubt, Gravity, advice, quoted
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.sniff.delimiter import Row, is_number
from edgeconv.ingest.sniff.sampling import TextSample, sample, sample_ids
from edgeconv.ingest.sniff.titles import is_row_index, plain
from edgeconv.ingest.text.layout import ANY_COLUMNS, LineLayout
from edgeconv.ingest.text.vertex_list import VertexList
from edgeconv.options import Options

_TITLES = ("id", "nodeid", "vertexid", "node", "vertex", "name", "label")


def describe(head: Head, edge_delimiter: str, options: Options) -> VertexList:
    """A single column is split like the edges, so names may hold blanks where the edges' names may."""
    text = sample(head, Options(), edge_delimiter)
    split = text.split
    titled_column = _titled_column(split.rows)
    rows, column = (split.rows, 0) if titled_column is None else (split.rows[1:], titled_column)
    if not rows:
        head.require_end()
    layout = LineLayout(
        delimiter=split.delimiter,
        quotes=True,
        source=column,
        target=column,
        comments=head.comments,
        least_columns=1,
        most_columns=ANY_COLUMNS,
    )
    return VertexList(
        file=head.file,
        layout=layout,
        encoding=head.encoding,
        id_sample=sample_ids(head, rows, layout)[0],
        doubts_about_names=_comments_like_names(head, text) if options.comments is None else [],
        start=rows[0].line.start if rows else len(head.data),
        first_line=rows[0].line.number if rows else 1,
    )


def _comments_like_names(head: Head, text: TextSample) -> list[Doubt]:
    """A hashtag without edges would be lost, and no record would show that."""
    for line in text.comments + text.lines:
        if line.is_comment and line.text[1:].replace("_", "").isalnum() and plain(line.text) not in _TITLES:
            cause = head.error(line, f"{quoted(line.text, 40)} looks like a name, and was taken for a comment").cause
            choices = advice("--comments", "none", remark="if it is a vertex"), advice("--comments", head.comments)
            return [Doubt(cause, choices, Gravity.ROWS)]
    return []


def _titled_column(rows: list[Row]) -> int | None:
    """The column of the ids if the first row is a header, and otherwise None."""
    if not rows:
        return None
    titles = rows[0].cells
    words = [plain(title) for title in titles]
    if known := [words.index(title) for title in _TITLES if title in words]:
        return known[0]
    if len(titles) > 1 and is_row_index(titles[0]):
        return 1
    word_over_numbers = len(rows) > 1 and not is_number(titles[0]) and all(is_number(row.cells[0]) for row in rows[1:])
    return 0 if word_over_numbers else None
