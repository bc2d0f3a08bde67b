"""The first lines of text whose lines have any number of cells."""

from itertools import pairwise

import numpy as np

from edgeconv.ingest.io.head import Head, Line
from edgeconv.ingest.shard import SAMPLE_RECORDS
from edgeconv.ingest.text.cell_decoder import Splitter, Syntax
from edgeconv.options import ReadingOptions, parse_delimiter

SAMPLE_BYTES = 1 << 17
LEAST_SAMPLE_LINES = 3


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
