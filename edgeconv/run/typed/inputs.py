"""All inputs of a graph of several types, opened, and with the kind of each type's ids settled."""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

from edgeconv.errors import Doubt, UsageError
from edgeconv.ingest.inputs import Held, Inputs
from edgeconv.ingest.io.files import File
from edgeconv.ingest.shard import Shard
from edgeconv.ingest.sniff.heads import list_files
from edgeconv.ingest.sniff.id_kinds import type_has_names
from edgeconv.ingest.sniff.time_columns import check_time_formats, time_names
from edgeconv.ingest.sources.graph_files import StoredGraph
from edgeconv.ingest.unify import check_fills, fillable_names
from edgeconv.ingest.vertices.choice import SpaceInputs, TableOpener, inputs_of_space, is_graph_file, keeps_stored_rows
from edgeconv.ingest.vertices.stored import StoredTable, space_for_type
from edgeconv.options import FilePath, Options, flag
from edgeconv.parallel.team import Team
from edgeconv.run.typed.spec import (
    RULES_FOR_TABLES,
    GraphSpec,
    RelationSpec,
    StoredTypes,
    TypeSpec,
    as_keys,
    graph_spec,
    in_section,
    is_spec_file,
    read_spec_file,
)
from edgeconv.store.reader import TypedFile, opened


def spec_among(inputs: Sequence[Any], options: Options, team: Team) -> GraphSpec | None:
    """Collective: the description, if the inputs are a TOML file or a dict, a graph file of several types, or both."""
    described = [one for one in inputs if isinstance(one, dict) or is_spec_file(one)]
    others = [one for one in inputs if not any(one is spec for spec in described)]
    may_be_typed = len(others) == 1 and isinstance(others[0], str | os.PathLike) and options.relation is None
    stored = _stored_types(others[0], team) if may_be_typed else None
    if not described:
        return None if stored is None else graph_spec({}, stored.path, options, stored)
    if len(described) > 1 or (others and stored is None):
        raise UsageError(
            "a description of several types names its inputs itself",
            "Beside it there can only be one graph file of several types, to which it adds.",
        )
    if isinstance(described[0], dict):
        return graph_spec(described[0], "the description", options, stored)
    path = os.fspath(described[0])
    return replace(graph_spec(team.once(partial(read_spec_file, path)), path, options, stored), path=path)


def _stored_types(path: FilePath, team: Team) -> StoredTypes | None:
    def look() -> StoredTypes | None:
        with opened(path) as file:
            return StoredTypes(file.path, tuple(file.types), file.relations) if isinstance(file, TypedFile) else None

    return team.once(look) if is_graph_file(os.fspath(path), team) else None


class TypedInputs(ExitStack):
    """Making one is collective, and lists the files. `open` then looks at their heads."""

    def __init__(self, spec: GraphSpec, team: Team) -> None:
        super().__init__()
        self.spec, self._team = spec, team
        self.relations: dict[str, Inputs] = {}
        self.types: dict[str, SpaceInputs] = {}
        self.as_text: dict[str, bool] = {}  # by type
        self._listed: dict[str, list[File | Held]] = {}
        for name, relation in spec.relations.items():
            with self.within(relation):
                self._listed[name] = _listed(relation, team)
        tables = (one.options.vertices_path for one in spec.types.values())
        files = (one.name for listed in self._listed.values() for one in listed if isinstance(one, File))
        given = spec.path, spec.stored.path if spec.stored else None
        self.paths = list(dict.fromkeys(filter(None, (*given, *tables, *files))))  # that a run must not write

    def open(self, heads_only: bool = False) -> "TypedInputs":
        """Collective."""
        spec, team = self.spec, self._team
        for name, relation in spec.relations.items():
            with self.within(relation):
                inputs = Inputs(self._listed[name], relation.options, team, heads_only, is_relation=True)
                self.relations[name] = self.enter_context(inputs)
        opener = self.enter_context(TableOpener("", spelled=True))
        for vertex_type in spec.types.values():
            with self.within(vertex_type):
                self._open_type(vertex_type, opener)
        for name, relation in spec.relations.items():
            with self.within(relation):
                self.relations[name].relabel_as("text" if any(map(self.as_text.get, relation.ends)) else "relabel")
                self._check_own_fills(relation)
        sections: list[TypeSpec | RelationSpec] = [*spec.types.values(), *spec.relations.values()]
        with in_section(spec.name, ""):
            if (rules := _rules_for_tables(spec.options)) and not any(one.listed for one in self.types.values()):
                raise UsageError(
                    f"{flag(next(iter(rules)))} applies to the types that have a table, and none has",
                    "The vertices of a graph file count as one with --keep-rows.",
                )
            check_fills(spec.options, (name for section in sections for name in self._fillable(section)))
        self._check_time_formats(sections)
        return self

    def within(self, section: TypeSpec | RelationSpec) -> AbstractContextManager[None]:
        """Not collective: see `in_section`."""
        return in_section(self.spec.name, section.section)

    def _open_type(self, spec: TypeSpec, opener: TableOpener) -> None:
        team, options, ends = self._team, spec.options, list(self._ends_of(spec.name))
        earlier = [shard.spaces[-end] for shard, end in ends if isinstance(shard, StoredGraph)]
        path, table, stored, isolated = options.vertices_path, None, self.spec.stored, None
        if stored and spec.name in stored.types and not any(spec.name in pair for pair in stored.relations.values()):
            earlier.insert(0, team.once(partial(space_for_type, stored.path, spec.name)))
            isolated = StoredTable(replace(earlier[0], columns=()), Options(), team)
        if path is not None and is_graph_file(path, team):
            table = team.once(partial(space_for_type, path, spec.name))
        if not earlier and self.spec.options.keep_rows and self._has_graph_file:
            options = replace(options, keep_rows=False)  # the type is new
        if keeps_stored_rows(earlier, options):  # so it has a table after all
            options = replace(options, **_rules_for_tables(self.spec.options) | _rules_for_tables(options))
        inputs = inputs_of_space(table, earlier, options, team, opener)
        self.types[spec.name] = replace(inputs, isolated=isolated)
        listing = [*(inputs.listed.source.shards if inputs.listed else ()), *(isolated.shards if isolated else ())]
        self.as_text[spec.name] = type_has_names(ends, listing, options)
        self._check_own_fills(spec)

    @property
    def _has_graph_file(self) -> bool:
        return bool(self.spec.stored) or any(one.description.has_stored_graph for one in self.relations.values())

    def _ends_of(self, vertex_type: str) -> Iterator[tuple[Shard, int]]:
        for name, relation in self.spec.relations.items():
            shards = [shard for shard in self.relations[name].shards if not shard.empty]
            yield from ((shard, end) for end in (0, 1) if relation.ends[end] == vertex_type for shard in shards)

    def _fillable(self, section: TypeSpec | RelationSpec) -> list[str]:
        if isinstance(section, RelationSpec):
            inputs = self.relations[section.name]  # which tells no names if it is empty
            return list(section.options.fills()) if inputs.is_empty else fillable_names(inputs.shards)
        listed = self.types[section.name].listed
        return [column.name for column in listed.source.columns] if listed else []

    def _check_time_formats(self, sections: Sequence[TypeSpec | RelationSpec]) -> None:
        """A section's own must serve it, and a shared one must serve some section."""
        shared, in_all = self.spec.options, list[str]()
        for section in sections:
            if isinstance(section, RelationSpec):
                if self.relations[section.name].is_empty:  # it tells no names, and may be what a format is for
                    in_all += section.options.time_formats()
                    continue
                names = self.relations[section.name].times.names
            else:
                listed = self.types[section.name].listed
                names = time_names(listed.source.columns if listed else ())
            with self.within(section):
                check_time_formats(Options(time_format=section.options.time_format[len(shared.time_format) :]), names)
            in_all += names
        with in_section(self.spec.name, ""):
            check_time_formats(shared, in_all)

    def _check_own_fills(self, section: TypeSpec | RelationSpec) -> None:
        check_fills(Options(fill=tuple(f"{name}=any" for name in section.own_fills)), self._fillable(section))


def in_terms_of(section: TypeSpec | RelationSpec, doubts: Sequence[Doubt]) -> list[Doubt]:
    """Each names the section, and has its likeliest advice as keys."""
    return [
        Doubt(f"{section.section}: {text}" + (f" Try: {as_keys(advice[0])}" if advice else ""), (), gravity)
        for text, advice, gravity in doubts
    ]


def _rules_for_tables(options: Options) -> dict[str, Any]:
    """Those that are given."""
    return {name: value for name in RULES_FOR_TABLES if (value := getattr(options, name))}


def _listed(relation: RelationSpec, team: Team) -> list[File | Held]:
    listed: list[File | Held] = []
    for is_path, group in groupby(relation.inputs, lambda one: isinstance(one, str | os.PathLike)):
        if is_path:
            listed += list_files(list(group), team, relation.options.member)
        else:
            from edgeconv.ingest.sources.data_frames import FrameSource

            listed += [partial(FrameSource, table) for table in group]
    return listed
