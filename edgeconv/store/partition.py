"""One balanced share of a graph, for any number of parts."""

from bisect import bisect_left
from dataclasses import dataclass, field
from operator import index as as_index
from typing import overload

import numpy as np

from edgeconv.base.arrays import Array, Ints, vertex_array
from edgeconv.base.ranges import VERTEX_COST, even_split
from edgeconv.base.schema import Attribute
from edgeconv.errors import UsageError
from edgeconv.store.arcs import checked_targets, row_offsets
from edgeconv.store.columns import as_shown, attribute_named, no_edge_ids, read_columns
from edgeconv.store.reader import GraphFile


@dataclass(frozen=True, eq=False)
class Partition:
    """Rows `start` to `stop` in memory. Row v is `indices[indptr[v - start]:indptr[v - start + 1]]`."""

    index: int
    boundaries: Ints  # of all parts
    indptr: Ints
    indices: Array
    data: Array | None
    _attributes: tuple[Attribute, ...] = ()
    _columns: dict[str, Array] = field(default_factory=dict, repr=False)  # as stored, by the name of their dataset

    @property
    def start(self) -> int:
        return int(self.boundaries[self.index])

    @property
    def stop(self) -> int:
        return int(self.boundaries[self.index + 1])

    @overload
    def owner(self, vertex: int) -> int: ...
    @overload
    def owner(self, vertex: Array) -> Ints: ...
    def owner(self, vertex: int | Array) -> int | Ints:
        """The part that holds a vertex, or each of an array of vertices."""
        vertices = vertex_array(vertex, int(self.boundaries[-1]))
        owners = np.searchsorted(self.boundaries, vertices, "right") - 1
        return owners if vertices.ndim else int(owners)

    def neighbors(self, vertex: int) -> Array:
        return self.indices[self._row(vertex)]

    def weights(self, vertex: int) -> Array:
        row = self._row(vertex)
        return np.ones(row.stop - row.start, np.float32) if self.data is None else self.data[row]

    def attribute(self, name: str, vertex: int | None = None) -> Array:
        """Like `Graph.attribute`, for one of this part's rows or for all its arcs."""
        attribute = attribute_named(self._attributes, name)
        values = as_shown(attribute, self._columns[attribute.dataset])
        return values if vertex is None else values[self._row(vertex)]

    def edge_ids(self, vertex: int | None = None) -> Ints:
        if (ids := self._columns.get("edge_ids")) is None:
            raise no_edge_ids()
        return ids if vertex is None else ids[self._row(vertex)]

    def _row(self, vertex: int) -> slice:
        if not self.start <= as_index(vertex) < self.stop:
            raise IndexError(f"vertex {vertex} is not among this part's {self.start} to {self.stop - 1}")
        return slice(*self.indptr[vertex - self.start : vertex - self.start + 2].tolist())


def load_partition(file: GraphFile, index: int, parts: int) -> Partition:
    if not 0 <= as_index(index) < as_index(parts):
        raise UsageError(f"there is no part {index} of {parts}")
    boundaries = balanced_boundaries(file, parts)
    offsets = row_offsets(file, int(boundaries[index]), int(boundaries[index + 1]))
    first, last = int(offsets[0]), int(offsets[-1])
    indices = checked_targets(file, file.read("indices", first, last))
    data = file.read("data", first, last) if file.schema.weight_dtype else None
    return Partition(
        index, boundaries, offsets - first, indices, data, file.schema.columns, read_columns(file, first, last)
    )


def balanced_boundaries(file: GraphFile, parts: int) -> Ints:
    """By the stored degrees. `indptr` is their prefix sum already, so each boundary is a bisection."""
    header, indptr = file.header, file.mapped("indptr")
    rows = range(header.num_vertices + 1)

    def cost(row: int) -> int:
        return int(indptr[row]) + VERTEX_COST * row

    boundaries = [0]
    for goal in even_split(header.num_arcs + VERTEX_COST * header.num_vertices, parts)[1:-1]:
        row = bisect_left(rows, goal, boundaries[-1], header.num_vertices, key=cost)
        lower_is_nearer = row > boundaries[-1] and goal - cost(row - 1) <= cost(row) - goal
        boundaries.append(row - 1 if lower_is_nearer else row)
    return np.array([*boundaries, header.num_vertices])
