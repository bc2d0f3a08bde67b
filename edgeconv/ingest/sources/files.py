"""Files of any format but edgeconv's own: looked at, divided among the ranks, and read."""

from collections.abc import Callable, Sequence
from contextlib import closing
from copy import deepcopy
from importlib import import_module

from edgeconv.base.arrays import Bytes
from edgeconv.base.ranges import shares_within
from edgeconv.base.schema import declared_sides
from edgeconv.base.strings import Names
from edgeconv.ingest.io.cache import ParsedBytes, crowds_the_cache
from edgeconv.ingest.io.files import File
from edgeconv.ingest.shard import ByteShard, IndexedShard, Shard, ShardOutput
from edgeconv.ingest.sniff.heads import Heads
from edgeconv.ingest.sniff.precedent import Precedent
from edgeconv.ingest.sniff.registry import FORMATS
from edgeconv.ingest.sniff.time_columns import settle_times
from edgeconv.ingest.source import Block, CodedEnds, Sink
from edgeconv.ingest.sources.byte_ranges import Unplaced, walk_range
from edgeconv.ingest.sources.dealing import Dealing, open_alone, read_alone
from edgeconv.ingest.text.decoder import TextShard
from edgeconv.ingest.unify import rules_for, unify
from edgeconv.options import Options, Tuning
from edgeconv.parallel.team import Team

LEAST_RECORD_BYTES = 2  # of text


class FileSource(Heads):
    """A `ShardSource`. With `heads_only`, no file is read through to find the sizes of its sides."""

    def __init__(self, files: list[File], precedent: Precedent, team: Team, heads_only: bool) -> None:
        super().__init__(files, precedent, team)
        _load_libraries(self.shards)
        self._crowds_the_cache = crowds_the_cache(sum(file.size or 0 for file in files))
        for shard in () if heads_only else self.shards:
            if len(shard.schema.spaces) > 1 and shard.schema.left_vertices is None:
                self._measure_sides(shard, precedent.options)
        self.in_rank_order = not self._dealt(self.shards)
        self.most_records = None
        if all(isinstance(shard, TextShard) and shard.file.splittable for shard in self.shards):
            self.most_records = sum((shard.file.size or 0) // LEAST_RECORD_BYTES + 1 for shard in self.shards)

    @property
    def delimiter(self) -> str:
        """That of the first text with records, or ""."""
        return next((one.layout.delimiter for one in self.shards if isinstance(one, TextShard) and not one.empty), "")

    def read(self, output_for: Callable[[Shard], ShardOutput], tuning: Tuning, memory: int) -> None:
        if self.shards:
            self._read(self.shards, list(map(output_for, self.shards)), tuning, memory)

    def _measure_sides(self, shard: Shard, options: Options) -> None:
        """A bipartite file may leave out the sizes of its sides, and then it is read twice."""
        if shard.file.size is None:
            raise shard.error("a bipartite file without a line of counts is read twice, which a pipe forbids")
        plain = Options(on_bad_line=options.on_bad_line, where=options.where, time_format=options.time_format)
        sides, alone = _Sides(), deepcopy(shard)
        settle_times([alone], plain, insists=False)
        rules = rules_for(alone, unify([alone], (), plain), plain)
        self._read([shard], [ShardOutput(rules, sides, 0, 1 << 14, self._team.tick)], Tuning(), 1 << 24)
        left, right = (self._team.max(size) for size in sides.sizes)
        shard.declare(spaces=declared_sides(left, right, shard.schema.id_base))

    def _dealt(self, shards: Sequence[Shard]) -> set[int]:
        """The streams that are too large for one rank to take alone: pipes, and those above half of a rank's share."""
        total, ranks = sum(shard.file.size or 0 for shard in shards), self._team.size
        files = {index: shard.file for index, shard in enumerate(shards) if isinstance(shard, ByteShard)}
        streams = [(index, file.size) for index, file in files.items() if not file.splittable]
        return {index for index, size in streams if ranks > 1 and (size is None or 2 * ranks * size > total)}

    def _read(self, shards: Sequence[Shard], outputs: list[ShardOutput], tuning: Tuning, memory: int) -> None:
        """The files that are not dealt lie end to end, and each rank takes an equal range of their bytes."""
        team, dealt = self._team, self._dealt(shards)
        lengths = [0 if index in dealt else shard.file.size or 1 for index, shard in enumerate(shards)]
        parts = shares_within(lengths, team.rank, team.size)
        try:
            with team.agreement():
                for index, (shard, output) in enumerate(zip(shards, outputs, strict=True)):
                    part, length = parts[index], lengths[index]
                    if isinstance(shard, IndexedShard):
                        if units := range(shard.units * part.start // length, shard.units * part.stop // length):
                            shard.read(units, output)
                    elif isinstance(shard, ByteShard) and shard.file.splittable:
                        self._read_range(shard, part, output, tuning)
                    elif isinstance(shard, ByteShard) and index in dealt:
                        self._read_dealt(shard, index, output, tuning, memory)
                    elif isinstance(shard, ByteShard) and length // 2 in part:  # a small stream goes by its middle
                        pipe = self.pipe(shard.file)
                        with closing(pipe or open_alone(shard.file, team.tick, tuning.deal_bytes, memory)) as stream:
                            read_alone(shard, stream, shard.decoder(output), tuning.block_bytes)
        except Unplaced as error:
            raise error.placed(team) from None
        for shard in shards[team.rank :: team.size]:
            shard.file.check_unchanged()

    def _read_range(self, shard: ByteShard, part: range, output: ShardOutput, tuning: Tuning) -> None:
        """Collective if the shard counts items: a first pass then tells each rank how many come before its part."""
        if not part and not shard.counts_items:
            return
        decoder, parsed = shard.decoder(output), ParsedBytes(shard.file.name, part.start)
        items = 0

        def drop_parsed(stop: int, is_last: bool) -> None:
            if self._crowds_the_cache and self._team.spilling_requested and not tuning.libraries:
                parsed.drop_until(stop, is_last=is_last)

        def count(text: Bytes, offset: int) -> None:
            nonlocal items
            items += decoder.count(text)
            self._team.tick()

        def decode(text: Bytes, offset: int) -> None:
            decoder.decode(text, offset, items)
            count(text, offset)
            self._team.tick(len(text))
            drop_parsed(offset, is_last=False)

        if shard.counts_items:
            walk_range(shard, part, decoder, tuning.block_bytes, count)
            items, _ = self._team.prefix(items)
        walk_range(shard, part, decoder, tuning.block_bytes, decode)
        drop_parsed(part.stop, is_last=True)

    def _read_dealt(self, shard: ByteShard, index: int, output: ShardOutput, tuning: Tuning, memory: int) -> None:
        """Collective. Only rank 0 has the pipes, and for files the ranks take turns as the dealer."""
        team = self._team
        dealer = 0 if shard.file.size is None else index % team.size
        dealing = Dealing(shard, shard.decoder(output), team, dealer, tuning.deal_bytes, memory)
        if team.rank == dealer:
            dealing.deal(self.pipe(shard.file))
        else:
            dealing.take()


def _load_libraries(shards: Sequence[Shard]) -> None:
    """On every rank and before the run starts, so that the memory budget counts them."""
    formats = {shard.format.lower() for shard in shards}
    for row in FORMATS:
        if row.library and row.name in formats:
            import_module(row.library)


class _Sides(Sink):
    """A sink that only notes how many rows each side takes."""

    def __init__(self) -> None:
        self.sizes = [0, 0]

    def add(self, block: Block) -> None:
        assert not isinstance(block.ends, Names | CodedEnds)
        self.sizes = [max(size, int(block.ends[end::2].max(initial=-1)) + 1) for end, size in enumerate(self.sizes)]
