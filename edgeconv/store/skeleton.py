"""HDF5's part of a graph file: contiguous datasets whose bytes others write, and last of all the attributes."""

import errno
import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from edgeconv.base.strings import NameList
from edgeconv.parallel.shortage import require_room_for_hdf5
from edgeconv.store.categories import write_names
from edgeconv.store.layout import FORMAT, RELATIONS, TYPES, VERTICES, GroupHeader, Header
from edgeconv.store.shared_file import WRITE_UNIT

LARGE_BYTES = 256 * WRITE_UNIT
SMALL_ALIGNMENT, LARGE_ALIGNMENT = 64, 4096


def lay_out(path: str, group: str, header: GroupHeader, categories: Mapping[str, NameList]) -> dict[str, int]:
    """Add a group to a file that may be empty, and return where each dataset's bytes start. "" is the root."""
    alignment = LARGE_ALIGNMENT if header.size > LARGE_BYTES else SMALL_ALIGNMENT
    with _aligning(path, "r+" if os.path.getsize(path) else "w", alignment) as file:
        return _fill(_made(file, group), header, categories)


def lay_out_ahead(path: str, dtypes: Mapping[str, np.dtype[Any]], length: int) -> dict[str, int]:
    """Begin an empty file with just those datasets of the root. `lay_out` adds the rest."""
    with _aligning(path, "w", LARGE_ALIGNMENT) as file:
        for group in {name.rpartition("/")[0] for name in dtypes}:
            _made(file, group)
        return {name: _unwritten_dataset(file, name, dtype, (length,)) for name, dtype in dtypes.items()}


def early_offset(dtype: str) -> int:
    """Where `lay_around` puts the indices, however many they turn out to be."""
    with _aligning(io.BytesIO(), "w", LARGE_ALIGNMENT) as file:
        return _unwritten_dataset(file, "indices", np.dtype(dtype), (WRITE_UNIT,))


def lay_around(path: str, header: Header, categories: Mapping[str, NameList]) -> dict[str, int]:
    """Like `lay_out`, for a file that already holds the indices at their `early_offset`."""
    with _SeeminglyEmpty(path) as raw, _aligning(raw, "w", LARGE_ALIGNMENT) as file:
        offset = _unwritten_dataset(file, "indices", np.dtype(header.index_dtype), (header.num_arcs,))
        if header.num_arcs and offset != early_offset(header.index_dtype):
            raise RuntimeError("HDF5 has not put the indices where they were written")
        return _fill(file, header, categories) | {"indices": offset}


def seal(path: str, group: str, header: GroupHeader, crcs: dict[str, int], checksum: str, provenance: str) -> None:
    """Add a group's attributes. Those of the root make the file an edgeconv file."""
    with _hdf5(path, "r+") as file:
        own = _made(file, group)
        for name, crc in crcs.items():
            own[name].attrs["crc32"] = np.uint32(crc)
        own.attrs.update(header.attributes(), checksum=checksum)
        if isinstance(header, Header):
            own.attrs.update(header.foreign_attributes())
            own.attrs.update(provenance=provenance, format_version=header.version, format=FORMAT)


def seal_types(path: str, checksum: str, provenance: str) -> None:
    """Like `seal`, for the root of a file of several types."""
    with _hdf5(path, "r+") as file:
        _made(file, RELATIONS)
        file.attrs.update(checksum=checksum, provenance=provenance, format_version=3, format=FORMAT)


class _SeeminglyEmpty(io.FileIO):
    """HDF5 starts a new file only in an empty one. This shows it no more bytes than it has written itself."""

    def __init__(self, path: str) -> None:
        super().__init__(path, "r+")
        self._size = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return super().seek(self._size + offset) if whence == os.SEEK_END else super().seek(offset, whence)

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        while rest:  # h5py takes no notice of a write that comes back short
            rest = rest[super().write(rest) :]
        self._size = max(self._size, self.tell())
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        """It only ever grows."""
        self._size = self.tell() if size is None else size
        return super().truncate(max(self._size, os.fstat(self.fileno()).st_size))


def _made(group: Any, path: str) -> Any:
    """The group at that path. Those that are new remember the order of their members."""
    for name in filter(None, path.split("/")):
        group = group[name] if name in group else group.create_group(name, track_order=True)
    return group


def _aligning(target: str | BinaryIO, mode: str, alignment: int) -> Any:
    return _hdf5(target, mode, alignment_threshold=1, alignment_interval=alignment)


@contextmanager
def _hdf5(target: str | BinaryIO, mode: str, **settings: Any) -> Iterator[Any]:
    """Lustre, NFS and DVS mounts often refuse HDF5's locks. Its errors carry the system's in their text."""
    import h5py

    require_room_for_hdf5()
    try:
        with h5py.File(target, mode, locking=False, **settings) as file:
            yield file
    except (OSError, RuntimeError, ValueError) as error:
        known = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
        code = next((code for code in known if os.strerror(code) in str(error)), None)
        raise (OSError(code, os.strerror(code)) if code else OSError(str(error))) from None


def _fill(group: Any, header: GroupHeader, categories: Mapping[str, NameList]) -> dict[str, int]:
    """Add all that the group lacks but its attributes, and return the offsets of the new datasets."""
    if header.columns:
        _made(group, "attributes")
    missing, shapes = {name: form for name, form in header.datasets().items() if name not in group}, header.shapes()
    offsets = {name: _unwritten_dataset(group, name, dtype, shapes[name]) for name, (dtype, _) in missing.items()}
    for column in header.columns:
        group[column.dataset].attrs["kind"] = column.kind
    for name, names in categories.items():
        write_names(group, name, names).attrs["crc32"] = np.uint32(header.categories[name].crc)
    if isinstance(header, Header):
        _add_links(group, header)
    return offsets


def _add_links(group: Any, header: Header) -> None:
    """The names that anndata and Binsparse look for, and those by which a relation finds its types."""
    group["pointers_to_1"], group["indices_1"] = group["indptr"], group["indices"]
    if header.schema.weight_dtype:
        group["values"] = group["data"]
    else:
        group.create_dataset("data", (header.num_arcs,), "float32", fillvalue=1)
        group["values"] = np.ones(1, np.uint8)
    for space, vertex_type in zip(header.space_names, header.vertex_types or (), strict=False):
        _made(group, VERTICES)[space] = group.file[TYPES][vertex_type]


def _unwritten_dataset(group: Any, name: str, dtype: np.dtype[Any], shape: tuple[int, ...]) -> int:
    """Make a dataset whose bytes HDF5 does not touch, and return their offset."""
    import h5py

    settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    settings.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    settings.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    return int(group.create_dataset(name, shape, dtype, dcpl=settings).id.get_offset() or 0)
