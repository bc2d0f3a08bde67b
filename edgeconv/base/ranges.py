"""Who owns what: pure functions of sizes."""

from itertools import accumulate, pairwise

VERTEX_COST = 1  # a vertex costs its degree plus this, so that long stretches of empty rows are shared too


def even_split(total: int, parts: int) -> list[int]:
    """Boundaries of `parts` consecutive ranges that cover 0 to `total` and differ in length by at most 1."""
    return [total * part // parts for part in range(parts + 1)]


def share(total: int, part: int, parts: int) -> range:
    """One of the ranges of `even_split`."""
    return range(total * part // parts, total * (part + 1) // parts)


def shares_within(lengths: list[int], part: int, parts: int) -> list[range]:
    """For pieces that lie end to end: what one `share` of them all takes of each, counted from the piece's start."""
    own, pieces = share(sum(lengths), part, parts), pairwise(accumulate(lengths, initial=0))
    return [range(max(own.start, start) - start, min(own.stop, stop) - start) for start, stop in pieces]
