"""Checks what the arcs of a graph file must have in common: their order, their symmetry, their sides and counts."""

import numpy as np

from edgeconv.base.arrays import Array, Ints, sortable
from edgeconv.base.ranges import share
from edgeconv.kernels.arcs.checks import asymmetry
from edgeconv.parallel.team import Team
from edgeconv.store.arcs import ArcBlock, arc_blocks
from edgeconv.store.reader import GraphFile

_ODD_MULTIPLIER = 0x2545F4914F6CDD1D


def check_arcs(file: GraphFile, team: Team) -> None:
    """Collective: each rank takes an equal share of the arcs, and ticks them."""
    header, own = file.header, share(file.header.num_arcs, team.rank, team.size)
    loops, imbalance, repeats = 0, 0, False
    for block in arc_blocks(file, own.start, own.stop, columns=True):
        repeats |= _check_order(file, block)
        if block.first:  # and the step from the block before
            for seam in arc_blocks(file, block.first - 1, block.first + 1, columns=True):
                repeats |= _check_order(file, seam)
        _check_sides(file, block)
        loops += int(np.count_nonzero(block.sources == block.targets))
        if not header.schema.directed:
            imbalance += asymmetry(block.sources, block.targets, _payload_hashes(block))
        team.tick(len(block.targets))
    if sum(team.gather(imbalance)) % (1 << 64):
        raise file.damaged("it is undirected, but an arc lacks its reverse")
    loops, repeats = team.sum(loops), team.any(repeats)
    if header.num_edges != (header.num_arcs if header.schema.directed else (header.num_arcs + loops) // 2):
        raise file.damaged("num_edges does not match the arcs")
    # In a row that is sorted by an attribute, the repeats of a neighbour may lie blocks apart.
    if header.multigraph and not repeats and header.schema.order_by is None:
        raise file.damaged("it is marked as a multigraph, and is none")


def _check_order(file: GraphFile, block: ArcBlock) -> bool:
    """Returns whether a row of the block lists a neighbour twice."""
    header, same_row = file.header, block.sources[1:] == block.sources[:-1]
    if header.schema.order_by is None:
        keys = targets = block.targets
    else:
        keys = sortable(block.columns[f"attributes/{header.schema.order_by}"])
        targets = block.targets[np.lexsort([block.targets, block.sources])]
    unsorted, repeated = keys[1:] < keys[:-1], same_row & (targets[1:] == targets[:-1])
    if (ids := block.columns.get("edge_ids")) is not None:
        unsorted |= (keys[1:] == keys[:-1]) & (ids[1:] < ids[:-1])
    faults = same_row & unsorted if header.multigraph else (same_row & unsorted) | repeated
    if faults.any():
        raise file.damaged(f"row {block.sources[faults.argmax()]:,} is not sorted, or repeats a neighbour")
    return bool(repeated.any())


def _check_sides(file: GraphFile, block: ArcBlock) -> None:
    left = file.schema.left_vertices
    if left is not None and (within := (block.sources < left) == (block.targets < left)).any():
        raise file.damaged(f"it is bipartite, but row {block.sources[within.argmax()]:,} has an arc within its side")


def _payload_hashes(block: ArcBlock) -> Ints:
    """One word for all that each arc carries, or none at all."""
    carried: list[Array] = [*block.columns.values()] + ([] if block.weights is None else [block.weights])
    hashes = np.zeros(len(block.targets) if carried else 0, np.int64)
    for values in carried:
        hashes = hashes * _ODD_MULTIPLIER + values.view(f"i{values.itemsize}")
    return hashes
