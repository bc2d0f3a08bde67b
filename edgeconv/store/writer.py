"""Writes a graph file from all ranks at once, with no parallel HDF5.

Rank 0 lays out contiguous datasets, all ranks write raw bytes at their offsets, and rank 0 then adds the attributes
that make the file an edgeconv file. Values per arc can be written even before that layout: all if their
number is known, and otherwise the indices, since they may come first.
A file with several groups goes through these steps for each.
"""

import errno
import json
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from importlib import import_module
from itertools import count
from typing import Any, Protocol

import numpy as np
from isal.isal_zlib import crc32, crc32_combine

from edgeconv.base.arrays import Array, Bytes, as_bytes
from edgeconv.base.strings import NameList
from edgeconv.errors import explained
from edgeconv.parallel.team import Team
from edgeconv.store import lustre, skeleton
from edgeconv.store.layout import VERTICES, GroupHeader, Header, typed_checksum
from edgeconv.store.shared_file import APPENDS_PER_FLUSH, WRITE_UNIT, SharedFile, shared_file
from edgeconv.store.space import free_space, preallocate

METADATA_BYTES = 1 << 14  # room for the attributes, apart from the provenance
BYTES_PER_STRING = 48  # that HDF5 takes beside the text
Piece = tuple[str, int, int, int]  # a dataset, the first byte within it, the length in bytes, and the CRC-32


@dataclass(frozen=True)
class Span:
    """Consecutive elements of one dataset, from element `start` on. The chunks may reuse one buffer."""

    start: int
    length: int
    chunks: Iterable[Array]

    @classmethod
    def whole(cls, array: Array) -> "Span":
        return cls(0, len(array), [array])


WriteAhead = Callable[[Mapping[str, Span]], None]


class SizedNames(NameList, Protocol):
    @property
    def text_bytes(self) -> int: ...


@dataclass(frozen=True)
class Content:
    """One rank's part of a group. Over all ranks, the spans tile every dataset. They can be read once."""

    header: GroupHeader
    spans: Mapping[str, Sequence[Span]]
    categories: Mapping[str, SizedNames]
    provenance: dict[str, Any] = field(default_factory=dict)  # of a graph
    vertices: dict[str, "Content"] = field(default_factory=dict)  # of a plain graph, by `Header.space_names`

    @property
    def size(self) -> int:
        return self.header.size + sum(part.size for part in self.vertices.values())


class Output(Protocol):
    """Where the groups of a graph file go. The methods are collective."""

    bytes_written: int  # by this rank

    def write(self, content: Content, group: str = "") -> str:
        """Returns the group's checksum. The root is "". A type must come before the relations that have it."""


def load_library(team: Team) -> None:
    """Only rank 0 needs h5py. It loads it before a run starts, so that the memory budget counts it."""
    if team.rank == 0:
        import_module("h5py")


class GraphWriter:
    """An `Output` that fills the temporary file `path`, which errors call `shown_as`. All methods are collective."""

    def __init__(self, path: str, shown_as: str, team: Team, sync: bool) -> None:
        self.bytes_written = 0
        self.bytes_ahead = 0  # of all ranks
        self.expected_size = 0  # of the file, roughly, if its first group says nothing of that
        self._path, self._shown_as, self._team, self._sync = path, shown_as, team, sync
        self._is_laid_around = False  # the file has indices, and none of HDF5's structures yet
        self._pieces: list[Piece] = []

    @contextmanager
    def writing_ahead(self, dtypes: Mapping[str, np.dtype[Any]], most_arcs: int) -> Iterator[WriteAhead]:
        """Gives a collective function that writes the next values of those datasets, before the rest is laid out.

        The indices alone may turn out fewer than `most_arcs`. With further datasets, that number must be exact.
        """
        team, waves = self._team, count(1)
        with explained("write", self._shown_as):
            offsets = team.once(lambda: self._lay_out_ahead(dtypes, most_arcs))
        self._is_laid_around = len(dtypes) == 1

        def write(spans: Mapping[str, Span]) -> None:
            with explained("write", self._shown_as):
                for name, span in spans.items():
                    start = offsets[name] + span.start * dtypes[name].itemsize
                    file.claim(start, start + span.length * dtypes[name].itemsize)
                    self._write_span(file, name, offsets[name], dtypes[name], span, lambda size: team.tick())
                if next(waves) % max(1, APPENDS_PER_FLUSH // len(dtypes)) == 0:
                    file.flush()

        with ExitStack() as stack:
            with explained("write", self._shown_as):
                file = stack.enter_context(shared_file(self._path, team, self._sync, is_last=False))
            yield write
            with explained("write", self._shown_as):
                stack.close()
        self.bytes_ahead = team.sum(self.bytes_written)

    def write(self, content: Content, group: str = "") -> str:
        """See `Output`. The spans of the root go on from those that were written ahead."""
        header, notes = content.header, json.dumps(content.provenance, default=_plain)
        with explained("write", self._shown_as):
            crcs = self._write_datasets(content, group, len(notes))
            if isinstance(header, Header) and content.vertices:
                parts = content.vertices.items()
                checksums = {name: self.write(part, f"{group}/{VERTICES}/{name}") for name, part in parts}
                header = replace(header, vertex_checksums=checksums)
            checksum = header.checksum(crcs)
            if self._team.rank == 0:
                skeleton.seal(self._path, group, header, crcs, checksum, notes)
        self._team.sync()
        return checksum

    def finish_types(self, checksums: Mapping[str, str], provenance: dict[str, Any]) -> str:
        """End a file of several types, whose groups have those checksums. Returns the file's."""
        checksum = typed_checksum(checksums)
        with explained("write", self._shown_as):
            self._team.once(lambda: skeleton.seal_types(self._path, checksum, json.dumps(provenance, default=_plain)))
        return checksum

    def _write_datasets(self, content: Content, group: str, note_bytes: int) -> dict[str, int]:
        """Returns their CRCs."""
        team, datasets = self._team, content.header.datasets()
        offsets = team.once(lambda: self._lay_out(content, group, note_bytes))
        with shared_file(self._path, team, self._sync) as file:
            waiting = deque((name, span) for name in datasets for span in content.spans.get(name, ()))
            while True:
                while waiting and not file.needs_flush:
                    name, span = waiting.popleft()
                    self._write_span(file, name, offsets[name], datasets[name][0], span, team.tick)
                if not team.any(bool(waiting)):
                    break
                file.flush()
        pieces, self._pieces, self._is_laid_around, self.bytes_ahead = self._pieces, [], False, 0
        return combine_crcs(content.header, pieces, team)

    def _lay_out(self, content: Content, group: str, note_bytes: int) -> dict[str, int]:
        """On rank 0."""
        header, categories, is_ahead = content.header, content.categories, self._is_laid_around
        before = os.path.getsize(self._path)
        size = before + content.size - self.bytes_ahead + METADATA_BYTES * (1 + len(header.columns)) + 2 * note_bytes
        size += sum(names.text_bytes + BYTES_PER_STRING * len(names) for names in categories.values())
        if header.size > skeleton.LARGE_BYTES or self.bytes_ahead or is_ahead:
            size += len(header.datasets()) * WRITE_UNIT
        if not (is_ahead or before):
            lustre.stripe(self._path, max(content.size, self.expected_size))
        _check_room(self._path, size)
        if is_ahead:
            assert isinstance(header, Header)
            offsets = skeleton.lay_around(self._path, header, categories)
        else:
            offsets = skeleton.lay_out(self._path, group, header, categories)
        preallocate(self._path, before)
        return offsets

    def _lay_out_ahead(self, dtypes: Mapping[str, np.dtype[Any]], most_arcs: int) -> dict[str, int]:
        """On rank 0."""
        size = most_arcs * sum(dtype.itemsize for dtype in dtypes.values())
        lustre.stripe(self._path, size)
        if len(dtypes) == 1:
            return {"indices": skeleton.early_offset(dtypes["indices"].name)}
        _check_room(self._path, size + (METADATA_BYTES + WRITE_UNIT) * len(dtypes))
        return skeleton.lay_out_ahead(self._path, dtypes, most_arcs)

    def _write_span(
        self, file: SharedFile, name: str, offset: int, dtype: np.dtype[Any], span: Span, tick: Callable[[int], None]
    ) -> None:
        start, size, crc = span.start * dtype.itemsize, span.length * dtype.itemsize, 0

        def chunks() -> Iterator[Bytes]:
            nonlocal crc
            for chunk in span.chunks:
                data = as_bytes(np.ascontiguousarray(chunk, dtype))
                crc = crc32(data.data, crc)
                yield data
                tick(len(data))

        file.write(offset + start, offset + start + size, chunks())
        self._pieces.append((name, start, size, crc))
        self.bytes_written += size


def _plain(value: Any) -> str | int | bool:
    """Options may hold paths, tables and NumPy scalars."""
    if isinstance(value, np.generic):
        return value.item()  # type: ignore[no-any-return]
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)


def _check_room(path: str, size: int) -> None:
    """Fail now, and with a plain cause, if the file cannot grow to `size`. HDF5 copes badly with failed writes."""
    before = os.path.getsize(path)
    if size - before > free_space(path):
        raise OSError(errno.ENOSPC, f"{os.strerror(errno.ENOSPC)} (the graph takes at least {size:,} bytes)")
    os.truncate(path, size)
    os.truncate(path, before)


def combine_crcs(header: GroupHeader, pieces: Iterable[Piece], team: Team) -> dict[str, int]:
    """Collective. The ranks' pieces tile the datasets.

    A CRC is linear: that of the whole is the XOR of the pieces' CRCs, each advanced over the bytes that follow it.
    """
    sizes = {name: dtype.itemsize * length for name, (dtype, length) in header.datasets().items()}
    crcs, covered = dict.fromkeys(sizes, 0), 0
    for name, start, length, crc in pieces:
        crcs[name] ^= crc32_combine(crc, 0, sizes[name] - start - length)
        covered += length
    if team.sum(covered) != header.size:
        raise RuntimeError("the ranks' pieces do not tile the datasets")
    combined = team.reduce(np.array(list(crcs.values()), np.int64), "BXOR")
    return dict(zip(sizes, combined.tolist(), strict=True))
