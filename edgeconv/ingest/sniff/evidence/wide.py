"""Checks for tables whose edges are in two columns that may stand anywhere."""

from itertools import combinations

from edgeconv.errors import Advice, Doubt, quoted
from edgeconv.ingest.sniff import titles
from edgeconv.ingest.sniff.columns import ends_advice, options_for_kinds
from edgeconv.ingest.sniff.evidence.guess import Guess
from edgeconv.ingest.sniff.evidence.sample import Pair

LEAST_WIDE, LEAST_VERY_WIDE = 5, 8
MOST_COMPARED_COLUMNS = 30


def wide_table_without_ends(guess: Guess) -> Doubt | None:
    """A table of trips or payments. Edges with many features pass, since their first two columns hold ids."""
    sample, taken = guess.sample, Pair(guess.first, guess.second)
    if not sample.titles or len(guess.free) < LEAST_WIDE or sample.options.bipartite:
        return None
    hold_ids = all(one.could_hold_ids and not titles.names_a_measure(one.title) for one in (guess.first, guess.second))
    if hold_ids and taken.overlap >= 0.1:
        return None
    better = _likeliest_ends(guess)
    are_alike = taken.shared or taken.hold_integers or taken.have_one_pattern
    if hold_ids and are_alike and not any(_is_named(pair, guess) for pair in better):
        return None
    listed = ", ".join(quoted(title, 30) for title in sample.titles[:20])
    cause = f"none of the titles of its {sample.width:,} columns names the ends of an edge: {listed}"
    choices = [_titled_advice(pair) for pair in better] + [guess.plain_reading(guess.first)]
    if hold_ids and (are_alike or (not better and sample.width < LEAST_VERY_WIDE)):
        return sample.doubt(f"{taken} have little in common, and {cause}", *choices)
    raise sample.refusal(cause, *choices, remedy="Choose them with --source and --target.")


def titles_point_elsewhere(guess: Guess) -> Doubt | None:
    """A key or a label comes first, and then a pair such as from_user and to_user, or user and movie."""
    pair = Pair(guess.second, guess.third)
    if not _is_named(pair, guess) or not (pair.first.could_hold_ids and pair.second.could_hold_ids):
        return None
    if not guess.has_key_first and Pair(guess.first, guess.second).overlap >= 0.1:
        return None
    text = f"the edges were read from {guess.first} and {guess.second}, but the titles of {pair} are more like a pair"
    return guess.sample.doubt(text, _titled_advice(pair), guess.plain_reading(guess.first))


def ends_elsewhere(guess: Guess) -> Doubt | None:
    """Any other table whose first two columns have nothing in common, while two others share many names."""
    taken = Pair(guess.first, guess.second)
    if taken.shared or taken.hold_integers or guess.sample.options.bipartite:
        return None
    better = [pair for pair in _likeliest_ends(guess) if pair.hold_words and pair.overlap >= 0.3]
    if not better:
        return None
    text = f"{taken} share no values, while {better[0]} do"
    return guess.sample.doubt(text, _titled_advice(better[0]), guess.plain_reading(guess.first))


def _likeliest_ends(guess: Guess) -> list[Pair]:
    """Up to two other pairs of columns, by titles that mirror each other and then by the values that they share."""
    columns = [guess.sample.column(index) for index in guess.free[:MOST_COMPARED_COLUMNS]]
    candidates = [one for one in columns if one.could_hold_ids and not titles.names_a_measure(one.title)]
    scores = {}
    for first, second in combinations(candidates, 2):
        pair = Pair(first, second)
        if pair.indices == (guess.first.index, guess.second.index):
            continue
        if _is_named(pair, guess):
            scores[pair] = 2 + pair.variety / guess.rows
        elif pair.overlap >= 0.2 and pair.variety >= min(5, guess.rows) and pair.loop_share < 0.5:
            scores[pair] = pair.overlap + (0.5 if pair.hold_words else 0)
    return sorted(scores, key=lambda pair: -scores[pair])[:2]


def _is_named(pair: Pair, guess: Guess) -> bool:
    """Not if the titles are two of a series, as feature1 and feature2 are beside feature3."""
    first, second = pair.first.title, pair.second.title
    is_series = "2" in second and second.replace("2", "3") in (guess.sample.titles or [])
    return not guess.titles_only_count and not is_series and titles.name_a_pair(first, second)


def _titled_advice(pair: Pair) -> Advice:
    remark = f"{quoted(pair.first.title, 30)} -> {quoted(pair.second.title, 30)}" if pair.first.title else ""
    return ends_advice(*pair.indices, *options_for_kinds(pair.first.title, pair.second.title), remark=remark)
