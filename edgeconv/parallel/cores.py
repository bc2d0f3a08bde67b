"""How many ranks are worth starting on this machine. Imports nothing heavy."""

import os
from collections.abc import Iterable
from contextlib import suppress
from math import ceil
from pathlib import Path

from edgeconv.parallel import cgroups
from edgeconv.parallel.pipes import INHERITED

BYTES_PER_RANK = 32 << 20  # of plain text; with less, starting a rank takes longer than its share of the work
MEMORY_PER_RANK = 512 << 20
_QUOTA_FILES = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))  # of cgroup v2 and v1
_WORK_PER_BYTE = {".gz": 4, ".bgz": 4, ".tgz": 4, ".zip": 4, ".zst": 4, ".parquet": 4, ".xz": 12, ".bz2": 24}


def usable_cores() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


def core_count(root: Path = Path("/")) -> int:
    """The cores that this process may use, within its cgroups' quotas and a SLURM job's share of the node."""
    counts = [len(usable_cores())]
    for folder in cgroups.folders_of("cpu", root):
        for names in _QUOTA_FILES:
            with suppress(OSError, ValueError):  # absent, or "max"
                quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
                if quota > 0:
                    counts.append(ceil(quota / period))
    with suppress(KeyError, ValueError):
        counts.append(int(os.environ["SLURM_CPUS_ON_NODE"]))
    return max(1, min(counts))


def automatic_ranks(inputs: Iterable[str], least_shares: int = 2) -> int:
    """As many as the cores and the memory allow. One without MPI, or with too little work for `least_shares` ranks."""
    cores, work = core_count(), 0.0
    for name in inputs:
        work += _work_in(name, max(cores, least_shares) * BYTES_PER_RANK - work)
    ranks = int(min(cores, work / BYTES_PER_RANK))
    if ranks < 2 or work < least_shares * BYTES_PER_RANK:
        return 1
    from edgeconv.parallel.launch import find_mpiexec
    from edgeconv.parallel.memory import node_limits

    if find_mpiexec() is None:
        return 1
    return max(1, min(ranks, min(size for size, _ in node_limits(Path("/"), 0) if size > 0) // MEMORY_PER_RANK))


def tells_no_size(name: str) -> bool:
    """Whether a path that is no folder names a pipe, a device or an inherited descriptor."""
    return bool(INHERITED.fullmatch(name)) or (os.path.exists(name) and not os.path.isfile(name))


def _work_in(name: str, enough: float) -> float:
    """As bytes of plain text. A folder is searched only until it has shown `enough`, and a pipe may hold any amount."""
    work = 0.0
    with suppress(OSError):  # the conversion will say what is wrong
        if os.path.isdir(name):
            with os.scandir(name) as entries:
                for entry in entries:
                    if work < enough and not (entry.is_symlink() and entry.is_dir()):
                        work += _work_in(entry.path, enough - work)
        elif tells_no_size(name):
            work = max(enough, 0)
        else:
            work = os.path.getsize(name) * _WORK_PER_BYTE.get(os.path.splitext(name)[1].lower(), 1)
    return work
