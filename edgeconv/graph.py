"""A converted file, memory-mapped: one graph, or several types of vertex and their relations."""

import os
import warnings
from collections.abc import Collection, Iterable
from operator import index as as_index
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from edgeconv.base.arrays import Array, Ints, checked_vertex, vertex_array
from edgeconv.edges import Edges
from edgeconv.errors import EdgeconvWarning, FormatError, UsageError, quoted
from edgeconv.export import ExportOptions, handoff
from edgeconv.options import FilePath
from edgeconv.parallel.world import joined
from edgeconv.store.arcs import checked_targets, row_offsets
from edgeconv.store.chosen_rows import neighborhoods
from edgeconv.store.columns import as_shown, attribute_named, no_edge_ids
from edgeconv.store.given_ids import given_ids
from edgeconv.store.label_search import NO_ROW, require_rows, row_of, rows_of
from edgeconv.store.labels import SIDES, Side, decoded, label_list, side_rows
from edgeconv.store.partition import Partition, check_same_division, load_partition
from edgeconv.store.reader import GraphFile, TypedFile, opened
from edgeconv.store.vertices import vertices_of, vertices_of_type
from edgeconv.vertices import Vertices

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


def open(path: FilePath) -> "Graph | Any":
    """Open a graph file. This takes the same time for any size, and works as a context manager.

    A file of several types gives a `TypedGraph`, and any other a `Graph`. The former is annotated as Any, so that
    type checkers ask for no test in a program that opens plain graphs alone.
    """
    file = opened(path)
    return TypedGraph(file) if isinstance(file, TypedFile) else Graph(file)


class Graph:
    """Vertices are rows, from 0; `label` and `row` translate to and from the ids of the input.

    Arrays are read-only views of the file, and stay valid after `close`. A vertex out of range raises IndexError.
    A graph is pickled as its path and checksum, so a worker process maps the same file or refuses a replaced one.
    """

    num_vertices: int
    num_edges: int
    num_arcs: int
    directed: bool
    weighted: bool
    multigraph: bool
    left_vertices: int | None
    attributes: dict[str, str]
    has_edge_ids: bool
    row_order: str | None

    def __init__(self, path: FilePath | GraphFile) -> None:
        file = path if isinstance(path, GraphFile) else opened(path)
        if isinstance(file, TypedFile):
            file.close()
            raise _no_single_graph(file.path)
        self._file = file
        self._edges_file: GraphFile | None = None  # a duplicate, which stays open as long as any `Edges` has it
        self.path: str = file.path
        self.num_vertices = file.header.num_vertices
        self.num_edges = file.header.num_edges
        self.num_arcs = file.header.num_arcs
        self.directed = bool(file.schema.directed)
        self.weighted = file.schema.weight_dtype is not None
        self.multigraph = file.header.multigraph
        self.left_vertices = file.schema.left_vertices
        self.attributes = {column.name: column.type for column in file.schema.columns}
        self.has_edge_ids = file.schema.edge_ids
        self.row_order = file.schema.order_by
        self._absolute_path = os.path.abspath(file.path)
        self.checksum: str = file.checksum
        self.provenance: dict[str, Any] = file.provenance

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopened, (self._absolute_path, self.checksum, self._file.relation)

    def __repr__(self) -> str:
        kind = "directed" if self.directed else "undirected"
        name = repr(self.path) if self._file.relation is None else f"{self.path!r}, relation {self._file.relation!r}"
        return f"<edgeconv.Graph {name}: {kind}, {self.num_vertices:,} vertices, {self.num_edges:,} edges>"

    def close(self) -> None:
        self._file.close()
        self._edges_file = None

    @property
    def indptr(self) -> Ints:
        """As stored, and unchecked, like `indices` and `data`."""
        return self._file.mapped("indptr")

    @property
    def indices(self) -> Array:
        return self._file.mapped("indices")

    @property
    def data(self) -> Array | None:
        return self._file.mapped("data") if self.weighted else None

    @property
    def partitions(self) -> Ints:
        """The boundaries of the stored parts: the ranges of the ranks that wrote the file, or those of `--parts`."""
        return self._file.mapped("partitions")

    def degree(self, vertex: int) -> int:
        """The arcs that leave a vertex. A self-loop counts once."""
        row = self._arcs(vertex)
        return int(row.stop - row.start)

    def degrees(self) -> Ints:
        """The `degree` of every vertex."""
        return np.diff(row_offsets(self._file, 0, self.num_vertices))

    def neighbors(self, vertex: int) -> Array:
        """Ascending, or in the order of the attribute `row_order`."""
        return checked_targets(self._file, self.indices[self._arcs(vertex)])

    def neighborhoods(self, rows: ArrayLike) -> tuple[Ints, Array]:
        """`(offsets, neighbors)`, both copies. Those of `rows[i]` are `neighbors[offsets[i]:offsets[i + 1]]`."""
        return neighborhoods(self._file, vertex_array(rows, self.num_vertices).ravel())

    def edges(self, rows: ArrayLike | None = None) -> Edges:
        """The arcs of these rows in their order, or every edge once, as an Arrow stream for polars, DuckDB or pandas.

        It has `source` and `target` as ids of the input, and whatever the graph has of `weight`, columns and `edge_id`.
        """
        chosen = None if rows is None else vertex_array(rows, self.num_vertices).flatten()
        if self._edges_file is None:
            self._edges_file = GraphFile(self._file.open_file.duplicate(), self._file.relation)
        return Edges(self._edges_file, chosen)

    def weights(self, vertex: int) -> Array:
        """In the order of `neighbors`; ones if the graph is unweighted."""
        return np.ones(self.degree(vertex), np.float32) if self.data is None else self.data[self._arcs(vertex)]

    def attribute(self, name: str, v: int | None = None) -> Array:
        """A column's values in the order of `neighbors(v)`, or of `indices`. Raises KeyError for an unknown name.

        Times are `datetime64[us]` in UTC, and a category's values are indices into `categories(name)`.
        A missing value is NaN, NaT or the code -1.
        """
        attribute = attribute_named(self._file.schema.columns, name)
        return self._of_row(as_shown(attribute, self._file.mapped(attribute.dataset)), v)

    def categories(self, name: str) -> list[str]:
        """The names that a category's codes stand for, in byte order."""
        if (kind := attribute_named(self._file.schema.columns, name).type) != "category":
            raise UsageError(f"the attribute {quoted(name)} is of type {kind}, and has no categories")
        return decoded(self._file, self._file.category_names(name))

    def edge_ids(self, v: int | None = None) -> Ints:
        """The number of each arc's record in the input, in the order of `neighbors(v)` or of `indices`."""
        if not self.has_edge_ids:
            raise no_edge_ids()
        return self._of_row(self._file.mapped("edge_ids"), v)

    def has_edge(self, source: int, target: int) -> bool:
        """A bisection in the source's row, or a scan of it if rows are sorted by an attribute."""
        row = self.indices[self._arcs(source)]
        if self.row_order is not None:
            return self._checked(target) in row
        place = row.searchsorted(row.dtype.type(self._checked(target)))
        return bool(place < len(row) and row[place] == target)

    def label(self, vertex: int) -> int | str:
        return label_list(self._file, np.array([self._checked(vertex)]))[0]

    def labels(self, vertices: Array | list[int] | None = None) -> list[int] | list[str]:
        """The labels of these vertices, or of all."""
        rows = np.arange(self.num_vertices) if vertices is None else vertex_array(vertices, self.num_vertices).ravel()
        return label_list(self._file, rows)

    def row(self, label: int | str, side: Side | None = None) -> int:
        """The vertex that has this id in the input. Raises KeyError if there is none.

        With two id spaces, an id that both have needs its `side`, "left" or "right".
        """
        if (row := row_of(self._file, label if isinstance(label, str) else as_index(label), side)) is None:
            raise KeyError(label)
        return row

    def rows(
        self, labels: Iterable[int] | Iterable[str] | Array, side: Side | None = None, default: int | None = None
    ) -> Ints:
        """The `row` of each id in a list, an array or a series. An unknown one gets `default`, or raises KeyError."""
        ids = given_ids(labels)
        rows = rows_of(self._file, ids, side)
        if default is None:
            require_rows(ids, rows, self._file)
        else:
            rows[rows == NO_ROW] = as_index(default)
        return rows.reshape(ids.shape)

    def vertices(self, side: Side | None = None) -> Vertices:
        """The vertices with their ids and columns. A bipartite graph has those of each `side`, counted from 0."""
        if side is not None:
            side_rows(self._file, side)  # refuses a side that the graph lacks
        elif self.left_vertices is not None:
            raise UsageError(f"{self.path} has two sides, each with its own vertices", 'Choose "left" or "right".')
        return Vertices(vertices_of(self._file)[SIDES.index(side or "left")], (Graph.vertices, (self, side)))

    def partition(
        self, index: "int | Intracomm | None" = None, parts: int | None = None, *, comm: "Intracomm | None" = None
    ) -> Partition:
        """Load share `index` of `parts`, or collectively, as `partition(comm)`, this rank's share.

        For the stored number of parts the shares are the stored `partitions`. For any other they are balanced.
        """
        if isinstance(index, int | np.integer):
            if parts is not None and comm is None:
                return load_partition(self._file, int(index), parts)
        elif parts is None and (index is None) != (comm is None):
            with joined(comm if index is None else index) as team:
                if team.broadcast(self.checksum) != self.checksum:
                    raise UsageError(f"rank {team.rank} has opened another graph than rank 0: {self.path}")
                part = load_partition(self._file, team.rank, team.size)
                check_same_division(part, team)
                return part
        raise UsageError("partition takes a communicator, or an index and the number of parts")

    def export(self, path: FilePath, to: str | None = None, **options: Any) -> None:
        """Write the graph in another format, which `to` or the suffix names. This process does it alone.

        The options are those of `edgeconv export`, as in `no_weights=True`. An `EdgeconvWarning` says what was lost.
        """
        from edgeconv.export.job import export_file

        with joined(None) as team:
            losses = export_file(self._file, os.fspath(path), to, ExportOptions.of(options), team, False).warnings
        if losses:
            warnings.warn("\n  ".join(losses), EdgeconvWarning, stacklevel=2)

    def to_torch(self, *, dtype: Any = None) -> Any:
        """A sparse CSR tensor, whose values have torch's type `dtype` or else the file's. See docs/pytorch.md."""
        from edgeconv.export.torch import to_torch

        return to_torch(self._file, dtype)

    def to_pyg(
        self,
        *,
        layout: Literal["auto", "edge_index", "adj_t"] = "auto",
        reverse: bool = False,
        node_types: tuple[str, str] = ("left", "right"),
        relation: str = "to",
        dtype: Any = None,
    ) -> Any:
        """A PyTorch Geometric `Data`, or `HeteroData` if the graph is bipartite. See docs/pytorch.md."""
        from edgeconv.export.torch import to_pyg

        return to_pyg(self._file, layout=layout, reverse=reverse, node_types=node_types, relation=relation, dtype=dtype)

    def to_scipy(self) -> Any:
        """A `scipy.sparse.csr_array` with memory of its own."""
        return handoff.to_scipy(self._file)

    def biadjacency(self) -> Any:
        """The left x right `scipy.sparse.csr_matrix` of a bipartite graph, with writable memory of its own.

        Its column j is the vertex `left_vertices + j`.
        """
        return handoff.biadjacency(self._file)

    def to_networkx(self) -> Any:
        """Nodes are the labels, or with two id spaces (side, label). Edges have "weight", the columns and "edge_id".

        Nodes have the vertex columns.
        """
        return handoff.to_networkx(self._file)

    def to_igraph(self) -> Any:
        """Vertices are the rows. Names are the vertex attribute "name", other labels "label", and sides "type".

        Vertex columns have their own names, and are None on a side that lacks them.
        """
        return handoff.to_igraph(self._file)

    def to_networkit(self) -> Any:
        """Nodes are the rows. It has no place for columns, and warns if there are any."""
        return handoff.to_networkit(self._file)

    def _of_row(self, values: Array, vertex: int | None) -> Array:
        return values if vertex is None else values[self._arcs(vertex)]

    def _checked(self, vertex: int) -> int:
        return checked_vertex(vertex, self.num_vertices)

    def _arcs(self, vertex: int) -> slice:
        vertex = self._checked(vertex)
        start, stop = self.indptr[vertex : vertex + 2].tolist()
        if not 0 <= start <= stop <= self.num_arcs:
            raise self._file.damaged("indptr does not ascend within the arcs")
        return slice(start, stop)


class TypedGraph:
    """Several types of vertex, and the relations between them. Each type is numbered from 0, for all relations.

    `vertex_types` has the size of each type, and `relations` the types of each relation's sources and targets.
    It is pickled like a `Graph`.
    """

    def __init__(self, path: FilePath | TypedFile) -> None:
        file = path if isinstance(path, TypedFile) else opened(path)
        if isinstance(file, GraphFile):
            file.close()
            raise UsageError(f"{file.path} holds one graph, and no types", "Open it with edgeconv.open(path).")
        self._file, self._absolute_path = file, os.path.abspath(file.path)
        self.path: str = file.path
        self.vertex_types: dict[str, int] = {name: group.header.count for name, group in file.types.items()}
        self.relations: dict[str, tuple[str, str]] = dict(file.relations)
        self.checksum: str = file.checksum
        self.provenance: dict[str, Any] = file.provenance

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopened, (self._absolute_path, self.checksum)

    def __repr__(self) -> str:
        types = ", ".join(f"{count:,} {name}" for name, count in self.vertex_types.items())
        relations = [f"{name} ({source} to {target})" for name, (source, target) in self.relations.items()]
        return f"<edgeconv.TypedGraph {self.path!r}: {types}; {', '.join(relations) or 'no relations'}>"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """Explains why a member of `Graph` is missing."""
            if not name.startswith("_") and (hasattr(Graph, name) or name in Graph.__annotations__):
                raise AttributeError(
                    f"{name} needs one graph, and this file has several types. "
                    f"Use .relation(name).{name}; {_known('relations', self.relations)}."
                )
            raise AttributeError(f"'TypedGraph' object has no attribute {name!r}", name=name, obj=self)

    def close(self) -> None:
        """The graphs that `relation` gave stay open."""
        self._file.close()

    def relation(self, name: str) -> Graph:
        """It is bipartite, with its sources on the left, unless both ends have one type. KeyError if there is none."""
        if name not in self._file.relations:
            raise KeyError(f"{self.path} has no relation {name!r}: {_known('relations', self._file.relations)}")
        graph = Graph(self._file.relation(name))
        graph._absolute_path = self._absolute_path  # the working directory may have changed
        return graph

    def vertices(self, type: str) -> Vertices:
        """Those of one type, with their ids and columns. Raises KeyError if there is no such type."""
        if type not in self._file.types:
            raise KeyError(f"{self.path} has no vertex type {type!r}: {_known('types', self._file.types)}")
        return Vertices(vertices_of_type(self._file.types[type]), (TypedGraph.vertices, (self, type)))

    def to_pyg(
        self, *, layout: Literal["auto", "edge_index", "adj_t"] = "auto", reverse: bool = False, dtype: Any = None
    ) -> Any:
        """One PyTorch Geometric `HeteroData` of all types and relations. See docs/pytorch.md."""
        from edgeconv.export.torch import typed_to_pyg

        return typed_to_pyg(self._file, layout=layout, reverse=reverse, dtype=dtype)


def _known(plural: str, names: Collection[str]) -> str:
    return f"its {plural} are {', '.join(map(quoted, names))}" if names else f"it has no {plural}"


def _reopened(path: str, checksum: str, relation: str | None = None) -> Graph | TypedGraph:
    graph = open(path)
    if isinstance(graph, TypedGraph) and relation in graph.relations:
        with graph as typed:
            graph = typed.relation(relation)
    if graph.checksum != checksum:
        graph.close()
        raise FormatError(f"{path} has been replaced by another graph since this one was pickled")
    return graph


def _no_single_graph(path: str) -> UsageError:
    remedy = "Choose one of its relations with edgeconv.open(path).relation(name)."
    return UsageError(f"{path} has several types, and so is no single graph", remedy)


def file_of(graph: Graph | TypedGraph) -> GraphFile:
    """For the package's own use."""
    if isinstance(graph, TypedGraph):
        raise _no_single_graph(graph.path)
    return graph._file
