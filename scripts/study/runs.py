"""Runs the conversions of a study, and keeps each one's report so that none is run twice."""

import hashlib
import json
import os
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, median_low
from typing import Any

from edgeconv.parallel.slurm import srun_plugin

EDGECONV = [sys.executable, "-P", "-m", "edgeconv"]
LEVEL_SAMPLES = 16  # ranks that each repeat is to measure
MODELS = {
    "gnp": ("Gnp", "--vertices", "--degree"),
    "pa": ("PA", "--vertices", "--degree"),
    "rmat": ("R-MAT", "--scale", "--edge-factor"),
}


@dataclass(frozen=True)
class Run:
    report: dict[str, Any]
    cores: int

    @property
    def ranks(self) -> int:
        return len(self.report["ranks"])

    @property
    def seconds(self) -> float:
        return float(self.report["seconds"])

    @property
    def oversubscribed(self) -> bool:
        """Its counts and memory are exact, and its wall-clock time says nothing about scaling."""
        return self.ranks > self.cores

    @property
    def memory(self) -> int:
        """The most that a rank took above the interpreter's own."""
        return int(max(rank["peak_memory"] - rank["base_memory"] for rank in self.report["ranks"]))

    @property
    def work(self) -> float:
        """The slowest rank's processor seconds in each phase, summed. Unlike time, this is sound on too few cores."""
        return float(sum(max(self.per_rank(phase, "cpu_seconds")) for phase in self.report["ranks"][0]["phases"]))

    @property
    def total_work(self) -> float:
        """The processor seconds of all ranks."""
        return float(sum(phase["cpu_seconds"] for rank in self.report["ranks"] for phase in rank["phases"].values()))

    def per_rank(self, phase: str, figure: str) -> list[Any]:
        return [rank["phases"][phase][figure] for rank in self.report["ranks"]]


@dataclass(frozen=True)
class Level:
    """Runs in which every rank has the same share of an R-MAT graph, however many ranks there are.

    User time leaves out what the machine takes to supply fresh pages. The system samples it, so it takes a mean.
    """

    runs: list[Run]

    @property
    def ranks(self) -> int:
        return self.runs[0].ranks

    @property
    def memory(self) -> int:
        return median_low(run.memory for run in self.runs)

    @property
    def shared_memory(self) -> int:
        """The part of `memory` that is the MPI library's."""
        return median_low(max(int(rank["shared_memory"]) for rank in run.report["ranks"]) for run in self.runs)

    def mean(self, figure: str, phase: str | None = None) -> float:
        """Of a rank in that phase, or in all together."""
        ranks = (rank["phases"] for run in self.runs for rank in run.report["ranks"])
        return fmean(sum(one[figure] for name, one in phases.items() if phase in (None, name)) for phases in ranks)


def title_of(graph: str) -> str:
    model, *sizes = graph.split(":")
    return (
        f"{MODELS[model][0]}({', '.join(f'{int(size):,}' for size in sizes)})" if model in MODELS else Path(graph).name
    )


class Runner:
    """A graph is a path, or a model such as pa:5000000:20, which is generated when a run needs it."""

    def __init__(self, folder: Path, launcher: str, options: str, repeats: int = 1) -> None:
        self._folder, self._options, self._repeats = folder, shlex.split(options), repeats
        self._srun = (
            ["srun", f"--mpi={os.environ.get('EDGECONV_SRUN_MPI') or srun_plugin()}"] if launcher == "srun" else None
        )
        self._generated: Path | None = None
        local = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.cores = int(os.environ["SLURM_NTASKS"]) if self._srun else local
        self._cores_per_host = os.cpu_count() or 1
        (folder / "reports").mkdir(parents=True, exist_ok=True)

    def run(self, graph: str, ranks: int, balance: str = "degree", merge: str = "message") -> Run:
        """The repeat with the least work, since a busy machine or cold memory can only add to it."""
        repeats = (self._run_once(graph, ranks, balance, merge, repeat) for repeat in range(self._repeats))
        return min(repeats, key=lambda run: run.work)

    def level(self, ranks: int, scale: int) -> Level:
        """With about 16 x 2^scale records for each rank. Few ranks are run more often, for as many samples."""
        doublings = (ranks - 1).bit_length()
        graph = f"rmat:{scale + doublings}:{round(16 * ranks / 2**doublings)}"
        repeats = self._repeats * (1 if self._repeats == 1 else max(1, LEVEL_SAMPLES // ranks))
        return Level([self._run_once(graph, ranks, "degree", "message", repeat) for repeat in range(repeats)])

    def _run_once(self, graph: str, ranks: int, balance: str, merge: str, repeat: int) -> Run:
        key = hashlib.sha256(repr((graph, self._options)).encode()).hexdigest()[:8]
        stem = "".join(letter if letter.isalnum() else "-" for letter in Path(graph).name[:40])
        ending = f"-{repeat + 1}.json" if repeat else ".json"
        kept = self._folder / "reports" / f"{stem}-{key}-{ranks}-{balance}-{merge}{ending}"
        if not kept.exists():
            source, output, fresh = self._input(graph), self._folder / "output.h5", self._folder / "report.json"
            print(f"{title_of(graph)}: {ranks} ranks, {balance}, {merge}", file=sys.stderr)
            settings = ["--balance", balance, "--merge", merge, "--report", str(fresh), "--overwrite", "--no-sync"]
            self._launch(ranks, "convert", os.path.abspath(source), "-o", str(output), *settings, *self._options)
            output.unlink()
            report = json.loads(fresh.read_text())
            hosts = {rank["host"].partition("/")[0] for rank in report["ranks"]}
            fresh.write_text(
                json.dumps({"report": report, "cores": min(self.cores, len(hosts) * self._cores_per_host)})
            )
            fresh.rename(kept)
        return Run(**json.loads(kept.read_text()))

    def discard_input(self) -> None:
        if self._generated:
            self._generated.unlink(missing_ok=True)
        self._generated = None

    def _input(self, graph: str) -> Path:
        model, *sizes = graph.split(":")
        if model not in MODELS:
            return Path(graph)
        if (path := self._folder / f"{'-'.join([model, *sizes])}.txt") != self._generated:
            self.discard_input()
            flags = [word for pair in zip(MODELS[model][1:], sizes, strict=False) for word in pair]
            self._launch(self.cores, "generate", model, *flags, "-o", str(path), "--overwrite")
            self._generated = path
        return path

    def _launch(self, ranks: int, *arguments: str) -> None:
        command = [*EDGECONV, *arguments, "-q", "-n", str(ranks)]
        if self._srun:
            nodes = min(ranks, int(os.environ["SLURM_JOB_NUM_NODES"]))
            crowding = ["--overcommit"] if ranks > self.cores else []
            command[:0] = [*self._srun, "-N", str(nodes), "-n", str(ranks), *crowding]
        if subprocess.call(command, stdin=subprocess.DEVNULL):
            sys.exit("The study has stopped. Run the same command again to continue it.")
