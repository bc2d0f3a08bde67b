"""A table as its reader sees it: its head, and the columns that were chosen from that."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from edgeconv.errors import quoted
from edgeconv.ingest.shard import Columns, Shard
from edgeconv.ingest.tables.column import Column


@dataclass(frozen=True)
class TableHead:
    """The start of a table. `column(i)` gives the first cells of column i, and may raise `UnreadableType`."""

    titles: list[str] | None
    width: int
    rows: int  # that `column` gives, which is 0 only if the table has none
    column: Callable[[int], Column]


@dataclass(frozen=True)
class TableLayout:
    """Columns count from 0. After those that the file stores come those that its folders give, as in `year=2024/`."""

    titles: tuple[str, ...]  # "" where there is none
    chosen: Columns
    constants: dict[int, str]  # the one value in each of the folders' columns

    @property
    def stored(self) -> list[int]:
        """The columns that must be read from the file, ascending."""
        chosen = self.chosen
        used = {chosen.source, chosen.target, chosen.weight, *(attribute.index for attribute in chosen.attributes)}
        return sorted(index for index in used if index is not None and index not in self.constants)

    def shown(self, index: int) -> str:
        return quoted(self.titles[index], 30) if self.titles[index] else f"column {index + 1}"


@dataclass(kw_only=True)
class TableShard(Shard):
    either_ids: ClassVar[bool] = True
    layout: TableLayout
