"""Step 3: every way of taking two columns of a sample for the ends, each with the signs that it shows."""

import math
from collections.abc import Collection
from functools import cache, cached_property
from itertools import combinations
from typing import NamedTuple

from edgeconv.ingest.sniff.reading import signs
from edgeconv.ingest.sniff.reading.profile import Profile, Sample
from edgeconv.ingest.sniff.reading.signs import Finding, Sign, ramp
from edgeconv.ingest.sniff.titles import is_row_index, mirror_each_other, names_a_numbering, names_records

MOST_PROFILED, MOST_PAIRED = 48, 12  # columns from the left, and the likeliest of those


class Reading(NamedTuple):
    source: Profile
    target: Profile
    findings: list[Finding]  # from the worst to the best

    @property
    def score(self) -> float:
        return sum(finding.points for finding in self.findings)

    @property
    def support(self) -> float:
        """The points that say that its columns belong together."""
        return self.points(*signs.OF_ONE_SET, Sign.PAIRED_TITLES)

    def points(self, *wanted: Sign) -> float:
        return sum(finding.points for finding in self.findings if finding.sign in wanted)


class Readings:
    """`taken` is that of the `ends`, which would be read. `others` are the columns that have another role."""

    def __init__(self, sample: Sample, ends: tuple[int, int], others: Collection[int | None] = ()) -> None:
        self.sample, self._ends = sample, ends
        self._columns = [sample.column(at) for at in range(min(sample.width, MOST_PROFILED))]
        self._of_column = cache(lambda one: signs.findings(signs.of_column(one, self._columns[: one.index]), one))
        self.taken = self._scored(*map(sample.column, ends))
        self._free = [one for one in self._columns if one.index not in others and one.filled]

    @cached_property
    def rivals(self) -> list[Reading]:
        """The best first. Two columns with no sign of belonging together count only if the taken ones are no ends."""
        free = [one for one in self._free if not (self.sample.titles and is_row_index(one.title))]
        likeliest = sorted(free, key=lambda one: -sum(found.points for found in self._of_column(one)))[:MOST_PAIRED]
        pairs = combinations([one for one in free if one in likeliest], 2)
        rivals = (self._scored(one, other) for one, other in pairs if (one.index, other.index) != self._ends)
        options, taken = self.sample.options, self.taken
        are_no_ends = taken.points(*signs.NO_ENDS) or (names_a_numbering(taken.source.title) and taken.points(Sign.KEY))
        takes_any = are_no_ends and not options.bipartite and options.ids != "text"  # these options allow any ids
        return sorted((rival for rival in rivals if takes_any or rival.support), key=lambda rival: -rival.score)

    @property
    def lead(self) -> float:
        """Of the best rival."""
        return self.rivals[0].score - self.taken.score if self.rivals else -math.inf

    def _scored(self, first: Profile, second: Profile) -> Reading:
        options, is_taken = self.sample.options, (first.index, second.index) == self._ends
        of_pair = signs.of_pair(first, second, self.sample.titles or ()) | {Sign.FIRST_TWO: is_taken}
        if options.bipartite:  # then the ends need have nothing in common
            of_one_set = sum(of_pair.get(sign, 0) * sign.weight for sign in signs.OF_ONE_SET)
            of_pair[Sign.ASKED_APART] = 1 - of_one_set / Sign.ASKED_APART.weight
        if options.bipartite or options.ids == "text":
            del of_pair[Sign.UNLIKE]
        if of_pair[Sign.PAIRED_TITLES] == 1:
            of_pair.pop(Sign.SPAN, None)
        if not is_taken and "words" not in (first.kind, second.kind):
            numbers = sum(one.kind == "integers" and one.variety > 5 and not one.is_clock for one in self._columns)
            is_far = ramp(first.index + second.index, 3, 5) * (1 - of_pair[Sign.PAIRED_TITLES])
            of_pair[Sign.MEASUREMENTS] = is_far * ramp(numbers, 3, 7)
        found = signs.findings(of_pair, first, second)
        for column, other in ((first, second), (second, first)):
            found += [one for one in self._of_column(column) if not _is_ordinary(one.sign, column, other, is_taken)]
        ends = (second, first) if mirror_each_other(second.title, first.title) else (first, second)
        return Reading(*ends, sorted(found, key=lambda finding: finding.points))


def _is_ordinary(sign: Sign, column: Profile, other: Profile, is_taken: bool) -> bool:
    """Whether the other end explains a column's sign, as it does in plain lists."""
    is_star = is_taken and {column.variety, other.variety} == {1, len(column.cells)} and column.kind == other.kind
    match sign:
        case Sign.KEY | Sign.ROW_NUMBER if is_taken and not names_records(column.title):
            is_target = other.index < column.index  # those of a tree or a crawl are all new
            return is_star or (is_target and (sign is Sign.KEY or other.is_sorted))
        case Sign.KEY:  # a sparse graph has it at both ends, where it counts once
            return other.index < column.index and other.variety == other.filled
        case Sign.FEW_VALUES:  # a few hubs repeat no edge, and in a small graph it counts once
            are_new = is_taken and len(set(zip(column.cells, other.cells, strict=True))) > 0.9 * len(column.cells) > 2
            return is_star or are_new or (other.variety, other.index) < (column.variety, column.index)
        case Sign.CLOCK:  # ids may be as large as times, or multiples of 10
            return (is_taken and other.is_clock) if column.is_clock else (is_star or other.has_interval)
    return False
