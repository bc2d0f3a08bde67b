"""Text whose lines have any number of cells, split a block at a time. kernels/parsing/cells.pyx draws the arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edgeconv.base.arrays import Array, Buffer, Bytes, Ints
from edgeconv.base.strings import Names
from edgeconv.errors import quoted
from edgeconv.kernels.parsing.cells import read_numbers, split_cells, split_triples
from edgeconv.options import WeightDtype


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
