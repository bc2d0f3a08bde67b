"""A list or a table of vertices: a file, a pipe, a folder of shards, or the data frames of the ranks."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

import numpy as np

from edgeconv.base.arrays import Ints
from edgeconv.base.strings import Names
from edgeconv.errors import Advice, Doubt, InputError, advice, quoted
from edgeconv.ingest.io.files import File
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.late_types import doubts_about_types
from edgeconv.ingest.missing import fill_value
from edgeconv.ingest.shard import ORDER_BITS, Rules, Shard, ShardOutput, ShardSource, ShardTotals, agreed
from edgeconv.ingest.sniff.heads import list_files
from edgeconv.ingest.sniff.precedent import Precedent
from edgeconv.ingest.sniff.registry import VERTEX_TABLE
from edgeconv.ingest.sniff.time_columns import settle_times
from edgeconv.ingest.sniff.titles import plain
from edgeconv.ingest.sniff.vertex_columns import IdCandidate, KeptColumn, VertexColumns, VertexRequests, holding_all
from edgeconv.ingest.sniff.vertex_tables import VertexChooser
from edgeconv.ingest.source import Findings
from edgeconv.ingest.sources.data_frames import FrameSource
from edgeconv.ingest.sources.files import FileSource
from edgeconv.ingest.text.decoder import AS_NAMES, TextShard
from edgeconv.ingest.text.leading_zeros import doubts_about_attributes
from edgeconv.ingest.trial_read import MOST_READ_SHARDS, records_in_all, trial_read
from edgeconv.ingest.vertices.blocks import WANTED, VertexSink, attributes_to_read
from edgeconv.ingest.vertices.rewording import SPELLING, reworded
from edgeconv.ingest.vertices.sample import VertexSample
from edgeconv.ingest.vertices.source import VertexBlock
from edgeconv.options import TABLE_OPTIONS, HeldTable, Options, Tuning
from edgeconv.parallel.team import Team

FRAME_NAME = "the vertex table"
MOST_OTHER_COLUMNS = 3  # that are advised, or read whole in the search for the ids
_LEAST_ID, _GREATEST_ID = -(1 << 63), (1 << 63) - 1
_STRAY_FILE = "Remove what is no shard of the vertex table from the folder."


class VertexTable(ExitStack):
    """A `VertexSource`. Making one is collective, and leaving it closes its pipe.

    `delimiter` is that of the edges' text, or "". `spelled` says that the options in `SPELLING` describe this table and
    not the edges. With `surveys`, the head is also searched for other columns that could hold the ids.
    `own` are the nodes of whole graphs among the inputs, which are the table if the options name none.
    """

    is_stored = False

    def __init__(
        self,
        options: Options,
        delimiter: str,
        team: Team,
        *,
        spelled: bool = False,
        surveys: bool = False,
        own: Sequence[Shard] = (),
    ) -> None:
        super().__init__()
        self._options, self._delimiter, self._team, self._spelled = options, delimiter, team, spelled
        self._kept: tuple[KeptColumn, ...] = ()
        self._orders, self._counts = array("q"), array("q")  # of the blocks that this rank has passed on
        self._reading = False, Tuning(), 0  # the arguments of `read`
        self.name = own[0].file.name if own else options.vertices_path or FRAME_NAME
        with ExitStack() as cleanup, self._errors_reworded():
            self._source = self._opened(cleanup, surveys, own)
            self._with_columns = [one for one in self.shards if one.columns and not one.empty]
            self._with_columns = self._with_columns or [one for one in self.shards if one.columns][:1]
            self.fills = self._settle_times()
            self._kept = self._agreed_columns()
            self.columns = tuple(one.attribute for one in self._kept)
            for column in self.columns:
                if column.name in self.fills:
                    fill_value(column.name, self.fills[column.name], column.type)  # a bad one is refused even if unused
            self.push(cleanup.pop_all())
        for shard in self._with_columns:
            shard.declare(columns=self.columns)
            shard.valueless = frozenset(one.attribute.name for one in _chosen(shard).kept if one.is_valueless)
        self.id_column = _chosen(self._with_columns[0]).id_column if self._with_columns else ""
        sizes = [shard.file.size for shard in self.shards]
        self.size = None if None in sizes else sum(filter(None, sizes))
        self.notes = [
            f"vertices from {self.name}: {', '.join(filter(None, shard.notes))}" for shard in self._with_columns[:1]
        ]
        self.doubts = self._reworded([doubt for shard in self.shards for doubt in shard.doubts])

    @property
    def shards(self) -> Sequence[Shard]:
        return self._source.shards

    def read(self, take: Callable[[VertexBlock], None], as_text: bool, tuning: Tuning, memory: int) -> Findings:
        def count_and_take(block: VertexBlock) -> None:
            self._orders.append(block.order)
            self._counts.append(len(block.labels))
            take(block)

        self._reading = as_text, tuning, memory
        del self._orders[:], self._counts[:]
        with self._other_ids_advised(), self._errors_reworded():
            outputs = self._read(count_and_take)
        return self._findings(outputs)

    def sample(self, as_text: bool, size_for: Callable[[Shard], int]) -> VertexSample:
        """A table that is held in memory tells nothing."""
        source, skips = self._source, self._options.on_bad_line == "skip"
        if not isinstance(source, FileSource):
            return VertexSample()

        def tried() -> VertexSample:
            sample, shards, results = VertexSample(), [shard for shard in self.shards if not shard.empty], []
            for shard in shards[:MOST_READ_SHARDS]:
                sink = VertexSink(self._kept, lambda block: sample.add(block.labels, block.columns), skips)
                rules, pipe = self._rules_for(shard, as_text), source.pipe(shard.file)
                results.append(trial_read(shard, rules, pipe, size_for(shard), sink))
                sample.skipped += results[-1].skipped + sink.skipped
                sample.doubts += self._reworded(results[-1].doubts) if isinstance(shard, TextShard) else []
            sample.count, sample.is_exact = records_in_all(shards, results)
            return sample

        with self._other_ids_advised(), self._errors_reworded():
            return self._team.once(tried)

    def place_of(self, position: int) -> str:
        """It reads the table again, into a sink that refuses that vertex. The reader's error then has the place."""
        order = self._order_of(position)
        shard = self.shards[order >> ORDER_BITS]
        if isinstance(self._source, FrameSource):
            return f"{shard.file.name}, record {order % (1 << ORDER_BITS) + 1}"
        if self.size is not None:
            try:
                self._read(lambda block: None, wanted=order)
            except InputError as error:
                if not error.cause.endswith(WANTED):
                    raise
                return error.cause.removesuffix(f": {WANTED}")
        return f"{self.name}, record {position + 1}"

    def column_with(self, labels: Ints | Names, least: int) -> Advice | None:
        if self._is_pipe or not len(labels):
            return None
        wanted = {labels[at] for at in range(len(labels))} if isinstance(labels, Names) else set(labels.tolist())
        are_integers = not isinstance(labels, Names) or all(name.lstrip(b"-").isdigit() for name in wanted)
        fitting = [one.reference for one in self._candidates() if one.has_integers == are_integers]
        for reference in fitting[:MOST_OTHER_COLUMNS]:
            with suppress(InputError), self._with_ids_from(reference) as other:
                if (found := other._count_among(labels, *self._reading[1:])) >= least:
                    remark = f"that column has {found} of {len(wanted)} ids that were looked for"
                    return advice("--vertex-id", reference, remark=remark)._replace(is_proven=True)
        return None

    def _opened(self, cleanup: ExitStack, surveys: bool, own: Sequence[Shard]) -> ShardSource:
        options, team = self._options, self._team
        if own:
            self._is_pipe = True  # in that it is not opened again
            return _OwnVertices(own, team)
        shared = ("encoding", "comments", "on_bad_line", *(SPELLING if self._spelled else ()))
        precedent = Precedent(Options(**{name: getattr(options, name) for name in shared}))
        is_plain_list = not self._spelled and not any(getattr(options, name) for name in TABLE_OPTIONS)
        requests = VertexRequests(options.vertex_id, tuple(options.vertex_requests()), is_plain_list, surveys)
        if isinstance(options.vertices, HeldTable):
            self._is_pipe = False
            return FrameSource(options.vertices.table, precedent, team, VertexChooser(requests), FRAME_NAME)
        files = list_files([self.name], team, precedent.options.member)
        self._is_pipe = any(file.size is None for file in files)  # whose head is gone once it has been read
        chooser = VertexChooser(replace(requests, surveys=surveys or self._is_pipe))
        return cleanup.enter_context(_VertexFiles(files, precedent, team, chooser, self._delimiter))

    def _settle_times(self) -> dict[str, str]:
        """Returns the fills, with those of times in ISO 8601."""
        options, shards = replace(self._options, where=()), self._with_columns
        for shard in shards:
            shard.declare(columns=tuple(one.attribute for one in _chosen(shard).kept))
        times = settle_times(shards, options, insists=False)
        for shard in shards:
            pairs = zip(_chosen(shard).kept, shard.schema.columns, strict=True)
            kept = tuple(
                one if one.attribute == settled else replace(one, attribute=settled, is_valueless=False)
                for one, settled in pairs
            )
            shard.columns = replace(_chosen(shard), kept=kept)
        return times.fills(options)

    def _agreed_columns(self) -> tuple[KeptColumn, ...]:
        """Those of the first shard, each with a type that holds the values of all."""
        shards = self._with_columns
        if not shards:
            if self._options.vertex_attribute:
                raise InputError(f"{self.name}: --vertex-attribute asks for a column, and the table is empty")
            return ()
        remedy = _STRAY_FILE if shards[0].file.folder else ""
        agreed(shards, lambda shard: shard.format, "format", remedy)
        agreed(shards, lambda shard: plain(_chosen(shard).id_title) or None, "the column of the ids", remedy)
        agreed(shards, _kept_titles, "the columns that --vertex-attribute keeps", remedy)
        return tuple(_agreed_column(shards, place) for place in range(len(_chosen(shards[0]).kept)))

    def _read(self, take: Callable[[VertexBlock], None], wanted: int | None = None) -> list[ShardOutput]:
        as_text, tuning, memory = self._reading
        skips, block_records = self._options.on_bad_line == "skip", max(1, tuning.block_bytes // 16)
        outputs, sinks = {}, []
        for index, shard in enumerate(self.shards):
            sinks.append(VertexSink(self._kept, take, skips, wanted))
            rules = self._rules_for(shard, as_text)
            outputs[id(shard)] = ShardOutput(rules, sinks[-1], index << ORDER_BITS, block_records, self._team.tick)
        with self._team.agreement():
            self._source.read(lambda shard: outputs[id(shard)], tuning, memory)
        for output, sink in zip(outputs.values(), sinks, strict=True):
            output.totals.skipped += sink.skipped
        return list(outputs.values())

    def _rules_for(self, shard: Shard, as_text: bool) -> Rules:
        return Rules(
            as_text=as_text,
            weight_dtype=None,
            low=_LEAST_ID,
            high=(_GREATEST_ID, _GREATEST_ID),
            shift=(0, 0),
            limit_remedy="For ids past 64 bits, use --ids text.",
            skip_bad_lines=self._options.on_bad_line == "skip",
            attributes=() if shard.empty or not shard.columns else attributes_to_read(self._kept),
            keeps_types=True,
            file_name=shard.file.name,
            fills=self.fills,
            valueless=shard.valueless,
            time_formats=shard.time_formats,
        )

    def _findings(self, outputs: list[ShardOutput]) -> Findings:
        by_rank = self._team.gather({at: one.totals for at, one in enumerate(outputs) if one.totals != ShardTotals()})
        totals = [ShardTotals.summed(part[at] for part in by_rank if at in part) for at in range(len(outputs))]
        read = list(zip(self.shards, totals, strict=True))
        doubts = doubts_about_attributes(read, are_all_guessed=False) + doubts_about_types(read)
        for shard, output, total in zip(self.shards, outputs, totals, strict=True):
            doubts += shard.check(total, output.rules) if isinstance(shard, TextShard) else []
            doubts += [shard.file.encoding_doubt] if shard.file.encoding_doubt and self._keeps_text else []
        return Findings(
            skipped_lines=sum(total.skipped for total in totals),
            doubts=self._reworded(doubts),
            missing_cells=dict(sorted(sum((total.missing_cells for total in totals), Counter[str]()).items())),
        )

    @property
    def _keeps_text(self) -> bool:
        return any(column.type == "category" for column in self.columns)

    def _order_of(self, position: int) -> int:
        """Collective: the least order up to which the ranks have more than `position` vertices, by bisection."""
        orders, counts = np.array(self._orders, np.int64), np.array(self._counts, np.int64)
        low, high = 0, len(self.shards) << ORDER_BITS
        while low < high:
            middle = (low + high) // 2
            if self._team.sum(int(np.clip(middle + 1 - orders, 0, counts).sum())) > position:
                high = middle
            else:
                low = middle + 1
        return low

    def _candidates(self) -> tuple[IdCandidate, ...]:
        """Collective: the other columns that could hold the ids. A stream that is used up shows none."""
        if self._is_pipe:
            return _chosen(self._with_columns[0]).candidates if self._with_columns else ()
        with (
            suppress(InputError),
            VertexTable(self._options, self._delimiter, self._team, spelled=self._spelled, surveys=True) as again,
        ):
            return _chosen(again._with_columns[0]).candidates if again._with_columns else ()
        return ()

    def _with_ids_from(self, column: str) -> "VertexTable":
        options = replace(self._options, vertex_id=column, vertex_attribute=(), fill=(), on_bad_line="skip")
        return VertexTable(options, self._delimiter, self._team, spelled=self._spelled)

    def _count_among(self, labels: Ints | Names, tuning: Tuning, memory: int) -> int:
        """Collective: how many of these few ids the table has."""
        wanted = labels.distinct()[0] if isinstance(labels, Names) else np.unique(labels)
        found = np.zeros(len(wanted), np.int64)

        def look(block: VertexBlock) -> None:
            if isinstance(wanted, Names) and isinstance(block.labels, Names):
                places = Names.joined([wanted, block.labels]).distinct()[1]
                found[np.isin(places[: len(wanted)], places[len(wanted) :])] = 1
            elif isinstance(wanted, np.ndarray) and isinstance(block.labels, np.ndarray):
                found[np.isin(wanted, block.labels)] = 1

        self._reading = isinstance(labels, Names), tuning, memory
        self._read(look)
        return int(self._team.reduce(found, "MAX").sum())

    @contextmanager
    def _other_ids_advised(self) -> Iterator[None]:
        """Where an id is no integer, the column may be the wrong one."""
        try:
            yield
        except InputError as error:
            if AS_NAMES in error.advice:
                others = [one.reference for one in self._candidates() if one.has_integers][:MOST_OTHER_COLUMNS]
                ways = (advice("--vertex-id", other, remark="if that column holds the ids") for other in others)
                error.advice = (*ways, *error.advice)
            raise

    @contextmanager
    def _errors_reworded(self) -> Iterator[None]:
        """An error within is raised on all ranks."""
        try:
            with self._team.agreement():
                yield
        except InputError as error:
            raise InputError(error.cause, error.remedy, reworded(error.advice, self._kept, self._spelled)) from None

    def _reworded(self, doubts: list[Doubt]) -> list[Doubt]:
        return [doubt._replace(advice=reworded(doubt.advice, self._kept, self._spelled)) for doubt in doubts]


class _VertexFiles(FileSource):
    def __init__(
        self, files: list[File], precedent: Precedent, team: Team, chooser: VertexChooser, delimiter: str
    ) -> None:
        self._further = chooser, delimiter
        super().__init__(files, precedent, team, heads_only=False)

    def _shard_of(self, head: Head, precedent: Precedent) -> Shard:
        return VERTEX_TABLE.describe(head, precedent.options, *self._further)


class _OwnVertices(FileSource):
    """Its shards were described with the edges."""

    def __init__(self, shards: Sequence[Shard], team: Team) -> None:
        super().__init__([], Precedent(Options()), team, heads_only=False)
        self.shards = list(shards)


def _chosen(shard: Shard) -> VertexColumns:
    assert isinstance(shard.columns, VertexColumns)
    return shard.columns


def _kept_titles(shard: Shard) -> tuple[object, ...]:
    return tuple((one.attribute.name, one.shown, one.is_list) for one in _chosen(shard).kept)


def _agreed_column(shards: Sequence[Shard], place: int) -> KeptColumn:
    """Lists have the length of the first shard that shows one, so that the reader names a record that differs."""
    shards = [shard for shard in shards if not _chosen(shard).kept[place].is_valueless] or shards
    first = _chosen(shards[0]).kept[place]
    name, attributes = first.attribute.name, [_chosen(shard).kept[place].attribute for shard in shards]
    remedy = f"Give its type, as in --vertex-attribute {name}={first.request}:TYPE."
    what = f"the type of the attribute {quoted(name)}"
    agreed(shards, lambda shard: _chosen(shard).kept[place].attribute.kind, what, remedy)
    width = next((one.width for one in attributes if one.width), None)
    if first.is_list and width is None:
        raise shards[0].error(f"the first lists in {first.shown[0]} are all null or empty, so they tell no length")
    types = {one.type for one in attributes}
    type = first.attribute.type if len(types) == 1 else holding_all(types)
    return replace(first, attribute=replace(first.attribute, type=type, width=width))
