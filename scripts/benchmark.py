#!/usr/bin/env python
"""Times edgeconv beside other converters: whole processes, in turn, with a warm cache.

Run it with the Python of an environment that has edgeconv[benchmark], on an otherwise idle machine.
"""

import argparse
import json
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from edgeconv.parallel.launch import find_mpiexec

from benchmarks.graphs import EDGECONV, made
from benchmarks.race import Entrant, edgeconv, output_for, race, rival, run


@dataclass
class Bench:
    folder: Path
    scale: int
    ranks: int
    repeats: int
    rivals: list[str]
    input: Path | None

    def ours(self, source: Path, *options: str, name: str = "edgeconv") -> Entrant:
        return edgeconv(name, source, self.ranks, *options)


def rmat(bench: Bench) -> None:
    """Undirected R-MAT against the rivals, one rank, two separate halves, and the floor."""
    source = made(bench.folder, "rmat", bench.scale)
    run(trial := bench.ours(source))
    floor = rival("floor", source, str(trial.output_bytes))
    floor.command[:0] = [find_mpiexec() or "mpiexec", "-n", str(bench.ranks)]
    entrants = [
        bench.ours(source),
        edgeconv("edgeconv, synced", source, bench.ranks, sync=True),
        edgeconv("edgeconv, 1 rank", source, 1),
        rival("halves", made(bench.folder, "half", bench.scale)),
        *(rival(name, source) for name in bench.rivals),
        floor,
    ]
    race(f"R-MAT {bench.scale}", entrants, bench.repeats)


def shapes(bench: Bench) -> None:
    """Gnp, preferential attachment, a sorted directed list and a road-like grid, against the baseline."""
    for shape in ("gnp", "pa", "sorted", "road"):
        source, flags = made(bench.folder, shape, bench.scale), ["directed"] * (shape == "sorted")
        race(
            shape,
            [bench.ours(source, *(f"--{flag}" for flag in flags)), rival("baseline", source, *flags)],
            bench.repeats,
        )


def inputs(bench: Bench) -> None:
    """Weights, sparse ids and names against polars + SciPy, and gzip, at a quarter of the size."""
    for kind in ("weighted", "sparse", "names"):
        source = made(bench.folder, kind, bench.scale - 2)
        options = ["--weight", "3", "--duplicates", "sum"] * (kind == "weighted")
        race(kind, [bench.ours(source, *options), rival("polars+scipy", source, kind)], bench.repeats)
    packed, plain = (made(bench.folder, kind, bench.scale - 2) for kind in ("gzip", "rmat"))
    entrants = [bench.ours(packed), rival("inflate", packed), bench.ours(plain, name="edgeconv, plain")]
    race("gzip", entrants, bench.repeats)
    print(f"gzip over inflating plus plain: {entrants[0].median / (entrants[1].median + entrants[2].median):.2f}")
    if entrants[0].facts != entrants[2].facts:
        raise SystemExit("the compressed and the plain file give different graphs")


def spill(bench: Bench) -> None:
    """Messages against spilling within 192 MiB, at the size and at ten times the edges on as many vertices and more."""
    entrants = []
    for shape, size in (("rmat", ""), ("denser", ", 10x denser"), ("larger", ", 10x larger")):
        source = made(bench.folder, shape, bench.scale)
        entrants.append(bench.ours(source, "--merge", "message", name=f"message{size}"))
        entrants.append(bench.ours(source, "--merge", "spill", "--memory", "192M", name=f"spill{size}"))
    race("spilling", entrants, bench.repeats)
    for small, large in zip(2 * entrants[:2], entrants[2:], strict=True):
        print(f"{large.name} over {small.name}: {large.median / small.median:.2f}")


def file(bench: Bench) -> None:
    """edgeconv alone on --input, with and without syncing."""
    if bench.input is None:
        raise SystemExit("this suite needs --input")
    source = Path(shutil.copy(bench.input, bench.folder))
    race(source.name, [bench.ours(source), edgeconv("edgeconv, synced", source, bench.ranks, sync=True)], bench.repeats)


def forms(bench: Bench) -> None:
    """The sorted edge list, hopscotch CSR and Edge Vector."""
    from benchmarks import representations

    for shape in ("gnp", "pa"):
        source = made(bench.folder, shape, bench.scale)
        subprocess.run([*EDGECONV, "convert", str(source), "-o", str(output_for(source)), "-q"], check=True)
        representations.sorted_edges(shape, output_for(source))
        output_for(source).unlink()
    representations.hopscotch(bench.folder)
    representations.edge_vectors()


def huge(bench: Bench) -> None:
    """Once: more than 2^31 arcs from a pipe, within 1 GiB per rank, then verified. Takes 35 GB of disk."""
    if shutil.disk_usage(bench.folder).free < 35e9:
        raise SystemExit(f"{bench.folder} has less than 35 GB free")
    output, ranks = output_for(bench.folder / "pipe"), ["-n", str(bench.ranks)]
    report = output.with_suffix(".json")
    model = ["pa", "--vertices", str(1 << 25), "--degree", "66", "--format", "int32"]
    try:
        with subprocess.Popen([*EDGECONV, "generate", *model, "-o", "-", "-q"], stdout=subprocess.PIPE) as generator:
            options = ["--format", "int32", "--memory", "1G", "--report", str(report), *ranks]
            subprocess.run([*EDGECONV, "convert", "-", "-o", str(output), *options], stdin=generator.stdout, check=True)
        if json.loads(report.read_text())["num_arcs"] <= 1 << 31:
            raise SystemExit("the graph has no more than 2^31 arcs")
        started = time.perf_counter()
        subprocess.run([*EDGECONV, "verify", str(output), *ranks], check=True)
        print(f"{output.stat().st_size / 1e9:.1f} GB, verified in {time.perf_counter() - started:.0f} s")
    finally:
        output.unlink(missing_ok=True)
        report.unlink(missing_ok=True)


SUITES: dict[str, Callable[[Bench], None]] = {
    suite.__name__: suite for suite in (rmat, shapes, inputs, spill, file, forms, huge)
}


def main() -> None:
    listing = "\n".join(f"  {name:8}{suite.__doc__}" for name, suite in SUITES.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=f"suites:\n{listing}", formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("suites", nargs="*", default=["rmat"], metavar="SUITE", help="default: rmat")
    parser.add_argument("--scale", type=int, default=22, help="graphs have 16 x 2^scale records (default: 22)")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument(
        "--rivals",
        nargs="*",
        default=["baseline", "pandas+scipy"],
        choices=["baseline", "pandas+scipy", "polars+scipy", "networkit", "duckdb"],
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
        for name in given.suites:
            SUITES[name](Bench(Path(folder), given.scale, given.ranks, given.repeats, given.rivals, given.input))


if __name__ == "__main__":
    main()
