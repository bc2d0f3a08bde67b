"""A distributed breadth-first search, in which each rank loads only its share of the graph.

mpiexec -n 4 python examples/bfs.py graph.h5 [ROW]
"""

import sys

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

import edgeconv


def distances(part: edgeconv.Partition, root: int, comm: MPI.Intracomm) -> NDArray[np.int64]:
    """The hops from `root` to each of this rank's vertices, or -1 if there is no path."""
    hops = np.full(part.stop - part.start, -1)
    reached, level = np.array([root] if part.owner(root) == comm.rank else [], np.int64), 0
    while True:
        rows = np.unique(reached) - part.start
        rows = rows[hops[rows] < 0]
        if not comm.allreduce(len(rows)):
            return hops
        hops[rows] = level
        sizes = part.indptr[rows + 1] - part.indptr[rows]
        arcs = np.arange(sizes.sum()) + np.repeat(part.indptr[rows + 1] - np.cumsum(sizes), sizes)
        neighbours = np.unique(part.indices[arcs])
        by_owner = np.split(neighbours, np.searchsorted(neighbours, part.boundaries[1:-1]))
        reached, level = np.concatenate(comm.alltoall(by_owner)), level + 1


def main(path: str, root: str = "0") -> None:
    comm = MPI.COMM_WORLD
    with edgeconv.open(path) as graph:
        hops = distances(graph.partition(comm), int(root), comm)
    reached, farthest = comm.reduce(int((hops >= 0).sum())), comm.reduce(int(hops.max(initial=0)), MPI.MAX)
    if comm.rank == 0:
        print(f"{reached} of {graph.num_vertices} vertices are within {farthest} hops of row {root}")


if __name__ == "__main__":
    main(*sys.argv[1:])
