#!/usr/bin/env python
"""Reproduces table 1 of "Interpolation search in edgelists of graphs": steps per search among 2^30 arcs.

The paper searches for every arc of 100 graphs. This samples arcs, and holds a graph as where its rows end.
"""

import argparse
from math import exp, lgamma, log

import numpy as np

from edgeconv.base.arrays import Array

# Average degree: the paper's means for geometric degrees (its test 1) and for Poisson degrees (its test 2).
PAPER = {
    1.5: (4.2040, 4.5842),
    2: (4.4877, 4.5052),
    3: (4.5678, 4.1720),
    4: (4.5999, 3.9815),
    6: (4.6269, 3.7502),
    10: (4.6174, 3.4817),
    15: (4.5954, 3.2796),
    20: (4.5717, 3.1633),
    30: (4.5547, 3.0137),
    50: (4.5194, 2.8360),
    70: (4.4953, 2.7330),
    100: (4.4607, 2.5949),
}
QUANTILES = 1 << 16


def quantiles(kind: str, mean: float) -> Array:
    """Degrees to draw from evenly, which is far quicker than NumPy's samplers."""
    degrees = range(int(20 * mean) + 20)
    if kind == "geometric":
        chances = [(1 - 1 / mean) ** (k - 1) / mean if k else 0 for k in degrees]
    else:
        chances = [exp(k * log(mean) - mean - lgamma(k + 1)) for k in degrees]
    return np.searchsorted(np.cumsum(chances), (np.arange(QUANTILES) + 0.5) / QUANTILES).astype(np.uint32)


def count_steps(row_ends: Array, places: Array) -> Array:
    """The steps that plain interpolation takes to find the source at each place, as the paper counts them."""

    def source_at(arcs: Array) -> Array:
        return np.searchsorted(row_ends, arcs.astype(row_ends.dtype), "right")

    wanted, steps = source_at(places), np.zeros(len(places), np.int64)
    low, high = np.zeros_like(steps), np.full_like(steps, int(row_ends[-1]) - 1)
    searching = np.arange(len(places))
    while len(searching):
        least, greatest, goal = source_at(low), source_at(high), wanted[searching]
        goes_on = (least != goal) & (greatest != goal)
        searching, low, high, least, greatest, goal = (
            one[goes_on] for one in (searching, low, high, least, greatest, goal)
        )
        middle = low + np.maximum(1, (high - low) * (goal - least) // (greatest - least))
        is_below = source_at(middle) <= goal
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        steps[searching] += 1
    return steps


def steps_in_one_graph(table: Array, row_ends: Array, queries: int, random: np.random.Generator) -> Array:
    for part in np.array_split(row_ends, len(row_ends) // (1 << 18) + 1):
        table.take(random.integers(QUANTILES, size=len(part), dtype=np.uint16), out=part, mode="clip")
    np.cumsum(row_ends, out=row_ends, dtype=np.uint32)
    return count_steps(row_ends, random.integers(int(row_ends[-1]), size=queries))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--degrees", nargs="+", type=float, choices=PAPER, default=list(PAPER))
    parser.add_argument("--graphs", type=int, default=30)
    parser.add_argument("--queries", type=int, default=5000, help="per graph")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    print(f"{'degree':>6} {'kind':>10} {'mean':>6} {'error':>6} {'paper':>6} {'variance':>9}")
    for degree in given.degrees:
        random, row_ends = (
            np.random.default_rng([given.seed, int(degree * 10)]),
            np.empty(int(2**30 / degree), np.uint32),
        )
        for kind, published in zip(("geometric", "Poisson"), PAPER[degree], strict=True):
            table = quantiles(kind, degree)
            steps = np.array([steps_in_one_graph(table, row_ends, given.queries, random) for _ in range(given.graphs)])
            error = steps.mean(axis=1).std(ddof=1) / given.graphs**0.5
            print(
                f"{degree:6g} {kind:>10} {steps.mean():6.2f} {error:6.2f} {published:6.2f} {steps.var():9.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
