"""The conversion, after Arifuzzaman and Khan: read, group, count degrees, balance, merge, write."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace

import numpy as np

from edgeconv.errors import InputError, ResourceError
from edgeconv.ingest.source import Findings, Source
from edgeconv.ingest.vertices.choice import SourceWithVertices, SpaceInputs
from edgeconv.ingest.where import nothing_left
from edgeconv.options import Ids, Options, format_size
from edgeconv.parallel.world import node_name
from edgeconv.phases import exchange
from edgeconv.phases.balance import BatchLimits, Plan, balance, waves_for
from edgeconv.phases.categories import CategoryCodes, memory_of_codes
from edgeconv.phases.degrees import Degrees, sum_degrees
from edgeconv.phases.labels.segments import RoundLimits, Segments
from edgeconv.phases.local_lists import LocalLists
from edgeconv.phases.merge.batches import MergeRules
from edgeconv.phases.merge.rows import MergedRows
from edgeconv.phases.merge.with_payload import most_batch_arcs
from edgeconv.phases.one_way import OneWayLists
from edgeconv.phases.payload import PayloadMeaning, PayloadPacker, layout_for
from edgeconv.phases.read import RecordCollector
from edgeconv.phases.vertices.contents import columns_of_space, labels_of_spaces
from edgeconv.phases.vertices.moves import kept_labels
from edgeconv.phases.vertices.space import VertexSpace
from edgeconv.run.context import RunContext
from edgeconv.run.outcome import Outcome
from edgeconv.run.vertex_steps import VertexSteps
from edgeconv.scratch.budget import UNLIMITED
from edgeconv.scratch.spool import SpentMemory
from edgeconv.store.layout import Header, index_dtype
from edgeconv.store.space import free_space
from edgeconv.store.writer import Content, GraphWriter, Span

LEAST_DEALT_ROUNDS = 8  # with fewer, writing during the merge gains less than its collectives cost


@contextmanager
def converted(
    source: SourceWithVertices, options: Options, folder: str, context: RunContext, writer: GraphWriter | None = None
) -> Iterator[tuple["Conversion", Content]]:
    """Collective: the source's plain graph, built and ready to be written. `writer` may get some of it on the way."""
    schema = source.description.schema
    with context.budgeted(layout_for(source.description), folder):
        names = ["left", "right"] if schema.has_ids_per_side else [""]
        spaces = zip(source.space_inputs or [SpaceInputs()] * len(names), names, strict=True)
        vertices = [VertexSteps(inputs, schema.ids == "text", name, context) for inputs, name in spaces]
        for steps in vertices:
            steps.read()
        conversion = Conversion(source, options, folder, context)
        conversion.outcome.vertices = [steps.outcome for steps in vertices]
        if is_kept := conversion.read():
            counted = conversion.schema
            sizes = [space.size or 0 for space in counted.spaces] if len(vertices) > 1 else [counted.num_vertices or 0]
            for steps, size in zip(vertices, sizes, strict=True):
                steps.count_moved(kept_labels(size, counted.id_base, context.team))
        else:
            with context.meter.phase("relabel", conversion.outcome.records, " records") as phase:
                for steps, segments in zip(vertices, conversion.segments, strict=True):
                    steps.number([segments], conversion.round_limits())
                phase.load = sum(run.own_count for steps in vertices for run in steps.space.labels)
                conversion.relabel([steps.space for steps in vertices])
        conversion.build(writer)
        yield conversion, _with_vertices(conversion, [] if is_kept else [steps.space for steps in vertices], context)


def _with_vertices(conversion: "Conversion", spaces: Sequence[VertexSpace], context: RunContext) -> Content:
    """A plain graph holds its labels itself."""
    labels, content = labels_of_spaces(spaces, context.team.rank), conversion.content()
    header = replace(conversion.header, label_bytes=labels.label_bytes, has_label_order=labels.has_label_order)
    named = zip(header.space_names, spaces, strict=False)
    vertices = {name: columns_of_space(space) for name, space in named if space.columns.columns}
    return replace(content, header=header, spans={**content.spans, **labels.spans}, vertices=vertices)


class Conversion:
    """One rank's part in building the arcs of a graph that is bound for `folder`. All methods are collective.

    Call `read`; then, unless the ids are kept, have the `segments` numbered and call `relabel`; then `build`.
    """

    header: Header  # without the labels
    segments: list[Segments]  # the labels of the records, for each id space

    def __init__(self, source: Source, options: Options, folder: str, context: RunContext) -> None:
        self._source, self._description, self._options, self._folder = source, source.description, options, folder
        self._context, self._team, self._meter = context, context.team, context.meter
        self._budget = replace(context.budget, layout=layout_for(self._description))
        self._meaning, self.schema = PayloadMeaning(), source.description.schema
        limit = self._budget.limit
        self.outcome = Outcome(self._description, options, None if limit == UNLIMITED else limit)

    def read(self, as_text: Sequence[bool] = (), kept_bytes: int = 0) -> bool:
        """Returns whether the ids are kept. `as_text` is as in `RecordCollector`.

        `kept_bytes` are the `code_bytes` of the other relations that have been read.
        """
        team, description = self._team, self._description
        schema, storage, budget = self.schema, self._context.storage, self._budget

        def new_lists() -> LocalLists:
            if description.one_way_arcs:
                return OneWayLists(team, storage, budget.tuning, budget.layout, transpose=False, mirror=False)
            return LocalLists(team, storage, budget.tuning, budget.layout, bool(schema.transpose), not schema.directed)

        with self._meter.phase("read", description.size, "B") as phase:
            packer = PayloadPacker(description, team, storage)
            collector = RecordCollector(description, packer, new_lists, team, storage, budget.tuning, as_text)
            self._collector = collector
            if self._options.merge == "spill":
                collector.lists.spill()
            findings = self.outcome.findings = self._collect(collector, packer, kept_bytes)
            phase.load, self.outcome.records = phase.load + collector.records, team.sum(collector.records)
            self._check_what_remains(self.outcome.records)
            if self._meaning.edge_ids is not None:
                self.outcome.edge_ids_used = self._meaning.edge_ids.used
            if is_kept := collector.keeps_ids(self.outcome.records):
                sizes = collector.count_kept()
                count, left = max(sum(sizes), findings.num_vertices or 0), schema.left_vertices
                left = sizes[0] if schema.has_open_sides else left
                self._finish_lists("keep", [count] if left is None else [left, count - left])
            else:
                self.segments = collector.end_labels()
        return is_kept

    def round_limits(self) -> RoundLimits:
        """Not collective."""
        return self._collector.round_limits()

    def relabel(self, spaces: Sequence[VertexSpace]) -> None:
        sizes, outcome = [space.count for space in spaces], self.outcome
        may_drop = any(space.listed and space.listed.unlisted == "drop" and space.unlisted for space in spaces)
        outcome.dropped_records = self._team.sum(self._collector.relabel(sizes, may_drop))
        self._finish_lists("text" if self.schema.ids == "text" else "relabel", sizes)

    def build(self, writer: GraphWriter | None, *, only_indices: bool = False) -> None:
        """`writer` may get values of the arcs on the way, or `only_indices` where the caller changes the others."""
        lists, num_vertices = self._collector.lists, self.schema.num_vertices or 0
        degrees = self._count_degrees(lists, num_vertices)
        plan = self._balance(lists, degrees, num_vertices, may_use_waves=writer is not None)
        self._rows = self._merge(lists, plan, num_vertices, writer, only_indices)
        self._describe()
        self._check_what_remains(self.header.num_edges)

    def _finish_lists(self, kind: Ids, sizes: list[int]) -> None:
        lists, num_vertices = self._collector.lists, sum(sizes)
        self._check_vertices(num_vertices)
        lists.finish(num_vertices)
        self.schema = self.schema.counted(kind, sizes)
        lowest_row = self._team.min(lists.lowest_row)
        self.outcome.lowest_row_used = lowest_row if lowest_row < num_vertices else None

    def _collect(self, collector: RecordCollector, packer: PayloadPacker, kept_bytes: int) -> Findings:
        """Read all records, and settle what their payload means."""
        budget, ledger = self._budget, self._context.ledger
        has_categories = any(column.type == "category" for column in self.schema.columns)
        with ledger.served_by(lambda size: collector.keep_within(budget.shares(size + kept_bytes, has_categories))):
            findings = self._source.read(collector, budget.tuning, budget.reading)
        self._categories = packer.categories.pooled()
        need, self.code_bytes = memory_of_codes(self._categories)
        budget.require(replace(need, size=need.size + kept_bytes), self.code_bytes + kept_bytes)
        collector.keep_within(budget.shares_after_reading(self.code_bytes))
        codes = {column: CategoryCodes(column, names) for column, names in self._categories.items()}
        self._meaning = PayloadMeaning(codes, packer.edge_ids())
        return findings

    def _count_degrees(self, lists: LocalLists, num_vertices: int) -> Degrees:
        passes = len(lists.merge_passes())
        self.outcome.spill_passes = self._team.max(passes)
        if self.outcome.spill_passes:
            with self._meter.phase("degrees", self._team.sum(passes * lists.arcs), " arcs merged"):
                lists.reduce_runs()
        with self._meter.phase("degrees", num_vertices, " vertices") as phase:
            degrees = sum_degrees(lists, num_vertices, self._team, self._context.storage, self._budget.tuning)
            phase.load, phase.messages_received = degrees.vertices, degrees.messages
        return degrees

    def _balance(self, lists: LocalLists, degrees: Degrees, num_vertices: int, may_use_waves: bool) -> Plan:
        team, storage, budget = self._team, self._context.storage, self._budget
        with self._meter.phase("balance", num_vertices, " vertices") as phase:
            self.outcome.largest_row, held = team.reduce(np.array([degrees.largest, storage.held]), "MAX").tolist()
            most = most_batch_arcs(num_vertices) // 3  # for each of the batch's two halves and its last row
            row_arcs = budget.longest_whole_row(self.outcome.largest_row, most, self.code_bytes)
            if budget.batch_for(row_arcs, held) is None:
                lists.spill()
                held = team.max(storage.held)
            batch_arcs = min(budget.batch_for(row_arcs, held) or 1, most)
            self._row_bytes = budget.row_bytes(row_arcs)
            storage.hold(self._row_bytes)
            phase.load = degrees.vertices
            limits = BatchLimits(batch_arcs, row_arcs, lists.stripe_bits)
            in_waves = may_use_waves and lists.spill_file is not None and self._options.balance == "degree"
            waves = waves_for(lists.arcs_of_all_ranks, team.size, budget.tuning.wave_arcs) if in_waves else 1
            return balance(degrees, num_vertices, self._options.balance, limits, waves, team)

    def _merge(
        self, lists: LocalLists, plan: Plan, num_vertices: int, writer: GraphWriter | None, only_indices: bool
    ) -> MergedRows:
        team, description, outcome = self._team, self._description, self.outcome
        waves, all_arcs = plan.waves(team.size), int(plan.arcs_before[-1])
        outcome.partitions = [0, num_vertices] if self._context.one_partition else plan.boundaries[:: len(waves)]
        schema = replace(self.schema, duplicates=description.merge_rule)
        rules = MergeRules(schema=schema, layout=self._budget.layout, removals=description.removals)
        with self._meter.phase("merge", all_arcs, " arcs") as phase:
            rows = MergedRows(self._context.storage, rules, self._meaning, plan.limits, team)
            if lists.spill_file:
                outcome.merge, outcome.relayed = (
                    "spill",
                    exchange.needs_relay(lists.spill_file, team, self._budget.tuning),
                )
            if writer and len(waves) > 1:
                self._merge_in_waves(lists, waves, rows, writer, only_indices)
            elif writer and self._can_deal(lists, plan, rows):
                self._merge_in_waves(lists, plan.dealt(team.size), rows, writer, only_indices)
            else:
                self._merge_wave(lists, plan, rows, rows.reuse)
            rows.finish()
            lists.close()
            phase.load = rows.arcs_received
        return rows

    def _can_deal(self, lists: LocalLists, plan: Plan, rows: MergedRows) -> bool:
        """Whether arcs in memory are written round by round. Across nodes, such small writes would fight for locks."""
        if lists.spill_file or self._options.balance != "degree" or plan.rounds < LEAST_DEALT_ROUNDS:
            return False
        round_bytes = (2 * plan.limits.arcs + plan.limits.row_arcs) * rows.bytes_per_arc
        has_room = not self._team.any(self._context.storage.room < 3 * round_bytes)
        return has_room and len(set(self._team.gather(node_name()))) == 1

    def _merge_in_waves(
        self, lists: LocalLists, waves: list[Plan], rows: MergedRows, writer: GraphWriter, only_indices: bool
    ) -> None:
        """What the output takes after each wave needs no room. What must wait takes that of the merged arcs."""
        names = list(rows.datasets) if rows.keeps_all_arcs and not only_indices else ["indices"]
        front = lists.merged_front()
        rows.reuse(front, but=names)
        dtypes = {name: rows.datasets[name].dtype for name in names}
        dtypes["indices"] = np.dtype(index_dtype(self.schema.num_vertices or 0, self.schema.index_dtype))
        with writer.writing_ahead(dtypes, int(waves[0].arcs_before[-1])) as write:
            for wave in waves:
                with lists.spill_file.wave(wave.boundaries[-1]) if lists.spill_file else nullcontext():
                    self._merge_wave(lists, wave, rows, reuse=None)
                front.row = wave.boundaries[-1]
                if len(names) == len(rows.datasets):
                    front.give_back()
                with rows.giving_up(names) as spans:
                    write(spans)

    def _merge_wave(
        self, lists: LocalLists, wave: Plan, rows: MergedRows, reuse: Callable[[SpentMemory], None] | None
    ) -> None:
        if lists.spill_file and not self.outcome.relayed:
            deliveries = exchange.from_spill_files(lists.spill_file, self._budget.layout, wave, self._team)
        else:
            deliveries = exchange.by_messages(lists, reuse, wave, self._team, self._budget.tuning)
        with closing(deliveries):
            for delivery in deliveries:
                rows.add(delivery, lists.arena)
        rows.end_wave(range(*wave.boundaries[self._team.rank : self._team.rank + 2]))

    def _describe(self) -> None:
        team, schema, rows = self._team, self.schema, self._rows
        counts = team.reduce(np.array([rows.loops, rows.dropped_loops, rows.empty_rows, rows.repeats], np.int64))
        self.outcome.loops, self.outcome.dropped_loops, self.outcome.empty_rows, repeats = counts.tolist()
        self.outcome.lost_weights = bool(team.max(int(rows.lost_weights)))
        self.header = Header(
            schema=schema,
            num_arcs=rows.graph_arcs,
            num_edges=rows.graph_arcs if schema.directed else (rows.graph_arcs + self.outcome.loops) // 2,
            multigraph=repeats > 0,
            has_gaps=team.any(rows.has_gaps),
            num_partitions=len(self.outcome.partitions) - 1,
            categories={name: names.summary for name, names in self._categories.items()},
        )

    def content(self) -> Content:
        """Not collective: without the labels."""
        spans = self._rows.spans(16 * self._budget.tuning.sweep_bytes)
        if self._team.rank == 0:
            spans["partitions"] = [Span.whole(np.array(self.outcome.partitions))]
            spans["indptr"].insert(0, Span.whole(np.zeros(1, np.int64)))
        return Content(self.header, spans, self._categories, self.outcome.provenance(self.header))

    def close(self) -> None:
        """Not collective: once the content is written, free its memory for the next relation."""
        self._rows.close()
        self._context.storage.release(self._row_bytes)

    def _check_what_remains(self, count: int) -> None:
        if self.outcome.removed_records and not count:
            raise nothing_left(self.outcome.findings.removed, self.outcome.records)

    def _check_vertices(self, count: int) -> None:
        if count == 0 and self.schema.num_vertices is None:
            names = ", ".join(self._description.files[:3]) or "the input"
            remedy = "" if self._options.relation else "For a graph without edges, give --num-vertices."
            raise InputError(f"no edges were found in {names}", remedy)
        if self._team.rank == 0 and 8 * count > max(free_space(self._folder), 1 << 30):
            raise ResourceError(
                f"{count:,} vertices take {format_size(8 * count)} of row offsets, more than {self._folder} has free",
                "If few of the ids are in use, --ids relabel numbers them from 0.",
            )
