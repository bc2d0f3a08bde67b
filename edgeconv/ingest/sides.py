"""Settles whether the inputs have one id space or two, and how many vertices they declare for each.

A bipartite graph reaches the pipeline in one of two ways. If the inputs declare the size of the left side, blocks hold
rows of one space in which the right side follows the left. Otherwise the two spaces stay apart until all is read.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from edgeconv.errors import advice
from edgeconv.ingest.shard import Shard, agreed
from edgeconv.options import MAX_VERTICES, Ids, Options


@dataclass(frozen=True)
class Sides:
    """The fields of the same names in `Description`."""

    two_id_spaces: bool = False
    left_vertices: int | None = None
    least_sides: tuple[int, int] = (0, 0)
    num_vertices: int | None = None


def is_bipartite(shards: Sequence[Shard], options: Options) -> bool:
    """Whether the ids in a plain list of edges are numbered side by side."""
    if options.bipartite is not None:
        return options.bipartite
    return any(shard.asks_two_spaces for shard in shards)


def settle_sides(shards: Sequence[Shard], ids: Ids, options: Options) -> Sides:
    sized = [shard for shard in shards if shard.num_vertices is not None]
    for shard in sized:
        if (shard.num_vertices or 0) > MAX_VERTICES:
            raise shard.error(f"it declares {shard.num_vertices:,} vertices, above the limit of {MAX_VERTICES:,}")
    if is_bipartite(shards, options) and not (ids == "keep" and _declare_the_same_sides(shards)):
        return _two_spaces(shards, sized)
    if options.bipartite is False:
        left_vertices = None
        sizes = [(shard.num_vertices or 0) if shard.joint_ids else max(side_sizes(shard)) for shard in sized]
    else:
        apart = advice("--bipartite", remark="to let each side grow by itself")
        left_vertices = agreed(shards, lambda shard: shard.left_vertices, "the size of their left side", "", [apart])
        sizes = [shard.num_vertices or 0 for shard in sized]
    num_vertices = max(sizes, default=None) if options.num_vertices is None else options.num_vertices
    return Sides(left_vertices=left_vertices, num_vertices=num_vertices)


def side_sizes(shard: Shard) -> tuple[int, int]:
    """How many ids the shard declares for its sources, and for its targets."""
    size = shard.num_vertices or 0
    if shard.left_vertices is None:
        return size, size
    return shard.left_vertices, size - shard.left_vertices


def _declare_the_same_sides(shards: Sequence[Shard]) -> bool:
    left_sizes = {None if shard.grows else shard.left_vertices for shard in shards}
    return len(left_sizes) == 1 and None not in left_sizes


def _two_spaces(shards: Sequence[Shard], sized: Sequence[Shard]) -> Sides:
    for shard in shards:
        if shard.no_sides_because and shard.left_vertices is None:
            raise shard.error(f"it cannot be read as two id spaces: {shard.no_sides_because}")
    agreed([shard for shard in shards if shard.grows], lambda shard: shard.right_to_left, "the side that arcs start on")
    if not sized:
        return Sides(two_id_spaces=True)
    left_sizes, right_sizes = zip(*map(side_sizes, sized), strict=True)
    least_sides = max(left_sizes), max(right_sizes)
    return Sides(two_id_spaces=True, least_sides=least_sides, num_vertices=sum(least_sides))
