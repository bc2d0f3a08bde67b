"""Reads the first records of a shard with its own reader, to try advice and to preview a run. Not collective."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, fields, replace
from typing import Any

from edgeconv.base.strings import Names
from edgeconv.errors import Doubt
from edgeconv.ingest.io.files import File
from edgeconv.ingest.io.streams import Pieces, Stream
from edgeconv.ingest.selection import Selector
from edgeconv.ingest.shard import ByteShard, Fault, IndexedShard, Rules, Shard, ShardOutput
from edgeconv.ingest.source import Block, CodedEnds, Sink, ends_of, item_of
from edgeconv.ingest.sources.byte_ranges import at_line, blocks

FIRST_RECORDS = 5
MOST_READ_SHARDS = 3  # in a dry run
BLOCK_RECORDS = 1 << 14
MOST_RECORDED = 1 << 21  # bytes of a pipe


@dataclass(frozen=True)
class Record:
    """The ends are the ids that the input has."""

    source: int | str
    target: int | str
    weight: float | None
    columns: tuple[float | str, ...]


@dataclass
class TrialRead:
    """What the start of one shard gave."""

    first: list[Record] = field(default_factory=list)  # that pass the conditions
    records: int = 0  # whether they pass or not
    removed: Counter[str] = field(default_factory=Counter)  # as in `ShardTotals`
    skipped: int = 0
    largest_id: int = -1
    share: float | None = None  # of the shard that was read, where that can be told
    doubts: list[Doubt] = field(default_factory=list)  # that only the whole shard raises, if all of it was read


def trial_read(shard: Shard, rules: Rules, pipe: Stream | None, size: int, sink: Sink | None = None) -> TrialRead:
    """Read about `size` bytes of the shard, and raise what a run would raise for them. `pipe` is used up.

    A `sink` gets the records too, and may refuse them. It is for vertices, which may be wide, so few are read.
    """
    result = TrialRead()
    sampler: Sink = _Sampler(result, sink)
    if rules.selection:
        sampler = Selector(rules.selection, sampler, result.removed)
    counter = _RecordCounter(result, BLOCK_RECORDS if sink else 2 * size, sampler)
    output = ShardOutput(rules, counter, 0, BLOCK_RECORDS, lambda work: None)
    with suppress(_Enough):
        if isinstance(shard, ByteShard):
            result.share = _read_bytes(shard, output, pipe, size)
        elif isinstance(shard, IndexedShard):
            result.share = _read_units(shard, output, result)
    for place, record in enumerate(result.first):
        if isinstance(record.source, int) and isinstance(record.target, int):
            source, target = record.source - rules.shift[0], record.target - rules.shift[1]
            result.first[place] = replace(record, source=source, target=target)
    result.skipped = output.totals.skipped
    if result.share == 1:
        result.doubts = shard.check(output.totals, rules)
    return result


def records_in_all(shards: Sequence[Shard], results: Sequence[TrialRead]) -> tuple[int | None, bool]:
    """From trial reads of the first shards: the number of records if they tell it, and whether that is exact."""
    counts = [_records_in(shard, result) for shard, result in zip(shards, results, strict=False)]
    if None in counts or any(shard.file.size is None for shard in shards[len(results) :]):
        return None, False
    records = sum(filter(None, counts))
    if len(shards) > len(results):
        sizes = [shard.file.size or 0 for shard in shards]
        records = records * sum(sizes) // max(1, sum(sizes[: len(results)]))
    return records, len(shards) == len(results) and all(result.share == 1 for result in results)


def _records_in(shard: Shard, result: TrialRead) -> int | None:
    if shard.num_records is not None and result.share != 1:
        return shard.num_records
    return round(result.records / result.share) if result.share else None


def _read_bytes(shard: ByteShard, output: ShardOutput, pipe: Stream | None, size: int) -> float | None:
    file_bytes_read: list[int] = []
    decoder, decoded = shard.decoder(output), 0
    with closing(pipe or shard.file.open(file_bytes_read.append)) as stream:
        stream.skip(shard.start)
        is_whole = len(stream.peek(size)) < size
        try:
            if (text := next(blocks(shard.file.name, stream.fill, size, decoder), None)) is not None:
                decoder.decode(text, shard.start, 0)
                decoded = len(text)
        except Fault as fault:
            raise at_line(shard, shard.first_line, fault) from None
    if is_whole:
        return 1
    if shard.file.size is None:
        return None
    if shard.file.splittable:
        return decoded / (shard.file.size - shard.start + 1)
    # A decompressor reads ahead, so this is rough.
    return sum(file_bytes_read) / (shard.file.size + 1) or None


def _read_units(shard: IndexedShard, output: ShardOutput, result: TrialRead) -> float:
    """A unit may be one arc or a million records, so each step reads as many units as all steps before it."""
    done = 0
    while done < shard.units and result.records < BLOCK_RECORDS:
        stop = min(shard.units, max(1, 2 * done))
        shard.read(range(done, stop), output)
        done = stop
    return done / shard.units if shard.units else 1


class _Enough(Exception):
    """Stops a reader in the middle of a long unit."""


class _RecordCounter(Sink):
    def __init__(self, result: TrialRead, most: int, further: Sink) -> None:
        self._result, self._most, self._further = result, most, further

    def add(self, block: Block) -> None:
        if self._result.records > self._most:
            raise _Enough
        self._further.add(block)
        self._result.records += len(block.ends) // 2


class _Sampler(Sink):
    """A sink that keeps the first few records."""

    def __init__(self, result: TrialRead, further: Sink | None) -> None:
        self._result, self._further = result, further

    def add(self, block: Block) -> None:
        result, count = self._result, len(block.ends) // 2
        if self._further:
            self._further.add(block)
        result.first += [_record(block, index) for index in range(min(count, FIRST_RECORDS - len(result.first)))]
        if not isinstance(block.ends, Names | CodedEnds):
            result.largest_id = int(block.ends.max(initial=result.largest_id))


def _record(block: Block, index: int) -> Record:
    weight = None if block.weights is None else item_of(block.weights, index)
    return Record(*ends_of(block.ends, index), weight, tuple(item_of(column, index) for column in block.columns))


class BeyondRecording(Exception):
    """A trial read needs more of a pipe than was recorded."""


@dataclass
class _Recording:
    data: bytearray = field(default_factory=bytearray)
    is_whole: bool = False

    def __reduce__(self) -> tuple[Any, ...]:
        """It stays on the rank that reads the pipe."""
        return _Recording, ()


@dataclass
class RecordedPipe(File):
    """A pipe that keeps its first bytes, so that its head can be looked at again under other options."""

    recording: _Recording = field(default_factory=_Recording, compare=False, repr=False)
    is_replay: bool = False

    @classmethod
    def of(cls, file: File) -> "RecordedPipe":
        return cls(**{one.name: getattr(file, one.name) for one in fields(File)})

    def replay(self) -> "RecordedPipe":
        return RecordedPipe(self.name, None, recording=self.recording, is_replay=True)

    def open(self, tick: Callable[[int], None]) -> Stream:
        return Stream(self._replayed() if self.is_replay else self._recorded(super().open(tick)))

    def _recorded(self, stream: Stream) -> Pieces:
        recording, is_cut = self.recording, False
        with closing(stream):
            for piece in stream.rest():
                is_cut = len(recording.data) >= MOST_RECORDED
                if not is_cut:
                    recording.data += piece
                yield piece
        recording.is_whole = not is_cut

    def _replayed(self) -> Pieces:
        yield bytes(self.recording.data)
        if not self.recording.is_whole:
            raise BeyondRecording
