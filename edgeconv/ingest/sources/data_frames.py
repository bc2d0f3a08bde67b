"""Tables that the ranks hold or compute: anything with `__arrow_c_stream__`, such as a data frame or a query."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from edgeconv.errors import InputError, UsageError
from edgeconv.ingest.io.files import File
from edgeconv.ingest.shard import ShardOutput
from edgeconv.ingest.sniff.tables import table_fields
from edgeconv.ingest.source import Findings, Sink
from edgeconv.ingest.sources.arrays import FOR_FILES
from edgeconv.ingest.tables.arrow_batches import ArrowReader, first_batches, head_of
from edgeconv.ingest.tables.arrow_columns import pyarrow
from edgeconv.ingest.tables.batches import records_of
from edgeconv.ingest.tables.layout import TableShard
from edgeconv.ingest.unify import rules_for, unify
from edgeconv.options import Options, Tuning, flag
from edgeconv.parallel.team import Team


@dataclass(kw_only=True)
class TableInMemory(TableShard):
    format: ClassVar[str] = "table"


class Frames:
    """A `Source`. Making one is collective: each rank passes its own table, which may be empty, and is read once."""

    def __init__(self, table: Any, options: Options, team: Team) -> None:
        self._options, self._team = options, team
        for name in FOR_FILES:
            if getattr(options, name) is not None:
                raise UsageError(f"{flag(name)} applies to files, not to tables in memory")
        self._name = "the table" if team.size == 1 else f"the table of rank {team.rank}"
        with self._failure_explained():
            stream = pyarrow().RecordBatchReader.from_stream(table)
            self._rest: Iterator[Any] = iter(stream)
            self._taken = deque(first_batches(self._rest))
            head = head_of(stream.schema, self._taken)
        self._shard = None
        if head.rows or head.width:
            self._shard = TableInMemory(**table_fields(head, File(self._name, None), "a table in memory", options))
        shards = [shard for shard in team.gather(self._shard) if shard]
        notes = [", ".join(shard.notes) for shard in shards if not shard.empty][:1]
        self.description = replace(unify(shards, None, options), files=[], notes=notes)

    def read(self, sink: Sink, tuning: Tuning, memory: int) -> Findings:
        skipped = 0
        if self._shard and not self._shard.empty:
            rules = rules_for(self._shard, self.description, self._options)
            output = ShardOutput(rules, sink, 0, max(1, tuning.block_bytes // 16), self._team.tick)
            reader, stored, first = ArrowReader(self._shard.layout, output), self._shard.layout.stored, 0
            while (batch := self._next_batch()) is not None:
                arrays = [batch.column(index) for index in stored]
                reader.read(arrays, batch.num_rows, first, records_of(self._name, first))
                first += batch.num_rows
                self._team.tick()
            skipped = output.totals.skipped
        return Findings(skipped_lines=self._team.sum(skipped))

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
