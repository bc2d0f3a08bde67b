"""Text whose lines have any number of cells, split a block at a time. kernels/parsing/cells.pyx draws the arrays."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from edgeconv.base.arrays import Array, Buffer, Bytes, Ints
from edgeconv.base.strings import Names
from edgeconv.errors import quoted
from edgeconv.ingest.io.head import Head, Line
from edgeconv.ingest.shard import SAMPLE_RECORDS
from edgeconv.kernels.parsing.cells import read_numbers, split_cells, split_triples
from edgeconv.options import Options, WeightDtype, parse_delimiter

SAMPLE_BYTES = 1 << 17
LEAST_SAMPLE_LINES = 3


@dataclass(frozen=True, kw_only=True)
class Syntax:
    """The parameters of `split_cells`, or with `triples`, of `split_triples`."""

    separators: str = " \t"
    comments: str = "#"
    empty_cells: bool = False
    quotes: bool = False
    late_comments: bool = False
    triples: bool = False
    quads: bool = False


@dataclass(frozen=True)
class CellLines:
    """The lines of `text` that have content."""

    text: Bytes
    cells: Names
    firsts: Ints  # the first cell of each line, and then the number of cells
    starts: Ints  # of each line in `text`
    flaws: Array
    left_out: int  # statements with a literal, or comments that may be names

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def widths(self) -> Ints:
        return np.diff(self.firsts)

    @cached_property
    def line_of_cell(self) -> Ints:
        return np.repeat(np.arange(len(self)), self.widths)

    @cached_property
    def column_of_cell(self) -> Ints:
        return np.arange(len(self.cells)) - np.repeat(self.firsts[:-1], self.widths)

    def shown(self, line: int) -> str:
        return quoted(self.text[self.starts[line] :][:400].tobytes().splitlines()[0])


class Splitter:
    """Its results last until the next call."""

    def __init__(self, syntax: Syntax, encoding: str) -> None:
        self._syntax, self._encoding = syntax, encoding
        self._blob, self._flaws = Buffer(), Buffer()
        self._offsets, self._firsts, self._starts = (Buffer(np.int64) for _ in range(3))

    def split(self, text: Bytes) -> CellLines:
        syntax = self._syntax
        if text.max(initial=0) >= 0x80:
            # A byte that the encoding lacks becomes a surrogate, which `LineChecks.names` finds.
            decoded = text.tobytes().decode(self._encoding, "surrogateescape")
            text = np.frombuffer(decoded.encode("utf-8", "surrogatepass"), np.uint8)
        most_lines = len(text) // 2 + 2
        blob, offsets = self._blob(len(text) + 1), self._offsets(len(text) + 2)
        firsts, starts, flaws = self._firsts(most_lines), self._starts(most_lines), self._flaws(most_lines)
        if syntax.triples:
            count, left_out = split_triples(text, syntax.quads, blob, offsets, firsts, starts, flaws)
        else:
            marks = syntax.separators.encode(), syntax.comments.encode()
            flags = syntax.empty_cells, syntax.quotes, syntax.late_comments
            count, left_out = split_cells(text, *marks, *flags, blob, offsets, firsts, starts, flaws)
        cells = Names(blob, offsets[: firsts[count] + 1])
        return CellLines(text, cells, firsts[: count + 1], starts[:count], flaws[:count].view(bool), left_out)


def numbers_in(cells: Names, dtype: WeightDtype | None, point: str = ".") -> tuple[Ints, Array]:
    """The bits of each cell as a weight, or without `dtype` as an id; and where a cell is none."""
    values, misfits = np.empty(len(cells), np.int64), np.empty(len(cells), np.uint8)
    read_numbers(cells.blob, cells.offsets, dtype, ord(point), values, misfits)
    return values, misfits.view(bool)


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


def comment_marks(head: Head, options: Options, default: str) -> str:
    return default if options.comments is None else head.comments


def given_separators(head: Head, options: Options) -> str | None:
    """Those that `--delimiter` names, if it is given."""
    if options.delimiter is None:
        return None
    delimiter = parse_delimiter(options.delimiter)
    if len(delimiter) > 1:
        raise head.error(None, "its format takes a --delimiter of only one character")
    return delimiter or " \t"
