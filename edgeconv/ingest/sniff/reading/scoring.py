"""Step 3: every way of taking two columns of a sample for the ends, each with the signs that it shows."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from edgeconv.ingest.sniff.reading.profile import Profile, Sample
from edgeconv.ingest.sniff.reading.signs import (
    NO_ENDS,
    OF_ONE_SET,
    Finding,
    Sign,
    findings,
    ramp,
    signs_of_column,
    signs_of_pair,
)
from edgeconv.ingest.sniff.titles import is_row_index, mirror_each_other, names_a_numbering

MOST_PROFILED = 48  # columns, from the left
MOST_PAIRED = 12  # of those, the likeliest


@dataclass(frozen=True)
class Reading:
    source: Profile
    target: Profile
    findings: list[Finding]

    @cached_property
    def score(self) -> float:
        return sum(finding.points for finding in self.findings)

    @property
    def support(self) -> float:
        """The points that say that its columns belong together."""
        return self.points(*OF_ONE_SET, Sign.PAIRED_TITLES)

    def points(self, *signs: Sign) -> float:
        return sum(finding.points for finding in self.findings if finding.sign in signs)


class Readings:
    """`taken` is the reading of the columns that would be read. `others` are those that have another role."""

    def __init__(self, sample: Sample, ends: tuple[int, int], others: Collection[int | None] = ()) -> None:
        self.sample, self._ends, self._others = sample, ends, others
        self._of_columns: dict[int, list[Finding]] = {}
        self.taken = self._scored(*ends)

    @cached_property
    def rivals(self) -> list[Reading]:
        """The best first. Two columns with no sign of belonging together count only if the taken ones are no ends."""
        titles = self.sample.titles
        free = [at for at in range(min(self.sample.width, MOST_PROFILED)) if at not in self._others]
        free = [at for at in free if self.sample.column(at).filled and not (titles and is_row_index(titles[at]))]
        likeliest = sorted(free, key=lambda at: -sum(finding.points for finding in self._of_column(at)))[:MOST_PAIRED]
        pairs = (pair for pair in combinations(sorted(likeliest), 2) if set(pair) != set(self._ends))
        rivals = (self._scored(*pair) for pair in pairs)
        options, source = self.sample.options, self.taken.source
        is_impossible = self.taken.points(*NO_ENDS) or (names_a_numbering(source.title) and self.taken.points(Sign.KEY))
        if not is_impossible or options.bipartite or options.ids == "text":  # these options allow any ids
            rivals = (rival for rival in rivals if rival.support)
        return sorted(rivals, key=lambda reading: -reading.score)

    @property
    def lead(self) -> float:
        """Of the best rival."""
        return self.rivals[0].score - self.taken.score if self.rivals else -math.inf

    @cached_property
    def _varied_integers(self) -> int:
        """The more columns have such numbers, the likelier two agree as measurements do."""
        columns = map(self.sample.column, range(min(self.sample.width, MOST_PROFILED)))
        return sum(one.kind == "integers" and one.variety > 5 and not one.is_clock for one in columns)

    def _of_column(self, index: int) -> list[Finding]:
        if index not in self._of_columns:
            column, earlier = self.sample.column(index), range(min(index, MOST_PROFILED))
            signs = signs_of_column(column, [self.sample.column(at) for at in earlier])
            self._of_columns[index] = findings(signs, column)
        return self._of_columns[index]

    def _scored(self, one: int, other: int) -> Reading:
        first, second, options = self.sample.column(one), self.sample.column(other), self.sample.options
        signs = signs_of_pair(first, second, self.sample.titles or ())
        if options.bipartite:  # then the ends need have nothing in common
            signs[Sign.ASKED_APART] = 1 - sum(signs.get(sign, 0) * sign.weight for sign in OF_ONE_SET) / 4.5
        if options.bipartite or options.ids == "text":
            signs.pop(Sign.UNLIKE, None)
        of_columns = self._of_column(one)
        # In a chain or a sparse graph both ends are new in every record, and that counts once.
        counted = {finding.sign for finding in of_columns} & {Sign.KEY, Sign.ROW_NUMBER}
        of_columns = of_columns + [finding for finding in self._of_column(other) if finding.sign not in counted]
        if first.has_interval and second.has_interval:  # as ids may that are multiples of 10
            of_columns = [finding for finding in of_columns if finding.sign is not Sign.CLOCK or first.is_clock]
        if (one, other) == self._ends:
            signs[Sign.FIRST_TWO] = 1
            of_columns = [finding for finding in of_columns if not _is_ordinary(finding, first, second)]
        elif "words" not in (first.kind, second.kind):
            is_far = ramp(one + other, 3, 5) * (1 - signs[Sign.PAIRED_TITLES])
            signs[Sign.MEASUREMENTS] = is_far * ramp(self._varied_integers, 3, 7)
        ends = (second, first) if mirror_each_other(second.title, first.title) else (first, second)
        return Reading(*ends, of_columns + findings(signs, first, second))


def _is_ordinary(finding: Finding, first: Profile, second: Profile) -> bool:
    """Whether plain lists show it too: a star, a graph with few vertices, or ids that are as large as times."""
    fewer, more = sorted((first, second), key=lambda column: column.variety)
    is_star = fewer.variety == 1 and more.variety == more.filled and first.kind == second.kind
    match finding.sign:
        case Sign.KEY | Sign.ROW_NUMBER:
            return is_star and not finding.columns[0].title
        case Sign.FEW_VALUES:
            return is_star or fewer not in finding.columns
        case Sign.CLOCK:
            return second.is_clock if first.is_clock else is_star
    return False
