"""The file of `--vertices`: an id in the first column of each line, or in a column named id."""

from dataclasses import dataclass
from typing import ClassVar

from edgeconv.base.arrays import Array, Ints
from edgeconv.base.strings import Names
from edgeconv.errors import Doubt, Gravity, advice, quoted
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.shard import Decoder, Rules, ShardOutput, ShardTotals
from edgeconv.ingest.sniff.header_row import VERTEX_TITLES, column_of_vertices
from edgeconv.ingest.sniff.sampling import TextSample, sample, sample_ids
from edgeconv.ingest.sniff.titles import plain
from edgeconv.ingest.text.decoder import ANY_COLUMNS, LineDecoder, LineLayout, TextShard
from edgeconv.options import Options, parse_delimiter


@dataclass(kw_only=True)
class VertexList(TextShard):
    format: ClassVar[str] = "vertex list"
    either_ids: ClassVar[bool] = True
    doubts_about_names: list[Doubt]  # the edges decide whether the ids are names

    def decoder(self, output: ShardOutput) -> Decoder:
        return _VertexDecoder(self, output)

    def check(self, totals: ShardTotals, rules: Rules) -> list[Doubt]:
        return self.doubts_about_names if rules.as_text else []


class _VertexDecoder(LineDecoder):
    def emit(self, ends: Ints | Names, weights: Array | None, place: int) -> int:
        self._output.sink.add_vertices(ends)  # each twice, as the source and the target of its line
        return 0


def describe(head: Head, options: Options) -> VertexList:
    """`options.delimiter` is that of the edges, so names in a single column may hold blanks where theirs may."""
    text = sample(head, Options(), parse_delimiter(options.delimiter or "space"))
    split = text.split
    titled_column = column_of_vertices(split.rows)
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
        if line.is_comment and line.text[1:].replace("_", "").isalnum() and plain(line.text) not in VERTEX_TITLES:
            cause = head.error(line, f"{quoted(line.text, 40)} looks like a name, and was taken for a comment").cause
            choices = advice("--comments", "none", remark="if it is a vertex"), advice("--comments", head.comments)
            return [Doubt(cause, choices, Gravity.ROWS)]
    return []
