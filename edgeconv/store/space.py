"""Disk space: how much there is, claiming it ahead, filling it early and giving it back. Most of it needs Linux."""

import ctypes
import errno
import os
from functools import cache

_PUNCH_HOLE_AND_KEEP_SIZE = 3
_SYNC_FILE_RANGE_WRITE = 2


def free_space(path: str) -> int:
    """Bytes that can still be written beside `path`. Some network file systems do not tell."""
    space = os.statvfs(path)
    return space.f_bavail * space.f_frsize if space.f_blocks else 1 << 62


def preallocate(path: str, start: int = 0) -> None:
    """Claim the blocks of a sparse file where that is possible, which shortens the turns that its writers take."""
    with open(path, "r+b") as file:
        claim(file.fileno(), start, os.path.getsize(path))


def claim(descriptor: int, start: int, stop: int) -> None:
    """Likewise for those bytes of an open file, which may lie beyond its end."""
    if start < stop and (code := _fallocate(descriptor, 0, start, stop)) in (errno.ENOSPC, errno.EDQUOT):
        raise OSError(code, os.strerror(code))


def start_writing_back(descriptor: int, start: int, stop: int) -> None:
    """Have the disk begin on those bytes, where that is possible. An error shows when the file is synced."""
    if call := getattr(_libc(), "sync_file_range", None):
        call(descriptor, ctypes.c_int64(start), ctypes.c_int64(stop - start), _SYNC_FILE_RANGE_WRITE)


def punch_hole(descriptor: int, start: int, stop: int) -> None:
    """Free these bytes' blocks where that is possible. They then read as zeros."""
    _fallocate(descriptor, _PUNCH_HOLE_AND_KEEP_SIZE, start, stop)


@cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None, use_errno=True)


def _fallocate(descriptor: int, mode: int, start: int, stop: int) -> int:
    """Returns the error number. `os.posix_fallocate` would write every block where the file system lacks the call."""
    call = getattr(_libc(), "fallocate64", None)
    if call is None:
        return errno.ENOSYS
    return ctypes.get_errno() if call(descriptor, mode, ctypes.c_int64(start), ctypes.c_int64(stop - start)) else 0
