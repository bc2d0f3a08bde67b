import runpy

import numpy as np
import pytest

import edgeconv

from model import assert_same, expected
from support import ROOT, load, random_records

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize("ids", ["keep", "text"])
def test_from_edges_in_rank_order(ids, comm, folder):
    records = random_records(1, 12, 90, weighted=True)
    records = [(f"v{u}", f"v{v}", weight) for u, v, weight in records] if ids == "text" else records
    holders = max(1, comm.size - 1)  # the last rank has no edges
    own = records[90 * comm.rank // holders : 90 * (comm.rank + 1) // holders]
    columns = ([record[at] for record in own] for at in range(3))
    report = edgeconv.from_edges(*columns, output=folder / "g.h5", comm=comm, duplicates="last")
    assert_same(load(folder / "g.h5"), expected(records, ids=ids, duplicates="last"))
    assert comm.allgather(report) == [report] * comm.size


def test_from_edges_raises_everywhere(comm, folder):
    with pytest.raises(edgeconv.InputError, match=f"edge 1 of rank {comm.size - 1}: the id -4"):
        edgeconv.from_edges(
            [0, -4 * (comm.rank == comm.size - 1)], [1, 1], output=folder / "g.h5", comm=comm, ids="keep"
        )


def test_groups_of_ranks_convert_side_by_side(comm, folder):
    group = comm.Split(comm.rank % 2)
    edgeconv.from_edges([comm.rank], [9], output=folder / f"{comm.rank % 2}.h5", comm=group, merge="spill")
    assert load(folder / f"{comm.rank % 2}.h5").rows[9] == list(range(comm.rank % 2, comm.size, 2))
    group.Free()


@pytest.mark.parametrize("directed", [False, True])
def test_breadth_first_search_example(directed, comm, folder):
    from scipy.sparse.csgraph import shortest_path

    own = np.array(random_records(2, 300, 500))[comm.rank :: comm.size]
    edgeconv.from_edges(*own.T, output=folder / "g.h5", comm=comm, directed=directed)
    with edgeconv.open(folder / "g.h5") as graph:
        root = int(np.diff(graph.indptr).argmax())
        hops = runpy.run_path(ROOT / "examples/bfs.py")["distances"](graph.partition(comm), root, comm)
        wanted = shortest_path(graph.to_scipy(), unweighted=True, indices=root)
    assert np.concatenate(comm.allgather(hops)).tolist() == np.where(np.isinf(wanted), -1, wanted).tolist()
    assert np.isfinite(wanted).sum() > 100


@pytest.mark.parametrize("merge", ["message", "spill"])
def test_a_partial_degree_counts_as_one_message_however_large(merge, comm, folder):
    """Every rank has arcs of rows 0, 1 and 2, whose owner is rank 0. Their degrees take 1, 2 and 3 bytes."""
    sources = np.repeat([0, 1, 2], [255, 256, 70_000])
    report = edgeconv.from_edges(
        sources, np.full(len(sources), 99), output=folder / "g.h5", comm=comm, directed=True, merge=merge
    )
    received = [rank.phases["degrees"].messages_received for rank in report.ranks]
    assert received == [3 * (comm.size - 1)] + [0] * (comm.size - 1)
    assert report.largest_row == 70_000 * comm.size
