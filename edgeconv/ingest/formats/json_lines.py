"""JSON Lines: one object to a line, whose keys are the columns.

pyarrow parses a block of lines into columns of the types that the head has shown. A block that it cannot parse so is
read again line by line, which finds a bad line or copes with cells of mixed types. Both ways give the same records.
"""

import json
import re
from dataclasses import dataclass
from itertools import islice
from typing import Any, ClassVar, Literal

import numpy as np

from edgeconv.base.arrays import Bytes
from edgeconv.errors import optional, quoted
from edgeconv.ingest.array_checks import GREATEST_INTEGER, BadRecord
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.shard import SAMPLE_RECORDS, ByteShard, Columns, Decoder, Fault, ShardOutput
from edgeconv.ingest.sniff.tables import table_fields
from edgeconv.ingest.tables.arrow_batches import UnreadableType, column_of, pyarrow
from edgeconv.ingest.tables.batches import SKIP, Batch, BatchReader
from edgeconv.ingest.tables.layout import Column, TableHead, TableLayout, TableShard, TextKind
from edgeconv.options import Options

HEAD_BYTES = 1 << 22
_LINE_BREAK = re.compile(rb"\r\n|\r|\n")
_FILLED_LINE = re.compile(rb"[^\s\x1a][^\r\n]*")

CellType = Literal["int64", "uint64", "float64", "bool", "string"]


class _Number(str):
    """A number as the file spells it, so that no digit is lost."""


class _Object(list[tuple[str, Any]]):
    """Keys and values in the order of the file, in which a key may repeat."""


_parse = json.JSONDecoder(
    object_pairs_hook=_Object, parse_int=_Number, parse_float=_Number, parse_constant=_Number
).decode


@dataclass(kw_only=True)
class JsonLines(TableShard, ByteShard):
    format: ClassVar[str] = "JSON Lines"
    cell_types: dict[int, CellType]  # of the stored columns, in the head
    encoding: str

    def decoder(self, output: ShardOutput) -> Decoder:
        return _JsonDecoder(self, output)


class _JsonDecoder(Decoder):
    def __init__(self, shard: JsonLines, output: ShardOutput) -> None:
        self._shard, self._output, self._reader = shard, output, BatchReader(shard.layout, output)
        self._keys = {index: shard.layout.titles[index] for index in shard.cell_types}
        self._types = {index: self._parsed_as(index) for index in self._keys}

    def cut(self, text: Bytes, in_quotes: bool = False) -> int:
        data = text.tobytes()
        return max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1  # a last CR may be half of a CRLF

    def decode(self, text: Bytes, offset: int, items_before: int) -> None:
        data = text.tobytes()
        if self._shard.encoding != "utf-8":
            data = data.decode(self._shard.encoding, "surrogateescape").encode(errors="surrogatepass")
        if parsed := self._by_columns(data):
            batch, count, lines = *parsed, None
        else:
            batch, lines = self._by_lines(data)
            count = len(lines)
        try:
            self._reader.read(batch, count, offset, lambda _: "")
        except BadRecord as error:
            lines = lines or [number for number, _ in _filled_lines(data)]
            raise Fault(lines[error.index], error.cause.lstrip(",: "), error.remedy, error.advice) from None

    def _parsed_as(self, index: int) -> CellType:
        """A double forgets its spelling and its last digits, so it serves only where a float is wanted."""
        found, chosen, rules = self._shard.cell_types[index], self._shard.layout.chosen, self._output.rules
        uses = [kept.type for one, kept in zip(chosen.attributes, rules.attributes, strict=True) if one.index == index]
        if index == chosen.weight and rules.weight_dtype:
            uses.append(rules.weight_dtype)
        is_id = index in (chosen.source, chosen.target)
        wants_floats = not is_id and all(use.startswith("float") for use in uses)
        if found in ("int64", "uint64", "float64") and wants_floats:
            return "float64"
        if found == "float64" or (found == "bool" and "category" in uses):
            return "string"
        return found

    def _by_columns(self, data: bytes) -> tuple[Batch, int] | None:
        arrow, reader = pyarrow(), optional("pyarrow.json", "parquet")
        schema = arrow.schema([(key, self._types[index]) for index, key in self._keys.items()])
        try:
            table = reader.read_json(
                arrow.BufferReader(data),
                reader.ReadOptions(use_threads=False, block_size=len(data) + 1),
                reader.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
            )
        except arrow.ArrowException:
            return None
        # pyarrow also takes several objects in a line, and one in several lines.
        closing_lines = data.count(b"}\n") or data.count(b"}\r")
        if table.num_rows != closing_lines and table.num_rows != len(_FILLED_LINE.findall(data)):
            return None
        if not table.num_rows or any(column.num_chunks != 1 for column in table.columns):
            return None
        return {index: column_of(table[key].chunk(0)) for index, key in self._keys.items()}, table.num_rows

    def _by_lines(self, data: bytes) -> tuple[Batch, list[int]]:
        """The columns as text, and the number of each record's line."""
        rows, lines = [], []
        for number, line in _filled_lines(data):
            try:
                rows.append(self._cells(line.decode(errors="surrogateescape")))
                lines.append(number)
            except ValueError as error:
                if not self._output.rules.skip_bad_lines:
                    raise Fault(number, str(error), advice=(SKIP,)) from None
                self._output.totals.skipped += 1
        return {index: Column.of_text([row[index] for row in rows], "untyped") for index in self._keys}, lines

    def _cells(self, line: str) -> dict[int, str]:
        pairs, cells = _object_in(line), {}
        for index, key in self._keys.items():
            values = [value for found, value in pairs if found == key] or [None]
            if len(values) > 1:
                raise ValueError(f"the key {quoted(key)} occurs twice in {quoted(line)}")
            if isinstance(values[0], list):
                raise ValueError(f"the value of {quoted(key)} is nested in {quoted(line)}")
            is_flag = self._types[index] == "bool" and isinstance(values[0], bool)
            cells[index] = str(int(values[0])) if is_flag else _text_of(values[0])
        return cells


def describe(head: Head, options: Options) -> JsonLines:
    records: list[dict[str, Any]] = []
    start, first_line = len(head.data), 1
    filled = (line for line in head.lines() if not line.is_blank)
    for count, line in enumerate(islice(filled, SAMPLE_RECORDS)):
        if not count:
            start, first_line = line.start, line.number
        elif line.start - start > HEAD_BYTES:
            break
        try:
            records.append(dict(_object_in(line.text)))
        except ValueError as error:
            if options.on_bad_line != "skip":
                raise head.error(line, str(error), advice=[SKIP] if records else []) from None
    titles = list(dict.fromkeys(key for record in records for key in record))
    if not titles:
        if start < len(head.data):
            raise head.error(None, "its first lines hold no JSON object with keys")
        head.require_end()
        layout = TableLayout((), Columns(0, 1, None, ""), {})
        return JsonLines(file=head.file, layout=layout, start=start, empty=True, cell_types={}, encoding="utf-8")

    def values(index: int) -> list[Any]:
        return [record.get(titles[index]) for record in records]

    table = TableHead(titles, len(titles), len(records), lambda index: _head_column(values(index)))
    fields = table_fields(table, head.file, "JSON Lines", options)
    cell_types = {index: _cell_type(values(index)) for index in fields["layout"].stored}
    return JsonLines(**fields, start=start, first_line=first_line, cell_types=cell_types, encoding=head.encoding)


def _head_column(values: list[Any]) -> Column:
    if 2 * sum(isinstance(value, list) for value in values) > len(values):
        raise UnreadableType("lists or objects")
    flat = [None if isinstance(value, list) else value for value in values]
    if _cell_type(flat) == "bool":
        return Column(np.array([bool(value) for value in flat]))
    kind: TextKind = "strings" if {type(value) for value in flat if value is not None} == {str} else "untyped"
    return Column.of_text([_text_of(value) for value in flat], kind)


def _cell_type(values: list[Any]) -> CellType:
    filled = [value for value in values if value is not None]
    if filled and all(isinstance(value, bool) for value in filled):
        return "bool"
    numbers = [value for value in filled if isinstance(value, _Number)]
    if 2 * len(numbers) <= len(filled):
        return "string"
    if not all(re.fullmatch(r"-?\d{1,20}", number) for number in numbers):
        return "float64"
    return "uint64" if max(map(int, numbers)) > GREATEST_INTEGER else "int64"


def _object_in(line: str) -> _Object:
    try:
        parsed = _parse(line.strip(" \t\x1a"))
    except (ValueError, RecursionError):
        parsed = None
    if not isinstance(parsed, _Object):
        raise ValueError(f"expected one JSON object on the line, found {quoted(line)}")
    return parsed


def _text_of(value: str | bool | None) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    return value or ""


def _filled_lines(data: bytes) -> list[tuple[int, bytes]]:
    return [(number, line) for number, line in enumerate(_LINE_BREAK.split(data)) if line.strip(b" \t\x1a")]
