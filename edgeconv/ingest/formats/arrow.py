"""Arrow's own files: the file format (which Feather is), the stream format, and Feather's first version."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

from edgeconv.errors import optional
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.shard import SAMPLE_RECORDS, IndexedShard, ShardOutput
from edgeconv.ingest.sniff.tables import table_fields
from edgeconv.ingest.tables.arrow_batches import ArrowReader, damage_explained, first_batches, head_of, pyarrow
from edgeconv.ingest.tables.batches import records_of
from edgeconv.ingest.tables.layout import TableShard
from edgeconv.options import Options

PLACES = 1 << 44  # that the records of one shard may take
MAPPED_BATCH_BYTES = 1 << 25  # a file with larger batches is mapped, because a batch cannot be read in part


@dataclass(kw_only=True)
class ArrowFile(TableShard, IndexedShard):
    """Its index leads to each batch, but does not say how many records come before it."""

    format: ClassVar[str] = "Arrow"

    def read(self, units: range, output: ShardOutput) -> None:
        name, reader, stored = self.file.name, ArrowReader(self.layout, output), self.layout.stored
        validator = _Validator()
        batch_bytes, batch_places = (self.file.size or 0) // self.units, PLACES // self.units
        with _source(name, mapped=batch_bytes > MAPPED_BATCH_BYTES) as source:
            file = pyarrow().ipc.open_file(source, options=_only(stored))

            @cache
            def records_before(number: int) -> int:
                """Only an error asks for this."""
                return sum(file.get_batch(earlier).num_rows for earlier in range(number))

            for number in units:
                batch = file.get_batch(number)
                batch.validate()
                if batch.num_rows > batch_places:
                    raise self.error(f"batch {number + 1} is too long for a file of {self.units:,} batches")

                def place(index: int, number: int = number) -> str:
                    return records_of(name, records_before(number))(index)

                reader.read(
                    validator.checked(batch.columns[: len(stored)]), batch.num_rows, number * batch_places, place
                )
                output.tick(batch_bytes)


@dataclass(kw_only=True)
class ArrowStreamFile(TableShard, IndexedShard):
    """A file without an index, which one rank reads from its start."""

    format: ClassVar[str] = "Arrow"
    is_old_feather: bool

    def read(self, units: range, output: ShardOutput) -> None:
        name, reader, stored, first = self.file.name, ArrowReader(self.layout, output), self.layout.stored, 0
        validator = _Validator()
        with _source(name, mapped=self.is_old_feather) as source:
            for batch in _opener(self.is_old_feather)(source):
                batch.validate()
                arrays = validator.checked(batch.select(stored).columns)
                reader.read(arrays, batch.num_rows, first, records_of(name, first))
                first += batch.num_rows
                output.tick(0)
        output.tick(self.file.size or 0)


def describe(head: Head, options: Options) -> TableShard:
    head.file.require_seeking("an Arrow file")
    is_indexed, is_old_feather = head.data.startswith(b"ARROW1"), head.data.startswith(b"FEA1")
    with _source(head.file.name, mapped=True) as source:
        if is_indexed:
            file = pyarrow().ipc.open_file(source, options=_only([]))
            batches = map(file.get_batch, range(file.num_record_batches))
        else:
            file = batches = _opener(is_old_feather)(source)
        taken = [_checked_start(batch) for batch in first_batches(iter(batches))]
        fields = table_fields(head_of(file.schema, taken), head.file, "Arrow", options)
        if is_indexed:
            return ArrowFile(**fields, units=file.num_record_batches if taken else 0)
        shard = ArrowStreamFile(**fields, units=1 if taken else 0, is_old_feather=is_old_feather)
        if not is_old_feather and source.read_at(4, source.size() - 4) != bytes(4):
            shard.doubts.append(shard.doubt("the Arrow stream lacks the mark of its end, so it may be cut short"))
        return shard


@contextmanager
def _source(name: str, mapped: bool) -> Iterator[Any]:
    arrow = pyarrow()
    with damage_explained(name, "Arrow"), arrow.memory_map(name) if mapped else arrow.OSFile(name) as source:
        yield source


def _only(columns: list[int]) -> Any:
    """Options that read those columns, or all if none is given."""
    return pyarrow().ipc.IpcReadOptions(included_fields=columns, use_threads=False)


def _opener(is_old_feather: bool) -> Callable[[Any], Any]:
    return _open_old_feather if is_old_feather else lambda source: pyarrow().ipc.open_stream(source, options=_only([]))


def _open_old_feather(source: Any) -> Any:
    """That version is never compressed, so its table lies in the mapped file."""
    with warnings.catch_warnings(action="ignore"):  # pyarrow calls the version deprecated
        return optional("pyarrow.feather", "parquet").read_table(source, use_threads=False).to_reader()


class _Validator:
    """pyarrow takes a file's offsets on trust, and so would the kernels. Batches may share large dictionaries."""

    def __init__(self) -> None:
        self._dictionaries: dict[int, Any] = {}  # held, so that no other can take their addresses

    def checked(self, arrays: list[Any]) -> list[Any]:
        for column, array in enumerate(arrays):
            is_coded = pyarrow().types.is_dictionary(array.type)
            array.validate(full=not is_coded)  # the reader itself checks codes
            if is_coded and _memory_of(array.dictionary) != _memory_of(self._dictionaries.get(column)):
                array.dictionary.validate(full=True)
                self._dictionaries[column] = array.dictionary
        return arrays


def _memory_of(array: Any) -> list[int] | None:
    return (
        None if array is None else [len(array), *(buffer.address for buffer in array.buffers() if buffer is not None)]
    )


def _checked_start(batch: Any) -> Any:
    """The part of a batch that a head needs."""
    batch.validate()
    start = batch.slice(0, SAMPLE_RECORDS)
    _Validator().checked(start.columns)
    return start
