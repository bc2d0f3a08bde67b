"""How much memory this process uses, and how much it may use. Imports nothing heavy."""

import ctypes
import os
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from edgeconv.options import parse_size
from edgeconv.parallel import cgroups
from edgeconv.parallel.launchers import launched_on_node
from edgeconv.parallel.world import node_name

if TYPE_CHECKING:
    from edgeconv.parallel.team import Team

KEPT_BYTES = 1 << 24
SHARE = 0.8  # of a limit; the rest is for the launcher, the page cache and the system


def resident() -> int:
    return _field(Path("/proc/self/status"), "VmRSS") or peak()


def shared() -> int:
    """The part of `resident` that other processes map too, as MPI's buffers within a node are."""
    return _field(Path("/proc/self/status"), "RssShmem") or 0


def peak() -> int:
    """The most that has been resident. `ru_maxrss` is the fallback only, since it is inherited from the parent."""
    fallback = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return _field(Path("/proc/self/status"), "VmHWM") or fallback


def give_back() -> None:
    """Return freed memory to the system, where the C library keeps it otherwise."""
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


def keep_freed() -> None:
    """Let the C library keep a few MiB that are freed, and not fault them in again for each block of a loop.

    glibc does so once it has seen a large piece freed. This one is never touched, and costs nothing.
    """
    import numpy as np

    np.empty(KEPT_BYTES, np.uint8)


def processes_on_node(team: "Team") -> int:
    """Collective: those that share this node's memory, be they ranks of the team or tasks with jobs of their own."""
    host = node_name()
    return max(team.gather(host).count(host), launched_on_node())


def is_in_memory(folder: str, mounts: Path = Path("/proc/self/mountinfo")) -> bool:
    """Whether files there take memory, as those on a tmpfs do."""
    with suppress(OSError):
        device = os.stat(folder).st_dev
        for line in mounts.read_text(errors="replace").splitlines():
            if line.split()[2] == f"{os.major(device)}:{os.minor(device)}":
                return line.partition(" - ")[2].split()[0] in ("tmpfs", "ramfs", "devtmpfs")
    return False


def rank_limit(team: "Team", root: Path = Path("/")) -> tuple[int, str]:
    """Collective: the bytes that every rank may have resident, and what sets that figure."""
    neighbours = processes_on_node(team)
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
    for folder in cgroups.folders_of("memory", root):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # absent, or "max"
                yield max(1, int((folder / name).read_text()) - max(0, _cgroup_use(folder) - held)), "the cgroup"
        with suppress(OSError, ValueError, KeyError):  # v1 also tells of the ancestors that a container hides
            yield int(_cgroup_figures(folder)["hierarchical_memory_limit"]), "the cgroup"


def _cgroup_use(folder: Path) -> int:
    """What the group has taken, less the cached files that the kernel would drop to make room. 0 if it does not say."""
    for usage, prefix in (("memory.current", ""), ("memory.usage_in_bytes", "total_")):
        with suppress(OSError, ValueError):
            figures = _cgroup_figures(folder)
            cached = (f"{prefix}active_file", f"{prefix}inactive_file", "slab_reclaimable")
            return int((folder / usage).read_text()) - sum(int(figures.get(name, 0)) for name in cached)
    return 0


def _cgroup_figures(folder: Path) -> dict[str, str]:
    return dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())


def _megabytes(text: str) -> int:
    """SLURM's figures have no unit, and 0 means no limit."""
    return int(text) << 20 if text.isdigit() else parse_size(text)


def _field(path: Path, name: str) -> int | None:
    with suppress(OSError):
        for line in path.read_text().splitlines():
            if line.startswith(name + ":"):
                return int(line.split()[1]) * 1024
    return None
