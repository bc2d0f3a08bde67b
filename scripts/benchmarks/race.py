"""Times whole processes in turn, checks that their graphs agree, and prints the medians."""

import json
import math
import os
import random
import shutil
import subprocess
import sys
import time
import zlib
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from statistics import median
from typing import Any

import h5py
import numpy as np

from benchmarks.graphs import EDGECONV

RIVALS = [sys.executable, str(Path(__file__).with_name("rivals.py"))]


@dataclass
class Entrant:
    name: str
    source: Path
    command: list[str]
    environment: dict[str, str] | None = None
    once: bool = False  # so much slower than the first entrant that the noise does not matter
    compared: bool = True  # its output is of the race's one graph
    limit: float | None = None  # seconds, after which it is stopped and loses
    result: str = ""  # tells apart those that make different graphs of one input
    further_inputs: list[Path] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    user_seconds: list[float] = field(default_factory=list)  # of all its processes
    system_seconds: list[float] = field(default_factory=list)
    work: list[float] = field(default_factory=list)  # the slowest rank's processor seconds in each phase, summed
    total_work: list[float] = field(default_factory=list)  # of all ranks
    peaks: list[int] = field(default_factory=list)  # of each rank, in the run that took most
    records: int = 0
    output_bytes: int = 0
    facts: dict[str, float] = field(default_factory=dict)

    @property
    def median(self) -> float:
        return median(self.seconds)


def output_for(source: Path) -> Path:
    return source.with_name("output.h5")


def edgeconv(
    name: str, source: Path, ranks: int | None, *options: str, sync: bool = False, verb: str = "convert"
) -> Entrant:
    """Without `ranks`, it chooses them."""
    output = output_for(source)
    command = [*EDGECONV, verb, str(source), "-o", str(output), *(["-n", str(ranks)] if ranks else []), "-q", *options]
    command += ["--report", str(output.with_suffix(".json"))]
    return Entrant(name, source, command if sync else [*command, "--no-sync"])


def rival(name: str, source: Path, *flags: str, once: bool = False) -> Entrant:
    command = [*RIVALS, name.replace("+", "_"), str(source), str(output_for(source)), *flags]
    return Entrant(name, source, command, once=once)


def without_avx512() -> dict[str, str]:
    """The variable that keeps NumPy to AVX2, with which it sorts several times as fast on AMD's Zen 4."""
    found = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    return {"NPY_DISABLE_CPU_FEATURES": " ".join(name for name in found if name.startswith(("AVX512", "X86_V4")))}


def run(entrant: Entrant, pause: float = 0.0) -> None:
    output = output_for(entrant.source)
    report, peak, work = output.with_suffix(".json"), Path(f"{output}.peak"), Path(f"{output}.work")
    _remove_results(output)  # of a benchmark that was interrupted
    for source in (entrant.source, *entrant.further_inputs):  # a warm cache for everyone
        with source.open("rb", buffering=0) as file:
            while file.read(1 << 24):
                pass
    os.sync()
    time.sleep(pause)
    started, before = time.perf_counter(), os.times()
    try:
        status = subprocess.call(entrant.command, env=entrant.environment, timeout=entrant.limit)
    except subprocess.TimeoutExpired:
        entrant.seconds.append(math.inf)
        _remove_results(output)
        return
    entrant.seconds.append(time.perf_counter() - started)
    entrant.user_seconds.append(os.times().children_user - before.children_user)
    entrant.system_seconds.append(os.times().children_system - before.children_system)
    if status:
        sys.exit(f"{entrant.name} failed")
    if report.exists():
        _note_report(entrant, json.loads(report.read_text()))
    elif work.exists():
        _note_work(entrant, json.loads(work.read_text()))
    elif peak.exists():
        entrant.peaks = max(entrant.peaks, [int(peak.read_text()) * 1024])
    if len(entrant.seconds) == 1 and output.is_file():
        entrant.output_bytes = output.stat().st_size
        entrant.facts |= _facts(output) if entrant.compared else {}
    _remove_results(output)


def _remove_results(output: Path) -> None:
    for path in (output.with_suffix(".json"), *output.parent.glob(f"{output.name}*")):
        shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)


def _note_report(entrant: Entrant, report: dict[str, Any]) -> None:
    ranks = report["ranks"]
    entrant.records, entrant.facts["checksum"] = report["num_records"], int(report["checksum"][:12], 16)
    entrant.peaks = max(entrant.peaks, [rank["peak_memory"] for rank in ranks], key=sum)
    _note_work(entrant, [[rank["phases"][phase]["cpu_seconds"] for rank in ranks] for phase in ranks[0]["phases"]])


def _note_work(entrant: Entrant, by_phase: list[list[float]]) -> None:
    entrant.work.append(sum(map(max, by_phase)))
    entrant.total_work.append(sum(map(sum, by_phase)))


def race(title: str, entrants: list[Entrant], repeats: int, pause: float = 0.0) -> None:
    """Ratios are to the first entrant. Those of one input and result must agree, edgeconv's to the checksum."""
    for repeat in range(repeats):
        # A run gains by the memory that the one before it has freed, so each round has another order.
        for entrant in random.Random(repeat).sample(entrants, len(entrants)) if repeat else entrants:
            if repeat == 0 or not entrant.once:
                run(entrant, pause)
    first = entrants[0]
    records = f"{first.records:,} records, " if first.records else ""
    print(f"\n{title}: {records}{first.source.stat().st_size / 1e9:.2f} GB")
    print(
        f"{'':28}{'median s':>9}{'range':>14}{'ratio':>7}{'user s':>8}{'system s':>10}{'peak MiB':>10}{'per rank':>10}"
    )
    for entrant in entrants:
        if not entrant.user_seconds:
            print(f"{entrant.name:28}stopped after {entrant.limit:g} s", flush=True)
            continue
        spread = f"{min(entrant.seconds):.2f}-{max(entrant.seconds):.2f}"
        line = f"{entrant.name:28}{entrant.median:9.2f}{spread:>14}{entrant.median / first.median:7.2f}"
        line += f"{median(entrant.user_seconds):8.2f}{median(entrant.system_seconds):10.2f}"
        if entrant.peaks and (entrant.facts or entrant.limit):
            line += f"{sum(entrant.peaks) / 2**20:10.0f}{max(entrant.peaks) / 2**20:10.0f}"
        print(line, flush=True)
    for one, other in combinations(entrants, 2):
        if (one.source, one.result) == (other.source, other.result):
            check_agreement(one, other)


def check_agreement(one: Entrant, other: Entrant) -> None:
    for name in one.facts.keys() & other.facts.keys():
        if not np.isclose(one.facts[name], other.facts[name], rtol=1e-9 if name == "data" else 0, atol=0):
            sys.exit(f"{one.name} and {other.name} disagree on {name}")


def _facts(path: Path) -> dict[str, float]:
    """What can be compared of an output. Sums of weights depend on their order, so they get a tolerance."""
    with path.open("rb") as raw:
        magic = raw.read(4)
    if magic == b"PAR1":
        import pyarrow.parquet

        return {"arcs": pyarrow.parquet.read_metadata(path).num_rows}
    if magic != b"\x89HDF":
        return {} if magic == bytes(4) else {"text": zlib.crc32(path.read_bytes())}
    with h5py.File(path) as file:
        if "edges" in file:
            return {"edges": int(file["edges"][()])}
        facts: dict[str, float] = {"arcs": len(file["indices"])}
        if "num_edges" in file.attrs:
            facts["edges"] = int(file.attrs["num_edges"])
        for name in ("indptr", "indices", "labels", "label_bytes", "attributes/time"):
            for at in range(0, len(file.get(name, ())), 1 << 22):
                facts[name] = zlib.crc32(file[name][at : at + (1 << 22)].astype(np.int64), int(facts.get(name, 0)))
        for at in range(0, len(vectors := file.get("vertices/all/attributes/x", ())), 1 << 16):
            facts["x"] = zlib.crc32(vectors[at : at + (1 << 16)], int(facts.get("x", 0)))
        if "data" in file and file.attrs.get("weighted", True):
            facts["data"] = float(file["data"][:] @ np.resize(np.arange(97.0), len(file["data"])))
        return facts
