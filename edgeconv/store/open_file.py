"""An open graph file as bytes and as h5py sees it, whatever groups it has."""

import mmap
import os
import sys
import traceback
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from edgeconv.errors import FormatError, InputError, explained
from edgeconv.options import FilePath
from edgeconv.parallel.shortage import lack_of_memory, require_room_for_hdf5
from edgeconv.store.files import TEMPORARY_SUFFIXES
from edgeconv.store.hdf5_checks import HeapCheckingFile, check_types
from edgeconv.store.layout import FORMAT, FORMAT_VERSION

_MAP_NORESERVE = 0x4000 if sys.platform == "linux" else 0  # so that a private mapping may exceed the memory


class OpenFile:
    """With a `descriptor`, which it then owns, the path is only what errors call the file."""

    def __init__(self, path: FilePath, descriptor: int | None = None) -> None:
        self.path = os.fspath(path)
        self._map: mmap.mmap | None = None
        self._is_checked = False
        with explained("read", self.path, InputError):
            self._file = open(self.path if descriptor is None else descriptor, "rb", buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def close(self) -> None:
        """What has been mapped stays valid; the mapping goes with the last array in it."""
        self._map = None
        self._file.close()

    def duplicate(self) -> "OpenFile":
        """The same file, even if another has taken its name, to be closed by itself."""
        if self._file.closed:
            raise ValueError(f"{self.path} is closed")
        other = OpenFile(self.path, os.dup(self.descriptor))
        other._is_checked, other._map = self._is_checked, self._map
        return other

    @property
    def descriptor(self) -> int:
        return self._file.fileno()

    @contextmanager
    def hdf5(self) -> Iterator[Any]:
        """The file as h5py sees it. Whatever goes wrong within the block is taken for damage, if memory sufficed."""
        import h5py

        require_room_for_hdf5()
        earlier = sys.exception()
        try:
            # Through the open descriptor: a file that replaces this one meanwhile cannot lend it its metadata.
            with h5py.File(HeapCheckingFile(self._file), "r") as file:
                yield file
        except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError, OverflowError) as error:
            # h5py's frames hold HDF5 objects that refer to our file object. One that outlasts Python crashes the exit.
            traceback.clear_frames(error.__traceback__)
            if self._file.closed:
                raise ValueError(f"{self.path} is closed") from None
            if lack := lack_of_memory(error, earlier=earlier):
                raise lack from None
            if not h5py.is_hdf5(self.path):
                raise FormatError(f"{self.path} is not an edgeconv file: it is not HDF5") from None
            raise self.damaged(str(error).strip("'\"")) from None

    @contextmanager
    def checked_root(self) -> Iterator[Any]:
        """Like `hdf5`, for the first look at a finished file of a known version. An error closes the file."""
        try:
            if self.path.endswith(TEMPORARY_SUFFIXES):
                raise FormatError(f"{self.path} is the leftover of a run that did not finish", "It is safe to delete.")
            with self.hdf5() as root:
                if not self._is_checked:  # which visits all types and relations
                    check_types(root)
                    self._check_format(root.attrs)
                    root.visititems(lambda name, member: check_types(member))
                    self._is_checked = True
                yield root
        except BaseException:
            self.close()
            raise

    def mapping(self) -> mmap.mmap:
        """Of the whole file, read-only."""
        if self._map is None:
            with explained("map", self.path):
                self._map = mmap.mmap(self.descriptor, 0, access=mmap.ACCESS_READ)
        return self._map

    def private_mapping(self) -> mmap.mmap:
        """What is written to it never reaches the file."""
        with explained("map", self.path):
            return mmap.mmap(self.descriptor, 0, flags=mmap.MAP_PRIVATE | _MAP_NORESERVE)

    def release(self) -> None:
        """Take the mapped pages touched so far out of this process's resident memory."""
        if self._map is not None:
            self._map.madvise(mmap.MADV_DONTNEED)

    def damaged(self, fault: str) -> FormatError:
        return FormatError(f"{self.path} is damaged: {fault}", "Convert the inputs again.")

    def _check_format(self, attributes: Any) -> None:
        if str(attributes.get("format")) != FORMAT:
            raise FormatError(f"{self.path} is HDF5, but not a finished edgeconv file")
        if (version := int(attributes["format_version"])) > FORMAT_VERSION:
            raise FormatError(
                f"{self.path} has format version {version}, and this edgeconv reads up to {FORMAT_VERSION}",
                "Upgrade edgeconv.",
            )
