"""How much memory this process uses, and how much it may use."""

import ctypes
import os
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from edgeconv.options import parse_size
from edgeconv.parallel.team import Team
from edgeconv.parallel.world import node_name

SHARE = 0.8  # of a limit; the rest is for the launcher, the page cache and the system


def resident() -> int:
    return _field(Path("/proc/self/status"), "VmRSS") or peak()


def peak() -> int:
    """The most that has been resident. `ru_maxrss` is the fallback only, since it is inherited from the parent."""
    fallback = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return _field(Path("/proc/self/status"), "VmHWM") or fallback


def give_back() -> None:
    """Return freed memory to the system, where the C library keeps it otherwise."""
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


def rank_limit(team: Team, root: Path = Path("/")) -> tuple[int, str]:
    """Collective: the bytes that every rank may have resident, and what sets that figure."""
    host = node_name()
    neighbours = team.gather(host).count(host)
    limits = [(size // neighbours, source) for size, source in node_limits(root, resident() * neighbours)]
    if per_cpu := os.environ.get("SLURM_MEM_PER_CPU"):
        cpus = int(os.environ.get("SLURM_CPUS_ON_NODE", neighbours))
        limits.append((_megabytes(per_cpu) * cpus // neighbours, "SLURM_MEM_PER_CPU"))
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    if address_space != resource.RLIM_INFINITY:
        # Buffers reserve more addresses than they touch.
        unused = address_space - (_field(Path("/proc/self/status"), "VmSize") or 0)
        limits.append((resident() + max(unused, 0) // 2, "ulimit -v"))
    size, source = min(team.gather(min(limit for limit in limits if limit[0] > 0)))
    return int(size * SHARE), source


def node_limits(root: Path, held: int) -> Iterator[tuple[int, str]]:
    """The limits that the ranks of one node share. `held` is what they have resident now."""
    free = _field(root / "proc/meminfo", "MemAvailable")
    yield (free + held if free else os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2), "free memory"
    if per_node := os.environ.get("SLURM_MEM_PER_NODE"):
        yield _megabytes(per_node), "SLURM_MEM_PER_NODE"
    for path in _cgroup_files(root):
        with suppress(OSError, ValueError):  # absent, or "max"
            yield int(path.read_text()), "the cgroup"


def _cgroup_files(root: Path) -> Iterator[Path]:
    """The limit files of this process's cgroup and its ancestors. A container shows only the last few of them."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            if "memory" in controllers.split(","):
                yield root / "sys/fs/cgroup/memory" / folder / "memory.limit_in_bytes"
            elif not controllers:
                yield from (root / "sys/fs/cgroup" / folder / name for name in ("memory.max", "memory.high"))


def _megabytes(text: str) -> int:
    """SLURM's figures have no unit, and 0 means no limit."""
    return int(text) << 20 if text.isdigit() else parse_size(text)


def _field(path: Path, name: str) -> int | None:
    with suppress(OSError):
        for line in path.read_text().splitlines():
            if line.startswith(name + ":"):
                return int(line.split()[1]) * 1024
    return None
