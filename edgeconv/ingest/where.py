"""Turns the conditions of `--where` into the rules by which a shard is read and tested.

A condition tests the weight, an attribute, or an unkept column, which the reader takes for one more attribute.
ingest/selection.py then removes the records that fail, and those columns.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from edgeconv.base.schema import Attribute
from edgeconv.errors import Doubt, Gravity, InputError, UsageError, counted, quoted
from edgeconv.ingest.conditions import ColumnTest, UnkeptColumn, retyping
from edgeconv.ingest.missing import WEIGHT, stand_in, typed_value
from edgeconv.ingest.shard import Rules, Selection, Shard, Subject, ValueTest, agreed
from edgeconv.options import AttributeType, Condition, Options

EXACT_FLOATS = 1 << 53  # float64 compares any integer rightly with a value below this
_TRUTH_VALUES = {"true": "1", "false": "0"}
_HELD = {"number": "numbers", "time": "times such as 2024-02-29T13:45:00Z", "category": "text"}


def is_tested(shard: Shard) -> bool:
    return not (shard.empty or shard.has_passed)


def subjects_of(shard: Shard, options: Options) -> dict[str, Subject]:
    """By the names in the conditions. A format without columns can still offer its weight and its attributes."""
    found = {subject.name: subject for subject in shard.subjects}
    attributes = [column.name for column in shard.schema.columns]
    has_weight = bool(shard.schema.weight_dtype or shard.unkept_weight)
    for name in options.tested_types():
        if name in found:
            continue
        if not (name in attributes or (name == WEIGHT and has_weight)):
            names = ", ".join(map(quoted, [*[WEIGHT] * has_weight, *attributes]))
            has = f"only {names}" if names else "neither a weight nor other columns"
            raise shard.error(f"--where tests {quoted(name)}, and in the format {shard.format} its edges have {has}")
        is_weight = name == WEIGHT and has_weight
        found[name] = Subject(name, -1, None, is_weight, () if is_weight else (name,))
    if shard.removals and any(subject.is_weight for subject in found.values()):
        raise shard.error("--where tests the weight, and its third column only says whether an edge comes or goes")
    return found


def unkept_types(shards: Sequence[Shard], options: Options) -> dict[str, AttributeType]:
    """For the shards whose heads have no value in an unkept column: its type in the others, or that of the value."""
    return {condition.name: _unkept_type(shards, condition) for condition in reversed(options.conditions())}


def _unkept_type(shards: Sequence[Shard], condition: Condition) -> AttributeType:
    def type_in(shard: Shard) -> AttributeType | None:
        return next((one.type for one in shard.subjects if one.name == condition.name and one.is_unkept), None)

    def kind_in(shard: Shard) -> str | None:
        return Attribute(condition.name, told).kind if (told := type_in(shard)) else None

    of_value = _type_of_value(condition)
    what = f"the type of the column {quoted(condition.name)}, which --where tests"
    agreed(shards, kind_in, what, advice=[retyping(condition, _read_as(of_value, [condition]))])
    return next(filter(None, map(type_in, shards)), of_value)


def _type_of_value(condition: Condition) -> AttributeType:
    types: tuple[AttributeType, ...] = ("int64", "float64", "time")
    return next((type for type in types if typed_value(condition.value, type) is not None), "category")


def with_conditions(rules: Rules, shard: Shard, types: Mapping[str, AttributeType], options: Options) -> Rules:
    """`types` are from `unkept_types`. Raises for a condition that does not suit the shard."""
    conditions, subjects, given = options.conditions(), subjects_of(shard, options), options.tested_types()
    unkept = [
        _unkept(subject.type or types[name], given[name], [one for one in conditions if one.name == name])
        for name, subject in subjects.items()
        if subject.is_unkept
    ]
    selection = Selection((), len(rules.attributes), rules.graph.edge_ids)
    rules = replace(rules, attributes=(*rules.attributes, *unkept))
    if rules.weight_dtype is None and any(subject.tests_weight for subject in subjects.values()):
        selection = replace(selection, keeps_weights=False, counts_one=rules.counts_one)
        rules = replace(rules, weight_dtype=shard.schema.weight_dtype or shard.unkept_weight, counts_one=None)
    tests = []
    for condition in conditions:
        subject, names = subjects[condition.name], [attribute.name for attribute in rules.attributes]
        place = None if subject.tests_weight else names.index(subject.attribute)
        column = rules.values[0][0] if place is None else rules.attributes[place]
        if not subject.is_unkept and given[subject.name] not in (None, column.type):
            raise UsageError(
                f"--where gives {quoted(subject.name)} the type {given[subject.name]}, and it is kept as {column.type}",
                "Choose the type of a kept column with --attribute or --weight-dtype.",
            )
        in_iso = replace(condition, value=shard.in_iso(column.name, condition.value))
        tests.append(ValueTest(str(condition), place, column_test(in_iso, column)))
        rules = replace(rules, fills={**_failing_fills(rules, subject, column, tests[-1].test), **rules.fills})
    return replace(rules, selection=replace(selection, tests=tuple(tests)))


def _unkept(type: AttributeType, given: AttributeType | None, conditions: Sequence[Condition]) -> UnkeptColumn:
    return UnkeptColumn(conditions[0].name, given or _read_as(type, conditions), condition=conditions[0])


def _read_as(type: AttributeType, conditions: Sequence[Condition]) -> AttributeType:
    """Integers are read as floats where no test can tell, so that a later cell such as 4.5 is no error."""
    if "int" not in type:
        return type
    values = (typed_value(condition.value, "int64") for condition in conditions)
    return "int64" if any(isinstance(one, int) and abs(one) >= EXACT_FLOATS for one in values) else "float64"


def column_test(condition: Condition, column: Attribute) -> ColumnTest:
    """Any number can be compared with integers, and so can true and false, as which tables give their booleans."""
    type, tested = column.type, condition
    if column.kind == "number":
        tested = replace(condition, value=_TRUTH_VALUES.get(condition.value.lower(), condition.value))
    if "int" in type:
        type = "float64" if typed_value(tested.value, "int64") is None else "int64"
    try:
        return ColumnTest.of(tested, type)
    except UsageError:
        cause = f"--where compares {quoted(condition.name)} with {quoted(condition.value)}"
        if not condition.value or (column.kind == "number" and condition.value.lower() == "nan"):
            raise UsageError(f"{cause}, which is no value", "A missing cell passes no test; see --fill.") from None
        may_be_text = isinstance(column, UnkeptColumn) and condition.is_equality
        ways = [retyping(condition, "category")] if may_be_text else []
        held = "numbers that fit float32" if type == "float32" else _HELD[column.kind]
        raise UsageError(f"{cause}, but that column holds {held}", advice=ways) from None


def _failing_fills(rules: Rules, subject: Subject, column: Attribute, test: ColumnTest) -> dict[str, str]:
    """A reader refuses a missing integer or weight that has no fill. These get one with which the record fails."""
    attributes = (subject.name,) if subject.is_unkept else subject.attributes
    needy: list[Attribute] = []
    others: set[str] = set()  # the names of the values that come from other columns
    for value, is_weight in rules.values:
        if not (subject.is_weight if is_weight else value.name in attributes):
            others.add(value.name)
        elif stand_in(value, rules.fills, is_weight) is None:
            needy.append(value)
    names = {value.name for value in needy}
    if column.name in rules.fills or names & others:
        return {}
    bounds = (str(bound) for bits in (31, 63) for bound in (-(1 << bits), (1 << bits) - 1))
    for text in (*bounds, test.condition.value, "nan"):
        if all(typed_value(text, value.type) is not None for value in needy) and (
            column.name not in names or _fails(text, column, test)
        ):
            return dict.fromkeys(names, text)
    return {}


def _fails(text: str, column: Attribute, test: ColumnTest) -> bool:
    value = typed_value(text, column.type)
    return isinstance(value, int | float) and not test.of_numbers(np.array([value]))[0]


def doubts_about_conditions(
    tested: Sequence[tuple[Shard, Rules]], earlier_titles: Mapping[str, str], options: Options
) -> list[Doubt]:
    """The first of each kind. `earlier_titles` are the `tested_titles` of the inputs of a graph file."""
    kinds = _numbers_as_text(tested, options), _moved_titles([shard for shard, _ in tested], earlier_titles)
    return [doubt for kind in kinds if (doubt := next(kind, None))]


def _numbers_as_text(tested: Sequence[tuple[Shard, Rules]], options: Options) -> Iterator[Doubt]:
    typed = {name for name, type in options.tested_types().items() if type}
    typed |= {request.stored_name for request in options.attribute_requests() if request.type}
    for shard, rules in tested:
        for one in rules.selection.tests if rules.selection and not shard.is_stored else ():
            condition = one.test.condition
            if one.column is None or one.test.type != "category" or condition.is_equality:
                continue
            column = rules.attributes[one.column]
            if typed.isdisjoint((condition.name, column.name)) and typed_value(condition.value, "float64") is not None:
                text = f"--where {quoted(one.label)} compares text, in which 10 comes before 9"
                ways = [retyping(condition, "float64"), retyping(condition, "category")]
                yield shard.doubt(text, *(ways if isinstance(column, UnkeptColumn) else ()), gravity=Gravity.EDGES)


def tested_titles(shard: Shard) -> dict[str, str]:
    """Of the columns that conditions give by number, by a role as in `History.value_titles`."""
    titles = shard.columns.titles if shard.columns else []
    numbered = (one for one in shard.subjects if one.name == str(one.index + 1) and one.index < len(titles))
    return {f"where {one.name}": titles[one.index] for one in numbered if titles[one.index]}


def _moved_titles(shards: Sequence[Shard], earlier_titles: Mapping[str, str]) -> Iterator[Doubt]:
    known = dict(earlier_titles)
    for shard in shards:
        for role, title in tested_titles(shard).items():
            if (earlier := known.setdefault(role, title)).casefold() != title.casefold():
                text = f"--where tests column {role.split()[1]}, which is {quoted(title, 30)} here"
                text += f" and {quoted(earlier, 30)} in an earlier input. Give the column by its title."
                yield shard.doubt(text, gravity=Gravity.EDGES)


def nothing_left(removed: Mapping[str, int], passed: int) -> InputError:
    """`removed` are the records by condition. Those that `passed` have been dropped for other reasons."""
    parts = [f"{quoted(label)} removes {count:,}" for label, count in removed.items()]
    records = counted(passed + sum(removed.values()), "record")
    rest = ", and the others are dropped" if passed else ""
    return InputError(f"--where leaves no edge: of {records}, {', then '.join(parts)}{rest}")
