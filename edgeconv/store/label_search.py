"""From the ids of the input to rows, one at a time or many at once, touching only the labels on the way to them."""

import re
from typing import NamedTuple

import numpy as np

from edgeconv.base.arrays import Bytes, Ints
from edgeconv.base.strings import Names, as_names, spelled_integers
from edgeconv.errors import UsageError
from edgeconv.kernels.labels.search import find_integers, find_name, find_names
from edgeconv.store.given_ids import GivenIds
from edgeconv.store.group import Group
from edgeconv.store.labels import SIDES, Side, side_rows
from edgeconv.store.reader import GraphFile

NO_ROW = -1
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")  # as `as_names` spells one


class SearchSpace(NamedTuple):
    """The labels of one whole id space."""

    group: Group  # that holds them itself
    rows: range  # theirs in that group
    first_row: int  # what a search gives for the first of them
    spells_integers: bool  # whether an integer and the name of its digits are the same id


def spells_integers(group: Group) -> bool:
    """One side's integers count as names if the other side has names."""
    return isinstance(group, GraphFile) and group.schema.has_ids_per_side and group.ids == "text"


def row_of(file: GraphFile, label: int | str, side: Side | None = None) -> int | None:
    """The row that has this id, if any. A side counts its ids by itself."""
    if side is None and file.schema.has_ids_per_side:
        left, right = (row_of(file, label, side) for side in SIDES)
        if left is not None and right is not None:
            raise _on_both_sides(file, label)
        return right if left is None else left
    space = _space_of(file, side)
    row = _find_one(space, label)
    return None if row == NO_ROW else space.first_row + row


def rows_of(file: GraphFile, ids: GivenIds, side: Side | None = None) -> Ints:
    """The `row_of` each id, or NO_ROW."""
    if side is None and file.schema.has_ids_per_side:
        left, right = (rows_of(file, ids, side) for side in SIDES)
        if (is_on_both := (left != NO_ROW) & (right != NO_ROW)).any():
            raise _on_both_sides(file, ids[int(is_on_both.argmax())])
        return np.maximum(left, right)
    return rows_in(_space_of(file, side), ids)


def rows_in(space: SearchSpace, ids: GivenIds) -> Ints:
    """The row of each id, or NO_ROW."""
    rows = np.full(len(ids), NO_ROW)
    if space.group.ids == "text":
        rows[~ids.is_integer] = _find(space, ids.names)
        if space.spells_integers:
            rows[ids.is_integer] = _find(space, as_names(ids.integers))
        else:
            rows[~ids.is_name] = NO_ROW
    else:
        rows[ids.is_integer] = _find(space, ids.integers)
        if space.spells_integers:
            integers, is_spelled = spelled_integers(ids.names)
            rows[~ids.is_integer] = np.where(is_spelled, _find(space, integers), NO_ROW)
    return np.where(rows == NO_ROW, NO_ROW, rows + space.first_row)


def require_rows(ids: GivenIds, rows: Ints, group: Group) -> None:
    """Raises KeyError with the first id that has none among the labels of the group."""
    if len(unknown := np.flatnonzero(rows == NO_ROW)):
        error, kind = KeyError(ids[int(unknown[0])]), "names" if group.ids == "text" else "integers"
        error.add_note(f"Ids without a row: {len(unknown):,} of {len(ids):,}. These vertices have {kind} as ids.")
        raise error


def _space_of(file: GraphFile, side: Side | None) -> SearchSpace:
    rows = range(file.header.num_vertices) if side is None else side_rows(file, side)
    holder = file.label_groups[-1 if side == "right" else 0]
    starts_anew = holder is not file or file.ids == "keep"
    return SearchSpace(holder, range(len(rows)) if starts_anew else rows, rows.start, spells_integers(file))


def _on_both_sides(file: GraphFile, label: int | str) -> UsageError:
    return UsageError(f"both sides of {file.path} have the id {label!r}", 'Choose the side, "left" or "right".')


def _find_one(space: SearchSpace, label: int | str) -> int:
    """As `_find`, for an id of either kind."""
    group, rows = space.group, space.rows
    if group.ids == "text":
        if not isinstance(label, str) and not space.spells_integers:
            return NO_ROW
        name = (label if isinstance(label, str) else str(label)).encode(errors="surrogatepass")
        try:
            return find_name(*_names_of(group), _order_of(group), rows.start, rows.stop, name)
        except IndexError as error:
            raise group.damaged(str(error)) from None
    if isinstance(label, str) and not (space.spells_integers and _INTEGER.fullmatch(label)):
        return NO_ROW
    number = int(label)
    if group.ids == "keep":
        return row if 0 <= (row := number - group.id_base - rows.start) < len(rows) else NO_ROW
    return int(_find(space, np.array([number], np.int64))[0]) if -(1 << 63) <= number < 1 << 63 else NO_ROW


def _find(space: SearchSpace, ids: Ints | Names) -> Ints:
    """For ids of the labels' kind, their rows as counted from the start of the space, or NO_ROW."""
    group, start, stop = space.group, space.rows.start, space.rows.stop
    if group.ids == "keep":
        assert not isinstance(ids, Names)
        first = group.id_base + start
        return np.where((first <= ids) & (ids < group.id_base + stop), ids - first, NO_ROW)
    rows = np.empty(len(ids), np.int64)
    try:
        if isinstance(ids, Names):
            find_names(*_names_of(group), _order_of(group), start, stop, ids.blob, ids.offsets, rows)
        else:
            find_integers(group.mapped("labels"), _order_of(group), start, stop, ids, rows)
    except IndexError as error:
        raise group.damaged(str(error)) from None
    return rows


def _names_of(group: Group) -> tuple[Bytes, Ints]:
    return group.mapped("label_bytes"), group.mapped("label_offsets")


def _order_of(group: Group) -> Ints | None:
    return group.mapped("label_order") if group.header.has_label_order else None
