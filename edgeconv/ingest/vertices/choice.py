"""Chooses where the rows of an id space come from: a table, a graph file, or nothing but the order of the ids.

A graph file among the inputs leaves its vertices in their rows if `--keep-rows` asks for that. It also does so unasked
if they have columns or an order of their own, which numbering them anew would lose.
"""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Protocol

from edgeconv.errors import Doubt, Gravity, InputError, UsageError, quoted
from edgeconv.ingest.io.files import File
from edgeconv.ingest.shard import Shard
from edgeconv.ingest.source import Source
from edgeconv.ingest.sources.graph_files import StoredGraph, graph_files_among
from edgeconv.ingest.vertices.source import ListedVertices, VertexSource
from edgeconv.ingest.vertices.stored import StoredSpace, StoredTable, spaces_of
from edgeconv.options import TABLE_OPTIONS, Options, flag
from edgeconv.parallel.team import Team
from edgeconv.store.reader import graph_in

_USE_TYPES = "For a table on either side, describe the graph in a TOML file with two types of vertex."


@dataclass(frozen=True)
class SpaceInputs:
    """What the inputs say of the vertices of one id space."""

    listed: ListedVertices | None = None
    earlier: StoredSpace | None = None  # whose vertices may move to other rows, which is then told
    keeps_rows: bool = False  # that is an error instead
    doubts: tuple[Doubt, ...] = ()
    isolated: VertexSource | None = None  # the ids of a stored type that no stored relation brings along

    @property
    def all_doubts(self) -> list[Doubt]:
        """Before anything is read."""
        return [*self.doubts, *(self.listed.source.doubts if self.listed else ())]


class SourceWithVertices(Source, Protocol):
    @property
    def space_inputs(self) -> Sequence[SpaceInputs]:
        """For each id space, or for none."""


def is_graph_file(path: str | None, team: Team) -> bool:
    """Collective."""

    def look(path: str) -> bool:
        return os.path.isfile(path) and bool(graph_files_among([File(path, os.path.getsize(path))], Options()))

    return path is not None and team.once(lambda: look(path))


def keeps_stored_rows(earlier: Sequence[StoredSpace], options: Options) -> bool:
    """Whether the first of these id spaces of graph files is to be the table, as no other is given."""
    if options.vertices is not None or not earlier:
        return False
    if options.keep_rows or any(getattr(options, name) for name in TABLE_OPTIONS):
        return True
    with_columns = next((space for space in earlier if space.columns), None)
    if options.ids == "keep" or options.id_base is not None or options.num_vertices is not None:
        if with_columns:
            raise InputError(f"{with_columns.path}: its vertices have columns, which ids that are kept as rows lack")
        return False
    return any(space.is_arranged for space in earlier)


def inputs_of_space(
    table: StoredSpace | None, earlier: Sequence[StoredSpace], options: Options, team: Team, opener: "TableOpener"
) -> SpaceInputs:
    """Collective. `table` is what `--vertices` names if that is a graph file, and `earlier` are of the inputs."""
    listed = None
    if table is not None:
        listed = ListedVertices.of(StoredTable(table, options, team), options)
    elif options.vertices is not None:
        listed = opener.open(options, team)
    elif keeps_stored_rows(earlier, options):
        table = earlier[0] if options.keep_rows else next((one for one in earlier if one.is_arranged), earlier[0])
        listed = ListedVertices.of(
            StoredTable(table, options, team), replace(options, unlisted=options.unlisted or "add")
        )
    elif opener.own:
        listed = opener.open(options, team)
    elif options.keep_rows:
        raise UsageError("--keep-rows needs a graph file among the inputs", "For the rows of another, use --vertices.")
    elif given := next((name for name in TABLE_OPTIONS if getattr(options, name)), None):
        raise UsageError(
            f"{flag(given)} applies to a table of vertices, and none is given", "Name one with --vertices."
        )
    if options.keep_rows and not earlier:
        raise UsageError("--keep-rows needs a graph file among the inputs")
    kept = {column.name for column in listed.source.columns} if listed else set()
    doubts = (_lost_columns(space, kept) for space in earlier if not _is_same(space, table))
    is_unmoved = listed and listed.order == "listed" and earlier and _is_same(earlier[0], table)
    return SpaceInputs(
        listed, earlier[0] if earlier and not is_unmoved else None, options.keep_rows, tuple(filter(None, doubts))
    )


def _is_same(space: StoredSpace, other: StoredSpace | None) -> bool:
    """A type is the same in all its relations."""
    if other is None or not os.path.samefile(space.path, other.path):
        return False
    return space.type_name == other.type_name if space.type_name else space.key == other.key


def _lost_columns(space: StoredSpace, kept: set[str]) -> Doubt | None:
    if lost := [quoted(column.name) for column in space.columns if column.name not in kept]:
        text = (
            f"{space.path}: the vertex columns {', '.join(lost)} are left out, since the vertices come from elsewhere"
        )
        return Doubt(text, (), Gravity.VALUES)
    return None


class TableOpener(ExitStack):
    """Leaving it closes the tables that it has opened. The arguments are as in `VertexTable`."""

    def __init__(self, delimiter: str, spelled: bool, own: Sequence[Shard] = ()) -> None:
        super().__init__()
        self._delimiter, self._spelled, self.own = delimiter, spelled, own

    def open(self, options: Options, team: Team) -> ListedVertices:
        from edgeconv.ingest.vertices.table import VertexTable  # which loads detection

        table = self.enter_context(VertexTable(options, self._delimiter, team, spelled=self._spelled, own=self.own))
        return replace(ListedVertices.of(table, options), fills=table.fills)


class PlainVertices:
    """The choice for the one or two id spaces of a plain graph. Making one is collective.

    It takes two steps, since `options` must be known before the other inputs are looked at, and a table after that.
    """

    def __init__(self, graphs: Sequence[StoredGraph], options: Options, team: Team) -> None:
        self._graphs, self._given, self._team = graphs, options, team
        self._tables: list[StoredSpace] = []
        if is_graph_file(options.vertices_path, team):
            self._tables = team.once(lambda: _spaces_in(options.vertices_path or "", options.relation))
        stored = self._tables
        if keeps_stored_rows([space for graph in graphs for space in graph.spaces], options):
            stored = next((graph for graph in graphs if any(one.is_arranged for one in graph.spaces)), graphs[0]).spaces
        if options.relation is not None and not any(one.relation for one in [*stored, *self._earlier(0)]):
            raise UsageError("--relation chooses in a graph file of several types, and none is given")
        if stored and stored[-1].is_joint:
            cause = f"{stored[0].path}: its two sides share one range of ids, which are its rows"
            raise InputError(cause, "They stay as they are without --vertices and --keep-rows.")
        self.options = options  # as the other inputs are to see them
        if stored:
            is_bipartite = len(stored) > 1 if options.bipartite is None else options.bipartite
            self.options = replace(options, vertices=stored[0].path, bipartite=is_bipartite or options.bipartite)
        elif options.vertices is not None and options.bipartite:
            raise UsageError("--vertices describes one id space, and --bipartite asks for two", _USE_TYPES)
        self._stored = stored

    def opened(self, opener: TableOpener, fill: Sequence[str], time_format: Sequence[str]) -> list[SpaceInputs]:
        """For as many id spaces as the vertices have, which `matched` compares with the graph's.

        `fill` and `time_format` are those options with what the graph files among the inputs hand on.
        """
        options = replace(self._given, fill=fill, time_format=time_format)
        count = len(self._stored) or (1 if self._given.vertices is not None or not self._graphs else None)
        count = count or len(self._graphs[0].spaces)
        tables: Sequence[StoredSpace | None] = self._tables or [None] * count
        return [
            inputs_of_space(table, self._earlier(index, count), options, self._team, opener)
            for index, table in enumerate(tables)
        ]

    def _earlier(self, index: int, count: int | None = None) -> list[StoredSpace]:
        return [graph.spaces[index] for graph in self._graphs if count in (None, len(graph.spaces))]


def matched(inputs: list[SpaceInputs], spaces: int) -> list[SpaceInputs]:
    """Those of `PlainVertices.opened`, for a graph that turns out to have that many id spaces."""
    if len(inputs) == spaces:
        return inputs
    if listed := next((one.listed for one in inputs if one.listed), None):
        has, wanted = ("one id space", "two") if spaces > 1 else ("two id spaces", "one")
        remedy = "" if listed.source.is_stored else _USE_TYPES
        raise InputError(f"{listed.source.name}: its vertices have {has}, and the edges have {wanted}", remedy)
    return []


def _spaces_in(path: str, relation: str | None) -> list[StoredSpace]:
    with graph_in(path, relation) as file:
        return spaces_of(file)
