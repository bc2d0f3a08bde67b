"""Steps 1 and 2: a sample of a table's records, and the facts about each column that the signs ask for."""

import math
import re
import string
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import filterfalse
from random import Random
from typing import Literal

import numpy as np

from edgeconv.base.arrays import Array
from edgeconv.errors import Advice, Doubt, Gravity, InputError, quoted
from edgeconv.ingest.sniff.value_types import type_of
from edgeconv.ingest.text.cells import is_missing
from edgeconv.options import Options

Kind = Literal["integers", "fractions", "times", "marks", "words"]

TYPICAL_VALUES = 40  # that tell a column's kind and form
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d.*)?")
_DIGITS = re.compile(r"\d+")
# Days such as 20240131, perhaps with the time of day; and 1989 to 2039 in seconds, thousandths and so on since 1970.
_CLOCK_RANGES = [(19e6 * unit, 21e6 * unit) for unit in (1, 1e4, 1e6)]
_CLOCK_RANGES += [(6e8 * unit, 2.2e9 * unit) for unit in (1, 1e3, 1e6, 1e9)]


class Profile:
    """One column. Missing cells are no values, but among names NA is one too."""

    def __init__(self, index: int, title: str, cells: list[str]) -> None:
        self.index, self.title, self.cells = index, title, cells
        self.counts = Counter(filter(None, cells))
        some = Random(0).sample(list(self.counts), min(len(self.counts), TYPICAL_VALUES))
        self._typical = list(filterfalse(is_missing, some))
        self.kind = _kind_of(self._typical)
        if self.kind != "words":
            self.counts = Counter({value: count for value, count in self.counts.items() if not is_missing(value)})
        self.variety, self.filled = len(self.counts), self.counts.total()

    def __str__(self) -> str:
        return f"column {self.index + 1}" + (f" ({quoted(self.title, 30)})" if self.title else "")

    @cached_property
    def shuffled(self) -> "Profile":
        """With its cells in another order, which is the same in every run."""
        return Profile(self.index, self.title, Random(0).sample(self.cells, len(self.cells)))

    @cached_property
    def numbers(self) -> Array:
        """For each record, and NaN where it has none."""
        known = {value: _number(value) for value in self.counts}
        return np.array([known.get(cell, math.nan) for cell in self.cells])

    @cached_property
    def histogram(self) -> tuple[Array, Array]:
        """Its distinct numbers, ascending, and how often each occurs."""
        return np.unique(self.numbers[~np.isnan(self.numbers)], return_counts=True)

    @property
    def bounds(self) -> tuple[float, float]:
        return float(self.histogram[0][0]), float(self.histogram[0][-1])

    @cached_property
    def is_sorted(self) -> bool:
        """Whether it holds numbers that go up or down, and do not all stay the same."""
        steps = np.diff(self.numbers[~np.isnan(self.numbers)])
        return self.kind in ("integers", "fractions") and bool((steps > 0).any() != (steps < 0).any())

    @cached_property
    def has_interval(self) -> bool:
        """Whether its integers all differ by multiples of one interval, such as 20 seconds."""
        return self.kind == "integers" and math.gcd(*map(int, np.diff(self.histogram[0]))) >= 5

    @cached_property
    def is_clock(self) -> bool:
        """Whether its numbers could be recent times."""
        low, high = self.bounds if self.kind in ("integers", "fractions") else (0, 0)
        are_recent = any(earliest <= low and high <= latest for earliest, latest in _CLOCK_RANGES)
        return are_recent and (self.is_sorted or high - low < 0.1 * low)

    @cached_property
    def pattern(self) -> str | None:
        """What most values are if each number in them is 0, as Q0 for Q42 and Q7."""
        pattern, count = Counter(_DIGITS.sub("0", value) for value in self._typical).most_common(1)[0]
        return pattern if "0" in pattern and 2 * count > len(self._typical) else None

    @cached_property
    def outline(self) -> tuple[int, bool, bool, bool]:
        """The usual length, letter case and use of digits."""
        outlines = ((len(one) // 16, one.isupper(), one.islower(), bool(_DIGITS.search(one))) for one in self._typical)
        return Counter(outlines).most_common(1)[0][0]


def _kind_of(values: list[str]) -> Kind:
    """Most values decide, so that a damaged cell does not."""
    numbers = [number for number in map(_number, values) if not math.isnan(number)]
    if numbers and len(numbers) >= 0.75 * len(values):
        return "integers" if all(number.is_integer() for number in numbers) else "fractions"
    if not "".join(values).strip(string.punctuation):
        return "marks"  # or nothing
    return "times" if type_of(values) == "time" or all(map(_TIME_OF_DAY.fullmatch, values)) else "words"


def _number(cell: str) -> float:
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return math.nan
    return number if abs(number) < 1e100 and "_" not in cell else math.nan


@dataclass
class Sample:
    """`rows` are the cells of the first records, and `is_whole` says that the file has no others."""

    name: str
    titles: list[str] | None
    rows: Sequence[Sequence[str]]
    options: Options
    is_whole: bool
    further_rows: Sequence[Sequence[str]] = ()  # from places further on, in the order of the file
    may_start_with_titles: bool = False  # it is text, and neither it nor an option has said whether it has a header
    _profiles: dict[int, Profile] = field(default_factory=dict)

    @cached_property
    def width(self) -> int:
        return len(self.titles) if self.titles else Counter(map(len, self.rows)).most_common(1)[0][0]

    def column(self, index: int) -> Profile:
        if index not in self._profiles:
            cells = [row[index] if index < len(row) else "" for row in (*self.rows, *self.further_rows)]
            self._profiles[index] = Profile(index, self.titles[index] if self.titles else "", cells)
        return self._profiles[index]

    def refusal(self, cause: str, *advice: Advice, remedy: str = "") -> InputError:
        return InputError(f"{self.name}: {cause}", remedy, advice)

    def doubt(self, text: str, *advice: Advice, gravity: Gravity = Gravity.READING) -> Doubt:
        return Doubt(f"{self.name}: {text}", advice, gravity)
