"""The options that a graph file among the inputs implies, so that `convert old.h5 new.csv` keeps all that it has."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from edgeconv.base.attributes import Attribute
from edgeconv.errors import InputError, explained, quoted
from edgeconv.ingest.io.files import File
from edgeconv.ingest.sniff.signatures import HDF5_MAGIC
from edgeconv.options import AttributeRequest, Options
from edgeconv.store.reader import GraphFile


class ImpliedRequest(str):
    """An `--attribute` that the user did not give. A refusal must then say which file asks for it."""

    origin = ""

    @classmethod
    def of(cls, text: str, origin: str) -> "ImpliedRequest":
        request = cls(text)
        request.origin = origin
        return request


def inherited_options(files: Sequence[File], options: Options) -> Options:
    """`options`, and whatever the first graph file among the inputs has and they leave open."""
    if (old := next(filter(_is_graph_file, files), None)) is None:
        return options
    with GraphFile(old.name) as file:
        header, provenance, per_side = file.header, file.provenance, file.has_ids_per_side
        is_transposed = leads_right_to_left(file)
    implied: dict[str, Any] = {}
    if per_side and options.bipartite is None:
        if options.vertices is not None or options.num_vertices is not None:
            raise InputError(f"{old.name} has two id spaces, and --num-vertices and --vertices describe only one")
        implied["bipartite"] = True
    if is_transposed and implied.get("bipartite", options.bipartite):
        # Its records are read back from left to right, as new ones come, and all are then turned as it was.
        implied["transpose"] = not options.transpose
    if header.edge_ids:
        implied["edge_ids"] = True
    if header.wide_indices:
        implied["index_dtype"] = "int64"
    if options.order_by is None:
        implied["order_by"] = header.row_order
    if (header.columns or header.edge_ids) and options.duplicates is None:
        implied["duplicates"] = provenance.get("duplicates")
    if options.attribute:
        is_alone = all(map(_is_graph_file, files))
        implied["attribute"] = tuple(_typed(str(text), header.columns, old, is_alone) for text in options.attribute)
    else:
        made_with = provenance.get("options", {})
        given = [_name_of(AttributeRequest.parse(text)) for text in made_with.get("attribute", ())]
        columns = sorted(header.columns, key=lambda column: [*given, column.name].index(column.name))
        implied["attribute"] = tuple(_request(column, made_with, options, old) for column in columns)
    return replace(options, **implied)


def leads_right_to_left(file: GraphFile) -> bool:
    """Whether it is bipartite, and all of its arcs start on the right side."""
    left = file.header.left_vertices
    return left is not None and file.header.num_arcs > 0 and file.read("indptr", left, left + 1)[0] == 0


def _is_graph_file(file: File) -> bool:
    """Of the many shards in a folder, only those are opened whose name suggests a graph file."""
    if file.size is None or (file.folder and file.suffix != ".h5"):
        return False
    with explained("read", file.name, InputError), open(file.name, "rb") as content:
        return content.read(len(HDF5_MAGIC)) == HDF5_MAGIC


def _request(column: Attribute, made_with: dict[str, Any], options: Options, old: File) -> str:
    """New inputs are searched for the column as the old ones were. A number counts only among the same ends."""
    same_ends = all(str(made_with.get(end)) == str(getattr(options, end)) for end in ("source", "target"))
    earlier = [AttributeRequest.parse(text) for text in made_with.get("attribute", ())]
    source = next((request.column for request in earlier if _name_of(request) == column.name), column.name)
    if source.isdigit() and not same_ends:
        source = column.name
    return ImpliedRequest.of(f"{column.name}={source}:{column.type}", old.name)


def _typed(text: str, columns: Sequence[Attribute], old: File, is_alone: bool) -> str:
    """A request of the user's takes the type of the old column with its name, which the head might not show."""
    request = AttributeRequest.parse(text)
    column = next((column for column in columns if column.name == _name_of(request)), None)
    if column is None:
        if is_alone:
            raise InputError(f"{old.name} has no attribute {quoted(_name_of(request))}")
        return text
    if request.type is None:
        return f"{text}:{column.type}"
    if is_alone and request.type != column.type:
        raise InputError(f"{old.name} holds {quoted(column.name)} as {column.type}, which only a new input can widen")
    return text


def _name_of(request: AttributeRequest) -> str:
    """The name of its attribute, unless a title replaces a number."""
    return request.name or (f"column{request.column}" if request.column.isdigit() else request.column)
