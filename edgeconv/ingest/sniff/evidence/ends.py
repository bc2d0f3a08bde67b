"""Checks for tables in which one of the first two columns holds no vertices, and the third does."""

from edgeconv.errors import Doubt, quoted
from edgeconv.ingest.sniff import titles
from edgeconv.ingest.sniff.columns import ends_advice
from edgeconv.ingest.sniff.evidence.guess import Guess
from edgeconv.ingest.sniff.evidence.sample import ColumnProfile, Pair

LEAST_ROWS = 20  # for any conclusion from small numbers, which meet by chance


def relation_in_the_middle(guess: Guess) -> Doubt | None:
    """Triples, such as "Oslo capital_of Norway". A star of names has few targets too, but its third column differs."""
    relation, ends = guess.second, Pair(guess.first, guess.third)
    if not relation.holds_words or len(relation.values) > max(5, 0.6 * guess.rows):
        return None
    if len(relation.values & (guess.first.values | guess.third.values)) > 0.05 * len(relation.values):
        return None
    if len(relation.values) == 1 and not any(map(str.isalnum, sign := min(relation.values))):
        raise guess.sample.refusal(f"{relation} holds only {quoted(sign)}", *guess.choices(ends, relation))
    if ends.loop_share > 0.5:
        return None  # the third column repeats the source, as a winner or an author may
    choices = guess.choices(ends, relation, keep_as="relation")
    few_words = f"{relation} holds {'one word' if len(relation.values) == 1 else 'a few words'} like a relation"
    share_numbers = ends.reach_alike(2) and ends.loop_share < 0.1 and not guess.sample.options.bipartite
    if ends.shared and (ends.hold_words or share_numbers):
        raise guess.sample.refusal(f"{few_words}, and {ends} share their values", *choices)
    are_varied = ends.variety >= max(5, 2 * len(relation.values))
    if share_numbers or (ends.hold_words and (ends.have_one_pattern or are_varied)):
        return guess.sample.doubt(f"{few_words}, and {ends} look alike", *choices)
    return None


def numbered_relation_in_the_middle(guess: Guess) -> Doubt | None:
    """Triples of numbers. A list that is sorted by target has few targets too, but they come in runs."""
    relation, ends = guess.second, Pair(guess.first, guess.third)
    if guess.rows < 100 or not relation.holds_integers or relation.is_sorted or len(relation.values) < 2:
        return None
    are_far_more_varied = ends.variety >= 4 * len(relation.values) and ends.first.high >= 4 * relation.high
    if not (ends.reach_alike(1.1) and are_far_more_varied and ends.overlap >= 0.05) or ends.second.is_sorted:
        return None
    text = f"{relation} holds a few small numbers like a relation, and {ends} share their values"
    return guess.sample.doubt(text, *guess.choices(ends, relation, keep_as="relation"))


def clock_first(guess: Guess) -> Doubt | None:
    """Contacts, such as "1240913019 17 42". The sources of a sorted list ascend too, but are targets as well."""
    clock, ends = guess.first, Pair(guess.second, guess.third)
    taken = Pair(clock, guess.second)
    is_titled = titles.names_a_time(clock.title) and not clock.holds_words
    is_plain_time = clock.holds_dates or clock.holds_timestamps or (clock.holds_fractions and clock.is_sorted)
    choices = guess.choices(ends, clock, keep_as="time")
    cause = f"{clock} looks like a time, and {ends} share their values"
    if is_titled or (is_plain_time and not taken.shared):
        are_alike = ends.hold_words or (ends.reach_alike(3) and ends.loop_share <= 0.5)
        if ends.shared and (are_alike or (ends.hold_integers and ends.overlap >= 0.3)):
            raise guess.sample.refusal(cause, *choices)
        # Sparse ids can pass for timestamps, but then the targets are as large as the sources.
        if are_alike and (is_titled or not taken.reach_alike(10)):
            return guess.sample.doubt(f"{clock} looks like a time, and {ends} look alike", *choices)
    elif clock.is_sorted and not clock.counts_rows:
        if ends.hold_words and ends.shared:
            raise guess.sample.refusal(cause, *choices)
        are_alike = ends.reach_alike(1.5) and ends.overlap >= 0.3 and ends.loop_share == 0
        if are_alike and taken.overlap < 0.3 and (_ticks(clock, ends) or (_share_numbers(ends) and _are_edges(ends))):
            raise guess.sample.refusal(cause, *choices)
    return None


def row_number_first(guess: Guess) -> Doubt | None:
    """Numbered links, such as "0 17 42". A chain, a tree or a star has each source once too, and weights beside."""
    numbers, ends = guess.first, Pair(guess.second, guess.third)
    is_titled = titles.names_a_numbering(numbers.title) and len(numbers.values) == guess.rows
    if not is_titled and not (numbers.counts_rows and guess.rows > 2):
        return None
    choices = guess.choices(ends, numbers)
    cause = f"{numbers} numbers the rows, and {ends} share their values"
    if ends.shared and (ends.hold_words or (is_titled and ends.reach_alike(2) and ends.loop_share < 0.1)):
        raise guess.sample.refusal(cause, *choices)
    if not ends.hold_integers or not numbers.counts_rows or len(set(_differences(numbers, guess.second))) <= 2:
        return None
    if _share_numbers(ends) and _are_edges(ends):
        raise guess.sample.refusal(cause, *choices)
    is_tree = all(difference > 0 for difference in _differences(numbers, guess.second)[1:])
    rows_outnumber_ids = _share_numbers(ends) and ends.overlap >= 0.6 and numbers.high > 2 * guess.second.high
    ids_outgrow_rows = guess.rows >= 100 and ends.reach_alike(1.05) and guess.second.high > 2 * numbers.high
    look_alike = not is_tree and ends.loop_share <= 0.01 and (rows_outnumber_ids or ids_outgrow_rows)
    if look_alike or (ends.run_together and not guess.third.is_sorted):
        return guess.sample.doubt(f"{numbers} numbers the rows, and {ends} look alike", *choices)
    return None


def no_ids_first(guess: Guess) -> Doubt | None:
    """A weight or a tag before two integers, as in "0.5 1 2" or "e 1 2". Names beside integers pass if asked for."""
    options, odd, ends = guess.sample.options, guess.first, Pair(guess.second, guess.third)
    if (
        options.bipartite
        or options.ids == "text"
        or not (ends.shared and ends.reach_alike(2))
        or ends.loop_share > 0.05
    ):
        return None
    choices = guess.choices(ends, odd)
    if odd.holds_fractions:
        choices.insert(0, ends_advice(*ends.indices, "--weight", odd.index + 1))
    elif not odd.holds_words or len(odd.values) > min(5, guess.rows / 2):
        return None
    raise guess.sample.refusal(f"{odd} holds no integers, while {ends} do and share their values", *choices)


def _ticks(clock: ColumnProfile, ends: Pair) -> bool:
    """Whether the times move by multiples of one interval, and the ids do not. A few numbers may do so by chance."""
    moves_often = len(clock.values) >= 5 and clock.interval >= 5
    moves_far = len(clock.values) >= 3 and clock.interval >= 10 and (len(clock.cells) >= 100 or ends.first.low >= 1000)
    return (moves_often or moves_far) and ends.first.interval < 5


def _share_numbers(ends: Pair) -> bool:
    return len(ends.records) >= LEAST_ROWS and ends.variety >= 6 and ends.reach_alike(1.5) and ends.overlap >= 0.3


def _are_edges(ends: Pair) -> bool:
    """Whether two columns with the same values depend on each other, as targets and weights would not."""
    start_far_from_zero = min(ends.first.low, ends.second.low) >= 1000 and not ends.second.is_sorted
    return ends.avoids_loops or ends.lists_both_directions or start_far_from_zero


def _differences(first: ColumnProfile, second: ColumnProfile) -> list[float]:
    return [one - other for one, other in zip(first.numbers, second.numbers, strict=False)]
