"""The columns that were taken for the ends because they come first, and the advice for reading others."""

from dataclasses import dataclass

from edgeconv.errors import Advice
from edgeconv.ingest.columns import Columns
from edgeconv.ingest.sniff import titles
from edgeconv.ingest.sniff.columns import ends_advice, options_for_kinds
from edgeconv.ingest.sniff.evidence.sample import ColumnProfile, Pair, Sample


@dataclass(frozen=True)
class Guess:
    """The two columns that were taken, and the next one that no option has given a role."""

    sample: Sample
    first: ColumnProfile
    second: ColumnProfile
    third: ColumnProfile
    free: list[int]  # all columns without a role that the user gave

    @classmethod
    def of(cls, sample: Sample, columns: Columns) -> "Guess | None":
        """None if there is no other column, or the titles speak for these two."""
        taken = {columns.weight, *(attribute.index for attribute in columns.attributes)}
        free = [index for index in range(columns.source, sample.width) if index not in taken]
        later = [index for index in free if index > columns.target]
        if not later:
            return None
        first, second, third = map(sample.column, (columns.source, columns.target, later[0]))
        guess = cls(sample, first, second, third, free)
        are_mirrored = titles.mirror_each_other(first.title, second.title) and not guess.titles_only_count
        # In rating_id, user_id, movie_id the first two titles would do, and the last two do better.
        are_outdone = guess.has_key_first and titles.name_a_pair(second.title, third.title)
        if are_mirrored or (titles.could_name_ends(first.title, second.title) and not are_outdone):
            return None
        return guess

    @property
    def titles_only_count(self) -> bool:
        """As V1, V2, V3 and a, b, c do."""
        first, second, third = (titles.plain(column.title) for column in (self.first, self.second, self.third))
        return first[:-1] == second[:-1] == third[:-1] and first[-1:] + second[-1:] + third[-1:] in (
            "012",
            "123",
            "abc",
        )

    @property
    def has_key_first(self) -> bool:
        return len(self.first.values) == self.rows > 1

    @property
    def rows(self) -> int:
        return len(self.sample.rows)

    def plain_reading(self, odd: ColumnProfile) -> Advice:
        is_mixed = not Pair(self.first, self.second).hold_integers and (self.first.numbers or self.second.numbers)
        further = ("--ids", "text") if is_mixed else ()
        remark = f"if column {odd.index + 1} really holds vertices"
        return ends_advice(self.first.index, self.second.index, *further, remark=remark)

    def choices(self, ends: Pair, odd: ColumnProfile, keep_as: str | None = None) -> list[Advice]:
        """Those ends with the odd column as an attribute of that name, then without it, then the plain reading."""
        further = options_for_kinds(ends.first.title, ends.second.title) or self._options_for_gaps(ends)
        if keep_as is None:
            return [ends_advice(*ends.indices, *further), self.plain_reading(odd)]
        return [
            ends_advice(*ends.indices, "--attribute", f"{keep_as}={odd.index + 1}", *further),
            ends_advice(*ends.indices, *further, remark=f"to leave out column {odd.index + 1}"),
            self.plain_reading(odd),
        ]

    def _options_for_gaps(self, ends: Pair) -> tuple[str, ...]:
        """Ids that start far from 0, as the numbers of badges do, would leave most rows unused."""
        options = self.sample.options
        is_open = options.ids == "auto" and options.id_base is None and options.num_vertices is None
        start_far_from_zero = ends.hold_integers and min(ends.first.low, ends.second.low) >= 1000
        fit_integers = ends.hold_integers and max(ends.first.high, ends.second.high) < (1 << 62)
        return ("--ids", "relabel") if is_open and start_far_from_zero and fit_integers else ()
