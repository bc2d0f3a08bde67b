"""What a dry run learns of the vertices of a table from its start."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from edgeconv.base.strings import Names
from edgeconv.errors import Doubt
from edgeconv.ingest.source import item_of

FIRST_VERTICES = 3


@dataclass
class VertexSample:
    first: list[list[Any]] = field(default_factory=list)  # of each its id and its cells. A vector is a list.
    count: int | None = None  # of the whole table, where its start tells
    is_exact: bool = False
    skipped: int = 0
    doubts: list[Doubt] = field(default_factory=list)  # that only a whole shard raises, if all of it was read
    _seen: int = 0
    _name_bytes: int = 0

    @property
    def mean_name_bytes(self) -> float:
        """0 if the ids are numbers."""
        return self._name_bytes / max(1, self._seen)

    def add(self, labels: Any, columns: Sequence[Any]) -> None:
        """The fields of a `VertexBlock`."""
        wanted = range(min(len(labels), FIRST_VERTICES - len(self.first)))
        self.first += [[item_of(values, index) for values in (labels, *columns)] for index in wanted]
        self._seen += len(labels)
        self._name_bytes += len(labels.text) if isinstance(labels, Names) else 0
