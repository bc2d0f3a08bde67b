"""From rows to the ids of the input, touching only the labels that are asked for."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Literal

import numpy as np

from edgeconv.base.arrays import Array, Ints
from edgeconv.base.strings import CHUNK_BYTES, Names, as_names, parts_within
from edgeconv.errors import UsageError
from edgeconv.options import Ids
from edgeconv.store.group import Group
from edgeconv.store.reader import GraphFile

Side = Literal["left", "right"]
SIDES: tuple[Side, Side] = ("left", "right")
CHUNK_LABELS = 1 << 15


def labels_of(group: Group, rows: Array) -> Ints | Names:
    """The labels of rows that exist. Kept ids count on through both sides of a bipartite graph."""
    return from_label_groups(group, rows, lambda index, own_rows: _own_labels(group.label_groups[index], own_rows))


def from_label_groups(group: Group, rows: Array, take: Callable[[int, Array], Ints | Names]) -> Ints | Names:
    """The labels of rows, given how to take them from each of the `label_groups`, which counts its rows from 0.

    Where one type of a relation has names, the other's integers become names too, as in a plain bipartite graph.
    """
    if len(group.label_groups) == 1:
        return take(0, rows)
    left_vertices = group.label_groups[0].header.num_vertices
    on_left = rows < left_vertices
    left, right = take(0, rows[on_left]), take(1, rows[~on_left] - left_vertices)
    places = np.where(on_left, np.cumsum(on_left), len(left) + np.cumsum(~on_left)) - 1
    if isinstance(left, Names) or isinstance(right, Names):
        return Names.joined([as_names(left), as_names(right)]).take(places)
    return np.concatenate([left, right]).take(places)


def _own_labels(group: Group, rows: Array) -> Ints | Names:
    if group.ids == "relabel":
        return np.asarray(group.mapped("labels")[rows])
    if group.header.label_bytes is None:
        return np.asarray(rows + np.int64(group.id_base) if group.id_base else rows, np.int64)
    names = Names(group.mapped("label_bytes"), group.mapped("label_offsets"))
    checked_bounds(group, names.offsets[rows], names.offsets[rows + 1])
    return names.take(rows)


def checked_bounds(group: Group, starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Of names, as `label_offsets` gives them."""
    if ((starts < 0) | (stops < starts) | (stops > (group.header.label_bytes or 0))).any():
        raise group.damaged("label_offsets does not ascend within the names")
    return starts, stops


def ids_on(file: GraphFile, side: Side | None) -> Ids:
    """The kind that the ids of that side have by themselves. Only in a relation may it differ from the graph's."""
    return file.ids if side is None else file.label_groups[-SIDES.index(side)].ids


def input_ids(file: GraphFile, rows: Array) -> Ints | Names:
    """The ids that the input had for those rows. They differ from `labels_of` on the right side of kept ids."""
    return labels_of(file, rows_of_input_ids(file, rows))


def rows_of_input_ids(file: GraphFile, rows: Array) -> Array:
    """The rows whose labels are the `input_ids` of these."""
    left = file.schema.left_vertices
    if left is not None and file.schema.ids == "keep" and file.schema.has_ids_per_side:
        return np.where(rows < left, rows, rows - left)
    return rows


def label_chunks(group: Group, rows: range) -> Iterator[Ints | Names]:
    """The labels of consecutive rows as they are stored, about CHUNK_BYTES at a time. Kept ids have none."""
    first_row = 0
    for holder in group.label_groups:
        count = holder.header.num_vertices
        yield from _own_chunks(holder, range(max(rows.start - first_row, 0), min(rows.stop - first_row, count)))
        first_row += count


def _own_chunks(group: Group, rows: range) -> Iterator[Ints | Names]:
    for first in rows[::CHUNK_LABELS] if group.ids != "keep" else ():
        stop = min(first + CHUNK_LABELS, rows.stop)
        if group.header.label_bytes is None:
            yield group.read("labels", first, stop)
            continue
        offsets = group.read("label_offsets", first, stop + 1)
        checked_bounds(group, offsets[:-1], offsets[1:])
        for part in parts_within(np.diff(offsets), CHUNK_BYTES):
            start, end = offsets[part.start], offsets[part.stop]
            yield Names(group.read("label_bytes", start, end), offsets[part.start : part.stop + 1] - start)


def label_list(file: GraphFile, rows: Array) -> list[int] | list[str]:
    """`input_ids` as Python objects."""
    labels = input_ids(file, rows)
    return decoded(file, labels) if isinstance(labels, Names) else list(labels.tolist())


def decoded(file: Group, names: Names) -> list[str]:
    """Names that were read from the file."""
    text = names.blob.tobytes()
    try:
        return [text[start:stop].decode() for start, stop in pairwise(names.offsets.tolist())]
    except UnicodeDecodeError:
        raise file.damaged("a name is not UTF-8") from None


def side_rows(file: GraphFile, side: Side) -> range:
    left = file.schema.left_vertices
    if side not in SIDES:
        raise UsageError(f'a side is "left" or "right", not {side!r}')
    if left is None:
        raise UsageError(f"{file.path} has one id space, and so no sides", "Convert with --bipartite.")
    return range(left) if side == "left" else range(left, file.header.num_vertices)


def rows_in_label_order(group: Group, start: int, stop: int, space: range) -> Ints:
    """Places start to stop of `label_order`, which lie within the rows of one id space."""
    rows = group.read("label_order", start, stop)
    if len(rows) and not space.start <= rows.min() <= rows.max() < space.stop:
        raise group.damaged("label_order names a row outside its id space")
    return rows
