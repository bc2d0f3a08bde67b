"""The benchmarks' graphs. Each is made once in the working folder, with about 16 x 2^scale records."""

import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np

from edgeconv.base.arrays import Array
from edgeconv.base.printing import lines
from edgeconv.base.strings import Names
from edgeconv.kernels.common.models import permute
from edgeconv.tools import generators

EDGECONV = [sys.executable, "-P", "-m", "edgeconv"]
CLIQUE = 5  # vertices, at one end of a thin graph


def made(folder: Path, shape: str, scale: int) -> Path:
    suffix = ".csv" if shape == "ratings" else ".txt"
    return made_by(folder / f"{shape}-{scale}{suffix}", lambda path: _MAKERS[shape](path, scale))


def converted(folder: Path, shape: str, scale: int) -> Path:
    """The graph file of `made`, with kept ids."""

    def convert(path: Path) -> None:
        source = made(folder, shape, scale)
        subprocess.run([*EDGECONV, "convert", str(source), "-o", str(path), "--ids=keep", "-n", "2", "-q"], check=True)

    return made_by(folder / f"{shape}-{scale}.h5", convert)


def as_parquet_pair(source: Path, vertices: int) -> Path:
    """A folder with the records of a plain list and with its vertices, for a rival that reads only those."""

    def write(folder: Path) -> None:
        import polars as pl

        folder.mkdir(exist_ok=True)
        records = pl.scan_csv(source, has_header=False, separator=" ", schema={"source": pl.Int32, "target": pl.Int32})
        records.sink_parquet(folder / "edge.parquet")
        pl.DataFrame({"id": np.arange(vertices, dtype=np.int32)}).write_parquet(folder / "vertex.parquet")

    return made_by(source.with_suffix(".pair"), write)


def made_by(path: Path, write: Callable[[Path], None]) -> Path:
    """The file, which is written first unless an earlier run has finished it."""
    if not path.exists():
        print(f"making {path.name}", file=sys.stderr)
        unfinished = path.with_name(f"unfinished-{path.name}")
        if not unfinished.is_dir():
            unfinished.unlink(missing_ok=True)
        write(unfinished)
        unfinished.rename(path)
    return path


def _generate(path: Path, *model: object) -> None:
    subprocess.run([*EDGECONV, "generate", *map(str, model), "-o", str(path), "-n", "2", "-q"], check=True)


def write_lines(
    path: Path, blocks: Iterable[Sequence[Array | Names]], between: bytes = b" ", header: bytes = b""
) -> None:
    with path.open("wb") as file:
        file.write(header)
        for columns in blocks:
            file.write(lines(columns, between).text.data)


def rmat_blocks(scale: int) -> Iterator[list[Array]]:
    model = generators.rmat(scale, 16, 1)
    return ([ends[0::2], ends[1::2]] for ends in map(model.chunk, range(model.chunks)))


def _sorted(path: Path, scale: int) -> None:
    """R-MAT's records, by source and then target."""
    keys = np.concatenate([sources << 32 | targets for sources, targets in rmat_blocks(scale)])
    keys.sort()
    write_lines(path, ([part >> 32, part & 0xFFFFFFFF] for part in np.array_split(keys, 256)))


def _road(path: Path, scale: int) -> None:
    """A square grid that keeps each street with probability 5/8, for an average degree of 2.5, listed row by row."""
    side, random = int((16 * 2**scale / 1.25) ** 0.5), np.random.default_rng(1)

    def rows() -> Iterator[list[Array]]:
        for row in range(side):
            sources = np.repeat(np.arange(row * side, (row + 1) * side), 2)
            targets = sources + np.tile([1, side], side)
            kept = (random.random(2 * side) < 5 / 8) & (targets < side * side) & (targets != (row + 1) * side)
            yield [sources[kept], targets[kept]]

    write_lines(path, rows())


def _ratings(path: Path, scale: int) -> None:
    """user,item,rating,time in random order, with ids from 1. No user rates an item twice, so SciPy can do the same."""
    users, items, random = 1 << (scale - 3), 1 << max(scale - 6, 8), np.random.default_rng(1)

    def block(first: int) -> list[Array]:
        pairs = np.arange(first, min(first + generators.CHUNK_EDGES, 16 << scale))
        permute(1, users * items, pairs)
        ratings, times = random.integers(2, 11, len(pairs)) / 2, random.integers(10**9, 17 * 10**8, len(pairs))
        return [pairs // items + 1, pairs % items + 1, ratings, times]

    write_lines(path, map(block, range(0, 16 << scale, generators.CHUNK_EDGES)), b",", b"user,item,rating,time\n")


def _distinct_names(path: Path, scale: int, millions: int) -> None:
    """At scale 22, that many million names in random order, each of which occurs once."""
    count = 2 * ((millions * 10**6 << scale) >> 23)

    def block(first: int) -> list[Names]:
        numbers = np.arange(first, min(first + generators.CHUNK_EDGES, count))
        permute(1, 10**10, numbers)
        return [lines([numbers[end::2]], start=b"user_", end=b"") for end in (0, 1)]

    write_lines(path, map(block, range(0, count, generators.CHUNK_EDGES)))


def _star(path: Path, scale: int, repeats: bool) -> None:
    """At scale 22, vertex 0 has 50 million arcs. With repeats they have weights, and a third go to one leaf."""
    count, random = (50 * 10**6 << scale) >> 22, np.random.default_rng(1)

    def block(first: int) -> list[Array]:
        leaves = np.arange(first, min(first + generators.CHUNK_EDGES, count))
        permute(1, count, leaves)
        if not repeats:
            return [np.zeros_like(leaves), leaves + 1]
        leaves = np.where(leaves % 3 == 0, 7, leaves // 2 + 1)
        return [np.zeros_like(leaves), leaves, random.integers(1, 100, len(leaves))]

    write_lines(path, map(block, range(0, count, generators.CHUNK_EDGES)))


def _thin(path: Path, scale: int, is_grid: bool) -> None:
    """At scale 22, a path or a square grid of 10 million vertices with shuffled ids.

    A clique at its first vertex is the core that remains. One edge lies apart, so the largest component is not all.
    """
    count = (10**7 << scale) >> 22
    width = int(count**0.5) if is_grid else count
    count -= count % width

    def edges() -> Iterator[Array]:
        apart = count + CLIQUE
        yield np.array([*combinations(range(count, apart), 2), (0, count), (apart, apart + 1)])
        for first in range(0, count, generators.CHUNK_EDGES):
            sources = np.arange(first, min(first + generators.CHUNK_EDGES, count))
            for step, has_next in ((1, (sources + 1) % width > 0), (width, sources + width < count)):
                yield np.column_stack([sources[has_next], sources[has_next] + step])

    def shuffled(ends: Array) -> list[Array]:
        permute(1, count + CLIQUE + 2, ends.reshape(-1))
        return [ends[:, 0], ends[:, 1]]

    write_lines(path, map(shuffled, filter(len, edges())))


_MAKERS: dict[str, Callable[[Path, int], None]] = {
    "rmat": lambda path, scale: _generate(path, "rmat", "--scale", scale),
    "half": lambda path, scale: _generate(path, "rmat", "--scale", scale, "--edge-factor", 8),
    "denser": lambda path, scale: _generate(path, "rmat", "--scale", scale, "--edge-factor", 160),
    "larger": lambda path, scale: _generate(path, "rmat", "--scale", scale + 3, "--edge-factor", 20),
    "gnp": lambda path, scale: _generate(path, "gnp", "--vertices", 1 << scale, "--degree", 32),
    "pa": lambda path, scale: _generate(path, "pa", "--vertices", 1 << scale, "--degree", 32),
    "sorted": _sorted,
    "road": _road,
    "grid": partial(_thin, is_grid=True),
    "path": partial(_thin, is_grid=False),
    "ratings": _ratings,
    "few-names": partial(_distinct_names, millions=10),
    "many-names": partial(_distinct_names, millions=100),
    "star": partial(_star, repeats=False),
    "weighted-star": partial(_star, repeats=True),
}
