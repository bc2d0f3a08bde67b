"""Tells a lack of memory from other failures. Imports nothing heavy.

Under `ulimit -v` or `ulimit -d`, any allocation may fail, and few libraries then raise MemoryError. A module does not
load, a thread does not start, or a reader blames its file.
"""

import errno
import mmap
import re
import resource
from collections.abc import Iterator

from edgeconv.errors import EdgeconvError, ResourceError

EXHAUSTED_BYTES = 16 << 20  # with less to spare, a failure that nothing explains is put down to the limit
HDF5_BYTES = 2 << 20  # HDF5 takes about a quarter of this to open a file
_LIMITS = {"ulimit -v": resource.RLIMIT_AS, "ulimit -d": resource.RLIMIT_DATA}
# From the dynamic loader, Python, HDF5, Arrow and the decompressors.
_WORDS_FOR_IT = (
    r"(?i)failed to map segment|cannot map zero-fill|(start new|launch worker) thread|(out of|not enough) memory"
    r"|(can't|cannot|unable to) allocate|allocation (failed|error)|bad_alloc"
)


class OutOfMemory(ResourceError):
    pass


class OverBudget(ResourceError):
    """The work needs more than a rank's memory budget."""


def lack_of_memory(
    error: BaseException, who: str = "this process", *, earlier: BaseException | None = None
) -> OutOfMemory | None:
    """What to tell the user in place of `error`, if that is its true cause.

    `earlier` is an exception that the caller was handling before the work began, and so is no cause.
    """
    if isinstance(error, OutOfMemory) or not isinstance(error, Exception):
        return None
    if limit := shell_limits():
        is_unexplained = not isinstance(error, EdgeconvError)
        if any(map(_tells_of_it, _with_causes(error, earlier))) or (is_unexplained and not _can_take(EXHAUSTED_BYTES)):
            return OutOfMemory(f"{who} ran out of memory under {limit}", "Raise that limit.")
    if isinstance(error, MemoryError):
        return OutOfMemory(f"{who} ran out of memory", "Give --memory a figure that it really has.")
    return None


def require_room_for_hdf5() -> None:
    """HDF5 crashes if memory runs out while it opens a file."""
    if not _can_take(HDF5_BYTES):
        raise MemoryError


def shell_limits() -> str:
    """Those on memory, as the commands that set them, or "" if there are none."""
    sizes = [(resource.getrlimit(kind)[0], command) for command, kind in _LIMITS.items()]
    return " and ".join(f"{command} {size >> 10}" for size, command in sizes if size != resource.RLIM_INFINITY)


def _with_causes(error: BaseException | None, earlier: BaseException | None) -> Iterator[BaseException]:
    while error is not None and error is not earlier:
        yield error
        error = error.__context__


def _tells_of_it(error: BaseException) -> bool:
    if isinstance(error, OSError) and error.errno:
        return error.errno == errno.ENOMEM
    if isinstance(error, EdgeconvError):
        return False  # it may quote the input
    return isinstance(error, MemoryError) or bool(re.search(_WORDS_FOR_IT, str(error)))


def _can_take(size: int) -> bool:
    try:
        mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE).close()
    except (OSError, MemoryError):
        return False
    return True
