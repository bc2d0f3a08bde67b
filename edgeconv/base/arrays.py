"""Array types and buffers that the whole package shares."""

import mmap
import operator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array = NDArray[Any]
Bytes = NDArray[np.uint8]
Ints = NDArray[np.int64]

HUGE_PAGE = 1 << 21
SPARE_BYTES = 8  # kernels load whole words, and may look this far past the last item


def as_bytes(array: Array) -> Bytes:
    """The memory of a contiguous array, not copied."""
    return array.reshape(-1).view(np.uint8)


def starts_of(lengths: Array | list[int]) -> Ints:
    """Where each of several consecutive pieces starts, followed by where the last one ends."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:], dtype=np.int64)
    return starts


def sortable(values: Array) -> Ints:
    """Integers that ascend as the values do. The two zeros are equal, and NaN comes last."""
    if values.dtype.kind != "f":
        return values.astype(np.int64, copy=False)
    magnitudes = np.abs(values, dtype=np.float64).view(np.int64)
    return np.where(np.isnan(values), np.iinfo(np.int64).max, np.where(values < 0, -magnitudes, magnitudes))


def cast_exactly(values: Array, dtype: DTypeLike) -> tuple[Array, int | None]:
    """The values in that type, and the place of the first that does not fit. Floats may round, but not to infinity."""
    if values.dtype == dtype:
        return values, None
    with np.errstate(all="ignore"):
        typed = values.astype(dtype)
        if typed.dtype.kind in "iu":
            misfits = (typed != values) | ((typed < 0) != (values < 0))
        else:
            misfits = np.isinf(typed) & np.isfinite(values)
    return typed, int(misfits.argmax()) if misfits.any() else None


def floats_may_round(values: Array) -> bool:
    """Whether these are integers, and some lie beyond those that float64 holds without a gap."""
    return values.dtype.kind in "iu" and bool(values.max(initial=0) > 1 << 53 or values.min(initial=0) < -(1 << 53))


def integer_array(values: ArrayLike) -> Ints:
    """A caller's vertices as contiguous int64, refusing what a cast would change."""
    array = np.asarray(values)
    if array.size and (array.dtype.kind not in "iu" or (array.dtype == np.uint64 and array.max() >> 63)):
        raise TypeError(f"expected integers that fit int64, found {array.dtype}")
    return np.asarray(array, np.int64, order="C")


def checked_vertex(vertex: int, count: int) -> int:
    if not 0 <= (vertex := operator.index(vertex)) < count:
        raise IndexError(f"there is no vertex {vertex}: the graph has {count:,}, from 0")
    return vertex


def vertex_array(values: ArrayLike, count: int) -> Ints:
    """`integer_array`, for vertices of a graph that has `count`."""
    vertices = integer_array(values)
    for vertex in (vertices.min(), vertices.max()) if vertices.size else ():
        checked_vertex(vertex, count)
    return vertices


def allocate(count: int, dtype: DTypeLike = np.uint8) -> Array:
    """Zeros that cost memory only once touched and return to the system when dropped, with spare bytes after them."""
    size = count * np.dtype(dtype).itemsize + SPARE_BYTES
    if size < 1 << 18:
        return np.frombuffer(bytearray(size), dtype, count)
    try:
        # Linux aligns a mapping to huge pages if its length is a multiple of theirs.
        memory = mmap.mmap(-1, -(-size // HUGE_PAGE) * HUGE_PAGE if size > HUGE_PAGE else size, mmap.MAP_PRIVATE)
    except OSError:
        raise MemoryError from None
    with suppress(AttributeError, OSError):
        memory.madvise(mmap.MADV_HUGEPAGE, 0, size // HUGE_PAGE * HUGE_PAGE)
    return np.frombuffer(memory, dtype, count)


def discard_front(array: Bytes, start: int, stop: int) -> None:
    """For an array from `allocate` whose bytes below `stop` are done with: give their huge pages back to the system.

    `start` is the `stop` of the last call. The system would keep all of a huge page of which it gets only a part.
    """
    memory, start, stop = getattr(array.base, "obj", None), start - start % HUGE_PAGE, stop - stop % HUGE_PAGE
    if isinstance(memory, mmap.mmap) and start < stop:
        memory.madvise(mmap.MADV_DONTNEED, start, stop - start)


class Buffer:
    """Memory that is used again and again, since touching fresh pages costs more than most work on them."""

    def __init__(self, dtype: DTypeLike = np.uint8) -> None:
        self.dtype = np.dtype(dtype)
        self._array = allocate(0, dtype)

    def __call__(self, count: int) -> Array:
        """`count` elements of any value. Earlier results may share their memory."""
        if count > len(self._array):
            self._array = allocate(count + count // 2, self.dtype)
        return self._array[:count]
