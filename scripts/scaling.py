#!/usr/bin/env python
"""Repeats the scaling study of Arifuzzaman and Khan, and writes reports, figures and results.md to a folder.

Finished runs are kept, so the same command continues an interrupted study. Needs edgeconv[plot].
"""

import argparse
import re
from dataclasses import fields
from pathlib import Path

from study.figures import SCHEMES, draw
from study.projection import Target
from study.results import GraphResults, Results, tables
from study.runs import MODELS, Runner, title_of


def graph(text: str) -> str:
    if not (re.fullmatch(r"\w+(:\d+){1,2}", text) if text.partition(":")[0] in MODELS else Path(text).exists()):
        raise argparse.ArgumentTypeError(f"{text} is neither a file nor a model like pa:5000000:20")
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--graphs",
        nargs="+",
        type=graph,
        default=["gnp:500000:20", "pa:5000000:20", "rmat:20"],
        help="inputs, or gnp:VERTICES:DEGREE, pa:VERTICES:DEGREE or rmat:SCALE[:EDGE_FACTOR] (default: %(default)s)",
    )
    parser.add_argument("--ranks", nargs="+", type=int, help="for scaling (default: powers of two, to the cores or 16)")
    parser.add_argument(
        "--work-ranks",
        nargs="+",
        type=int,
        help="for processor time, of the first graph and of equal shares (default: --ranks, or powers of two to 128)",
    )
    parser.add_argument("--load-ranks", type=int, default=50, help="for loads, messages and spilling (default: 50)")
    parser.add_argument("--weak-vertices", type=int, default=100_000, help="of PA(n, 20) per rank (default: 100000)")
    parser.add_argument("--level-scale", type=int, default=17, help="equal shares have 16 x 2^N records (default: 17)")
    parser.add_argument("--repeats", type=int, default=1, help="of each run; the least work counts (default: 1)")
    parser.add_argument("--launcher", choices=["mpiexec", "srun"], default="mpiexec")
    parser.add_argument("--options", default="", help="more options for every conversion, as in --options='--directed'")
    model = parser.add_argument_group("projection", "in bytes and seconds; see scripts/study/projection.py")
    for field in fields(Target):
        model.add_argument(f"--target-{field.name.replace('_', '-')}", type=float, default=field.default, metavar="X")
    given = parser.parse_args()
    if given.repeats < 1:
        parser.error("--repeats must be at least 1")

    runner, results = Runner(given.folder.absolute(), given.launcher, given.options, given.repeats), Results()
    counts = sorted(given.ranks or (1 << power for power in range(max(runner.cores, 16).bit_length())))
    work_counts = sorted(given.work_ranks or given.ranks or (1 << power for power in range(8)))
    try:
        results.work = [runner.run(given.graphs[0], ranks) for ranks in work_counts]
        for name in given.graphs:
            results.graphs[title_of(name) if title_of(name) not in results.graphs else name] = GraphResults(
                strong={balance: [runner.run(name, ranks, balance) for ranks in counts] for balance in SCHEMES},
                loads={balance: runner.run(name, given.load_ranks, balance) for balance in SCHEMES},
                spilled=runner.run(name, given.load_ranks, merge="spill"),
            )
        results.levels = [runner.level(ranks, given.level_scale) for ranks in work_counts]
        results.weak = [runner.run(f"pa:{given.weak_vertices * ranks}:20", ranks) for ranks in counts]
    finally:
        runner.discard_input()
    draw(results, given.folder)
    text = tables(results, Target(*(getattr(given, f"target_{field.name}") for field in fields(Target))))
    (given.folder / "results.md").write_text(text)
    print(text)


if __name__ == "__main__":
    main()
