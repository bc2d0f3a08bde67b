"""Parquet. The ranks divide its row groups."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, ClassVar

from edgeconv.errors import InputError, optional, quoted
from edgeconv.ingest.array_checks import GREATEST_INTEGER
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.shard import SAMPLE_RECORDS, IndexedShard, ShardOutput
from edgeconv.ingest.tables.arrow_batches import ArrowReader, damage_explained, first_batches, head_column
from edgeconv.ingest.tables.arrow_columns import UnreadableType, pyarrow
from edgeconv.ingest.tables.batches import records_of
from edgeconv.ingest.tables.column import Column
from edgeconv.ingest.tables.layout import TableHead, TableShard, table_fields
from edgeconv.options import Options
from edgeconv.structs import struct

PLAIN_NAME_BYTES = 5  # the least that a name takes outside a dictionary: its length, and one letter

Opener = Callable[[tuple[str, ...]], Any]  # gives a ParquetFile that leaves those columns coded


@struct(kw_only=True)
class Parquet(TableShard, IndexedShard):
    format: ClassVar[str] = "Parquet"

    def read(self, units: range, output: ShardOutput) -> None:
        reader, titles = ArrowReader(self.layout, output), [self.layout.titles[at] for at in self.layout.stored]
        with _opened(self.file.name) as opener:
            metadata = opener(()).metadata
            leaves = _leaves(metadata, titles)
            first = sum(metadata.row_group(group).num_rows for group in range(units.start))
            for group in units:
                chunks = {title: metadata.row_group(group).column(leaf) for title, leaf in leaves.items()}
                coded = tuple(title for title, chunk in chunks.items() if _is_coded_text(chunk))
                rows = _batch_rows(chunks, coded, output.block_records)
                stop = first + metadata.row_group(group).num_rows
                for batch in opener(coded).iter_batches(rows, [group], titles, use_threads=False):
                    count = batch.num_rows
                    reader.read(
                        [batch.column(title) for title in titles], count, first, records_of(self.file.name, first)
                    )
                    first += count
                    output.tick((self.file.size or 0) * count // (self.num_records or 1))
                if first != stop:
                    raise self.error(
                        f"the Parquet file is damaged (row group {group + 1} has not the rows it declares)"
                    )


def describe(head: Head, options: Options) -> Parquet:
    head.require_seeking("Parquet")
    with _opened(head.file.name) as opener:
        file = opener(())
        rows = sum(file.metadata.row_group(group).num_rows for group in range(file.num_row_groups))
        fields = table_fields(_head_of(file, head.file.name, rows), head.file, "Parquet", options)
        shard = Parquet(**fields, units=file.num_row_groups if rows else 0, num_records=rows)
        if shard.ids == "auto" and _has_ids_past_int64(file, shard):
            shard.ids = "text"
    return shard


def _head_of(file: Any, name: str, rows: int) -> TableHead:
    schema = file.schema_arrow

    def column(index: int) -> Column:
        title, dtype = schema.names[index], schema.types[index]
        if schema.names.count(title) > 1:
            raise InputError(f"{name}: several columns are named {quoted(title)}", "Rename one of them.")
        if pyarrow().types.is_nested(dtype):
            raise UnreadableType(str(dtype))
        batches = first_batches(file.iter_batches(SAMPLE_RECORDS, columns=[title], use_threads=False))
        return head_column(dtype, (batch.column(title) for batch in batches))

    return TableHead(list(schema.names), len(schema), max(0, min(SAMPLE_RECORDS, rows)), column)


def _has_ids_past_int64(file: Any, shard: Parquet) -> bool:
    """The statistics of the row groups also show a large id that comes after the head."""
    ends, schema = {shard.layout.chosen.source, shard.layout.chosen.target}, file.schema_arrow
    unsigned = [field.name for index, field in enumerate(schema) if index in ends and field.type == pyarrow().uint64()]
    for leaf in _leaves(file.metadata, unsigned).values():
        for group in range(file.num_row_groups):
            statistics = file.metadata.row_group(group).column(leaf).statistics
            # The raw value has a sign. Asking for `max` would import pandas.
            if statistics is not None and statistics.has_min_max and not 0 <= statistics.max_raw <= GREATEST_INTEGER:
                return True
    return False


def _leaves(metadata: Any, titles: list[str]) -> dict[str, int]:
    """Parquet numbers its columns with the nested ones spread out."""
    paths = {metadata.schema.column(leaf).path: leaf for leaf in range(metadata.num_columns)} if titles else {}
    return {title: paths[title] for title in titles}


def _batch_rows(chunks: dict[str, Any], coded: tuple[str, ...], block_records: int) -> int:
    """Plain names are copied several times, so a batch of them should stay in the cache.

    For codes it should be long, since pyarrow builds their dictionary anew for every batch.
    """
    if any(chunk.physical_type == "BYTE_ARRAY" for title, chunk in chunks.items() if title not in coded):
        return block_records if coded else max(1, block_records // 4)
    return 4 * block_records if coded else block_records


def _is_coded_text(chunk: Any) -> bool:
    """Whether a column of a row group is all codes into a dictionary, as its size shows.

    Writers fall back to plain names once a dictionary is full. Asked for codes then, pyarrow would hash every name.
    """
    if chunk.physical_type != "BYTE_ARRAY" or not chunk.has_dictionary_page:
        return False
    return bool(chunk.total_uncompressed_size < PLAIN_NAME_BYTES * chunk.num_values)


@contextmanager
def _opened(name: str) -> Iterator[Opener]:
    parquet = optional("pyarrow.parquet", "parquet")
    with damage_explained(name, "Parquet"), open(name, "rb") as raw:

        @cache
        def opener(coded: tuple[str, ...]) -> Any:
            return parquet.ParquetFile(
                raw,
                metadata=opener(()).metadata if coded else None,
                read_dictionary=list(coded) or None,
                buffer_size=1 << 16,
                pre_buffer=False,
                coerce_int96_timestamp_unit="us",  # Spark's times, which overflow as nanoseconds
                page_checksum_verification=True,
            )

        yield opener
