"""Times whole processes in turn, checks that their graphs agree, and prints the medians."""

import json
import os
import subprocess
import sys
import time
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

import h5py
import numpy as np

from benchmarks.graphs import EDGECONV

RIVALS = [sys.executable, str(Path(__file__).with_name("rivals.py"))]


@dataclass
class Entrant:
    name: str
    source: Path
    command: list[str]
    seconds: list[float] = field(default_factory=list)
    peaks: list[int] = field(default_factory=list)  # of each rank, in the run that took most
    records: int = 0
    output_bytes: int = 0
    facts: dict[str, float] = field(default_factory=dict)

    @property
    def median(self) -> float:
        return median(self.seconds)


def output_for(source: Path) -> Path:
    return source.with_name("output.h5")


def edgeconv(name: str, source: Path, ranks: int, *options: str, sync: bool = False) -> Entrant:
    output = output_for(source)
    command = [*EDGECONV, "convert", str(source), "-o", str(output), "-n", str(ranks), "-q", *options]
    return Entrant(name, source, [*command, "--report", str(output.with_suffix(".json")), *["--no-sync"] * (not sync)])


def rival(name: str, source: Path, *flags: str) -> Entrant:
    return Entrant(name, source, [*RIVALS, name.replace("+", "_"), str(source), str(output_for(source)), *flags])


def run(entrant: Entrant) -> None:
    output = output_for(entrant.source)
    report, peak = output.with_suffix(".json"), Path(f"{output}.peak")
    with entrant.source.open("rb", buffering=0) as file:  # a warm cache for everyone
        while file.read(1 << 24):
            pass
    os.sync()
    started = time.perf_counter()
    status = subprocess.call(entrant.command)
    entrant.seconds.append(time.perf_counter() - started)
    if status:
        sys.exit(f"{entrant.name} failed")
    if report.exists():
        facts = json.loads(report.read_text())
        peaks, entrant.records = [rank["peak_memory"] for rank in facts["ranks"]], facts["num_records"]
    else:
        peaks = [int(peak.read_text()) * 1024]
    entrant.peaks = max(entrant.peaks, peaks, key=sum)
    if len(entrant.seconds) == 1 and output.exists():
        entrant.facts, entrant.output_bytes = _facts(output), output.stat().st_size
    for path in (report, *output.parent.glob(f"{output.name}*")):
        path.unlink(missing_ok=True)


def race(title: str, entrants: list[Entrant], repeats: int) -> None:
    """Ratios are to the first entrant. Those that read the same input must agree."""
    for repeat in range(repeats):
        for entrant in entrants:
            if repeat == 0 or entrant.name not in ("pandas+scipy", "networkit", "duckdb"):  # far slower than the noise
                run(entrant)
    records = {entrant.source: entrant.records for entrant in entrants if entrant.records}
    print(f"\n{title}: {entrants[0].records:,} records, {entrants[0].source.stat().st_size / 1e9:.2f} GB")
    print(f"{'':28}{'median s':>9}{'range':>14}{'ratio':>7}{'peak MiB':>10}{'per rank':>10}{'B/record':>10}")
    for entrant in entrants:
        spread, peak = f"{min(entrant.seconds):.2f}-{max(entrant.seconds):.2f}", sum(entrant.peaks)
        line = f"{entrant.name:28}{entrant.median:9.2f}{spread:>14}{entrant.median / entrants[0].median:7.2f}"
        if entrant.facts:
            line += f"{peak / 2**20:10.0f}{max(entrant.peaks) / 2**20:10.0f}{peak / records[entrant.source]:10.1f}"
        print(line, flush=True)
    for entrant in entrants:
        first = next(
            other for other in entrants if other.source.name.partition(".")[0] == entrant.source.name.partition(".")[0]
        )
        for name in first.facts.keys() & entrant.facts.keys():
            if not np.isclose(first.facts[name], entrant.facts[name], rtol=1e-9 * (name == "data"), atol=0):
                sys.exit(f"{entrant.name} and {first.name} disagree on {name}")


def _facts(path: Path) -> dict[str, float]:
    """What can be compared of an output. Sums of weights depend on their order, so they get a tolerance."""
    with path.open("rb") as raw:
        magic = raw.read(4)
    if magic == b"PAR1":
        import pyarrow.parquet

        return {"arcs": pyarrow.parquet.read_metadata(path).num_rows}
    if magic != b"\x89HDF":
        return {}
    with h5py.File(path) as file:
        if "edges" in file:
            return {"edges": int(file["edges"][()])}
        facts: dict[str, float] = {"arcs": len(file["indices"])}
        if "num_edges" in file.attrs:
            facts["edges"] = int(file.attrs["num_edges"])
        for name in ("indptr", "indices", "labels", "label_bytes"):
            for at in range(0, len(file.get(name, ())), 1 << 22):
                facts[name] = zlib.crc32(file[name][at : at + (1 << 22)].astype(np.int64), int(facts.get(name, 0)))
        if "data" in file and file.attrs.get("weighted", True):
            facts["data"] = float(file["data"][:] @ (np.arange(facts["arcs"]) % 97))
        return facts
