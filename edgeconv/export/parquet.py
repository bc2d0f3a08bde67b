"""Parquet, with an edge to a row, or with a vertex for `--vertices`.

pyarrow writes a file from one process. So each rank has it write a row group as a small file in memory. The pages of
those go to the output end to end, and their footers become one, with the offsets moved. Under a small budget
there are many groups, so their descriptions wait in a scratch file.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np

from edgeconv.base.arrays import Array, Bytes
from edgeconv.base.strings import Names
from edgeconv.errors import optional
from edgeconv.export import thrift
from edgeconv.export.edge_table import columns_of, titles_of
from edgeconv.export.writing import ExportJob, NameSizes
from edgeconv.kernels.decoding.parquet import read_struct
from edgeconv.options import AttributeType
from edgeconv.store.arcs import sides_of_ends
from edgeconv.store.labels import ids_on

MAGIC = b"PAR1"
GROUP_BLOCKS = 8
RESIDENT_FOOTER_BYTES = 1 << 20
# The numbers of fields in parquet.thrift.
_FILE_ROWS, _FILE_GROUPS = 3, 4
_GROUP_COLUMNS, _GROUP_OFFSET, _GROUP_ORDINAL = 1, 5, 7
_COLUMN_OFFSET, _COLUMN_METADATA, _PAGE_OFFSETS = 2, 3, (9, 10, 11)


@dataclass(frozen=True)
class Table:
    """What to write. The ranks divide its items, such as arcs, and `batches` gives the rows for some of them."""

    schema: Any
    in_dictionaries: list[str]  # the titles of the columns whose values repeat
    items: int
    batches: Callable[[range], Iterable[Any]]
    name_sizes: NameSizes


def load_libraries() -> None:
    """Much of pyarrow becomes resident only when it first writes."""
    arrow, parquet = optional("pyarrow", "parquet"), optional("pyarrow.parquet", "parquet")
    column = arrow_array(Names.of([b"name"]), arrow.large_string())
    parquet.write_table(arrow.Table.from_arrays([column], ["title"]), arrow.BufferOutputStream())


def write(job: ExportJob) -> None:
    arrow, schema, sides = optional("pyarrow", "parquet"), _edge_schema(job), sides_of_ends(job.file)

    def batches(arcs: range) -> Iterable[Any]:
        for block in job.blocks(arcs, once=True):
            if len(block.sources):
                arrays = map(arrow_array, columns_of(job, block, sides), schema.types)
                yield arrow.RecordBatch.from_arrays(list(arrays), schema=schema)

    in_dictionaries = schema.names if job.schema.ids == "text" else schema.names[2:]  # integer ends vary too much
    write_table(job, Table(schema, in_dictionaries, job.header.num_arcs, batches, job.arc_names))


def write_table(job: ExportJob, table: Table) -> None:
    """Collective."""
    sizes, groups, rows = [], 0, 0
    job.put(MAGIC)
    with SpooledTemporaryFile(RESIDENT_FOOTER_BYTES, dir=job.scratch) as descriptions:
        for items in job.turns(table.items, GROUP_BLOCKS, table.name_sizes):
            pages, footer = _small_file(table, items)
            start, own_groups = job.out.append(pages), footer[_FILE_GROUPS][1][1]
            sizes.append(descriptions.write(b"".join(_moved(group, start - len(MAGIC)) for group in own_groups)))
            groups, rows = groups + len(own_groups), rows + footer[_FILE_ROWS][1]
            job.team.tick(len(items))
        before, after = _footer_around_groups(table, job.team.sum(groups), job.team.sum(rows))
        job.put(before)
        _put_in_turns(job, descriptions, sizes)
    size = len(before) + job.team.sum(sum(sizes)) + len(after)
    job.put(after + size.to_bytes(4, "little") + MAGIC)


def _footer_around_groups(table: Table, groups: int, rows: int) -> tuple[bytes, bytes]:
    """What comes before the descriptions of the groups, and what comes after them."""
    _, footer = _small_file(table, range(0))
    footer[_FILE_ROWS], footer[_FILE_GROUPS] = (thrift.I64, rows), (thrift.LIST, (thrift.STRUCT, [b""] * groups))
    first_fields = {number: field for number, field in footer.items() if number <= _FILE_GROUPS}
    whole, cut = thrift.encoded(footer), len(thrift.encoded(first_fields)) - 1  # less the byte that ends a struct
    return whole[:cut], whole[cut:]


def _put_in_turns(job: ExportJob, descriptions: IO[bytes], sizes: list[int]) -> None:
    """The ranks take the same turns as for the pages, so the groups are listed in their order."""
    descriptions.seek(0)
    for size in sizes:
        job.out.append(np.frombuffer(descriptions.read(size), np.uint8))


def _edge_schema(job: ExportJob) -> Any:
    arrow, schema = optional("pyarrow", "parquet"), job.schema
    types = ["large_string" if ids_on(job.file, side) == "text" else "int64" for side in sides_of_ends(job.file)]
    types += [schema.weight_dtype] if schema.weight_dtype else []
    types += [arrow_type(attribute.type) for attribute in schema.columns]
    return arrow.schema(zip(titles_of(job), [*types, "int64"] if schema.edge_ids else types, strict=True))


def arrow_type(type: AttributeType) -> Any:
    arrow = optional("pyarrow", "parquet")
    if type == "time":
        return arrow.timestamp("us", "UTC")
    return arrow.type_for_alias({"category": "large_string", "float16": "halffloat"}.get(type, type))


def _small_file(table: Table, items: range) -> tuple[Bytes, thrift.Struct]:
    """Its pages and its footer."""
    arrow, parquet = optional("pyarrow", "parquet"), optional("pyarrow.parquet", "parquet")
    batches, sink = list(table.batches(items)) if items else [], arrow.BufferOutputStream()
    # Every reader takes plain and dictionary pages. Delta coding would be smaller, but fastparquet garbles it.
    with parquet.ParquetWriter(sink, table.schema, use_dictionary=table.in_dictionaries) as writer:
        if batches:
            writer.write_table(arrow.Table.from_batches(batches))
    data = np.frombuffer(sink.getvalue(), np.uint8)
    footer_start = len(data) - 8 - int.from_bytes(data[-8:-4].tobytes(), "little")
    return data[len(MAGIC) : footer_start], read_struct(data[footer_start:-8])[0]


def arrow_array(column: Array | Names, kind: Any) -> Any:
    """An empty name and NaT are nulls. The rows of a 2-D array are lists."""
    arrow = optional("pyarrow", "parquet")
    if not isinstance(column, Names) and column.ndim == 2:
        offsets = np.arange(len(column) + 1) * column.shape[1]
        parts = [None] if arrow.types.is_fixed_size_list(kind) else [None, arrow.py_buffer(offsets)]
        numbers = arrow_array(column.reshape(-1), kind.value_type)
        return arrow.Array.from_buffers(kind, len(column), parts, children=[numbers])
    buffers = (column.offsets, column.blob) if isinstance(column, Names) else (column.view(np.uint8),)
    validity = None
    if isinstance(column, Names) or column.dtype.kind == "M":
        is_present = column.lengths > 0 if isinstance(column, Names) else ~np.isnat(column)
        validity = None if is_present.all() else arrow.py_buffer(np.packbits(is_present, bitorder="little"))
    return arrow.Array.from_buffers(kind, len(column), [validity, *map(arrow.py_buffer, buffers)])


def _moved(group: thrift.Struct, distance: int) -> bytes:
    """The description of a row group whose pages lie that much further into the file."""

    def move(struct: thrift.Struct, *numbers: int) -> None:
        for number in numbers:
            if number in struct and struct[number][1]:
                struct[number] = thrift.I64, struct[number][1] + distance

    move(group, _GROUP_OFFSET)
    group.pop(_GROUP_ORDINAL, None)
    for column in group[_GROUP_COLUMNS][1][1]:
        move(column, _COLUMN_OFFSET)
        move(column[_COLUMN_METADATA][1], *_PAGE_OFFSETS)
    return thrift.encoded(group)
