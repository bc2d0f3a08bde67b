"""Disk space: how much there is, claiming it ahead, and giving it back. The last two need Linux's fallocate."""

import ctypes
import errno
import os

_PUNCH_HOLE_AND_KEEP_SIZE = 3


def free_space(path: str) -> int:
    """Bytes that can still be written beside `path`. Some network file systems do not tell."""
    space = os.statvfs(path)
    return space.f_bavail * space.f_frsize if space.f_blocks else 1 << 62


def preallocate(path: str, start: int = 0) -> None:
    """Claim the blocks of a sparse file where that is possible, which shortens the turns that its writers take."""
    with open(path, "r+b") as file:
        code = _fallocate(file.fileno(), 0, start, os.path.getsize(path))
    if code in (errno.ENOSPC, errno.EDQUOT):
        raise OSError(code, os.strerror(code))


def punch_hole(descriptor: int, start: int, stop: int) -> None:
    """Free these bytes' blocks where that is possible. They then read as zeros."""
    _fallocate(descriptor, _PUNCH_HOLE_AND_KEEP_SIZE, start, stop)


def _fallocate(descriptor: int, mode: int, start: int, stop: int) -> int:
    """Returns the error number. `os.posix_fallocate` would write every block where the file system lacks the call."""
    call = getattr(ctypes.CDLL(None, use_errno=True), "fallocate64", None)
    if call is None:
        return errno.ENOSYS
    return ctypes.get_errno() if call(descriptor, mode, ctypes.c_int64(start), ctypes.c_int64(stop - start)) else 0
