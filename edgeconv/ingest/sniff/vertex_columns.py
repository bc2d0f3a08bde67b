"""Chooses the columns of a vertex table: that of the ids, and those that `--vertex-attribute` keeps.

The readers of edges then read it, as a table whose source and target are both the id. To them, each column of a range
is an attribute by itself, and all of these have the name of the vector.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Protocol

from edgeconv.base.schema import Attribute, check_names
from edgeconv.errors import InputError, UsageError, quoted
from edgeconv.ingest.shard import AttributeColumn, Columns
from edgeconv.ingest.sniff.columns import MOST_NOTED_COLUMNS, column_titled, is_column_number
from edgeconv.ingest.sniff.delimiter import integer_in, is_number
from edgeconv.ingest.sniff.header_row import VERTEX_TITLES
from edgeconv.ingest.sniff.titles import is_id_title, is_row_index, plain
from edgeconv.ingest.sniff.value_types import type_of
from edgeconv.ingest.text.cells import is_missing
from edgeconv.options import AttributeRequest, AttributeType

RANGE = ".."
RESERVED_NAMES = ("row", "id")  # by the Arrow stream of a graph's vertices
SURVEYED_COLUMNS = 48  # from the left, and a few from the right, in the search for other columns of ids
_WEAK_TITLES = ("name", "label")  # which often stand beside the real ids
_LARGE_INTEGER = re.compile(r"[+-]?\d{16,}")
_NEO4J_ID = re.compile(r".*:ID(\(.*\))?")


@dataclass(frozen=True)
class VertexRequests:
    """What the options ask of a vertex table."""

    id: str | int | None = None
    attributes: tuple[AttributeRequest, ...] = ()
    is_plain_list: bool = False  # no option speaks of its columns or its order
    surveys: bool = False  # look for other columns that could hold the ids

    @property
    def titles(self) -> set[str]:
        """Those that are asked for, and so must be in a header. In lower case."""
        given = [] if self.id is None else [str(self.id)]
        for request in self.attributes:
            given += [request.column, *request.column.split(RANGE)]
        return {one.casefold() for one in given if one and not one.isdigit()}


@dataclass(frozen=True)
class KeptColumn:
    """One `--vertex-attribute`."""

    attribute: Attribute
    indices: tuple[int, ...]
    shown: tuple[str, ...]  # how messages call each of those columns
    request: str  # the columns as the option gives them
    is_list: bool = False  # its one column holds the vectors; the width is None if the head shows none
    is_stated: bool = False  # the option gives its type
    is_valueless: bool = False  # its type is a default, since its first cells are missing


@dataclass(frozen=True)
class IdCandidate:
    """A column whose first cells all differ."""

    reference: str  # as `--vertex-id` takes it
    has_integers: bool


@dataclass(frozen=True, kw_only=True)
class VertexColumns(Columns):
    id_title: str
    id_column: str  # as errors call it
    kept: tuple[KeptColumn, ...] = ()
    candidates: tuple[IdCandidate, ...] = ()

    @property
    def single_columns(self) -> list[AttributeColumn]:
        """The attributes that are no vectors."""
        names = {one.attribute.name for one in self.kept if not (one.is_list or one.attribute.width)}
        return [column for column in self.attributes if column.name in names]


class FirstCells(Protocol):
    """The head of a vertex table, whatever its format."""

    def texts(self, index: int) -> list[str]:
        """The cells as text would spell them. Those of a column that cannot hold ids may be empty."""

    def type_of(self, index: int, in_vector: bool) -> AttributeType | None:
        """None if no cell tells."""

    def is_list(self, index: int) -> bool: ...

    def list_length(self, index: int) -> int | None: ...


def type_of_texts(cells: Sequence[str], in_vector: bool) -> AttributeType | None:
    """A range may have thousands of columns, so the usual ones are told without a look at each cell."""
    if all(map(is_missing, cells)):
        return None
    if not in_vector:
        return type_of(cells)
    if "".join(cells).isdigit():
        return "int64"
    return "float64" if type_of(cells[:16]) == "float64" else type_of(cells)


def holding_all(types: Iterable[AttributeType]) -> AttributeType:
    """The narrowest type for numbers of all those types."""
    given = set(types)
    ladders: list[list[AttributeType]] = [["uint8", "int32", "int64"], ["uint8", "float16", "float32"]]
    return next((max(given, key=ladder.index) for ladder in ladders if given and given <= set(ladder)), "float64")


def is_header(first: Sequence[str], below: Sequence[Sequence[str]], requests: VertexRequests) -> bool:
    """Whether the first row has a title that is known or asked for, or words above numbers or times."""
    words = [cell.strip() for cell in first]
    if requests.titles & {word.casefold() for word in words} or {plain(word) for word in words} & {*VERTEX_TITLES}:
        return True
    if len(words) > 1 and is_row_index(words[0]):
        return True

    def column(index: int) -> list[str]:
        return [row[index] for row in below if index < len(row) and row != first]

    def is_word(index: int) -> bool:
        return not (is_missing(words[index]) or is_number(words[index])) and type_of([words[index]]) == "category"

    if is_word(0) and column(0) and all(map(is_number, column(0))):
        return True
    if len(words) > 3 and words[1:] == [str(number) for number in range(len(words) - 1)]:  # as pandas numbers them
        return is_word(0) and not all(cell.isdigit() for row in below[:1] for cell in row[1:])
    if any(map(is_number, words)):
        return False
    if any(is_title_of_ids(word, column(index)) for index, word in enumerate(words)):
        return True
    return any(is_word(index) and type_of(column(index)) != "category" for index in range(1, len(words)))


def is_title_of_ids(first: str, below: Iterable[str]) -> bool:
    """As paper_id is, unless it is one of several such names."""
    return _names_ids(first) and not any(map(_names_ids, below))


def _names_ids(title: str) -> bool:
    return is_id_title(title) or bool(_NEO4J_ID.fullmatch(title))


@dataclass(frozen=True)
class VertexHead:
    titles: list[str]  # "" for each column without a header
    cells: FirstCells
    error: Callable[..., InputError]  # from a cause, a remedy and advice
    index: int | None = None  # the column that was the named index of a pandas frame

    def choose(self, requests: VertexRequests, id_column: int | None = None) -> VertexColumns:
        """`id_column` is for a caller that has settled it."""
        kept = self._kept_columns(requests.attributes)
        used = {index for one in kept for index in one.indices}
        if id_column is None:
            id_column = self._guessed_ids(used) if requests.id is None else self._column(requests.id, "--vertex-id")
            if requests.id is None and any(one.attribute.width and id_column in one.indices for one in kept):
                cause = f"the ids would come from {self._shown(id_column)}, which is part of a vector"
                raise self.error(cause, "The table needs a column of ids. Name it with --vertex-id.")
        title = self.titles[id_column]
        return VertexColumns(
            source=id_column,
            target=id_column,
            weight=None,
            note=self._note(id_column, kept),
            attributes=tuple(
                AttributeColumn(
                    one.attribute.name, index, one.attribute.type if one.is_stated or one.attribute.width else None
                )
                for one in kept
                for index in one.indices
            ),
            id_title=title,
            id_column=f"column {quoted(title, 30) if title else id_column + 1}",
            kept=kept,
            candidates=self._candidates(id_column, kept) if requests.surveys else (),
        )

    def _guessed_ids(self, kept: set[int]) -> int:
        words = [plain(title) for title in self.titles]
        known = [words.index(title) for title in VERTEX_TITLES if title in words]
        if strong := [at for at in known if words[at] not in _WEAK_TITLES]:
            return strong[0]
        if self.index is not None:
            return self.index
        # Beside its own ids, a table may have those of other things, which repeat.
        titled = [at for at, title in enumerate(self.titles) if _names_ids(title)]
        if keys := [at for at in titled if at == 0 or self._could_hold_ids(at)]:
            return keys[0] if len(keys) == 1 else next((at for at in keys if at not in kept), keys[0])
        if weak := [at for at in known if at not in kept and self._could_hold_ids(at)]:
            return weak[0]
        if any(self.titles) and len(self.titles) > 1 and is_row_index(self.titles[0]):
            return 1 if 1 not in kept and self._counts_rows(0) else 0
        is_taken = 0 in kept or self.cells.is_list(0)
        return len(words) - 1 if is_taken and self.titles[-1] == "__index_level_0__" else 0

    def _could_hold_ids(self, index: int) -> bool:
        """A few cells may be empty or repeated, which is then an error of its own."""
        cells = self.cells.texts(index)
        return len(set(cells) - {""}) >= 0.9 * len(cells)

    def _counts_rows(self, index: int) -> bool:
        cells = self.cells.texts(index)
        return any(all(cell == str(number) for number, cell in enumerate(cells, first)) for first in (0, 1))

    def _candidates(self, id_column: int, kept: Sequence[KeptColumn]) -> tuple[IdCandidate, ...]:
        in_vectors = {index for one in kept if one.attribute.width for index in one.indices}
        others = [index for index in range(len(self.titles)) if index != id_column and index not in in_vectors]
        found = []
        for index in dict.fromkeys(others[:SURVEYED_COLUMNS] + others[-4:]):
            cells = [cell for cell in self.cells.texts(index) if cell]
            has_integers = all(integer_in(cell) is not None for cell in cells[1:] or cells)  # a header may be unknown
            if cells and self._could_hold_ids(index) and (has_integers or not all(map(is_number, cells))):
                found.append((not _names_ids(self.titles[index]), IdCandidate(self._reference(index), has_integers)))
        return tuple(candidate for _, candidate in sorted(found, key=lambda pair: pair[0]))

    def _kept_columns(self, requests: Iterable[AttributeRequest]) -> tuple[KeptColumn, ...]:
        """A later request for the same columns and name takes the earlier one's place, so advice can be added."""
        latest = {}
        for request in requests:
            columns = self._range(request.column)
            indices = columns or (self._column(request.column, "--vertex-attribute"),)
            latest[request.name or self._default_name(indices), indices] = request, bool(columns)
        names = [name for name, _ in latest]
        check_names(names, "--vertex-attribute")
        for name in set(names).intersection(RESERVED_NAMES):
            cause = f"a vertex attribute cannot have the name {quoted(name)}, which stands for a vertex's own {name}"
            raise UsageError(cause, "Give it another, as in --vertex-attribute NAME=COL.")
        return tuple(self._kept(name, indices, *rest) for (name, indices), rest in latest.items())

    def _kept(self, name: str, indices: tuple[int, ...], request: AttributeRequest, is_range: bool) -> KeptColumn:
        shown, lists = tuple(map(self._shown, indices)), [at for at in indices if self.cells.is_list(at)]
        if is_range and lists:
            raise self.error(f"the range {quoted(request.column)} has {self._shown(lists[0])}, which holds lists")
        if not is_range and not lists:
            guess = self.cells.type_of(indices[0], in_vector=False)
            attribute, is_valueless = Attribute(name, request.type or guess or "category"), not (request.type or guess)
            return KeptColumn(attribute, indices, shown, request.column, False, bool(request.type), is_valueless)
        if request.type in ("time", "category"):
            cause = f"the vector {quoted(name)} cannot be of the type {request.type}: vectors hold numbers"
            raise UsageError(cause, "Keep each column by itself, with a --vertex-attribute of its own.")
        width = len(indices) if is_range else self.cells.list_length(indices[0])
        type = request.type or self._type_of_vector(name, indices)
        attribute = Attribute(name, type or "float64", width)
        return KeptColumn(attribute, indices, shown, request.column, not is_range, bool(request.type), not type)

    def _type_of_vector(self, name: str, indices: tuple[int, ...]) -> AttributeType | None:
        types = {index: type for index in indices if (type := self.cells.type_of(index, in_vector=True))}
        common = holding_all(types.get(index, "float64") for index in indices)  # which also holds missing cells
        vector = f"the vector {quoted(name)}"
        for index, type in types.items():
            if type in ("time", "category"):
                held = "times" if type == "time" else "text"
                cause = f"{vector} can hold only numbers, and {self._shown(index)} holds {held}"
            elif (type, common) == ("int64", "float64") and any(map(_LARGE_INTEGER.fullmatch, self.cells.texts(index))):
                cause = f"{vector} has floats, which would round the long integers of {self._shown(index)}"
            else:
                continue
            raise self.error(cause, "Leave that column out, and keep it with a --vertex-attribute of its own.")
        return common if types else None

    def _range(self, given: str) -> tuple[int, ...]:
        """The columns of FIRST..LAST. Nothing if it is no range, or the title of one column."""
        if RANGE not in given or given.casefold() in map(str.casefold, self.titles):
            return ()
        cuts = [(given[:at], given[at + len(RANGE) :]) for at in range(len(given)) if given.startswith(RANGE, at)]
        ends = next((cut for cut in cuts if all(end in self.titles for end in cut)), cuts[0])
        if not all(ends):
            raise UsageError(f"--vertex-attribute takes both ends of a range, as in x=2..9, not {given!r}")
        # pandas calls columns 0, 1, 2 and so on. There is no column number 0, so 0..127 means those titles.
        are_titles = not all(map(is_column_number, ends)) and all(self.titles.count(end) == 1 for end in ends)
        first, last = (
            self.titles.index(end) if are_titles else self._column(end, "--vertex-attribute") for end in ends
        )
        if first > last:
            raise self.error(f"the range {quoted(given)} runs backwards, from column {first + 1} to {last + 1}")
        return tuple(range(first, last + 1))

    def _column(self, given: str | int, option: str) -> int:
        if is_column_number(given):
            if int(given) > len(self.titles):
                raise self.error(f"{option} asks for column {given}, and there are only {len(self.titles)}")
            return int(given) - 1
        if (found := column_titled(self.titles, str(given))) is not None:
            return found
        titles = ", ".join(quoted(title, 30) for title in self.titles[:20]) + ", ..." * (len(self.titles) > 20)
        known = f"the columns are {titles}" if any(self.titles) else "no header has that title"
        cause = f"{option} asks for {quoted(str(given))}, and no single column is named so: {known}"
        raise self.error(cause, "Columns can also be given by number, from 1.")

    def _default_name(self, indices: tuple[int, ...]) -> str:
        """For feat_0..feat_9, it is feat."""
        titles = [self.titles[index] for index in indices]
        if len(indices) == 1:
            return titles[0] or f"column{indices[0] + 1}"
        stem, *others = {re.sub(r"[\W\d_]+$", "", title) for title in titles}
        return stem if stem and not others else f"columns{indices[0] + 1}_{indices[-1] + 1}"

    def _note(self, id_column: int, kept: Sequence[KeptColumn]) -> str:
        parts = [f"ids from {self._shown(id_column)}"] if len(self.titles) > 1 or any(self.titles) else []
        if kept:
            parts.append("keeping " + ", ".join(self._span(one.indices) for one in kept))
        used = {id_column, *(index for one in kept for index in one.indices)}
        if ignored := [index for index in range(len(self.titles)) if index not in used]:
            parts.append(f"ignoring {self._listed(ignored)}")
        return ", ".join(parts)

    def _listed(self, indices: list[int]) -> str:
        """Each by itself where that is short, and else in ranges."""
        if len(indices) <= MOST_NOTED_COLUMNS:
            return ", ".join(map(self._shown, indices))
        runs = [[index for _, index in run] for _, run in groupby(enumerate(indices), lambda pair: pair[1] - pair[0])]
        more = ", ..." if len(runs) > MOST_NOTED_COLUMNS else ""
        return f"{', '.join(map(self._span, runs[:MOST_NOTED_COLUMNS]))}{more} ({len(indices):,} columns)"

    def _span(self, indices: Sequence[int]) -> str:
        first, last = indices[0], indices[-1]
        if first == last:
            return self._shown(first)
        if self.titles[first] and self.titles[last]:
            return f"{self._shown(first)}{RANGE}{self._shown(last)}"
        return f"columns {first + 1}{RANGE}{last + 1}"

    def _shown(self, index: int) -> str:
        return quoted(self.titles[index], 30) if self.titles[index] else f"column {index + 1}"

    def _reference(self, index: int) -> str:
        title = self.titles[index]
        return title if title and not title.isdigit() and self.titles.count(title) == 1 else str(index + 1)
