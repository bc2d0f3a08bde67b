"""Turns the first records of delimited text, and the chosen columns, into the layout that the parser follows."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import takewhile

from edgeconv.errors import Advice, advice, quoted
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.shard import Columns
from edgeconv.ingest.sniff.columns import choose_columns, named_columns
from edgeconv.ingest.sniff.delimiter import MOST_TITLE_ROWS, Row, delimiter_advice, is_number
from edgeconv.ingest.sniff.header_row import TextStart
from edgeconv.ingest.sniff.reading import lines
from edgeconv.ingest.sniff.reading.decision import likeliest_advice
from edgeconv.ingest.sniff.reading.profile import Sample
from edgeconv.ingest.sniff.reading.shape import AS_LISTS
from edgeconv.ingest.sniff.sampling import TextSample
from edgeconv.ingest.sniff.titles import find_ends, names_an_end, plain
from edgeconv.ingest.subjects import find_subjects, unkept_columns
from edgeconv.ingest.text.decoder import ANY_COLUMNS, LineLayout
from edgeconv.options import Options

_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+")


def check_first_record(
    head: Head, text: TextSample, rows: list[Row], width: int, as_edges: Callable[[], Advice]
) -> None:
    """Refuse a first record that has no two ends, or another length than most."""
    first = rows[0]
    if width < 2:
        raise head.expected(first.line, "a source and a target", advice=delimiter_advice(text.lines))
    # Such lines at the top are a preamble: a caption, or a count of vertices and then one of edges.
    preamble = list(takewhile(lambda row: len(row.cells) != width or row.filled < 2, rows[:MOST_TITLE_ROWS]))
    is_only_damaged = len(first.cells) == width and (len(preamble) == len(rows) or is_number("".join(first.cells)))
    if not preamble or is_only_damaged:
        return  # the parser tells what is wrong with the line
    choices = [advice("--skip-rows", preamble[-1].last_line.number, remark="if the edges start below that line")]
    if len(first.cells) > width:
        choices.append(as_edges())
        if len({row.cells[0] for row in rows}) == len(rows):
            choices.append(AS_LISTS)
    what = "a source and a target" if len(first.cells) == width else f"{width} columns like most lines"
    raise head.expected(first.line, what, advice=choices)


def refuse_needed_folder_columns(head: Head, titles: list[str] | None, width: int, options: Options) -> None:
    """A folder named key=value stands for a column that its files leave out, and the parser reads only their lines."""
    asked = {name.casefold() for name in named_columns(options)} - {title.casefold() for title in titles or []}
    has_ends = bool(find_ends(titles or [])) or (options.source is not None and options.target is not None)
    for key, _ in head.file.partition:
        is_end = width < 2 or (names_an_end(key) and not has_ends)
        is_weight = plain(key) == "weight" and options.weight is None and not options.no_weights
        if is_end or is_weight or key.casefold() in asked:
            raise head.error(
                None,
                f"the column {quoted(key)} is in the names of its folders, and in text only the lines are read",
                "Save the table as Parquet, whose folders are read as columns, or without partitions.",
                [advice("--no-weights")] if is_weight else [],
            )


def with_columns(
    head: Head, delimiter: str, start: TextStart, width: int, columns: Columns, options: Options
) -> LineLayout:
    titles = start.titles
    is_ragged = not titles and options.source is not None and options.target is not None
    may_end_early = is_ragged or (titles and delimiter)  # spreadsheets and editors drop empty cells at the end
    layout = LineLayout(
        delimiter=delimiter,
        quotes=True,
        source=columns.source,
        target=columns.target,
        weight=columns.weight,
        attributes=tuple(attribute.index for attribute in columns.attributes),
        unkept=unkept_columns(columns.subjects),
        comments=head.comments,
        least_columns=2 if may_end_early else width,
        most_columns=ANY_COLUMNS if is_ragged else width,
        point=decimal_mark(head, delimiter, start.rows, columns, options),
        titles=tuple(titles or ()),
    )
    # Gephi says in a column named Type whether each edge is directed.
    for column, (title, cell) in enumerate(zip(titles or [], start.rows[0].cells, strict=False)):
        if plain(title) == "type" and cell.lower() in ("directed", "undirected") and options.directed is None:
            layout = replace(layout, direction=column, direction_word=cell.lower())
    return layout


def with_dictionaries(head: Head, rows: list[Row], delimiter: str, options: Options) -> tuple[LineLayout, Columns]:
    """For networkx's lines, such as "1 2 {'weight': 3}"."""
    if options.attribute:
        remedy = "Save the edges with networkx.to_pandas_edgelist, which gives each key a column."
        raise head.error(rows[0].line, "--attribute takes a column, and these edges have dictionaries", remedy)
    key = "" if options.no_weights else next(iter(named_columns(replace(options, where=()))), "weight")
    key_pattern = re.compile(rf"""[{{ ]['"]{re.escape(key)}['"]:""")
    is_weighted = bool(key) and (options.weight is not None or any(key_pattern.search(row.cells[-1]) for row in rows))
    weight = 2 if is_weighted else None
    layout = LineLayout(delimiter=delimiter, comments=head.comments, most_columns=3, weight_key=key, weight=weight)
    note = f"weights from the key {quoted(key)}" if is_weighted else "ignoring the dictionaries"
    roles = ("", "source"), ("", "target"), ("", "weight" if is_weighted else "ignored")

    def column_of(name: str) -> int:
        if weight is None or name != key:
            remedy = "Of their dictionaries only the weight is read, whose key --weight names."
            raise head.error(rows[0].line, f"these edges have no column {quoted(name)}", remedy)
        return weight

    return layout, Columns(0, 1, weight, note, roles=roles, subjects=find_subjects(options, weight, {}, column_of))


def decimal_mark(head: Head, delimiter: str, rows: list[Row], columns: Columns, options: Options) -> str:
    """A point anywhere decides. Without one, semicolons between the cells suggest commas in the numbers."""
    if options.decimal:
        return "," if options.decimal == "comma" else "."
    numeric_columns = [one.index for one in columns.read_as_attributes if one.type in (None, "float64", "float32")]
    if columns.weight is not None:
        numeric_columns.append(columns.weight)
    cells = [(row, row.cells[column]) for column in numeric_columns for row in rows if column < len(row.cells)]
    numbers = [(row, cell) for row, cell in cells if is_number(cell) or _THOUSANDS.fullmatch(cell)]
    with_commas = [(row, cell) for row, cell in numbers if "," in cell]
    if not numbers or any("." in cell for _, cell in numbers):
        return "."
    if delimiter == ";":
        return "," if with_commas or columns.weight is not None else "."
    if with_commas and all(_THOUSANDS.fullmatch(cell) for _, cell in with_commas):
        row, cell = with_commas[0]
        raise head.error(
            row.line,
            f"the comma in the number {quoted(cell)} may mark decimals or thousands",
            "Thousands separators must be removed.",
            [advice("--decimal", "comma", remark="if it marks decimals")],
        )
    return "," if with_commas else "."


def choose_layout(head: Head, text: TextSample, start: TextStart, cells: Sample) -> tuple[LineLayout, Columns]:
    options, as_edges = cells.options, partial(likeliest_advice, cells)
    width = len(start.titles) if start.titles else text.split.width
    refuse_needed_folder_columns(head, start.titles, width, options)
    may_be_uneven = options.on_bad_line == "skip" or (options.source is not None and options.target is not None)
    if width < 2 or not (start.titles or may_be_uneven):
        if width > 1 and not (options.attribute or options.where):  # with those, empty cells are missing ones
            lines.ragged_lines_of_ids(head, start.rows, width, as_edges)
        check_first_record(head, text, start.rows, width, as_edges)
    error = partial(head.error, start.header or start.rows[0].line)
    columns = choose_columns(start.titles, width, options, error, wel=head.file.suffix == ".wel")
    return with_columns(head, text.split.delimiter, start, width, columns, options), columns
