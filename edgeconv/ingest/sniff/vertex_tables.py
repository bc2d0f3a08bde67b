"""Describes a vertex table in a format that has columns of its own: Parquet, Arrow, Excel, JSON Lines or a frame."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

from edgeconv.base.schema import GraphSchema, IdSpace
from edgeconv.base.strings import Names
from edgeconv.errors import Advice, InputError, quoted
from edgeconv.ingest.array_checks import attribute_type_for
from edgeconv.ingest.io.files import File
from edgeconv.ingest.shard import Columns
from edgeconv.ingest.sniff.tables import (
    Chooser,
    FirstCells,
    attribute_type_of,
    declares_names,
    id_samples,
    tells_no_type,
)
from edgeconv.ingest.sniff.time_samples import time_samples
from edgeconv.ingest.sniff.titles import names_a_time
from edgeconv.ingest.sniff.vertex_columns import VertexHead, VertexRequests, is_header, type_of_texts
from edgeconv.ingest.tables.layout import TableHead, TableLayout
from edgeconv.options import AttributeType, Options

_NARROW_TYPES: dict[str, AttributeType] = {"bool": "uint8", "uint8": "uint8", "float16": "float16"}


@dataclass(frozen=True)
class VertexChooser(Chooser):
    record: ClassVar[str] = "a vertex"
    sheets: ClassVar[tuple[str, ...]] = ("vertices", "nodes", "nodelist", "vertexlist")
    requests: VertexRequests

    @property
    def may_repeat_header(self) -> bool:
        """With nothing but an id to go by, a repeat cannot be told from a vertex of that name."""
        return bool(self.requests.attributes)

    def is_header(self, first: list[str], below: list[list[str]], options: Options) -> bool:
        return is_header(first, below, self.requests)

    def fields(self, head: TableHead, file: File, kind: str, options: Options) -> dict[str, Any]:
        def error(cause: str, remedy: str = "", advice: Iterable[Advice] = ()) -> InputError:
            return InputError(f"{file.name}: {cause}", remedy, advice)

        titles = list(head.titles or [""] * head.width)
        folders = {key: value or "" for key, value in file.partition if head.titles and key not in titles}
        index = head.index[0] if len(head.index) == 1 and not names_a_time(head.index[0].title) else None
        # pandas stores an index that only counts as its first and last number.
        counting = {index.title: index.place} if index and isinstance(index.place, range) else {}
        unstored: dict[str, str | range] = {**folders, **counting}
        titles, constants = [*titles, *unstored], dict(enumerate(unstored.values(), head.width))
        if not titles:
            raise error("it has no columns")
        cells = FirstCells(head, TableLayout(tuple(titles), Columns(0, 0, None, ""), constants), error)
        chosen = VertexHead(titles, _TypedCells(cells), error, titles.index(index.title) if index else None).choose(
            self.requests
        )
        for title, numbers in counting.items():
            used = (chosen.source, *(one.index for one in chosen.attributes))
            if titles.index(title) in used and len(numbers) != head.all_rows:
                cause = f"its pandas index {quoted(title, 30)} is not stored as a column"
                raise error(cause, "Save it after reset_index(), or name another column with --vertex-id.")
        layout, ids = TableLayout(tuple(titles), chosen, constants), cells.ids(chosen.source)
        return {
            "file": file,
            "layout": layout,
            "notes": [kind, chosen.note],
            "empty": not head.rows,
            "schema": GraphSchema(spaces=(IdSpace("text" if declares_names(ids) else "auto"),)),
            "columns": chosen,
            "time_samples": time_samples(chosen.single_columns, cells.texts),
            **id_samples([ids, ids], layout, file),
        }


class _TypedCells:
    """What the table declares of a column comes first, since it takes no reading."""

    def __init__(self, cells: FirstCells) -> None:
        self._cells, self._head = cells, cells.head
        self._numbers = cache(lambda index: cells.head.numbers(index) if index < cells.head.width else None)

    def texts(self, index: int) -> list[str]:
        return self._cells.texts(index)

    def type_of(self, index: int, in_vector: bool) -> AttributeType | None:
        if numbers := self._numbers(index):
            narrow = _NARROW_TYPES.get(numbers.dtype.name) if in_vector else None
            return narrow or attribute_type_for(numbers.dtype)
        column = self._cells.column(index)
        if in_vector and isinstance(column.values, Names) and column.text_kind != "strings":
            return type_of_texts(column.texts(), in_vector)
        return None if tells_no_type(column) else attribute_type_of(column)

    def is_list(self, index: int) -> bool:
        numbers = self._numbers(index)
        return numbers is not None and numbers.list_length is not None

    def list_length(self, index: int) -> int | None:
        numbers = self._numbers(index)
        return numbers.list_length() if numbers and numbers.list_length else None
