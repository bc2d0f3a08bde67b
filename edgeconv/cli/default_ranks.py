"""How many ranks a command takes without `-n`: those of `-n auto`, unless one process is safer or as fast.

Most inputs are small, so their size is looked at first, and nothing heavy is imported.
"""

import os
from collections.abc import Sequence
from contextlib import suppress

from edgeconv.parallel.cores import automatic_ranks, tells_no_size
from edgeconv.parallel.launchers import is_placed_by_others
from edgeconv.parallel.shortage import shell_limits

LEAST_SHARES = 5  # of `BYTES_PER_RANK`: with less, two ranks do not win back the time that MPI takes to start
SHARED_MEMORY_PER_RANK = 16 << 20  # MPI crashes once /dev/shm is full, and a container's has 64 MiB


def default_ranks(files: Sequence[str]) -> int:
    """For a command that reads those files, and has no memory budget of the user's."""
    if is_placed_by_others() or shell_limits():  # under ulimit -v, MPI takes addresses that the work may need
        return 1
    ranks = automatic_ranks(files, LEAST_SHARES)
    if ranks == 1 or any(map(_has_pipe, files)):
        return 1
    ranks = automatic_ranks([name for name in files if not is_read_by_one_rank(name)], LEAST_SHARES)
    with suppress(OSError):
        shared = os.statvfs("/dev/shm")
        ranks = min(ranks, shared.f_bavail * shared.f_frsize // SHARED_MEMORY_PER_RANK)
    return max(1, ranks)


def is_read_by_one_rank(name: str = "", format: str | None = None) -> bool:
    """Whether a file's name, or the name of its format, tells of a whole graph or a workbook."""
    from edgeconv.ingest.sniff.registry import FORMATS, WORKBOOK

    suffixes = {f".{word}" for word in os.path.basename(name).lower().split(".")[1:][-2:]}  # one may be .gz
    rows = [WORKBOOK, *(row for row in FORMATS if row.is_whole_graph)]
    return any(row.name == format or suffixes.intersection(row.suffixes) for row in rows)


def _has_pipe(name: str) -> bool:
    """A pipe tells no size, and cannot be read again."""
    with suppress(OSError):  # the command will say what is wrong
        if os.path.isdir(name):
            with os.scandir(name) as entries:
                others = (
                    entry for entry in entries if not (entry.is_file() or (entry.is_symlink() and entry.is_dir()))
                )
                return any(_has_pipe(entry.path) for entry in others)
    return tells_no_size(name)
