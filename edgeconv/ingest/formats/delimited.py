"""Delimited text: CSV in all its spellings, SNAP's lists, and networkx's edge lists."""

from dataclasses import replace

from edgeconv.base.schema import GraphSchema
from edgeconv.errors import advice, quoted
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.shard import Columns, IdSample
from edgeconv.ingest.sniff import layout_choice
from edgeconv.ingest.sniff.delimiter import delimiter_name
from edgeconv.ingest.sniff.header_row import TextStart, find_start
from edgeconv.ingest.sniff.reading import id_spaces, lines, shape
from edgeconv.ingest.sniff.reading.decision import decide
from edgeconv.ingest.sniff.reading.profile import Sample
from edgeconv.ingest.sniff.sampling import TextSample, can_split_at_blanks, commented_direction, sample, sample_ids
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
    rows, titles = [row.cells for row in start.rows], start.titles or list(start.hinted_titles) or None
    may_start_with_titles = options.header is None and (start.header is None or start.header.is_comment)
    cells = Sample(head.file.name, titles, rows, options, text.is_whole, text.further, may_start_with_titles)
    if first.has_dictionary and not start.titles:
        shard.layout, columns = layout_choice.with_dictionaries(head, start.rows, text.split.delimiter, options)
    else:
        shard.doubts += shape.doubts(cells)
        shard.layout, columns = layout_choice.choose_layout(head, text, start, cells)
    verdict = decide(cells, columns, shard.doubts)
    shard.doubts, shard.suspicions, shard.score = verdict.doubts, verdict.suspicions, verdict.score
    shard.may_split_at_blanks = text.split.delimiter == "\t" and can_split_at_blanks(start.rows)
    shard.columns = columns
    shard.declare(columns=typed_attributes(columns.attributes, cells.rows))
    shard.valueless = valueless(columns.attributes, cells.rows)
    shard.subjects = typed_subjects(columns.subjects, cells.rows)
    shard.time_samples = samples_in_rows(columns.read_as_attributes, [*cells.rows, *cells.further_rows])
    if shard.layout.direction is not None:
        shard.declare(directed=shard.layout.direction_word == "directed")
    if shard.layout.weight is not None:
        shard.declare(weight_dtype="float64")
    shard.id_sample, shard.side_ids = sample_ids(head, start.rows, shard.layout)
    shard.column_names = tuple(map(plain, start.titles)) if start.titles else ("",) * shard.layout.least_columns
    has_names = bool(shard.id_sample.first_name) or options.ids == "text"
    if start.header is None or start.header.is_comment:
        shard.first_record = tuple(first.cells[:2])
    _weigh_lines(head, shard, text, start, cells, has_names)
    shard.starts_plainly = len(first.cells) == text.split.width and shard.counting_line is None
    _weigh_conventions(shard, cells, options)
    shard.notes = _notes(shard, text, start, columns, has_names=bool(shard.id_sample.first_name))
    return shard


def _weigh_lines(
    head: Head, shard: Delimited, text: TextSample, start: TextStart, cells: Sample, has_names: bool
) -> None:
    options = cells.options
    if options.comments is None:
        starts_with_words = has_names or cells.column(0).kind == "words"
        doubt = lines.comments_shaped_like_records(head, text, start) if starts_with_words else None
        shard.doubts += [doubt] if doubt else []
        shard.watches_comments = doubt is None
    if shard.first_record and options.header is None:
        shard.counting_line = lines.counting_line(start.rows)
        shard.possible_titles = start.possible_titles
        ends = map(cells.column, (shard.layout.source, shard.layout.target))
        if has_names and not shard.doubts and lines.starts_with_titles(cells, *ends):
            shard.doubts.append(lines.first_line_unlike_the_rest(head, start.rows[0].line))
    if options.header is None:
        shard.suspicions.miscount, shard.suspicions.declared_edges = lines.declared_edges(head, text, start)


def _weigh_conventions(shard: Delimited, cells: Sample, options: Options) -> None:
    """What the suffix or the delimiter says against the reading."""
    ends = shard.layout.source, shard.layout.target
    if shard.file.suffix == ".wel" and 2 in ends and shard.layout.weight is None and not options.no_weights:
        others = [column for column in reversed(range(min(cells.width, 4))) if column not in ends]
        choices = [advice("--weight", column + 1) for column in others] + [advice("--no-weights")]
        shard.doubts.append(shard.doubt("a .wel file has its weights in column 3, and that holds ids here", *choices))
    is_like_ratings = shard.layout.delimiter == "::" and cells.width == 4 and not cells.titles
    if is_like_ratings and options.bipartite is None and not shard.doubts:
        text = "it is written like the ratings of MovieLens, where user 1 is not film 1"
        shard.doubts.append(cells.doubt(text, id_spaces.TWO_SPACES, id_spaces.ONE_SPACE))
        shard.suspicions.two_spaces = None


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
