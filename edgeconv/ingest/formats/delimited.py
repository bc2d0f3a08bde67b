"""Delimited text: CSV in all its spellings, SNAP's lists, and networkx's edge lists."""

from dataclasses import replace

from edgeconv.base.schema import GraphSchema
from edgeconv.errors import quoted
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.shard import Columns, IdSample
from edgeconv.ingest.sniff import evidence, layout_choice
from edgeconv.ingest.sniff.delimiter import delimiter_name
from edgeconv.ingest.sniff.evidence import lines
from edgeconv.ingest.sniff.evidence.ids import weigh_conventions
from edgeconv.ingest.sniff.header_row import TextStart, find_start
from edgeconv.ingest.sniff.sampling import TextSample, commented_direction, sample, sample_ids
from edgeconv.ingest.sniff.time_samples import samples_in_rows
from edgeconv.ingest.sniff.titles import plain
from edgeconv.ingest.sniff.value_types import typed_attributes, typed_subjects, valueless
from edgeconv.ingest.text.decoder import LineLayout
from edgeconv.ingest.text.delimited import Delimited
from edgeconv.options import Options


def describe(head: Head, options: Options) -> Delimited:
    text = sample(head, options)
    start = find_start(head, text.split, text.comments, options).without_repeats(text.is_whole)
    shard = Delimited(
        file=head.file,
        layout=LineLayout(comments=head.comments),
        encoding=head.encoding,
        schema=GraphSchema(directed=commented_direction(text.comments)),
        is_all_in_head=text.is_whole,
        watches_headers=options.header is not False,
    )
    if not start.rows:
        head.require_end()
        lines.refuse_if_all_are_comments(head, text, start, options)
        return replace(shard, start=len(head.data), empty=True, id_sample=IdSample())
    first = start.rows[0]
    shard.start, shard.first_line = first.line.start, first.line.number
    cells = evidence.Sample(head.file.name, start.titles, [row.cells for row in start.rows], options, text.is_whole)
    if first.has_dictionary and not start.titles:
        shard.layout, columns = layout_choice.with_dictionaries(head, start.rows, text.split.delimiter, options)
    else:
        shard.doubts += evidence.weigh_shape(cells)
        shard.layout, columns = layout_choice.choose_layout(head, text, start, options)
    shard.doubts = shard.doubts or evidence.weigh_columns(cells, columns)
    shard.columns = columns
    shard.declare(columns=typed_attributes(columns.attributes, cells.rows))
    shard.valueless = valueless(columns.attributes, cells.rows)
    shard.subjects = typed_subjects(columns.subjects, cells.rows)
    shard.time_samples = samples_in_rows(columns.read_as_attributes, cells.rows)
    if shard.layout.direction is not None:
        shard.declare(directed=shard.layout.direction_word == "directed")
    if shard.layout.weight is not None:
        shard.declare(weight_dtype="float64")
    shard.id_sample, shard.side_ids = sample_ids(head, start.rows, shard.layout)
    shard.column_names = tuple(map(plain, start.titles)) if start.titles else ("",) * shard.layout.least_columns
    has_names = bool(shard.id_sample.first_name) or options.ids == "text"
    if start.header is None or start.header.is_comment:
        shard.first_record = tuple(first.cells[:2])
    _weigh_lines(head, shard, text, start, options, has_names)
    shard.starts_plainly = len(first.cells) == text.split.width and shard.counting_line is None
    weigh_conventions(shard, cells, options)
    shard.notes = _notes(shard, text, start, columns, has_names=bool(shard.id_sample.first_name))
    return shard


def _weigh_lines(
    head: Head, shard: Delimited, text: TextSample, start: TextStart, options: Options, has_names: bool
) -> None:
    if options.comments is None:
        doubt = lines.comments_shaped_like_records(head, text, start) if has_names else None
        shard.doubts += [doubt] if doubt else []
        shard.watches_comments = doubt is None
    if shard.first_record and options.header is None:
        shard.counting_line = lines.counting_line(start.rows)
        shard.possible_titles = start.possible_titles
        if has_names and not shard.doubts and (doubt := lines.first_line_unlike_the_rest(head, start.rows)):
            shard.doubts.append(doubt)


def _notes(shard: Delimited, text: TextSample, start: TextStart, columns: Columns, has_names: bool) -> list[str]:
    notes = [f"{delimiter_name(text.split.delimiter)}-separated text"]
    if start.caption_rows:
        notes.append(f"passing over the title {quoted(text.split.rows[0].line.text, 30)}")
    if start.header:
        notes.append(f"header in line {start.header.number}")
    elif has_names:
        notes.append(f"no header ({quoted(start.rows[0].line.text, 40)} is an edge)")
    notes.append(columns.note)
    if shard.layout.point == "," and (shard.schema.weight_dtype or shard.schema.columns or shard.subjects):
        notes.append("decimal commas")
    if shard.file.partition:
        notes.append(f"ignoring the folders' {', '.join(quoted(key, 30) for key, _ in shard.file.partition)}")
    return notes
