"""All inputs of a run as one source of records: files, graph files, and what the caller holds in memory."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import ClassVar

from edgeconv.base.schema import Attribute, GraphSchema
from edgeconv.errors import Doubt, edge_shown
from edgeconv.ingest.appending import Appending
from edgeconv.ingest.io.files import File
from edgeconv.ingest.late_types import doubts_about_types
from edgeconv.ingest.selection import Copies, Selector
from edgeconv.ingest.shard import ORDER_BITS, Rules, Shard, ShardOutput, ShardSource, ShardTotals
from edgeconv.ingest.sniff.id_kinds import implied_ids
from edgeconv.ingest.sniff.matching import doubts_about_titles
from edgeconv.ingest.sniff.precedent import Precedent
from edgeconv.ingest.sniff.reading.whole_graph import CountingSink, EndCounts
from edgeconv.ingest.sniff.time_columns import check_time_formats, settle_times, time_names
from edgeconv.ingest.source import Description, Findings, Sink
from edgeconv.ingest.sources.files import FileSource
from edgeconv.ingest.sources.graph_files import GraphSource
from edgeconv.ingest.text import leading_zeros
from edgeconv.ingest.trial_read import TrialRead, trial_read
from edgeconv.ingest.unify import check_fills, fillable_names, rules_for, unify
from edgeconv.ingest.vertices.choice import PlainVertices, SpaceInputs, TableOpener, matched
from edgeconv.ingest.where import doubts_about_conditions
from edgeconv.options import AttributeRequest, Ids, Options, Tuning
from edgeconv.parallel.team import Team

MOST_NOTES = 3

# Collective: makes the source for a data frame or for arrays.
Held = Callable[[Precedent, Team], ShardSource]


@dataclass(kw_only=True)
class _NoRecords(Shard):
    """Speaks for a relation whose inputs are all empty, so that it still has the columns that were asked for."""

    format: ClassVar[str] = "nothing"
    either_ids: ClassVar[bool] = True

    @classmethod
    def of(cls, options: Options) -> "_NoRecords":
        columns = tuple(Attribute(one.stored_name, one.type or "float64") for one in options.attribute_requests())
        schema = GraphSchema(columns=columns, weight_dtype=None if options.weight is None else "float64")
        return cls(file=File("", 0), schema=schema)


class Inputs(ExitStack):
    """A `SourceWithVertices`. Making one is collective, and all ranks get the same description.

    With `heads_only`, it is good for nothing but trial reads, and no file is read through to describe it.
    The inputs of a relation bring no vertices, since those of its types are chosen for all relations together.
    Without `checks_fills`, a fill or a time format may be for a column that is not there, as one may that a graph file
    remembers.
    """

    def __init__(
        self,
        inputs: Sequence[File | Held],
        options: Options,
        team: Team,
        heads_only: bool = False,
        *,
        is_relation: bool = False,
        checks_fills: bool = True,
    ) -> None:
        super().__init__()
        self._team, self._is_relation = team, is_relation
        self._paths = [one for one in inputs if isinstance(one, File)]
        graphs = GraphSource(self._paths, options, team)
        vertices = None if is_relation else PlainVertices(graphs.shards, options, team)
        has_new = len(graphs.shards) < len(inputs)
        self._appending = appending = Appending(graphs.shards, vertices.options if vertices else options, has_new)
        with ExitStack() as cleanup:
            others = [file for file in self._paths if not graphs.has(file)]
            first_file = inputs.index(others[0]) if others else len(inputs)
            held, precedent = _described(inputs[:first_file], appending.precedent, team)
            self._files = cleanup.enter_context(FileSource(others, precedent, team, heads_only))
            held += _described(inputs[first_file:], precedent.after(self._files.shards), team)[0]
            self._sources: list[ShardSource] = [graphs, self._files, *held]
            self.shards = _in_input_order(inputs, graphs, self._files, held)
            with_remembered = appending.precedent.options
            insists = with_remembered.time_format == options.time_format and not (
                is_relation or options.vertex_attribute
            )
            self.times = settle_times(self.shards, with_remembered, appending.precedent, insists=insists)
            self._options = appending.options_for(self.shards)
            self._ids_are_guessed = self._options.ids == "auto" and implied_ids(self._options) != "keep"
            own_vertices = [shard.own_vertices for shard in self.shards if shard.own_vertices]
            opener = cleanup.enter_context(TableOpener(self._files.delimiter, spelled=False, own=own_vertices))
            spaces = self._opened_vertices(vertices, opener) if vertices else []
            tables = [space.listed.source for space in spaces if space.listed]
            self.description = self._unified([shard for table in tables for shard in table.shards])
            self.space_inputs = matched(spaces, 1 + self.description.schema.has_ids_per_side) if spaces else []
            if checks_fills and not is_relation and not self.is_empty:
                of_vertices = [column for table in tables for column in table.columns]
                check_fills(options, [*fillable_names(self.shards), *(column.name for column in of_vertices)])
                check_time_formats(options, [*self.times.names, *time_names(of_vertices)])
            self.push(cleanup.pop_all())

    @property
    def is_empty(self) -> bool:
        return all(shard.empty for shard in self.shards)

    @property
    def conditions(self) -> list[str]:
        """Those of the options and those that a graph file hands on, as the counts name them."""
        return list(map(str, self._options.conditions()))

    def relabel_as(self, kind: Ids) -> None:
        """For a relation, once the kinds of its types are settled."""
        self._options = replace(self._options, ids=kind, id_base=None, num_vertices=None)
        self._ids_are_guessed &= kind != "text"
        self.description = self._unified([])

    def _opened_vertices(self, vertices: PlainVertices, opener: TableOpener) -> list[SpaceInputs]:
        """A table respells a fill that is written like its times. The graph file must remember what that meant."""
        fills = self.times.fills(self._options)
        spaces = vertices.opened(opener, [f"{name}={one}" for name, one in fills.items()], self._options.time_format)
        for name, value in (pair for space in spaces if space.listed for pair in space.listed.fills.items()):
            if value != fills[name]:
                self.times.values[name] = {**self.times.values.get(name, {}), fills[name]: value}
        return spaces

    def _unified(self, listing: Sequence[Shard]) -> Description:
        appending, options = self._appending, self._options
        shards = [*self.shards, _NoRecords.of(options)] if self._is_relation and self.is_empty else self.shards
        description = appending.checked(unify(shards, listing, options), self.shards)
        with_records = [source for source in self._sources if source.shards]
        sizes = [shard.file.size for shard in self.shards]
        doubts = description.doubts + doubts_about_titles(self.shards, appending.precedent.models, options)
        if options.where:
            tested = [(shard, rules_for(shard, description, options)) for shard in self.shards]
            doubts += doubts_about_conditions(tested, appending.precedent.history.value_titles, options)
        return replace(
            description,
            history=replace(description.history, time_orders=self.times.orders, time_values=self.times.values),
            files=[file.name for file in self._paths],
            notes=_notes(self.shards),
            doubts=doubts,
            size=None if None in sizes else sum(filter(None, sizes)),
            in_rank_order=len(with_records) == 1 and with_records[0].in_rank_order and not description.stored_edge_ids,
            most_records=with_records[0].most_records if len(with_records) == 1 else None,
        )

    def trial_read(self, shard: Shard, size: int) -> TrialRead:
        """Not collective: read about that many bytes of a shard that is a file. A pipe is used up."""
        return trial_read(shard, self._rules_for(shard), self._files.pipe(shard.file), size)

    def read(self, sink: Sink, tuning: Tuning, memory: int) -> Findings:
        shards, block_records = self.shards, max(1, tuning.block_bytes // 16)
        two_spaces = None if self._is_relation else self.description.suspicions.two_spaces
        if two_spaces:
            sink = CountingSink(sink)
        outputs = {
            id(shard): ShardOutput(self._rules_for(shard), sink, index << ORDER_BITS, block_records, self._team.tick)
            for index, shard in enumerate(shards)
        }
        copies = Copies()
        for output in outputs.values():
            if output.rules.selection:
                output.sink = Selector(output.rules.selection, sink, output.totals.removed, copies)
        for source in self._sources:
            source.read(lambda shard: outputs[id(shard)], tuning, memory)
        skipped_lines, stored_loops, counts = 0, 0, []
        doubts: list[Doubt] = []
        read = list(zip(shards, self._summed(list(outputs.values())), strict=True))
        for shard, totals in read:
            skipped_lines += totals.skipped
            stored_loops += totals.loops if shard.is_stored else 0
            doubts += shard.check(totals, outputs[id(shard)].rules)
            if (count := shard.vertices_in(totals)) is not None and self._options.num_vertices is None:
                counts.append(count)
        missing_cells = dict(sorted(sum((totals.missing_cells for _, totals in read), Counter[str]()).items()))
        doubts += self._leading_zeros(read) + doubts_about_types(read)
        if two_spaces and isinstance(sink, CountingSink) and self._of_all_ranks(sink.counts).show_two_spaces():
            doubts.append(two_spaces)
        removed = {label: sum(totals.removed[label] for _, totals in read) for label in self.conditions}
        first_edges = (_first_edge(shard, totals, outputs[id(shard)].rules) for shard, totals in read)
        first_edge = next(filter(None, first_edges), "")
        num_vertices = max(counts, default=None)
        return Findings(num_vertices, skipped_lines, stored_loops, doubts, missing_cells, removed, first_edge)

    def _of_all_ranks(self, counts: EndCounts) -> EndCounts:
        reduce = self._team.reduce
        return EndCounts(reduce(counts.largest, "MAX"), reduce(counts.orders), reduce(counts.per_id))

    def _leading_zeros(self, read: list[tuple[Shard, ShardTotals]]) -> list[Doubt]:
        """Only integers that edgeconv has chosen are in doubt, and not those that the user or a format asks for."""
        description = self.description
        asked = (AttributeRequest.parse(str(one)).type for one in description.history.options.get("attribute", ()))
        doubts = leading_zeros.doubts_about_attributes(read, description.has_stored_graph and not any(asked))
        guessed = [(shard, totals) for shard, totals in read if shard.id_sample and totals.spellings]
        is_settled = len(guessed) == 1 and guessed[0][0].is_all_in_head
        is_told = any(leading_zeros.AS_TEXT in doubt.advice for doubt in description.doubts)
        if self._ids_are_guessed and not (is_settled or is_told):
            doubts += leading_zeros.doubts_about_ids(guessed, description.schema.has_ids_per_side)
        return doubts

    def _rules_for(self, shard: Shard) -> Rules:
        return rules_for(shard, self.description, self._options)

    def _summed(self, outputs: list[ShardOutput]) -> list[ShardTotals]:
        """Collective: each shard's totals over all ranks."""
        met: list[list[ShardTotals]] = [[] for _ in outputs]
        own = {index: output.totals for index, output in enumerate(outputs) if output.totals != ShardTotals()}
        for part in self._team.gather(own):
            for index, totals in part.items():
                met[index].append(totals)
        return list(map(ShardTotals.summed, met))


def _described(inputs: Sequence[File | Held], precedent: Precedent, team: Team) -> tuple[list[ShardSource], Precedent]:
    """Collective: the sources of those inputs that are held in memory, and the precedent for what follows them."""
    sources = []
    for one in inputs:
        if not isinstance(one, File):
            sources.append(one(precedent, team))
            precedent = precedent.after(sources[-1].shards)
    return sources, precedent


def _in_input_order(
    inputs: Sequence[File | Held], graphs: GraphSource, files: FileSource, held: list[ShardSource]
) -> list[Shard]:
    of_graphs, of_files, sources = iter(graphs.shards), iter(files.shards), iter(held)
    shards: list[Shard] = []
    for one in inputs:
        if isinstance(one, File):
            shards.append(next(of_graphs) if graphs.has(one) else next(of_files))
        else:
            shards += next(sources).shards
    return shards


def _first_edge(shard: Shard, totals: ShardTotals, rules: Rules) -> str:
    """With the ids as the input has them. Empty if the shard has no records."""
    if not totals.first_records:
        return ""
    _, *ends = min(totals.first_records, key=lambda record: record[0])
    ids = [end if isinstance(end, str) else end - shift for end, shift in zip(ends, rules.shift, strict=True)]
    return edge_shown(ids, shard.columns.end_titles if shard.columns else ())


def _notes(shards: list[Shard]) -> list[str]:
    """How the inputs are read: once if all alike, else for the first of each of a few kinds."""
    first_with: dict[str, str] = {}
    for shard in shards:
        if shard.notes and not shard.empty:
            first_with.setdefault(", ".join(shard.notes), shard.file.name)
    if len(first_with) == 1:
        return list(first_with)
    return [f"{name}: {note}" for note, name in first_with.items()][:MOST_NOTES]
