"""Files that appear whole or not at all, and reads and writes whose length is checked."""

import errno
import os
import shutil
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from edgeconv.base.arrays import Array, as_bytes
from edgeconv.errors import ResourceError, explained
from edgeconv.options import FilePath
from edgeconv.parallel.signals import heed_launcher
from edgeconv.parallel.team import Team
from edgeconv.parallel.world import joined, node_name

PARTIAL_SUFFIX, SPILL_SUFFIX = TEMPORARY_SUFFIXES = ".edgeconv-partial", ".edgeconv-spill"
SHARE_OUTPUT = "Put the output on a file system that all nodes share."
PIECE_BYTES = 1 << 24  # single calls near 2 GiB come back short


@contextmanager
def safe_output(
    path: FilePath, team: Team, *, overwrite: bool, sync: bool = True, inputs: Iterable[FilePath] = ()
) -> Iterator[str]:
    """Collective: yield the name of an empty temporary file, which becomes `path` if the body succeeds on all ranks.

    An unwritable path, an existing one without `overwrite`, and one of the `inputs` are refused on entry.
    Ranks on other nodes than rank 0 must sync what they write themselves.
    """
    name = os.fspath(path)
    final = os.path.realpath(name)
    temporary = team.once(lambda: _temporary_name(final))
    try:
        if team.rank == 0:
            _check_output(name, overwrite, inputs)
            with explained("write", name):
                os.close(os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, _first_mode(final)))
        _check_shared(temporary, team)
        yield temporary
        team.sync()
        if team.rank == 0:
            heed_launcher()
            with explained("write", name):
                _publish(temporary, final, name, overwrite, sync)
    finally:
        if team.rank == 0:
            with suppress(OSError):
                os.unlink(temporary)


@contextmanager
def interim_file(name: str, team: Team, *, overwrite: bool, inputs: Iterable[FilePath]) -> Iterator[str]:
    """Collective: check the output `name` as `safe_output` does, and yield an empty file that the block's end removes.

    It lies in a temporary folder beside the output, since readers refuse a file that has a temporary name itself.
    """
    folder = team.once(lambda: _temporary_name(os.path.realpath(name)))
    path = os.path.join(folder, "graph.h5")
    try:
        if team.rank == 0:
            _check_output(name, overwrite, inputs)
            with explained("write", name):
                os.mkdir(folder, 0o700)
                open(path, "xb").close()
        _check_shared(folder, team)
        yield path
        team.sync()
    finally:
        if team.rank == 0:
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def written_alone(
    path: FilePath, overwrite: bool, sync: bool = True, inputs: Iterable[FilePath] = ()
) -> Iterator[BinaryIO]:
    """`safe_output` for a file that this process writes from start to end."""
    with (
        joined(None) as team,
        safe_output(path, team, overwrite=overwrite, sync=sync, inputs=inputs) as temporary,
        explained("write", path),
        open(temporary, "wb") as file,
    ):
        yield file


def is_visible(path: str) -> bool:
    """Whether this node sees a file that another has just made. Listing the folder refreshes NFS's cached view."""
    if not os.path.exists(path):
        with suppress(OSError), os.scandir(os.path.dirname(path)) as entries:
            next(entries, None)
    return os.path.exists(path)


def write_at(descriptor: int, array: Array, offset: int) -> None:
    """Write all of a contiguous array, however many calls that takes."""
    data = as_bytes(array).data
    while data:
        written = os.pwrite(descriptor, data[:PIECE_BYTES], offset)
        if written == 0:
            raise OSError(errno.EIO, "the write came back short")
        data, offset = data[written:], offset + written


def read_at(descriptor: int, array: Array, offset: int) -> None:
    """Fill a contiguous array, however many calls that takes."""
    data = as_bytes(array).data
    while data:
        count = os.preadv(descriptor, [data[:PIECE_BYTES]], offset)
        if count == 0:
            raise OSError(errno.EIO, "the file is truncated")
        data, offset = data[count:], offset + count


def _check_output(name: str, overwrite: bool, inputs: Iterable[FilePath]) -> None:
    if name.endswith(os.sep) or os.path.isdir(name):
        raise ResourceError(f"the output {name} is a folder", "Give the name of a file.")
    if not os.path.exists(name):
        return
    for source in inputs:
        with suppress(OSError):
            if os.path.samestat(os.fstat(0) if source == "-" else os.stat(source), os.stat(name)):
                raise ResourceError(f"the output {name} is also an input", "Give the output another name.")
    if not os.path.isfile(name):
        raise ResourceError(f"the output {name} is not a regular file")
    if not overwrite:
        raise _exists(name)


def _temporary_name(final: str) -> str:
    folder, base = os.path.split(final)
    return os.path.join(folder, f"{base[:48]}.{os.urandom(6).hex()}{PARTIAL_SUFFIX}")


def _check_shared(path: str, team: Team) -> None:
    """Collective, once rank 0 has made `path`."""
    team.sync()
    if not is_visible(path):
        raise ResourceError(
            f"rank {team.rank} on {node_name()} does not see the folder {os.path.dirname(path)} that rank 0 writes to",
            SHARE_OUTPUT,
        )


def _first_mode(final: str) -> int:
    """A file that is to replace another is private until it gets that one's permissions."""
    return 0o600 if os.path.exists(final) else 0o666


def _take_permissions(temporary: str, final: str) -> None:
    with suppress(OSError):  # there is no such file, or its file system has no permissions
        old = os.stat(final)
        mode = stat.S_IMODE(old.st_mode)
        try:
            os.chown(temporary, -1, old.st_gid)
        except OSError:
            mode &= ~stat.S_IRWXG  # they were meant for another group
        os.chmod(temporary, mode)


def _exists(name: str) -> ResourceError:
    return ResourceError(f"{name} already exists", "To replace it, use --overwrite.")


def _publish(temporary: str, final: str, name: str, overwrite: bool, sync: bool) -> None:
    if sync:
        _sync(temporary)
    if overwrite:
        _take_permissions(temporary, final)
        os.replace(temporary, final)
    else:
        try:
            os.link(temporary, final)  # unlike a rename, this cannot replace a file that has appeared meanwhile
        except OSError:
            if os.path.lexists(final):
                raise _exists(name) from None
            os.rename(temporary, final)  # a file system without hard links
    if sync:
        with suppress(OSError):  # not every file system can sync a folder
            _sync(os.path.dirname(final))


def _sync(path: str) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
