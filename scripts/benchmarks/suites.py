"""The races. Each suite is a function, whose first line of documentation is its help."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import comb
from pathlib import Path
from statistics import median

from edgeconv.parallel.launch import find_mpiexec, mpiexec_environment

from benchmarks import features as feature_files
from benchmarks import inputs as kinds
from benchmarks.commits import Commit
from benchmarks.graphs import CLIQUE, EDGECONV, as_parquet_pair, converted, made, made_by
from benchmarks.race import Entrant, check_agreement, edgeconv, output_for, race, rival, run, without_avx512

SMALL_BUDGET = ("--memory", "192M")
RIVAL_SECONDS = 180


@dataclass
class Bench:
    folder: Path
    scale: int
    ranks: int
    repeats: int
    rivals: list[str]
    input: Path | None
    against: Commit | None
    only: list[str]  # the kinds of input, shapes or sizes to race; all if empty
    spare_avx512: bool = False  # others get to run without NumPy's AVX-512
    pause: float = 0.0  # seconds before each run
    medians: dict[str, dict[str, float]] = field(default_factory=dict)  # by race and entrant

    def ours(self, source: Path, *options: str, name: str = "edgeconv") -> Entrant:
        return edgeconv(name, source, self.ranks, *options)

    def transformed(self, graph: Path, *options: str, name: str = "edgeconv") -> Entrant:
        return edgeconv(name, graph, self.ranks, *options, verb="transform")

    def synced(self, source: Path, *options: str) -> Entrant:
        return edgeconv("edgeconv, synced", source, self.ranks, *options, sync=True)

    def earlier(self, entrant: Entrant) -> list[Entrant]:
        """The same command at the commit of --against, if one is given."""
        if self.against is None:
            return []
        as_it_is = Entrant(self.against.name, entrant.source, entrant.command, self.against.environment)
        if not self.spare_avx512:
            return [as_it_is]
        name, environment = f"{as_it_is.name}, no AVX-512", self.against.environment | without_avx512()
        return [as_it_is, Entrant(name, entrant.source, entrant.command, environment)]

    def rival(self, name: str, source: Path, *flags: str, once: bool = False) -> Entrant:
        entrant = rival(name, source, *flags, once=once)
        return replace(entrant, environment=os.environ | without_avx512()) if self.spare_avx512 else entrant

    def chosen(self, *names: str) -> list[str]:
        return [name for name in names if name in self.only or not set(self.only) & set(names)]

    def race(self, title: str, *entrants: Entrant) -> None:
        race(title, list(entrants), self.repeats, self.pause)
        self.medians[title] = {entrant.name: entrant.median for entrant in entrants}


def _on_ranks(entrant: Entrant, ranks: int) -> Entrant:
    return replace(entrant, command=[find_mpiexec() or "mpiexec", "-n", str(ranks), *entrant.command])


def _install_duckdb_1(folder: Path) -> None:
    """For icebug-format 1.1, whose fastest backend fails under DuckDB 2."""
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--target", folder, "duckdb<2"], check=True)


def rmat(bench: Bench) -> None:
    """The headline: undirected R-MAT by the plain, synced command, beside the floor and the rivals."""
    source = made(bench.folder, "rmat", bench.scale)
    run(trial := bench.ours(source))
    plain, on_ranks = edgeconv("edgeconv, no option", source, None, sync=True), bench.synced(source)
    rivals = [replace(bench.rival(name, source, once=True), limit=RIVAL_SECONDS) for name in bench.rivals]
    for entrant in (entrant for entrant in rivals if entrant.name == "icebug"):
        entrant.command.append(str(as_parquet_pair(source, 1 << bench.scale)))
        entrant.environment = os.environ | {"PYTHONPATH": str(made_by(bench.folder / "duckdb-1", _install_duckdb_1))}
    bench.race(
        f"R-MAT {bench.scale}",
        plain,
        *bench.earlier(plain),
        replace(on_ranks, name=f"edgeconv -n {bench.ranks}"),
        *(replace(entrant, name=f"{entrant.name} -n {bench.ranks}") for entrant in bench.earlier(on_ranks)),
        edgeconv("edgeconv -n 1", source, 1, sync=True),
        replace(bench.synced(source, *SMALL_BUDGET), name=f"edgeconv -n {bench.ranks}, in 192M"),
        _on_ranks(rival("floor", source, str(trial.output_bytes)), bench.ranks),
        *rivals,
    )


def shapes(bench: Bench) -> None:
    """Gnp, preferential attachment, a sorted directed list and a road-like grid, against the baseline."""
    for shape in bench.chosen("gnp", "pa", "sorted", "road"):
        source, flags = made(bench.folder, shape, bench.scale), ["directed"] if shape == "sorted" else []
        ours = bench.ours(source, *(f"--{flag}" for flag in flags))
        bench.race(shape, ours, *bench.earlier(ours), bench.rival("baseline", source, *flags, once=True))


def inputs(bench: Bench) -> None:
    """Half of R-MAT in each kind of file, against the best polars script for it."""
    plain: Entrant | None = None
    for name in bench.chosen(*kinds.KINDS):
        kind, source = kinds.KINDS[name], kinds.made(bench.folder, name, bench.scale)
        ours = bench.synced(source, *kind.options)
        # Commits that read no tar archive race on the same text in bzip2, which is less work.
        earlier = bench.earlier(bench.synced(kinds.made(bench.folder, "bzip2", bench.scale)) if name == "tar" else ours)
        earlier = [replace(entrant, once=".bz2" in kind.suffix) for entrant in earlier]
        scripts = [bench.rival("polars", source, *kind.flags, once=True)] if bench.rivals else []
        bench.race(kind.title, ours, *earlier, *scripts)
        if not kind.flags:
            plain = plain or ours
            check_agreement(plain, ours)


def ratings(bench: Bench) -> None:
    """Users and items with a rating and a time, against polars + SciPy, and within 256 MiB."""
    source, options = made(bench.folder, "ratings", bench.scale), ["--bipartite", "--weight=rating", "--attribute=time"]
    small = replace(bench.synced(source, *options, "--memory", "256M"), name="edgeconv, synced, in 256M")
    script = replace(rival("ratings", source), name="polars")
    ours, scripts = bench.synced(source, *options), [replace(script, once=True)] if bench.rivals else []
    bench.race("Ratings with times", ours, *bench.earlier(ours), small, *scripts)


def features(bench: Bench) -> None:
    """Sparse ids and a shuffled table of 128 floats for each, against polars + NumPy, in 256 MiB, and 4x larger."""
    races = []
    for scale in [bench.scale + {"plain": 0, "larger": 2}[size] for size in bench.chosen("plain", "larger")]:
        source, table = feature_files.made(bench.folder, scale)
        options = ["--vertices", str(table), "--vertex-attribute", "x"]
        entrants = [
            bench.ours(source, *options),
            bench.ours(source, *options, "--memory", "256M", name="edgeconv, in 256M"),
        ]
        if bench.rivals and scale == bench.scale:  # the larger table would not fit the memory
            entrants.append(replace(bench.rival("features", source, str(table)), name="polars + NumPy"))
        races.append([replace(entrant, further_inputs=[table]) for entrant in entrants])
        bench.race(f"R-MAT {scale} with features", *races[-1])
    _print_growth(races)


def _print_growth(races: list[list[Entrant]]) -> None:
    """From the first race to the last, if there are two."""
    for small, large in zip(races[0], races[-1] if len(races) > 1 else [], strict=False):
        print(f"{large.name}: {median(large.user_seconds) / median(small.user_seconds):.2f} times the user time")


def transform(bench: Bench) -> None:
    """R-MAT's largest component and 10-core, also in 192 MiB, against scripts. --only larger adds 4x the size."""
    steps = {"component": ("--largest-component", "component"), "core": ("--core=10", "10")}
    libraries = bench.chosen("scipy", "igraph", "networkit") if bench.rivals else []
    for option, flag in (steps[step] for step in bench.chosen(*steps)):
        races = []
        for scale in (bench.scale, bench.scale + 2)[: 1 + ("larger" in bench.only)]:
            graph = converted(bench.folder, "rmat", scale)
            small = bench.transformed(graph, option, *SMALL_BUDGET, name="edgeconv, in 192M")
            scripts = [replace(bench.rival(f"{name}_cut", graph, flag), name=name) for name in libraries]
            races.append([bench.transformed(graph, option)])
            # The state of the larger graph's vertices would not fit the small budget.
            bench.race(f"R-MAT {scale}, {option}", *races[-1], *([small, *scripts] if scale == bench.scale else ()))
        _print_growth(races)


def thin(bench: Bench) -> None:
    """A grid and a path of 10 million shuffled vertices: the largest component and a core, against the conversion."""
    for shape in bench.chosen("grid", "path"):
        graph, bound = converted(bench.folder, shape, bench.scale), 3 if shape == "grid" else 2
        conversion = bench.ours(made(bench.folder, shape, bench.scale), "--ids=keep", name="convert")
        component, core = (
            replace(bench.transformed(graph, option, name=option), result=option)
            for option in ("--largest-component", f"--core={bound}")
        )
        bench.race(f"A shuffled {shape}", conversion, component, core)
        if (component.facts["edges"], core.facts["edges"]) != (conversion.facts["edges"] - 1, comb(CLIQUE, 2)):
            raise SystemExit(f"the component of the {shape} must lack one edge, and its core must be the clique")


def where(bench: Bench) -> None:
    """convert --where on half of R-MAT with ratings, against a conversion that parses the same column."""
    source = kinds.made(bench.folder, "unused", bench.scale)

    def entrant(name: str, result: str, *options: str) -> Entrant:
        return replace(bench.ours(source, "--duplicates=first", *options, name=name), result=result)

    bench.race(
        "Ratings tested while reading",
        entrant("weights", "weighted", "--weight=rating"),
        entrant("weights, all pass", "weighted", "--weight=rating", "--where=rating >= 1"),
        entrant("weights, 5 of 9 pass", "some", "--weight=rating", "--where=rating >= 3"),
        entrant("no weights, all pass", "plain", "--where=rating >= 1"),
        entrant("no weights, no test", "plain"),
    )


def standins(bench: Bench) -> None:
    """Each piece of our own that stands in for a library, switched on and off, on the input that it serves."""
    for name in bench.chosen("parquet", "parquet-names", "bzip2", "cache"):
        if name == "cache":  # the input must be more than a third of the machine's memory
            ours = bench.ours(made(bench.folder, "larger", bench.scale), *SMALL_BUDGET)
        else:
            ours = bench.ours(kinds.made(bench.folder, name, bench.scale))
        off = Entrant("switched off", ours.source, ours.command, os.environ | {"EDGECONV_TUNING": "libraries=1"})
        bench.race(f"Stand-in: {name}", *(replace(entrant, compared=False) for entrant in (ours, off)))


def exports(bench: Bench) -> None:
    """The graph of half of R-MAT to Matrix Market, CSV and Parquet."""
    source, graph = kinds.made(bench.folder, "plain", bench.scale), bench.folder / "exported.h5"
    subprocess.run([*EDGECONV, "convert", str(source), "-o", str(graph), "--overwrite", "-q"], check=True)
    for suffix in bench.chosen("mtx", "csv", "parquet"):
        # The suffix chooses the format, and the link lets the race find the result under its usual name.
        link = bench.folder / f"export.{suffix}"
        link.unlink(missing_ok=True)
        link.symlink_to(output_for(graph).name)
        command = [*EDGECONV, "export", str(graph), "-o", str(link), "-q", "--no-sync", "-n"]
        alone = Entrant("edgeconv, 1 rank", graph, [*command, "1"])
        ours = Entrant("edgeconv", graph, [*command, str(bench.ranks)])
        bench.race(f"Export to {suffix}", ours, *bench.earlier(alone), alone)
        link.unlink()
    graph.unlink()


def spill(bench: Bench) -> None:
    """Messages against spilling within 192 MiB, at the size and at ten times the edges on as many vertices and more."""
    entrants = []
    for shape in ("rmat", *bench.chosen("denser", "larger")):
        source, size = made(bench.folder, shape, bench.scale), "" if shape == "rmat" else f", 10x {shape}"
        pair = (
            bench.ours(source, "--merge", "message", name=f"message{size}"),
            bench.ours(source, "--merge", "spill", *SMALL_BUDGET, name=f"spill{size}"),
        )
        entrants += [replace(entrant, compared=False) for entrant in pair]  # their checksums still are
    bench.race("spilling", *entrants)
    for small, large in zip(2 * entrants[:2], entrants[2:], strict=False):
        print(f"{large.name} over {small.name}: {large.median / small.median:.2f}")


def labels(bench: Bench) -> None:
    """10 and 100 million distinct names within 192 MiB."""
    sources = {size: made(bench.folder, f"{size}-names", bench.scale) for size in ("few", "many")}
    entrants = (bench.ours(source, *SMALL_BUDGET, name=size) for size, source in sources.items())
    bench.race("Distinct names", *(replace(entrant, compared=False) for entrant in entrants))


def hubs(bench: Bench) -> None:
    """A star of 50 million arcs, plain and with weights and repeats, within 192 MiB and with memory to spare."""
    for shape, options in (("star", []), ("weighted-star", ["--weight=3", "--duplicates=sum"])):
        source, options = made(bench.folder, shape, bench.scale), [*options, "--ids=keep"]
        bench.race(shape, bench.ours(source, *options, *SMALL_BUDGET, name="in 192M"), bench.ours(source, *options))


def work(bench: Bench) -> None:
    """R-MAT on 1, 8 and 64 ranks, by the slowest rank's processor time in each phase. This is not elapsed time."""
    source = made(bench.folder, "rmat", bench.scale)
    run(trial := bench.ours(source))
    floor = _on_ranks(rival("work_floor", source, str(trial.output_bytes)), 64)
    floor = replace(floor, name="the floor, 64 ranks", environment=mpiexec_environment(), compared=False)
    one, few, many = (edgeconv(f"{ranks} ranks", source, ranks, "--merge", "message") for ranks in (1, 8, 64))
    entrants = [one, *bench.earlier(one), few, floor, many]  # on more ranks, 0.1.0 counts its polling as work
    bench.race("Elapsed time of many ranks on this machine's cores", *entrants)
    print(f"{'':28}{'slowest, s':>11}{'speed-up':>10}{'all ranks, s':>14}")
    for entrant in entrants:
        slowest, speed_up = median(entrant.work), median(entrants[0].work) / median(entrant.work)
        print(f"{entrant.name:28}{slowest:11.3f}{speed_up:10.1f}{median(entrant.total_work):14.2f}")


def file(bench: Bench) -> None:
    """edgeconv alone on --input, with and without syncing."""
    if bench.input is None:
        raise SystemExit("this suite needs --input")
    source = Path(shutil.copy(bench.input, bench.folder))
    ours = bench.ours(source)
    bench.race(source.name, ours, *bench.earlier(ours), bench.synced(source))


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


def queries(bench: Bench) -> None:
    """Look-ups among 10 M names, and their edges beside DuckDB's join. Takes 7 GB of disk."""
    from benchmarks.queries import measure

    measure(bench.folder, bench.ranks, bench.repeats)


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
    suite.__name__: suite
    for suite in (
        rmat,
        shapes,
        inputs,
        ratings,
        features,
        transform,
        thin,
        where,
        standins,
        exports,
        spill,
        labels,
        hubs,
        work,
        file,
        forms,
        queries,
        huge,
    )
}
