"""Rows of a graph as the lines that `edgeconv neighbors` prints, in pieces of bounded size."""

from collections.abc import Iterator

import numpy as np

from edgeconv.base.arrays import Array, Ints
from edgeconv.base.missing import NO_CODE
from edgeconv.base.printing import lines, printable_names, short_times
from edgeconv.base.strings import CHUNK_BYTES, Names, parts_within
from edgeconv.store.arcs import ArcBlock
from edgeconv.store.chosen_rows import row_blocks
from edgeconv.store.lookup import NameLookup
from edgeconv.store.reader import GraphFile

BLOCK_CELLS = 1 << 16
RESIDENT_NAMES = 1 << 25


def row_text(file: GraphFile, rows: Ints, *, with_sources: bool = False) -> Iterator[str]:
    """A line for each arc, with tabs between the id of its source if asked for, that of its target, and the rest."""

    def blocks() -> Iterator[ArcBlock]:
        return row_blocks(file, rows, BLOCK_CELLS // (2 + len(file.schema.columns)))

    with NameLookup(file, RESIDENT_NAMES) as names:
        if file.header.categories:
            names.load_categories(None, lambda: None, _used_codes(file, blocks()))
        for block in blocks():
            for part in map(block.where, parts_within(names.arc_bytes(block), CHUNK_BYTES)):
                ends = [part.sources, part.targets] if with_sources else [part.targets]
                cells = [_shown(file, column) for column in (*map(names.input_ids, ends), *names.columns(part))]
                yield lines(cells, b"\t").text.tobytes().decode()


def _used_codes(file: GraphFile, blocks: Iterator[ArcBlock]) -> dict[str, Array]:
    """By column, whether the arcs have each code."""
    used = {name: np.zeros(names.count, bool) for name, names in file.header.categories.items()}
    for block in blocks:
        for attribute in file.schema.columns:
            if attribute.name in used:
                codes = block.columns[attribute.dataset]
                used[attribute.name][codes[codes != NO_CODE]] = True
    return used


def _shown(file: GraphFile, column: Array | Names) -> Array | Names:
    if not isinstance(column, Names):
        return short_times(column) if column.dtype.kind == "M" else column
    try:
        return printable_names(column)
    except UnicodeDecodeError:
        raise file.damaged("a name is not UTF-8") from None
