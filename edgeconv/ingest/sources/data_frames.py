"""Tables that the ranks hold or compute: anything with `__arrow_c_stream__`, such as a data frame or a query."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

from edgeconv.errors import InputError
from edgeconv.ingest.io.files import File
from edgeconv.ingest.shard import Shard, ShardOutput
from edgeconv.ingest.sniff.precedent import Precedent
from edgeconv.ingest.sniff.tables import table_fields
from edgeconv.ingest.tables.arrow_batches import ArrowReader, first_batches, head_of, pyarrow
from edgeconv.ingest.tables.batches import records_of
from edgeconv.ingest.tables.layout import TableShard
from edgeconv.options import Options, Tuning
from edgeconv.parallel.team import Team


@dataclass(kw_only=True)
class TableInMemory(TableShard):
    format: ClassVar[str] = "table"


class FrameSource:
    """A `ShardSource`. Each rank passes its own table, which may be empty, and is read once."""

    in_rank_order = True
    most_records: int | None = None

    def __init__(self, table: Any, precedent: Precedent, team: Team) -> None:
        self._team = team
        self._name = "the table" if team.size == 1 else f"the table of rank {team.rank}"
        with self._failure_explained():
            stream = pyarrow().RecordBatchReader.from_stream(table)
            self._rest: Iterator[Any] = iter(stream)
            self._taken = deque(first_batches(self._rest))
            head = head_of(stream.schema, self._taken)

        def describe(options: Options) -> TableInMemory:
            return TableInMemory(**table_fields(head, File(self._name, None), "a table in memory", options))

        by_rank = team.gather(precedent.described(describe, "") if head.rows or head.width else None)
        self._own, self.shards = by_rank[team.rank], [shard for shard in by_rank if shard]

    def read(self, output_for: Callable[[Shard], ShardOutput], tuning: Tuning, memory: int) -> None:
        if self._own is None or self._own.empty:
            return
        reader, first = ArrowReader(self._own.layout, output_for(self._own)), 0
        while (batch := self._next_batch()) is not None:
            arrays = [batch.column(index) for index in self._own.layout.stored]
            reader.read(arrays, batch.num_rows, first, records_of(self._name, first))
            first += batch.num_rows
            self._team.tick()

    def _next_batch(self) -> Any:
        with self._failure_explained():
            return self._taken.popleft() if self._taken else next(self._rest, None)

    @contextmanager
    def _failure_explained(self) -> Iterator[None]:
        """A query may fail halfway, and pandas may hold objects that Arrow has no type for."""
        arrow = pyarrow()
        try:
            yield
        except (arrow.ArrowException, OSError, OverflowError, TypeError, ValueError) as error:
            raise InputError(f"cannot read {self._name}: {error}") from None
