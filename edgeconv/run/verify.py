"""Checking a graph file, alone or against inputs. Collective; shared by the Python API and the command line."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from tempfile import gettempdir
from typing import Any

from edgeconv.errors import UsageError
from edgeconv.ingest.inputs import Inputs
from edgeconv.ingest.sniff.heads import list_files
from edgeconv.ingest.sources.graph_files import graph_files_among
from edgeconv.options import TABLE_OPTIONS, FilePath, Options, RunOptions
from edgeconv.parallel.team import Team
from edgeconv.run.comparison import Comparison
from edgeconv.run.context import RunContext
from edgeconv.run.pipeline import converted
from edgeconv.run.typed.convert import TypedConversion
from edgeconv.run.typed.inputs import TypedInputs, spec_among
from edgeconv.run.typed.spec import is_spec_file
from edgeconv.store.layout import Header
from edgeconv.store.reader import GraphFile, TypedFile, opened
from edgeconv.store.verify import verify_file


@dataclass(frozen=True)
class Sizes:
    vertices: int
    edges: int
    arcs: int


def verify_graph(path: FilePath, against: Sequence[Any], given: dict[str, Any], team: Team, shown: bool) -> Sizes:
    """`given` are options for reading the inputs `against`, on top of those that the file was made with.

    Among them, `relation` chooses one graph in a file of several types.
    """
    context = RunContext(team, Options.of(given if against else {}), shown)
    with opened(path, given.get("relation")) as file:
        headers = _headers(file)
        types = [group.header for group in file.types.values()] if isinstance(file, TypedFile) else []
        with context.progress.phase(
            "verify", sum(one.size for one in [*headers, *types]) + sum(one.num_arcs for one in headers)
        ):
            verify_file(file, team)
        if against:
            _refuse_transformed(file)
            folder = os.path.dirname(os.path.abspath(file.path))
            folder = team.broadcast(folder if os.access(folder, os.W_OK) else gettempdir())
            if isinstance(file, TypedFile):
                _compare_types(file, against, given, folder, context)
            else:
                _compare(file, against, given, folder, context)
    vertices = sum(one.num_vertices for one in types or headers)
    return Sizes(vertices, sum(one.num_edges for one in headers), sum(one.num_arcs for one in headers))


def _refuse_transformed(file: GraphFile | TypedFile) -> None:
    if file.provenance.get("command") == "transform":
        raise UsageError(
            f"{file.path} is sound, but edgeconv transform made it, so it is not the graph of any inputs",
            "Compare the graph that it came from, which edgeconv info names.",
        )


def _headers(file: GraphFile | TypedFile) -> list[Header]:
    if isinstance(file, GraphFile):
        return [file.header]
    headers = []
    for name in file.relations:
        with file.relation(name) as relation:
            headers.append(relation.header)
    return headers


def _compare(file: GraphFile, inputs: Sequence[Any], given: dict[str, Any], folder: str, context: RunContext) -> None:
    """Builds the inputs' graph again, without writing it."""
    team = context.team
    if file.relation is not None:
        raise UsageError(
            "the rows of a relation depend on the others, so it cannot be compared with inputs alone",
            "Leave out --relation, and give the TOML file after --against.",
        )
    if not all(isinstance(one, str | os.PathLike) for one in inputs) or any(map(is_spec_file, inputs)):
        raise UsageError(f"{file.path} holds one graph, and the inputs describe one of several types")
    files = list_files(inputs, team, given.get("member") or file.provenance.get("options", {}).get("member"))
    is_raw = team.once(lambda: not graph_files_among(files, Options()))
    options = Options.of(_recorded_options(file, is_raw) | given)
    with (
        context.looking_at_heads(),
        Inputs(files, options, team, checks_fills="fill" in given) as source,
        converted(source, options, folder, context) as (_, content),
    ):
        Comparison(file, team).write(content)


def _compare_types(
    file: TypedFile, inputs: Sequence[Any], given: dict[str, Any], folder: str, context: RunContext
) -> None:
    team, comparison = context.team, Comparison(file, context.team)
    recorded = {
        name: value for name, value in file.provenance.get("options", {}).items() if not hasattr(RunOptions, name)
    }
    if (spec := spec_among(inputs, Options.of(recorded | given), team)) is None:
        raise UsageError(f"{file.path} has several types, so --against takes the TOML file that describes them")
    ends = {name: relation.ends for name, relation in spec.relations.items()}
    if spec.types.keys() != file.types.keys() or ends != file.relations:
        raise comparison.refusal("they have other types or relations")
    with TypedInputs(replace(spec, options=replace(spec.options, strict=False)), team) as typed:
        with context.looking_at_heads():
            typed.open()
        TypedConversion(typed, folder, context, []).run(comparison)


def _recorded_options(file: GraphFile, is_raw: bool) -> dict[str, Any]:
    """Those that made the file, and for inputs without a graph file also those that its earlier parts handed on.

    A table of vertices is looked for where it was then, here, and beside the file. Where the vertices came from a
    data frame, or from a graph file that is no input now, the file's own stand in, and only the edges are compared.
    """
    made_with = file.provenance.get("options", {})
    recorded = made_with | {"transpose": file.schema.transpose} | file.history().options if is_raw else made_with
    recorded = {name: value for name, value in recorded.items() if not hasattr(RunOptions, name) and name != "vertices"}
    listing, is_arranged = made_with.get("vertices"), file.header.has_label_order or any(file.vertex_groups)
    has_own_table = not listing and "vertex_id" in made_with  # the nodes of a whole graph among the inputs
    if listing and not file.provenance.get("vertices_in_memory"):
        beside = os.path.join(os.path.dirname(file.path), listing)
        places = file.provenance.get("vertices_path", listing), listing, beside
        recorded["vertices"] = next(filter(os.path.exists, places), listing)
    elif listing or (is_raw and not has_own_table and (is_arranged or file.history().had_table)):
        unlisted = "drop" if recorded.get("unlisted") == "drop" else "add"
        recorded = {name: value for name, value in recorded.items() if name not in TABLE_OPTIONS}
        recorded |= {"vertices": file.path, "unlisted": unlisted}
    if is_raw:
        recorded["keep_rows"] = False
        if recorded.get("vertices") in (None, file.path):
            recorded["relation"] = None
    return recorded
