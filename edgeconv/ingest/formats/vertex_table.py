"""The file of `--vertices`: tells its format, and describes it if it is delimited text."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

from edgeconv.base.arrays import Bytes
from edgeconv.errors import Doubt, Gravity, InputError, advice, quoted
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.shard import SAMPLE_RECORDS, Decoder, Fault, IdSample, Rules, Shard, ShardOutput, ShardTotals
from edgeconv.ingest.sniff import foreign
from edgeconv.ingest.sniff.delimiter import DELIMITERS, MOST_TITLE_ROWS, Row, SplitLines, delimiter_name, is_number
from edgeconv.ingest.sniff.encodings import settle_encoding
from edgeconv.ingest.sniff.header_row import VERTEX_TITLES, TextStart, below_header, column_of_vertices
from edgeconv.ingest.sniff.layout_choice import decimal_mark
from edgeconv.ingest.sniff.registry import DEFAULT, FORMATS, InputFormat, asked_format
from edgeconv.ingest.sniff.sampling import TextSample, sample, sample_ids
from edgeconv.ingest.sniff.time_samples import time_samples
from edgeconv.ingest.sniff.titles import plain
from edgeconv.ingest.sniff.vertex_columns import (
    VertexColumns,
    VertexHead,
    VertexRequests,
    is_header,
    is_title_of_ids,
    type_of_texts,
)
from edgeconv.ingest.sniff.vertex_tables import VertexChooser
from edgeconv.ingest.text.decoder import ANY_COLUMNS, LineDecoder, LineLayout, TextShard
from edgeconv.ingest.text.later_headers import HeaderWatch
from edgeconv.options import AttributeType, Options

TABLE_FORMATS = ("parquet", "arrow", "xlsx", "jsonl")
_OTHER_FORMAT = "Save the vertices as delimited text, Parquet, Arrow, Excel or JSON Lines."
_TELLING_COLUMNS = 16  # that are looked at for the decimal mark
_NEVER_LISTS = ("mtx", "dimacs", "ntriples")  # The signatures of other text formats also fit lists of vertices.


@dataclass(kw_only=True)
class VertexText(TextShard):
    format: ClassVar[str] = "delimited text"
    either_ids: ClassVar[bool] = True
    doubts_about_names: list[Doubt]  # the edges decide whether the ids are names

    def decoder(self, output: ShardOutput) -> Decoder:
        return _VertexDecoder(self, output)

    def header_watch(self, rules: Rules) -> HeaderWatch | None:
        """With nothing but an id to go by, a repeat of the header cannot be told from a vertex of that name."""
        layout, encoding = self.layout, "utf-8" if rules.reads_names else self.encoding
        if not (layout.titles and layout.attributes):
            return None
        return HeaderWatch(layout.titles, (layout.source, layout.target), layout.attributes, encoding)

    def check(self, totals: ShardTotals, rules: Rules) -> list[Doubt]:
        return self.doubts_about_names if rules.as_text else []


class _VertexDecoder(LineDecoder):
    def _fault(self, text: Bytes, line_start: int, name: str, column: int, value: int, cell: bytes) -> Fault:
        """A line that is too short may end within a vector."""
        fault, chosen = super()._fault(text, line_start, name, column, value, cell), self._shard.columns
        assert isinstance(chosen, VertexColumns)
        for kept in chosen.kept if name == "columns" else ():
            if kept.attribute.width and column in kept.indices:
                vector, lacking = quoted(kept.attribute.name), kept.shown[kept.indices.index(column)]
                cause = f"the line ends before {lacking}, within the {kept.attribute.width} numbers of {vector}"
                return Fault(fault.lines, f"{cause}: {fault.cause}", fault.remedy, fault.advice)
        return fault


def describe(head: Head, options: Options, chooser: VertexChooser, edges_delimiter: str) -> Shard:
    """Names in a single column may hold blanks where those of the edges may."""
    chosen = _format_of(head, options, chooser.requests)
    if chosen is DEFAULT:
        shard: Shard = _described_text(head, options, chooser.requests, edges_delimiter)
    elif chosen.name in TABLE_FORMATS or chosen.is_whole_graph:
        shard = chosen.describe(head, options, chooser)
    else:
        raise head.error(None, f"vertices cannot be read from a file of the format {chosen.name}", _OTHER_FORMAT)
    shard.notes[1:1] = head.notes
    return shard


def _format_of(head: Head, options: Options, requests: VertexRequests) -> InputFormat:
    """A list may start with any name, so a signature of a few letters does not make it binary."""
    chosen = asked_format(options)
    if chosen is None and b"\0" in head.data:
        chosen = next((row for row in FORMATS if row.binary and row.recognises(head)), None)
        if chosen is None:
            _refuse_foreign(foreign.refuse_binary, head)
    if chosen is None or not chosen.binary:
        settle_encoding(head, options)
    if chosen is not None:
        return chosen
    for row in FORMATS:
        is_named = row.name in TABLE_FORMATS and row.suffix_settles and head.file.suffix in row.suffixes
        is_no_list = row.is_whole_graph or row.name in TABLE_FORMATS + _NEVER_LISTS
        if is_named or (not row.binary and is_no_list and row.recognises(head)):
            return row
    if not requests.is_plain_list:
        _refuse_foreign(foreign.refuse_text, head)
    return DEFAULT


def _refuse_foreign(refuse: Callable[[Head], None], head: Head) -> None:
    """With a remedy that does not speak of edges."""
    try:
        refuse(head)
    except InputError as error:
        raise InputError(error.cause, _OTHER_FORMAT) from None


def _described_text(head: Head, options: Options, requests: VertexRequests, edges_delimiter: str) -> VertexText:
    text = sample(head, options, edges_delimiter)
    split = text.split if options.delimiter else _best_split(text, requests, edges_delimiter)
    start, id_column = _start_and_ids(head, text, split, options, requests)
    shard = VertexText(
        file=head.file,
        layout=LineLayout(comments=head.comments),
        encoding=head.encoding,
        doubts_about_names=_comments_like_names(head, text) if options.comments is None else [],
        notes=[f"{delimiter_name(split.delimiter)}-separated text" if split.width > 1 else "text"],
        id_sample=IdSample(),
        start=len(head.data),
        empty=not start.rows,
    )
    if not start.rows:
        head.require_end()
    else:
        shard.start, shard.first_line = start.rows[0].line.start, start.rows[0].line.number
    if not split.rows:
        return shard
    titles = start.titles or [""] * split.width
    error = partial(head.error, start.header or split.rows[0].line)
    cells = _TextCells(start.rows)
    shard.columns = chosen = VertexHead(titles, cells, error).choose(requests, id_column)
    shard.time_samples = time_samples(chosen.single_columns, cells.texts)
    shard.layout = _layout(head, split, start, chosen, options)
    shard.id_sample = sample_ids(head, start.rows, shard.layout)[0]
    if options.comments is None and not requests.is_plain_list:
        _read_marked_lines(shard, text, split, start)
    if start.caption_rows and start.header:
        shard.notes.append(f"header in line {start.header.number}")
    if not start.titles and shard.id_sample.first_name:
        shard.notes.append(f"no header ({quoted(start.rows[0].line.text, 30)} is a vertex)")
    shard.notes.append(chosen.note)
    if shard.layout.point == ",":
        shard.notes.append("decimal commas")
    if head.file.partition:
        shard.notes.append(f"ignoring the folders' {', '.join(quoted(key, 30) for key, _ in head.file.partition)}")
    return shard


def _read_marked_lines(shard: VertexText, text: TextSample, split: SplitLines, start: TextStart) -> None:
    """Where lines start with text, such as the title #Alive, a table has no comments unless its head shows one."""
    if not split.delimiter or split.width < 2 or all(is_number(row.cells[0]) for row in start.rows):
        return
    above = start.header.number if start.header else 0
    marked = [line for line in text.comments + text.lines if line.is_comment and line.number > above]
    if all(line.text[1:2] != " " and len((split.split(line.text) or [()])[0]) == split.width for line in marked):
        shard.layout, shard.doubts_about_names = replace(shard.layout, comments=""), []
        if marked and marked[0].start < shard.start:
            shard.start, shard.first_line = marked[0].start, marked[0].number


def _best_split(text: TextSample, requests: VertexRequests, edges_delimiter: str) -> SplitLines:
    """`sample` takes a delimiter only if it splits all lines alike, since a list of names may hold any.

    Where a header or the options show that there are columns, some lines may be short or damaged.
    """
    if text.split.fit == 1 and text.split.delimiter:
        return text.split
    splits = [
        text.split if delimiter == text.split.delimiter else SplitLines(text.lines, delimiter)
        for delimiter in dict.fromkeys([*DELIMITERS, edges_delimiter])
    ]
    has_columns = bool(requests.attributes) or requests.id not in (None, 1, "1")
    viable = [split for split in splits if split.fit and (split.delimiter or has_columns)]
    known = requests.titles | {*VERTEX_TITLES}
    titled = [
        split
        for split in viable
        if len(split.rows[0].cells) > 1 and known & {cell.casefold() for cell in split.rows[0].cells}
    ]
    if not has_columns and (not titled or column_of_vertices(text.split.rows) is not None):
        return text.split
    best = max(titled or viable, key=lambda one: (bool(one.delimiter) and one.fit >= 0.5, one.fit), default=None)
    return best or text.split


def _start_and_ids(
    head: Head, text: TextSample, split: SplitLines, options: Options, requests: VertexRequests
) -> tuple[TextStart, int | None]:
    """Where the vertices begin, and the column of their ids if this is a plain list."""
    rows = split.rows
    if not rows or options.header is False:
        return TextStart(0, None, None, rows), None
    if requests.is_plain_list:  # whose ids are in the first column, unless one of a few titles says otherwise
        column, (first, *others) = column_of_vertices(rows), (row.cells[0] for row in rows)
        if column is None and not (others and first.isidentifier() and is_title_of_ids(first, others)):
            return TextStart(0, None, None, rows), 0
        return TextStart(0, rows[0].line, rows[0].cells, rows[1:]), column or 0
    place = _row_with_titles(rows, requests)
    if place or options.header or is_header(rows[0].cells, [row.cells for row in rows[1:]], requests):
        start = below_header(head, rows, place)
        return start.without_repeats(text.is_whole) if requests.attributes else start, None
    if text.comments:  # NumPy writes the header as a comment
        comment = text.comments[-1].text.lstrip(" \t")
        cells, _ = split.split(comment.lstrip(comment[0]).lstrip(" ")) or ([], False)
        is_asked = requests.titles & {cell.casefold() for cell in cells}
        if len(cells) == split.width and (is_asked or plain(cells[0]) in VERTEX_TITLES):
            return TextStart(0, text.comments[-1], cells, rows), None
    return TextStart(0, None, None, rows), None


def _row_with_titles(rows: list[Row], requests: VertexRequests) -> int:
    """The place of a header that the options show, below a caption without numbers. Else 0."""
    for place, row in enumerate(rows[:MOST_TITLE_ROWS]):
        if requests.titles & {cell.casefold() for cell in row.cells}:
            return place
        if any(map(is_number, row.cells)):
            break
    return 0


def _layout(head: Head, split: SplitLines, start: TextStart, chosen: VertexColumns, options: Options) -> LineLayout:
    """Of a list only the ids count. A table's lines must be even, or its cells would land in the wrong columns."""
    layout = LineLayout(
        delimiter=split.delimiter,
        quotes=True,
        source=chosen.source,
        target=chosen.source,
        comments=head.comments,
        least_columns=1,
        most_columns=ANY_COLUMNS,
    )
    if not chosen.kept or not start.rows:
        return layout
    width = len(start.titles) if start.titles else split.width
    may_end_early = start.titles and split.delimiter  # spreadsheets and editors drop empty cells at the end
    vectors_end = max((one.indices[-1] + 1 for one in chosen.kept if one.attribute.width), default=1)
    floats = {one.attribute.name for one in chosen.kept if one.attribute.type.startswith("float")}
    some_floats = tuple(replace(one, type=None) for one in chosen.attributes if one.name in floats)[:_TELLING_COLUMNS]
    return replace(
        layout,
        attributes=tuple(attribute.index for attribute in chosen.attributes),
        least_columns=vectors_end if may_end_early else width,
        most_columns=width,
        point=decimal_mark(head, split.delimiter, start.rows, replace(chosen, attributes=some_floats), options),
        titles=tuple(start.titles or ()),
    )


class _TextCells:
    def __init__(self, rows: list[Row]) -> None:
        self._rows = [row.cells for row in rows[:SAMPLE_RECORDS]]

    def texts(self, index: int) -> list[str]:
        return [cells[index] for cells in self._rows if index < len(cells)]

    def type_of(self, index: int, in_vector: bool) -> AttributeType | None:
        return type_of_texts(self.texts(index), in_vector)

    def is_list(self, index: int) -> bool:
        return False

    def list_length(self, index: int) -> int | None:
        return None


def _comments_like_names(head: Head, text: TextSample) -> list[Doubt]:
    """A hashtag without edges would be lost, and no record would show that."""
    for line in text.comments + text.lines:
        if line.is_comment and line.text[1:].replace("_", "").isalnum() and plain(line.text) not in VERTEX_TITLES:
            cause = head.error(line, f"{quoted(line.text, 40)} looks like a name, and was taken for a comment").cause
            choices = advice("--comments", "none", remark="if it is a vertex"), advice("--comments", head.comments)
            return [Doubt(cause, choices, Gravity.ROWS)]
    return []
