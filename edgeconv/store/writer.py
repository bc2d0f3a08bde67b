"""Writes a graph file from all ranks at once, with no parallel HDF5.

Rank 0 lays out contiguous datasets, all ranks write raw bytes at their offsets, and rank 0 then adds the attributes
that make the file an edgeconv file.
"""

import errno
import json
import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np
from isal.isal_zlib import crc32

from edgeconv.base.arrays import Array, Bytes, as_bytes
from edgeconv.errors import explained
from edgeconv.parallel.team import Team
from edgeconv.store import lustre
from edgeconv.store.checksum import combine_crcs
from edgeconv.store.layout import FORMAT, Header
from edgeconv.store.shared_file import WRITE_UNIT, SharedFile, shared_file
from edgeconv.store.space import free_space, preallocate
from edgeconv.structs import struct

METADATA_BYTES = 1 << 14  # room for the attributes, apart from the provenance
BYTES_PER_STRING = 48  # that HDF5 takes beside the text


@struct(frozen=True)
class Span:
    """Consecutive elements of one dataset, from element `start` on. The chunks may reuse one buffer."""

    start: int
    length: int
    chunks: Iterable[Array]

    @classmethod
    def whole(cls, array: Array) -> "Span":
        return cls(0, len(array), [array])


def load_library(team: Team) -> None:
    """Only rank 0 needs h5py. It loads it before a run starts, so that the memory budget counts it."""
    if team.rank == 0:
        import_module("h5py")


def write_graph(
    path: str,
    header: Header,
    spans: Mapping[str, Sequence[Span]],
    categories: Mapping[str, Sequence[bytes]],
    provenance: dict[str, Any],
    team: Team,
    *,
    sync: bool,
    shown_as: str,
) -> tuple[str, int]:
    """Collective: fill the temporary file `path`, from spans that tile every dataset over all ranks.

    Returns the checksum, and the bytes of this rank's spans.
    """
    notes = json.dumps(provenance, default=_plain)
    spare = METADATA_BYTES * (1 + len(header.columns)) + 2 * len(notes)
    spare += sum(sum(map(len, names)) + BYTES_PER_STRING * len(names) for names in categories.values())
    with explained("write", shown_as):
        offsets = team.once(lambda: _lay_out(path, header, categories, spare))
        with shared_file(path, team, sync) as file:
            waiting = deque((name, span) for name in header.datasets() for span in spans.get(name, ()))
            pieces = []
            while team.any(bool(waiting)):
                while waiting and not file.needs_flush:
                    name, span = waiting.popleft()
                    pieces.append((name, *_write_span(file, offsets[name], header.datasets()[name][0], span, team)))
                file.flush()
        crcs = combine_crcs(header, pieces, team)
        checksum = header.checksum(crcs)
        team.once(lambda: _seal(path, header, crcs, checksum, notes))
    return checksum, sum(size for _, _, size, _ in pieces)


def _plain(value: Any) -> str | int | bool:
    """Options may hold paths and NumPy scalars."""
    return value.item() if isinstance(value, np.generic) else os.fspath(value)  # type: ignore[no-any-return]


@contextmanager
def _hdf5(path: str, mode: str, **settings: Any) -> Iterator[Any]:
    """Lustre, NFS and DVS mounts often refuse HDF5's locks. Its errors carry the system's in their text."""
    import h5py

    try:
        with h5py.File(path, mode, locking=False, **settings) as file:
            yield file
    except (OSError, RuntimeError, ValueError) as error:
        known = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
        code = next((code for code in known if os.strerror(code) in str(error)), None)
        raise (OSError(code, os.strerror(code)) if code else OSError(str(error))) from None


def _lay_out(path: str, header: Header, categories: Mapping[str, Sequence[bytes]], spare: int) -> dict[str, int]:
    import h5py

    datasets, size = header.datasets(), header.size
    large = size > 256 * WRITE_UNIT
    lustre.stripe(path, size)
    _reserve(path, size + spare + (len(datasets) * WRITE_UNIT if large else 0))
    offsets = {}
    with _hdf5(path, "w", alignment_threshold=1, alignment_interval=4096 if large else 64) as file:
        if header.columns:
            file.create_group("attributes", track_order=True)
        for name, (dtype, length) in datasets.items():
            settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            settings.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            settings.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            dataset = file.create_dataset(name, (length,), dtype, dcpl=settings)
            offsets[name] = dataset.id.get_offset() or 0
        for column in header.columns:
            file[column.dataset].attrs["kind"] = column.kind
        for name, names in categories.items():
            strings = file.create_dataset(f"categories/{name}", data=np.array(names, object), dtype=h5py.string_dtype())
            strings.attrs["crc32"] = np.uint32(header.categories[name].crc)
        file["pointers_to_1"], file["indices_1"] = file["indptr"], file["indices"]
        if header.weight_dtype:
            file["values"] = file["data"]
        else:
            file.create_dataset("data", (header.num_arcs,), "float32", fillvalue=1)
            file["values"] = np.ones(1, np.uint8)
    preallocate(path)
    return offsets


def _reserve(path: str, size: int) -> None:
    """Fail now, and with a plain cause, if the file cannot grow to `size`. HDF5 copes badly with failed writes."""
    if size > free_space(path):
        raise OSError(errno.ENOSPC, f"{os.strerror(errno.ENOSPC)} (the graph takes {size:,} bytes)")
    os.truncate(path, size)
    os.truncate(path, 0)


def _write_span(file: SharedFile, offset: int, dtype: np.dtype[Any], span: Span, team: Team) -> tuple[int, int, int]:
    """Returns its first byte within the dataset, its length in bytes, and its CRC."""
    start, size, crc = span.start * dtype.itemsize, span.length * dtype.itemsize, 0

    def chunks() -> Iterator[Bytes]:
        nonlocal crc
        for chunk in span.chunks:
            data = as_bytes(np.ascontiguousarray(chunk, dtype))
            crc = crc32(data.data, crc)
            yield data
            team.tick(len(data))

    file.write(offset + start, offset + start + size, chunks())
    return start, size, crc


def _seal(path: str, header: Header, crcs: dict[str, int], checksum: str, provenance: str) -> None:
    with _hdf5(path, "r+") as file:
        for name, crc in crcs.items():
            file[name].attrs["crc32"] = np.uint32(crc)
        file.attrs.update(header.attributes() | header.foreign_attributes())
        file.attrs.update(checksum=checksum, provenance=provenance, format_version=header.version, format=FORMAT)
