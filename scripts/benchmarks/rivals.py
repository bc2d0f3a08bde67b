"""What people would use instead of edgeconv, each as a program: python rivals.py NAME INPUT OUTPUT [FLAG...].

All build sorted CSR without duplicates and write it to HDF5 without syncing, unless they say otherwise.
Each imports only what it needs, since the whole process is timed.
"""

import os
import sys
from typing import Any


def save(path: str, **arrays: Any) -> None:
    import h5py

    with h5py.File(path, "w") as file:
        file.update(arrays)


def baseline(source: str, output: str, flags: list[str]) -> None:
    """polars, then one NumPy sort of packed 64-bit keys."""
    import polars as pl

    frame = pl.read_csv(source, has_header=False, separator=" ", schema={"u": pl.UInt32, "v": pl.UInt32})
    ends = [frame["u"].to_numpy(), frame["v"].to_numpy()]
    del frame
    save(output, **_sorted_csr(ends, "directed" in flags))


def _sorted_csr(ends: list[Any], directed: bool, vertices: int = 0) -> dict[str, Any]:
    """Empties the list of sources and targets, to free them before the sort."""
    import numpy as np

    vertices, ways = vertices or int(max(end.max() for end in ends)) + 1, 1 if directed else 2
    halves = np.empty((ways, len(ends[0]), 2), np.uint32)
    for way in range(ways):
        halves[way, :, 0], halves[way, :, 1] = ends[1 - way], ends[way]
    ends.clear()
    keys = halves.reshape(-1).view(np.uint64)
    keys.sort()
    fresh = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=fresh[1:])
    keys = keys[fresh]
    indptr = np.searchsorted(keys, np.arange(vertices + 1, dtype=np.uint64) << np.uint64(32))
    return {"indptr": indptr, "indices": keys.astype(np.int32)}


def _scipy_csr(u: Any, v: Any, weights: Any, vertices: int, directed: bool) -> dict[str, Any]:
    import numpy as np
    from scipy.sparse import coo_array

    data = np.ones(len(u), bool) if weights is None else weights
    if not directed:
        other = u != v
        u, v, data = np.concatenate([u, v[other]]), np.concatenate([v, u[other]]), np.concatenate([data, data[other]])
    matrix = coo_array((data, (u, v)), shape=(vertices, vertices)).tocsr()
    return {"indptr": matrix.indptr, "indices": matrix.indices} | ({} if weights is None else {"data": matrix.data})


def pandas_scipy(source: str, output: str, flags: list[str]) -> None:
    import pandas as pd

    frame = pd.read_csv(source, sep=" ", header=None, dtype="int32")
    u, v = frame[0].to_numpy(), frame[1].to_numpy()
    save(output, **_scipy_csr(u, v, None, int(max(u.max(), v.max())) + 1, "directed" in flags))


def polars_scipy(source: str, output: str, flags: list[str]) -> None:
    """Repeated weights are summed."""
    (u, v), weights, labels = _read_with_polars(source, flags)
    save(output, **_scipy_csr(u, v, weights, int(max(u.max(), v.max())) + 1, "directed" in flags), **labels)


def polars(source: str, output: str, flags: list[str]) -> None:
    """The faster way for each kind of input: SciPy if there are weights, and else the baseline's sort."""
    if "weighted" in flags:
        polars_scipy(source, output, flags)
    else:
        ends, _, labels = _read_with_polars(source, flags)
        save(output, **_sorted_csr(ends, "directed" in flags), **labels)


def _read_with_polars(source: str, flags: list[str]) -> tuple[list[Any], Any, dict[str, Any]]:
    """The rows of sources and targets, the weights, and the labels. Sparse ids and names are numbered in order."""
    import polars as pl

    kind = pl.String if "names" in flags else pl.Int64 if "sparse" in flags else pl.Int32
    schema = {"source": kind, "target": kind} | ({"weight": pl.Float64} if "weighted" in flags else {})
    if source.endswith(".parquet"):
        frame = pl.read_parquet(source).cast(schema)
    elif source.endswith(".csv"):
        frame = pl.read_csv(source, columns=list(schema), schema_overrides=schema)
    else:
        frame = pl.read_csv(_unpacked(source), has_header=False, separator=" ", schema=schema)
    labels = {}
    if kind != pl.Int32:
        distinct = pl.concat([frame["source"].unique(), frame["target"].unique()]).unique().sort()
        rows = distinct.to_frame("label").with_row_index("row").cast({"row": pl.Int32})
        for end in ("source", "target"):
            frame = frame.join(rows, left_on=end, right_on="label").drop(end).rename({"row": end})
        if kind == pl.String:
            labels = {"label_bytes": memoryview(distinct.str.join("").item().encode())}
        else:
            labels = {"labels": distinct.to_numpy().data}
    weights = frame["weight"].to_numpy() if "weight" in schema else None
    return [frame["source"].to_numpy(), frame["target"].to_numpy()], weights, labels


def _unpacked(source: str) -> str | bytes:
    """polars inflates gzip itself, but not bzip2."""
    import bz2
    import tarfile

    if source.endswith(".tar.bz2"):
        with tarfile.open(source, "r:bz2") as archive:
            member = archive.extractfile(archive.next() or "")
            return member.read() if member else b""
    if source.endswith(".bz2"):
        with bz2.open(source) as file:
            return file.read()
    return source


def ratings(source: str, output: str, flags: list[str]) -> None:
    """polars + SciPy for users and items with a rating and a time. SciPy sorts the record numbers by each side."""
    import numpy as np
    import polars as pl
    from scipy.sparse import coo_array

    frame = pl.read_csv(source, schema={"user": pl.Int32, "item": pl.Int32, "rating": pl.Float64, "time": pl.Int64})
    labels, rows = [], []
    for ids in (frame["user"].to_numpy(), frame["item"].to_numpy()):
        used = np.zeros(ids.max() + 1, bool)
        used[ids] = True
        labels.append(np.flatnonzero(used))
        rows.append((np.cumsum(used, dtype=np.int32) - 1)[ids])
    by_user = coo_array((np.arange(len(frame), dtype=np.int32), tuple(rows))).tocsr()
    by_item = by_user.tocsc()
    records = np.concatenate([by_user.data, by_item.data])
    save(
        output,
        indptr=np.concatenate([by_user.indptr, by_item.indptr[1:] + np.int64(len(frame))]),
        indices=np.concatenate([by_user.indices + len(labels[0]), by_item.indices]),
        labels=np.concatenate(labels),
        data=frame["rating"].to_numpy()[records],
        **{"attributes/time": frame["time"].to_numpy()[records]},
    )


def features(source: str, output: str, flags: list[str]) -> None:
    """polars + NumPy for sparse ids and the table `flags[0]`, whose vectors it puts in the order of their ids."""
    import numpy as np
    import polars as pl

    table = pl.read_parquet(flags[0])
    order = np.argsort(table["id"].to_numpy())
    labels, vectors = table["id"].to_numpy()[order], table["x"].to_numpy().take(order, axis=0)
    del table
    frame = pl.read_csv(source, has_header=False, separator=" ", schema={"u": pl.Int64, "v": pl.Int64})
    rows = pl.DataFrame({"label": labels}).with_row_index("row")
    for end in "uv":
        frame = frame.join(rows, left_on=end, right_on="label").drop(end).rename({"row": end})
    ends = [frame["u"].to_numpy(), frame["v"].to_numpy()]
    del frame
    graph = _sorted_csr(ends, False, len(labels))
    save(output, **graph, labels=labels, **{"vertices/all/attributes/x": vectors})


def networkit(source: str, output: str, flags: list[str]) -> None:
    """Loads only, and writes just its count of edges."""
    import networkit

    graph = networkit.graphio.EdgeListReader(" ", 0, directed="directed" in flags).read(source)
    save(output, edges=graph.numberOfEdges())


def duckdb(source: str, output: str, flags: list[str]) -> None:
    """Sorted distinct arcs to Parquet."""
    import duckdb

    duckdb.execute("SET temp_directory = ?", [f"{output}.scratch"])
    duckdb.execute("SET enable_progress_bar = false")
    arcs = duckdb.read_csv(source, header=False, sep=" ", columns={"u": "INTEGER", "v": "INTEGER"})
    if "directed" not in flags:
        arcs = arcs.select("unnest([u, v]) AS u, unnest([v, u]) AS v")
    arcs.distinct().order("u, v").write_parquet(output)


def icebug(source: str, output: str, flags: list[str]) -> None:
    """icebug-format reads no text, so it gets the folder `flags[0]` of Parquet files. It keeps duplicates."""
    os.environ["TQDM_DISABLE"] = "1"
    from icebug_format.convert_parquet import convert_parquet_dir_to_csr

    os.mkdir(output)
    os.chdir(output)  # for its scratch files
    convert_parquet_dir_to_csr(flags[0], output, add_reverse_edges=True)


def scipy_cut(source: str, output: str, flags: list[str]) -> None:
    """The largest component of an undirected graph file, or its core if `flags[0]` is a bound and not "component"."""
    import numpy as np

    matrix = _load_matrix(source)
    if flags[0] == "component":
        _save_component(output, matrix, _largest_by_scipy(matrix))
        return
    degrees, kept = np.diff(matrix.indptr) - matrix.diagonal(), np.ones(matrix.shape[0], bool)
    while len(weak := np.flatnonzero(kept & (degrees < int(flags[0])))):
        kept[weak] = False
        degrees -= np.bincount(matrix[weak].indices, minlength=len(kept))
    _save_induced(output, matrix, kept)


def _largest_by_scipy(matrix: Any) -> Any:
    """One search from the largest hub settles it, if that reaches most of the vertices that have an edge.

    Failing that, the strong components of a symmetric matrix are its components, and need no transpose.
    """
    import numpy as np
    from scipy.sparse import csgraph, csr_array

    ones = np.broadcast_to(1.0, matrix.nnz)  # of the type that SciPy would otherwise copy the matrix to
    graph, degrees = csr_array((ones, matrix.indices, matrix.indptr), shape=matrix.shape), np.diff(matrix.indptr)
    reached = csgraph.breadth_first_order(graph, degrees.argmax(), return_predecessors=False)
    if 2 * len(reached) <= np.count_nonzero(degrees):
        return _in_largest(csgraph.connected_components(graph, connection="strong")[1])
    kept = np.zeros(len(degrees), bool)
    kept[reached] = True
    return kept


def igraph_cut(source: str, output: str, flags: list[str]) -> None:
    """As `scipy_cut`. igraph finds the vertices, and SciPy cuts them out, which spares getting igraph's edges back."""
    import igraph
    import numpy as np

    matrix = _load_matrix(source)
    sources, targets = _edges_without_loops(matrix)
    pairs = zip(sources.data, targets.data, strict=True)  # igraph reads an array more slowly
    graph = igraph.Graph(matrix.shape[0], pairs)
    if flags[0] == "component":
        _save_component(output, matrix, _in_largest(graph.connected_components().membership))
    else:
        _save_induced(output, matrix, np.array(graph.coreness()) >= int(flags[0]))


def networkit_cut(source: str, output: str, flags: list[str]) -> None:
    """Likewise, with NetworKit."""
    import networkit
    import numpy as np

    matrix = _load_matrix(source)
    graph = networkit.GraphFromCoo(_edges_without_loops(matrix), matrix.shape[0])
    if flags[0] == "component":
        components = networkit.components.ConnectedComponents(graph).run()
        _save_component(output, matrix, _in_largest(components.getPartition().getVector()))
    else:
        cores = networkit.centrality.CoreDecomposition(graph).run()
        _save_induced(output, matrix, np.array(cores.scores()) >= int(flags[0]))


def _load_matrix(source: str) -> Any:
    """The targets are mapped. The offsets get 32 bits if they fit, since SciPy would otherwise widen the targets."""
    import h5py
    import numpy as np
    from scipy.sparse import csr_array

    with h5py.File(source) as file:
        indptr = file["indptr"][:]
        indices = np.memmap(source, file["indices"].dtype, "c", file["indices"].id.get_offset(), int(indptr[-1]))
    indptr = indptr.astype(np.int32 if len(indices) < 1 << 31 else np.int64)
    return csr_array((np.ones(len(indices), bool), indices, indptr), shape=(len(indptr) - 1,) * 2)


def _edges_without_loops(matrix: Any) -> tuple[Any, Any]:
    import numpy as np

    sources = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
    is_upper = sources < matrix.indices
    return sources[is_upper], matrix.indices[is_upper]


def _in_largest(components: Any) -> Any:
    import numpy as np

    components = np.asarray(components)
    return components == np.bincount(components).argmax()


def _save_component(output: str, matrix: Any, kept: Any) -> None:
    """No arc leaves a component, so its rows are kept whole."""
    import numpy as np

    degrees, new_rows = np.diff(matrix.indptr), np.cumsum(kept, dtype=np.int32) - 1
    indices = new_rows[matrix.indices[np.repeat(kept, degrees)]]
    save(output, indptr=np.append(0, np.cumsum(degrees[kept])), indices=indices, labels=np.flatnonzero(kept))


def _save_induced(output: str, matrix: Any, kept: Any) -> None:
    import numpy as np

    rows = np.flatnonzero(kept)
    matrix = matrix[rows][:, rows]
    save(output, indptr=matrix.indptr, indices=matrix.indices, labels=rows)


def inflate(source: str, output: str, flags: list[str]) -> None:
    """Only inflates, with the library that edgeconv uses."""
    from isal import igzip

    with igzip.open(source) as file:
        while file.read(1 << 18):
            pass


def floor(source: str, output: str, flags: list[str]) -> None:
    """Under mpiexec: starts the ranks, reads the input, and writes and syncs `flags[0]` bytes."""
    from mpi4py import MPI

    rank, ranks, block = MPI.COMM_WORLD.rank, MPI.COMM_WORLD.size, bytearray(1 << 20)
    reading, writing = os.open(source, os.O_RDONLY), os.open(output, os.O_WRONLY | os.O_CREAT)

    def share(size: int) -> range:
        return range(size * rank // ranks, size * (rank + 1) // ranks, len(block))

    for at in share(os.path.getsize(source)):
        os.preadv(reading, [block], at)
    for at in share(int(flags[0])):
        os.pwrite(writing, block, at)
    os.fsync(writing)


def work_floor(source: str, output: str, flags: list[str]) -> None:
    """Under mpiexec: reads the input, holds `flags[0]` bytes in memory and writes them, with no work in between.

    OUTPUT.work gets the processor seconds of each rank for the two steps.
    """
    import json
    import time

    from mpi4py import MPI

    from edgeconv.base.arrays import allocate
    from edgeconv.base.ranges import share
    from edgeconv.parallel.team import Team
    from edgeconv.store.space import preallocate

    team, block = Team(MPI.COMM_WORLD), bytearray(1 << 20)
    reading, writing = os.open(source, os.O_RDONLY), os.open(output, os.O_WRONLY | os.O_CREAT)
    text, graph = (share(size, team.rank, team.size) for size in (os.path.getsize(source), int(flags[0])))
    if team.rank == 0:
        os.ftruncate(writing, int(flags[0]))
        preallocate(output)
    team.sync()
    started, held = time.process_time(), allocate(len(graph))
    for at in text[:: len(block)]:
        os.preadv(reading, [block], at)
    held[:] = 1
    reading_seconds = time.process_time() - started
    team.sync()
    started = time.process_time()
    for at in range(0, len(held), len(block)):
        os.pwrite(writing, held[at : at + len(block)].data, graph.start + at)
    by_rank = team.gather((reading_seconds, time.process_time() - started))
    if team.rank == 0:
        with open(f"{output}.work", "w") as file:
            json.dump(list(zip(*by_rank, strict=True)), file)


if __name__ == "__main__":
    globals()[sys.argv[1]](sys.argv[2], sys.argv[3], sys.argv[4:])
    # The parent cannot measure this: the figure that it gets from the system starts at its own.
    with open("/proc/self/status") as status, open(f"{sys.argv[3]}.peak", "w") as peak:
        peak.write(status.read().partition("VmHWM:")[2].split()[0])
