#!/usr/bin/env python
"""Times edgeconv beside other converters: whole processes, in turn, with a warm cache.

Run it with the Python of an environment that has edgeconv[benchmark,tools], on an otherwise idle machine.
"""

import argparse
import json
import tempfile
from contextlib import nullcontext
from pathlib import Path

from benchmarks.commits import built
from benchmarks.suites import SUITES, Bench


def main() -> None:
    listing = "\n".join(f"  {name:11}{suite.__doc__}" for name, suite in SUITES.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=f"suites:\n{listing}", formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("suites", nargs="*", default=["rmat"], metavar="SUITE", help="default: rmat")
    parser.add_argument("--scale", type=int, default=22, help="graphs have 16 x 2^scale records (default: 22)")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument(
        "--pause",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="waits before each run, so that on a virtual machine none gains by memory that the last one has touched",
    )
    parser.add_argument(
        "--rivals",
        nargs="*",
        default=["baseline", "duckdb", "icebug"],
        choices=["baseline", "pandas+scipy", "polars+scipy", "networkit", "duckdb", "icebug"],
    )
    parser.add_argument("--against", metavar="COMMIT", help="builds that commit, and races it too")
    parser.add_argument(
        "--spare-avx512", action="store_true", help="rivals, and the commit once more, run without NumPy's AVX-512"
    )
    parser.add_argument("--only", nargs="+", default=[], metavar="NAME", help="some of a suite's inputs, as in: names")
    parser.add_argument(
        "--medians", type=Path, metavar="FILE", help="keeps the medians as JSON, for benchmarks/chart.py"
    )
    parser.add_argument("--input", type=Path, help="for the suite file")
    parser.add_argument(
        "--folder", type=Path, help="keeps the generated graphs for later runs (default: a temporary one)"
    )
    given = parser.parse_args()
    if unknown := set(given.suites) - SUITES.keys():
        parser.error(f"there is no suite {unknown.pop()}")
    with nullcontext(given.folder) if given.folder else tempfile.TemporaryDirectory() as folder:
        Path(folder).mkdir(parents=True, exist_ok=True)
        against = built(given.against, Path(folder)) if given.against else None
        sizes = given.scale, given.ranks, given.repeats
        bench = Bench(
            Path(folder).resolve(),
            *sizes,
            given.rivals,
            given.input,
            against,
            given.only,
            given.spare_avx512,
            given.pause,
        )
        for name in given.suites:
            SUITES[name](bench)
            if given.medians:
                given.medians.write_text(json.dumps(bench.medians, indent=1))


if __name__ == "__main__":
    main()
