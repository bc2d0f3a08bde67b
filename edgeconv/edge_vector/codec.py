"""The Edge Vector of Rodis and Papadimitriou: one place for every pair of vertices, a < b at a + b(b - 1)/2."""

from dataclasses import dataclass
from math import isqrt

import numpy as np
from numpy.typing import ArrayLike

from edgeconv.base.arrays import Array, Ints, integer_array
from edgeconv.errors import InputError
from edgeconv.kernels.representations import triangle

MAX_DENSE_ENTRIES = 1 << 31  # 65,536 vertices
FORWARD, BACKWARD = 1, 2  # a -> b and b -> a; their sum is both
NO_LOOPS = "Convert with --self-loops drop."


def positions(a: ArrayLike, b: ArrayLike) -> Ints:
    """The position of each pair of vertices, given in either order."""
    first, second = integer_array(a).ravel(), integer_array(b).ravel()
    low, high = np.minimum(first, second), np.maximum(first, second)
    if (loops := low == high).any():
        raise InputError(f"vertex {low[loops.argmax()]} has a self-loop, and Edge Vector has no place for it", NO_LOOPS)
    result = np.empty_like(low)
    triangle.encode(low, high, result)
    if len(low) and (low.min() < 0 or high.max() > (1 << 32) or result.min() < 0):
        raise InputError("Edge Vector takes vertices from 0 whose positions are below 2^63")
    return result


def pairs(index: ArrayLike) -> tuple[Ints, Ints]:
    """The vertices a < b at each position. Exact for every position below 2^63."""
    places = integer_array(index).ravel()
    if len(places) and places.min() < 0:
        raise InputError(f"an Edge Vector position cannot be {places.min()}")
    low, high = np.empty_like(places), np.empty_like(places)
    triangle.decode(places, low, high)
    return low, high


def vertices_of(entries: int) -> int:
    """The vertices of a dense vector."""
    count = (1 + isqrt(1 + 8 * entries)) // 2
    if count * (count - 1) // 2 != entries:
        raise InputError(f"an Edge Vector has n(n - 1)/2 entries, and no n gives {entries:,}")
    return count


def dense_entries(num_vertices: int) -> int:
    if (entries := num_vertices * (num_vertices - 1) // 2) > MAX_DENSE_ENTRIES:
        raise InputError(
            f"a dense Edge Vector of {num_vertices:,} vertices has {entries:,} entries, "
            f"above the limit of {MAX_DENSE_ENTRIES:,}",
            "Use the index form (evind or evz).",
        )
    return entries


@dataclass(frozen=True)
class EdgeIndex:
    """The index form: the positions of the pairs that are joined.

    A directed graph has `directions` (1 is a -> b, 2 is b -> a, 3 is both), and its `weights` have a column for
    each direction, with 0 where that arc is absent.
    """

    num_vertices: int
    index: Ints
    directions: Array | None = None
    weights: Array | None = None
    node_weights: Array | None = None

    def __post_init__(self) -> None:
        count, all_pairs = len(self.index), self.num_vertices * (self.num_vertices - 1) // 2
        if count and not 0 <= self.index.min() <= self.index.max() < all_pairs:
            raise InputError(f"a position lies outside the Edge Vector of {self.num_vertices:,} vertices")
        if self.directions is not None and (
            self.directions.shape != (count,) or not np.isin(self.directions, (1, 2, 3)).all()
        ):
            raise InputError("every position needs a direction of 1, 2 or 3")
        if self.weights is not None and self.weights.shape != ((count,) if self.directions is None else (count, 2)):
            raise InputError("every position needs a weight, or if directed, one for each direction")
        if self.node_weights is not None and self.node_weights.shape != (self.num_vertices,):
            raise InputError("every vertex needs one node weight")

    @classmethod
    def from_edges(
        cls,
        source: ArrayLike,
        target: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        directed: bool = False,
        num_vertices: int | None = None,
        node_weights: ArrayLike | None = None,
    ) -> "EdgeIndex":
        """Encode edges, each listed once, with ascending positions."""
        sources, targets = integer_array(source).ravel(), integer_array(target).ravel()
        given, nodes = (None if values is None else np.asarray(values) for values in (weights, node_weights))
        if sources.shape != targets.shape or (given is not None and given.shape != sources.shape):
            raise InputError("source, target and weights must have one length")
        index, entry = np.unique(positions(sources, targets), return_inverse=True)
        # Each pair has two places: 0 for a -> b or an undirected edge, and 1 for b -> a.
        backward = (sources > targets).astype(np.int64) if directed else np.zeros(len(sources), np.int64)
        present = np.zeros((len(index), 2), np.uint8)
        present[entry, backward] = 1
        if np.count_nonzero(present) < len(sources):
            raise InputError(
                "an edge is repeated, and Edge Vector has one place for it", "Convert without --duplicates keep."
            )
        placed = None
        if given is not None:
            placed = np.zeros((len(index), 2), given.dtype)
            placed[entry, backward] = given
            placed = placed if directed else placed[:, 0].copy()
        if num_vertices is None:
            largest = int(max(sources.max(initial=-1), targets.max(initial=-1)))
            num_vertices = largest + 1 if nodes is None else len(nodes)
        directions = FORWARD * present[:, 0] + BACKWARD * present[:, 1] if directed else None
        return cls(num_vertices, index, directions, placed, nodes)

    def edges(self) -> tuple[Ints, Ints, Array | None]:
        """Sources, targets and weights. An undirected edge comes once, as a < b."""
        low, high = pairs(self.index)
        if self.directions is None:
            return low, high, self.weights
        present = np.stack([self.directions & FORWARD, self.directions & BACKWARD], axis=1).astype(bool)
        ends = np.stack([low, high], axis=1)
        return ends[present], ends[:, ::-1][present], None if self.weights is None else self.weights[present]

    def to_vector(self) -> "EdgeVector":
        """The dense form, of at most MAX_DENSE_ENTRIES entries. It takes 0 for no edge, so no weight may be 0."""
        size = dense_entries(self.num_vertices)
        sources, targets, weights = self.edges()
        if weights is not None and (zero := weights == 0).any():
            edge = f"{sources[zero.argmax()]} to {targets[zero.argmax()]}"
            raise InputError(
                f"the edge from {edge} has weight 0, which a dense vector takes for no edge", "Keep the index form."
            )

        def spread(values: Array) -> Array:
            dense = np.zeros((size, *values.shape[1:]), values.dtype)
            dense[self.index] = values
            return dense

        weighted = self.weights is not None
        if self.directions is None:
            entries = np.ones(len(self.index), np.uint8) if self.weights is None else self.weights
            return EdgeVector(self.num_vertices, spread(entries), weighted=weighted, node_weights=self.node_weights)
        return EdgeVector(
            self.num_vertices,
            spread(self.directions),
            directed=True,
            weighted=weighted,
            weights=None if self.weights is None else spread(self.weights),
            node_weights=self.node_weights,
        )


@dataclass(frozen=True)
class EdgeVector:
    """The dense form. An entry is 0 for no edge; else its direction, or if undirected, its weight or 1.

    Only a directed, weighted graph has `weights`, with a column for each direction.
    """

    num_vertices: int
    vector: Array
    directed: bool = False
    weighted: bool = False
    weights: Array | None = None
    node_weights: Array | None = None

    def to_index(self) -> EdgeIndex:
        size = dense_entries(self.num_vertices)
        if self.vector.shape != (size,) or (self.weights is not None and self.weights.shape != (size, 2)):
            raise InputError(f"the Edge Vector of {self.num_vertices:,} vertices must have {size:,} entries")
        if (self.weights is not None) != (self.directed and self.weighted):
            raise InputError("a second vector of weights belongs to a directed, weighted graph, and to no other")
        index = np.flatnonzero(self.vector)
        entries = self.vector[index]
        if self.directed:
            weights = None if self.weights is None else self.weights[index]
            return EdgeIndex(self.num_vertices, index, entries, weights, self.node_weights)
        if not self.weighted and (entries != 1).any():
            raise InputError("an unweighted, undirected Edge Vector holds only 0 and 1")
        return EdgeIndex(self.num_vertices, index, None, entries if self.weighted else None, self.node_weights)
