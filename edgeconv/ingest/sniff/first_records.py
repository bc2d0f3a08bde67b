"""The first records of a text format: their lines, delimiter and cells, and the types of their columns."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice, pairwise

import numpy as np

from edgeconv.base.schema import Attribute
from edgeconv.errors import quoted
from edgeconv.ingest.io.head import Head, Line
from edgeconv.ingest.shard import SAMPLE_RECORDS, AttributeColumn, Subject
from edgeconv.ingest.sniff.delimiter import integer_in
from edgeconv.ingest.sniff.time_samples import time_samples
from edgeconv.ingest.sniff.value_types import type_of, typed_subjects
from edgeconv.ingest.subjects import find_subjects, unkept_columns
from edgeconv.ingest.text.cell_decoder import Splitter, Syntax
from edgeconv.ingest.text.counted import refuse_chosen_ends
from edgeconv.ingest.text.decoder import ANY_COLUMNS, LineLayout
from edgeconv.ingest.times import TimeSample
from edgeconv.options import ReadingOptions, WeightDtype, parse_delimiter

SAMPLE_BYTES = 1 << 17
LEAST_SAMPLE_LINES = 3
RECORDS_FOR_WEIGHT_TYPE = 100


def first_lines(head: Head, comments: str) -> list[Line]:
    """The first lines that have content."""
    lines: list[Line] = []
    for line in head.lines():
        if not line.is_blank and not line.text.lstrip(" \t").startswith(tuple(comments)):
            lines.append(line)
            is_long = line.stop - lines[0].start > SAMPLE_BYTES
            if len(lines) >= (LEAST_SAMPLE_LINES if is_long else SAMPLE_RECORDS):
                break
    return lines


def cells_of(head: Head, lines: list[Line], syntax: Syntax) -> list[tuple[Line, list[str]]]:
    """Some lines of the head with their cells, as the kernel will find them. Lines without any are left out."""
    pieces = [head.data[line.start : line.stop].rstrip(b"\r\n") for line in lines]
    split = Splitter(syntax, head.encoding).split(np.frombuffer(b"\n".join([*pieces, b""]), np.uint8))
    numbers = np.searchsorted(np.flatnonzero(split.text == ord("\n")), split.starts).tolist()
    blob, offsets, firsts = split.cells.text.tobytes(), split.cells.offsets.tolist(), split.firsts.tolist()
    cells = [blob[start:stop].decode(errors="surrogatepass") for start, stop in pairwise(offsets)]
    return [(lines[number], cells[firsts[k] : firsts[k + 1]]) for k, number in enumerate(numbers)]


def comment_marks(head: Head, options: ReadingOptions, default: str) -> str:
    return default if options.comments is None else head.comments


def given_separators(head: Head, options: ReadingOptions) -> str | None:
    """Those that `--delimiter` names, if it is given."""
    if options.delimiter is None:
        return None
    delimiter = parse_delimiter(options.delimiter)
    if len(delimiter) > 1:
        raise head.error(None, "its format takes a --delimiter of only one character")
    return delimiter or " \t"


class FirstRecords:
    """The first lines after a header: perhaps a letter, two ids, perhaps a weight, and perhaps more.

    `names` gives the columns, from 0, that the options may also choose by the name which the format has for them.
    """

    def __init__(self, head: Head, lines: Iterable[Line], options: ReadingOptions, names: Mapping[str, int]) -> None:
        refuse_chosen_ends(head, options)
        self._head, self._options, self._names = head, options, names
        texts = [line.text for line in islice(lines, SAMPLE_RECORDS) if not (line.is_blank or line.is_comment)]
        has_commas = bool(texts) and "," in texts[0] and not re.search(r"\d[ \t]+\d", texts[0])
        self._delimiter = "," if has_commas else ""
        self.rows = [text.split(self._delimiter or None) for text in texts]
        self.widths = [len(text.replace(",", " ").split()) for text in texts]  # in filled cells

    def layout(self, weighted: bool, letter: str = "") -> LineLayout:
        source = 1 if letter else 0
        weight = source + 2 if weighted and not self._options.no_weights else None
        if self._options.weight is not None:
            weight = self._column(str(self._options.weight))
        attributes = tuple(self._column(request.column) for request in self._options.attribute_requests())
        unkept = unkept_columns(self.subjects(weight))
        last_used = max(source + 1, weight or 0, *attributes, *unkept)
        width = max(len(self.rows[0]) if self.rows else 0, last_used + 1)
        return LineLayout(
            delimiter=self._delimiter,
            letter=letter,
            source=source,
            target=source + 1,
            weight=weight,
            attributes=attributes,
            unkept=unkept,
            least_columns=width,
            most_columns=width if self.rows else ANY_COLUMNS,
        )

    def attributes(self) -> tuple[Attribute, ...]:
        attributes = []
        for request in self._options.attribute_requests():
            column = self._column(request.column)
            if self.rows and not self.cells(column):
                cause = f"there is no column {column + 1} for an attribute, only {max(self.widths)}"
                raise self._head.error(None, cause)
            name = request.name or (f"column{column + 1}" if request.column.isdigit() else request.column)
            attributes.append(Attribute(name, request.type or type_of(self.cells(column))))
        return tuple(attributes)

    def subjects(self, weight: int | None) -> tuple[Subject, ...]:
        """`weight` is the column of the weight."""
        return typed_subjects(self._untyped_subjects(weight), self.rows)

    def time_samples(self, weight: int | None) -> dict[str, TimeSample]:
        requests = self._options.attribute_requests()
        kept = [AttributeColumn(one.stored_name, self._column(one.column), one.type) for one in requests]
        return time_samples([*kept, *(one for one in self._untyped_subjects(weight) if one.is_unkept)], self.cells)

    def _untyped_subjects(self, weight: int | None) -> tuple[Subject, ...]:
        attributes = {one.stored_name: self._column(one.column) for one in self._options.attribute_requests()}
        return find_subjects(self._options, weight, attributes, self._present_column)

    def _present_column(self, given: str) -> int:
        column = self._column(given)
        if self.rows and not self.cells(column):
            raise self._head.error(None, f"there is no column {column + 1}, only {max(self.widths)}")
        return column

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows if column < len(row)]

    def _column(self, given: str) -> int:
        if re.fullmatch(r"[1-9]\d{0,5}", given):
            return int(given) - 1
        if given.lower() in self._names:
            return self._names[given.lower()]
        known = f", or one of {', '.join(self._names)}" if self._names else ""
        raise self._head.error(None, f"no column is named {quoted(given)}", f"Give a column number from 1{known}.")


def whole_or_real(cells: Sequence[str]) -> WeightDtype:
    """For formats that prescribe integer weights, which not every program writes."""
    return "int64" if all(integer_in(cell) is not None and "." not in cell for cell in cells) else "float64"
