"""Chooses the columns for the ends, the weight and the attributes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from edgeconv.errors import InputError, UsageError, advice, quoted
from edgeconv.ingest.missing import WEIGHT
from edgeconv.ingest.shard import AttributeColumn, Columns, attribute_role
from edgeconv.ingest.sniff.titles import (
    find_ends,
    is_row_index,
    mirror_each_other,
    names_a_numbering,
    names_an_end,
    plain,
)
from edgeconv.ingest.subjects import find_subjects, unkept_columns
from edgeconv.ingest.text.decoder import ends_advice
from edgeconv.options import ReadingOptions

MOST_NOTED_COLUMNS = 6
CHOOSE_ENDS = "Choose the ends with --source and --target."
UNKEPT_ROLES = ("ignored", "tested")
_COLUMN_NUMBER = re.compile(r"[1-9]\d*")

MakeError = Callable[[str, str], InputError]  # from a cause and a remedy


def named_columns(options: ReadingOptions) -> list[str]:
    """The columns that the options give by name rather than by number."""
    given = [options.source, options.target, options.weight]
    given += [request.column for request in options.attribute_requests()]
    kept = {WEIGHT, *(request.stored_name for request in options.attribute_requests())}
    given += [name for name in options.tested_types() if name not in kept]
    return [column for column in given if isinstance(column, str) and not is_column_number(column)]


def is_column_number(given: str | int) -> bool:
    return bool(_COLUMN_NUMBER.fullmatch(str(given)))


def column_titled(titles: Sequence[str], wanted: str) -> int | None:
    """The one column with that title, spelled as exactly as any is."""
    for spelling in (str, str.casefold, plain):
        found = [column for column, title in enumerate(titles) if spelling(title) == spelling(wanted)]
        if len(found) == 1 and spelling(wanted):
            return found[0]
    return None


def choose_columns(
    titles: list[str] | None, width: int, options: ReadingOptions, error: MakeError, wel: bool = False
) -> Columns:
    """A third column is often a time, so it is a weight only by its title, the suffix .wel or an option."""
    table = _Table(titles or [], width, error)
    source, target, weight = (
        None if given is None else table.column(given) for given in (options.source, options.target, options.weight)
    )
    attributes = table.attributes(options)
    if weight is None and not options.no_weights:
        weight = table.titled_weight(but=(source, target))
    are_guessed = source is None and target is None and not find_ends(table.titles)
    if source is None or target is None:
        source, target = table.ends(source, target, weight, [attribute.index for attribute in attributes])
    if source == target:
        raise UsageError("--source and --target name the same column")
    if wel and weight is None and not options.no_weights and width > 2 and 2 not in (source, target):
        weight = 2
    subjects = find_subjects(options, weight, {one.name: one.index for one in attributes}, table.column)
    chosen = source, target, weight, attributes, unkept_columns(subjects)
    return Columns(source, target, weight, table.note(*chosen), attributes, table.roles(*chosen), are_guessed, subjects)


@dataclass(frozen=True)
class _Table:
    titles: list[str]  # empty without a header
    width: int
    error: MakeError

    def column(self, given: str | int) -> int:
        """The column that an option gives by its number or its title."""
        if is_column_number(given):
            if int(given) > self.width:
                raise self.error(f"there is no column {given}, only {self.width}", "")
            return int(given) - 1
        if (found := column_titled(self.titles, str(given))) is not None:
            return found
        known = f"the columns are {self._listed()}" if self.titles else "there is no header"
        cause = f"no single column is named {quoted(str(given))}: {known}"
        raise self.error(cause, "Columns can also be given by number, from 1.")

    def attributes(self, options: ReadingOptions) -> tuple[AttributeColumn, ...]:
        """A later request for a column under the same name takes the earlier one's place, so advice can be added."""
        chosen = {}
        for request in options.attribute_requests():
            index = self.column(request.column)
            name = request.name or self._title(index) or f"column{index + 1}"
            chosen[name, index] = AttributeColumn(name, index, request.type)
        return tuple(chosen.values())

    def titled_weight(self, but: tuple[int | None, ...]) -> int | None:
        found = [column for column, title in enumerate(self.titles) if plain(title) == "weight" and column not in but]
        if len(found) > 1:
            choices = [advice("--weight", column + 1) for column in found]
            raise InputError(self.error('several columns are named "weight"', "").cause, advice=choices)
        return found[0] if found else None

    def ends(self, source: int | None, target: int | None, weight: int | None, kept: list[int]) -> tuple[int, int]:
        """Both ends, where the options give at most one. `kept` are the columns of the attributes."""
        titled = [pair for pair in find_ends(self.titles) if source in (None, pair[0]) and target in (None, pair[1])]
        if len(titled) > 1:
            titled.sort(key=lambda pair: not mirror_each_other(*(self.titles[end] for end in pair)))
            raise self._unclear("several columns could hold the source or the target", titled)
        if titled:
            return titled[0]
        free = [column for column in range(self.width) if column not in (source, target, weight)]
        if self.titles and self.width > 2:
            free = [column for column in free if not is_row_index(self.titles[column])]
        missing = [source, target].count(None)
        if len(free) < missing:
            raise self.error("there are too few columns for a source and a target", "")
        if len(others := [column for column in free if column not in kept]) >= missing:
            free = others
        elif any(map(names_an_end, self.titles)):
            raise self._unclear("only one end of the edges has a column", [])
        if source is not None or target is not None:
            return (free[0] if source is None else source), (free[0] if target is None else target)
        first, second = (plain(self._title(column)) for column in free[:2])
        if len(free) == 2 and names_a_numbering(first) and second in ("label", "name"):
            raise self._unclear(f"{self._shown(free[0])} seems to number the rows", [(free[0], free[1])])
        if first == "target" or second == "source":
            raise self._unclear("only one end of the edges has a known name", [(free[1], free[0]), (free[0], free[1])])
        return free[0], free[1]

    def roles(
        self, source: int, target: int, weight: int | None, attributes: Sequence[AttributeColumn], tested: Sequence[int]
    ) -> tuple[tuple[str, str], ...]:
        given = [(source, "source"), (target, "target"), (weight, "weight")]
        given += [(attribute.index, attribute_role(attribute.name)) for attribute in attributes]
        given += [(column, "tested") for column in set(tested)]
        return tuple(
            (self._title(column), ", ".join(role for index, role in given if index == column) or "ignored")
            for column in range(self.width)
        )

    def note(
        self, source: int, target: int, weight: int | None, attributes: Sequence[AttributeColumn], tested: Sequence[int]
    ) -> str:
        parts = [f"{self._shown(source)} -> {self._shown(target)}"]
        if weight is not None:
            parts.append(f"weights from {self._shown(weight)}")
        kept = [attribute.index for attribute in attributes]
        ignored = sorted(set(range(self.width)) - {source, target, weight, *tested, *kept})
        groups = {"keeping": kept, "testing": list(dict.fromkeys(tested)), "ignoring": ignored[:MOST_NOTED_COLUMNS]}
        parts += [f"{verb} {', '.join(map(self._shown, columns))}" for verb, columns in groups.items() if columns]
        return ", ".join(parts) + (", ..." if len(ignored) > MOST_NOTED_COLUMNS else "")

    def _unclear(self, why: str, choices: list[tuple[int, int]]) -> InputError:
        options = [ends_advice(*pair, remark=" -> ".join(map(self._shown, pair))) for pair in choices]
        return InputError(self.error(f"{why}: the columns are {self._listed()}", "").cause, CHOOSE_ENDS, options)

    def _title(self, column: int) -> str:
        return self.titles[column] if self.titles else ""

    def _shown(self, column: int) -> str:
        return quoted(self._title(column), 30) if self._title(column) else f"column {column + 1}"

    def _listed(self) -> str:
        return ", ".join(quoted(title, 30) for title in self.titles[:20])
