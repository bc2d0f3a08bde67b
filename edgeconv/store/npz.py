"""NumPy's .npz archives, written and read in bounded pieces. Nothing is ever unpickled."""

import lzma
import warnings
import zipfile
import zlib
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import prod
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from edgeconv.base.arrays import Array, as_bytes

PIECE_BYTES = 1 << 20
# What zipfile and the decompressors raise for a damaged or encrypted archive. For bzip2 that is an OSError.
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, KeyError, RuntimeError, OSError, OverflowError)


@dataclass(frozen=True)
class ArrayHeader:
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]
    start: int  # the byte at which the items start

    @property
    def stop(self) -> int:
        return self.start + prod(self.shape) * self.dtype.itemsize


class Items:
    """The items of one member in the order in which they are stored, from any item on. Raises ValueError.

    The member's checksum is tested when its last item is read, so it is read from its start, and never sought in.
    """

    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        with _damage_as_value_error():
            self._member = archive.open(f"{name}.npy")
            self.header = read_header(self._member)
        if self.header.dtype.hasobject:
            raise ValueError(f"{name} holds pickled objects, which are not safe to read")
        if self.header.stop != archive.getinfo(f"{name}.npy").file_size or not self.header.dtype.itemsize:
            raise ValueError(f"the size of {name} does not suit its shape {self.header.shape}")

    def skip(self, count: int) -> None:
        step = max(1, PIECE_BYTES // self.header.dtype.itemsize)
        for first in range(0, count, step):
            self.read(min(step, count - first))

    def finish(self) -> None:
        """Read what is left, for the sake of the checksum."""
        self.skip((self.header.stop - self._member.tell()) // self.header.dtype.itemsize)

    def read(self, count: int) -> Array:
        with _damage_as_value_error():
            return np.frombuffer(self._member.read(count * self.header.dtype.itemsize), self.header.dtype, count)


def write_member(
    archive: zipfile.ZipFile, name: str, dtype: np.dtype[Any], shape: tuple[int, ...], chunks: Iterable[Array]
) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        npy.write_array_header_1_0(member, {"descr": dtype.str, "fortran_order": False, "shape": shape})
        for chunk in chunks:
            member.write(as_bytes(np.ascontiguousarray(chunk, dtype)).data)


def write_array(archive: zipfile.ZipFile, name: str, array: Array) -> None:
    write_member(archive, name, array.dtype, array.shape, [array])


def read_header(file: IO[bytes]) -> ArrayHeader:
    """Of the .npy array that starts here. Raises ValueError."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about the headers of Python 2, and odd literals
            read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
            shape, fortran_order, dtype = read(file)
    except Exception as error:  # the header is a Python literal, and a damaged one fails in many ways
        raise ValueError(str(error)) from None
    if any(length < 0 for length in shape):
        raise ValueError(f"an array cannot have the shape {shape}")
    return ArrayHeader(shape, fortran_order, dtype, file.tell())


def read_member(archive: zipfile.ZipFile, name: str, rows: int) -> Generator[Array, None, None]:
    """An array of numbers, that many rows at a time, and at least once. Raises ValueError for anything else."""
    items = Items(archive, name)
    shape = items.header.shape
    if items.header.fortran_order or not shape or items.header.dtype.kind not in "iuf":
        raise ValueError(f"{name} is not an array of numbers in row order")
    for first in range(0, max(shape[0], 1), rows):
        part = (min(rows, shape[0] - first), *shape[1:])
        yield items.read(prod(part)).reshape(part)


def open_archive(file: IO[bytes]) -> zipfile.ZipFile:
    """Raises ValueError."""
    with _damage_as_value_error():
        return zipfile.ZipFile(file)


@contextmanager
def _damage_as_value_error() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise ValueError(str(error) or "it ends too early") from None
