"""Step 3: the signs for and against taking two columns for the ends, and their weights.

A sign shows with a strength from 0 to 1, which grows with the evidence, so a few records prove little. A reading's
score is the sum of strength times weight.
"""

import math
from collections.abc import Sequence
from enum import Enum
from itertools import islice
from operator import eq
from typing import NamedTuple

import numpy as np

from edgeconv.ingest.sniff import titles
from edgeconv.ingest.sniff.reading.profile import Profile


class Sign(Enum):
    """The weight of each sign, and how a message puts it.

    A weight is a rough logarithm of the odds: 1 for a hint, 3 for a good reason, 7.5 for near certainty. The first
    estimates were adjusted in halves on the tables of tests/table_generator.py and on public ones, which
    scripts/try_tables.py tries. docs/inputs.md has the result for tables that took no part in that.
    """

    # Of one column
    ID_TITLE = 1.0, "{} has a title for ids"
    NAMES = 1.0, "{} holds many names"
    KEY = -1.5, "{} has a new value in every record"
    ROW_NUMBER = -2.0, "{} numbers the rows"
    FEW_VALUES = -3.0, "{} holds only a few values, like a relation or a layer"
    FOLLOWS = -3.0, "{} follows from an earlier column"
    GAPS = -4.0, "{} is often empty"
    VALUE_TITLE = -4.0, "{} has no title for vertices"
    CLOCK = -7.5, "{} looks like a time"
    TIMES = -7.5, "{} holds times"
    NO_IDS = -7.5, "{} holds fractions or marks rather than ids"
    # Of two columns
    FIRST_TWO = 3.0, "{} come first"
    SHARED_VALUES = 4.0, "{} share their values"
    SAME_RANGE = 3.5, "{} have one range of numbers"
    LINKED = 3.0, "{} go together as the ends of edges do"
    SAME_FORM = 3.0, "{} look alike"
    PAIRED_TITLES = 5.0, "the titles of {} are a pair"
    ASKED_APART = 4.5, "{} are to be numbered apart"
    MEASUREMENTS = -7.0, "{} are two of many columns of numbers"
    SPAN = -6.0, "{} are the start and the end of a span"
    OTHER_FORM = -1.0, "{} have ids of different forms"
    UNLIKE = -2.5, "{} hold different sorts of value"
    ECHO = -2.0, "{} repeat each other"
    ONE_THING = -5.0, "{} describe one thing"

    def __init__(self, weight: float, wording: str) -> None:
        self.weight, self.wording = weight, wording


Signs = dict[Sign, float]  # with their strengths
NO_ENDS = (Sign.TIMES, Sign.NO_IDS, Sign.VALUE_TITLE, Sign.ONE_THING, Sign.UNLIKE)  # whatever other columns hold
OF_ONE_SET = (Sign.SHARED_VALUES, Sign.SAME_RANGE, Sign.LINKED, Sign.SAME_FORM)
MOST_OF_ONE_SET = 6.5  # they partly say the same, so together they count no more


class Finding(NamedTuple):
    sign: Sign
    strength: float
    columns: tuple[Profile, ...]

    @property
    def points(self) -> float:
        return self.strength * self.sign.weight

    def __str__(self) -> str:
        return self.sign.wording.format(listed(*self.columns))


def listed(*columns: Profile) -> str:
    if len(columns) == 2 and not any(column.title for column in columns):
        return f"columns {columns[0].index + 1} and {columns[1].index + 1}"
    return " and ".join(map(str, columns))


def findings(signs: Signs, *columns: Profile) -> list[Finding]:
    return [Finding(sign, float(strength), columns) for sign, strength in signs.items() if strength > 0]


def ramp(value: float, start: float, full: float) -> float:
    """0 up to `start`, and 1 from `full` on."""
    return min(1, max(0, (value - start) / (full - start)))


def of_column(column: Profile, earlier: Sequence[Profile]) -> Signs:
    records, variety = len(column.cells), max(1, column.variety)
    is_key = variety == column.filled
    counts_up = is_key and column.is_sorted and np.median(np.diff(column.histogram[0])) == 1
    is_titled_key = is_key and titles.names_records(column.title)
    ticks = column.index == 0 and column.is_sorted and column.has_interval  # as the times of a sensor do
    return {
        Sign.ID_TITLE: titles.names_vertices(column.title) and not is_titled_key,
        Sign.NAMES: (column.kind == "words") * ramp(variety, 3, 12),
        Sign.KEY: is_titled_key or is_key * ramp(records, 3, 30),
        Sign.ROW_NUMBER: is_titled_key or counts_up * ramp(records, 2, 10),
        Sign.FEW_VALUES: (1 - ramp(math.log2(variety), 1, 3.5)) * ramp(records / variety, 1, 4),
        Sign.FOLLOWS: next(filter(None, (_follows(column, other) for other in earlier)), 0),
        Sign.GAPS: ramp(1 - column.filled / records, 0, 0.3),
        Sign.VALUE_TITLE: titles.names_a_measure(column.title),
        Sign.TIMES: column.kind == "times",
        Sign.CLOCK: column.is_clock or ticks * ramp(variety, 3, 6),
        Sign.NO_IDS: column.kind in ("fractions", "marks"),
    }


def of_pair(first: Profile, second: Profile, all_titles: Sequence[str]) -> Signs:
    of_values = {"words": _signs_of_names, "integers": _signs_of_integers}.get(first.kind)
    signs = of_values(first, second) if of_values and first.kind == second.kind else {}
    echo = ramp(sum(map(eq, first.cells, second.cells)) / (len(first.cells) + 2), 0.3, 0.7)
    tell_each_other = min(_follows(first, second), _follows(second, first)) * (1 - signs.get(Sign.SHARED_VALUES, 0))
    points = sum(strength * sign.weight for sign, strength in signs.items() if sign in OF_ONE_SET)
    share = (1 - echo) * MOST_OF_ONE_SET / max(points, MOST_OF_ONE_SET)
    return {sign: strength * (share if sign in OF_ONE_SET else 1) for sign, strength in signs.items()} | {
        Sign.PAIRED_TITLES: titles.pairing(first.title, second.title, all_titles) * (1 - echo),
        Sign.UNLIKE: first.kind != second.kind,
        Sign.ECHO: echo,
        Sign.ONE_THING: titles.name_one_thing(first.title, second.title) or tell_each_other,
    }


def _follows(column: Profile, other: Profile) -> float:
    """How surely the other's value tells this one's, as an id tells a name. A few names may be spelled in two ways."""
    if titles.name_one_thing(other.title, column.title):
        return 1
    repeats, seen = other.filled - other.variety, dict[str, str]()
    exceptions = (
        key for key, cell in zip(other.cells, column.cells, strict=True) if seen.setdefault(key, cell) != cell
    )
    if not 1 < column.variety <= 1.1 * other.variety or any(islice(filter(None, exceptions), repeats // 40, None)):
        return 0
    return ramp(repeats * (0.95 - max(column.counts.values()) / column.filled), 2, 12)


def _lists_both_ways(first: Profile, second: Profile) -> float:
    """How surely more pairs occur reversed than would if the targets belonged to other records."""

    def reversed_too(targets: Profile) -> int:
        pairs = set(zip(first.cells, targets.cells, strict=True))
        return sum((target, source) in pairs for source, target in pairs if source != target)

    return ramp(reversed_too(second) - 2 * reversed_too(second.shuffled), 6, 20)


def _signs_of_names(first: Profile, second: Profile) -> Signs:
    """Names hardly meet by chance, so a few that do say much."""
    matches = sum(min(first.counts[name], second.counts[name]) for name in first.counts.keys() & second.counts.keys())
    shared = math.sqrt(ramp(matches / len(first.cells), 0, 0.1))
    if first.pattern and second.pattern:
        return {Sign.SHARED_VALUES: shared, Sign.SAME_FORM if first.pattern == second.pattern else Sign.OTHER_FORM: 1}
    return {Sign.SHARED_VALUES: shared, Sign.SAME_FORM: 0.5 * (first.outline == second.outline)}


def _signs_of_integers(first: Profile, second: Profile) -> Signs:
    """Small numbers meet by chance. What is as true after adding 1 to one column, or shuffling it, does not count."""
    (low, high), (other_low, other_high) = first.bounds, second.bounds
    common = (min(high, other_high) - max(low, other_low) + 1) / (max(high, other_high) - min(low, other_low) + 1)
    by_chance = max(_matches(first, second, shift) for shift in (-1, 1))
    beyond_chance = _matches(first, second, 0) - by_chance - 2 * math.sqrt(by_chance)
    are_sorted = first.is_sorted and second.is_sorted  # which alone would link them
    is_span = first.index > 1 and not (first.numbers > second.numbers).any()
    sureness = ramp(math.log2(min(first.variety, second.variety)), 0, 4.5)
    return {
        Sign.SAME_RANGE: sureness * ramp(common, 0.3, 0.95),
        Sign.SHARED_VALUES: sureness * math.sqrt(ramp(beyond_chance / len(first.cells), 0, 0.3)),
        Sign.SPAN: is_span and (1 + _lie_close(first, second)) / 2,
        Sign.LINKED: sureness * _linked(first, second) if common > 0.1 and not are_sorted else 0,
    }


def _matches(first: Profile, second: Profile, shift: int) -> int:
    """The numbers that can be matched with an equal one in the other column, once `shift` is added to the second."""
    (ours, our_counts), (theirs, their_counts) = first.histogram, second.histogram
    places = np.searchsorted(ours, theirs + shift) % len(ours)
    return int(np.minimum(our_counts[places], their_counts)[ours[places] == theirs + shift].sum())


def _linked(first: Profile, second: Profile) -> float:
    """Ends may avoid self-loops, keep one order, lie close together or occur both ways."""
    gaps, by_chance = first.numbers - second.numbers, first.numbers - second.shuffled.numbers
    never = (holds for holds in (np.equal, np.less, np.greater) if not holds(gaps, 0).any())
    avoided = max((holds(by_chance, 0).sum() for holds in never), default=0)
    return max(ramp(avoided, 4, 12), _lie_close(first, second), _lists_both_ways(first, second))


def _lie_close(first: Profile, second: Profile) -> float:
    gaps = (np.abs(first.numbers - other.numbers) for other in (second, second.shuffled))
    near, far = (np.median(np.nan_to_num(one, nan=1e100)) for one in gaps)
    return ramp(far / near, 2, 6) if near else 0
