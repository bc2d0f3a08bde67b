"""Spill files: what comes back from them, how much is read for it, and the space that they give back."""

import os
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from edgeconv import ResourceError
from edgeconv.base.arc_layout import ArcLayout
from edgeconv.base.arrays import allocate
from edgeconv.options import Tuning
from edgeconv.parallel.team import Team
from edgeconv.phases.local_lists import LocalLists
from edgeconv.scratch.grouping import unpacked
from edgeconv.scratch.hole_punching import HolePuncher
from edgeconv.scratch.storage import Storage

from support import wait_for

PLACED = ArcLayout(place=True)
SOURCES = {
    "uniform": lambda random, count: random.integers(1 << 16, size=count),
    "skewed": lambda random, count: (random.random(count) ** 12 * (1 << 16)).astype(int),
    "sorted": lambda random, count: np.sort(random.integers(1 << 16, size=count)),
    "one row": lambda random, count: np.full(count, 777),
    "far apart": lambda random, count: np.arange(count) // 3000 << 35 | random.integers(9, size=count),
    "an outlier in each run": lambda random, count: np.where(
        np.arange(count) % 500, random.integers(1 << 12, size=count), 1 << 30
    ),
}


@pytest.fixture
def spilled(tmp_path):
    """Call with sources. Each arc's payload is its place in the input, and its target follows from that."""
    with Storage(str(tmp_path), 0, True) as storage:

        def spill(sources, **sizes):
            sizes = {"run_records": 1000, "spill_bytes": 80_000, "page_bytes": 512, "batch_arcs": 2000} | sizes
            lists, places = LocalLists(Team(), storage, Tuning(**sizes), PLACED, False, False), np.arange(len(sources))
            lists.spill()
            lists.add(np.column_stack([sources, places % 91]).ravel(), places[:, None])
            lists.finish(int(sources.max()) + 92)
            return lists.spill_file

        yield spill


def places_below(stop, cursor, sources, size=3000):
    """The places of the next arcs by row, and within a row as they were read."""
    buffer, found = allocate(size), [np.zeros(0, int)]
    while cursor.row < stop:
        ends, payload = unpacked(buffer[: cursor.read(buffer, stop)], PLACED)
        assert np.array_equal(ends, np.column_stack([sources[payload[:, 0]], payload[:, 0] % 91]).ravel())
        found.append(payload[:, 0])
    places = np.concatenate(found)
    return places[np.argsort(sources[places], kind="stable")]


def bytes_read():
    if not os.path.exists("/proc/self/io"):
        pytest.skip("counting reads needs Linux")
    return int(Path("/proc/self/io").read_text().split()[1])


def cuts_of(sources, count):
    return [0, *np.sort(sources)[:: len(sources) // count].tolist(), int(sources.max()) + 1]


@pytest.mark.parametrize("fan_in", [0, 2, 50])
@pytest.mark.parametrize("shape", SOURCES)
def test_any_range_of_rows_comes_back_in_input_order(shape, fan_in, spilled):
    sources = SOURCES[shape](np.random.default_rng(1), 30_000)
    file = spilled(sources, sweep_bytes=1)
    assert 2 < len(file.catalogue.runs) < 15  # of 30 in memory
    if fan_in:
        file = file.merge_pass(fan_in)
    cuts = cuts_of(sources, 40)
    with HolePuncher() as puncher:
        owners = [(file.cursor(cuts[at], puncher), cuts[at + 1 : at + 8]) for at in range(0, len(cuts), 7)]
        # Higher rows first, so that sweeping a page that lower ones share would show.
        parts = [[places_below(stop, cursor, sources) for stop in stops] for cursor, stops in reversed(owners)]
    places = np.concatenate([batch for part in reversed(parts) for batch in part])
    assert np.array_equal(places, np.argsort(sources, kind="stable"))


@pytest.mark.parametrize("shape", SOURCES)
def test_a_wave_has_its_rows_after_earlier_ones_were_swept(shape, spilled):
    sources = SOURCES[shape](np.random.default_rng(5), 30_000)
    file, places = spilled(sources), []
    for start, stop in pairwise(cuts_of(sources, 12)):
        with file.wave(stop):
            places.append(places_below(stop, file.cursor(start), sources))
        time.sleep(0.005)  # for the sweeper
    assert np.array_equal(np.concatenate(places), np.argsort(sources, kind="stable"))


def test_a_file_that_has_shrunk_is_named(spilled):
    file = spilled(np.arange(400))
    os.truncate(file.catalogue.path, file.size - 1)
    with pytest.raises(ResourceError, match=r"cannot read the spill file .*: the file is truncated"):
        places_below(400, file.cursor(0), np.arange(400))


@pytest.mark.parametrize("shape", SOURCES)
def test_batches_do_not_read_the_file_many_times(shape, spilled):
    sources = SOURCES[shape](np.random.default_rng(2), 30_000)
    file, cuts = spilled(sources), cuts_of(sources, 15)
    cursor, before = file.cursor(0), bytes_read()
    for _, stop in pairwise(cuts):
        places_below(stop, cursor, sources, 1 << 20)
    assert file.size <= bytes_read() - before < 4.5 * file.size  # 15 times if no bucket were ever sorted


@pytest.mark.parametrize("columns", [0, 1, 2, 3, 40])
def test_any_number_of_columns_comes_back(columns, tmp_path):
    layout, random = ArcLayout(columns=columns), np.random.default_rng(columns)
    ends, payload = random.integers(5000, size=(3000, 2)), random.integers(1 << 62, size=(3000, columns))
    with Storage(str(tmp_path), 0, True) as storage:
        sizes = Tuning(run_records=200, spill_bytes=1, page_bytes=64, batch_arcs=100, fan_in=2)
        lists = LocalLists(Team(), storage, sizes, layout, False, False)
        lists.add(ends.ravel(), payload)
        lists.finish(5000)
        assert len(lists.merge_passes()) > 1
        lists.reduce_runs()
        assert lists.merge_passes() == []
        found = np.concatenate([np.hstack([pairs.reshape(-1, 2), words]) for pairs, words in lists.take_back()])
    assert sorted(found.tolist()) == sorted(np.hstack([ends, payload]).tolist())


class Crowd(Team):
    """One rank that sizes its file as one of many would."""

    def __init__(self, size):
        super().__init__()
        self.one, self.size = Team(), size
        self.sync, self.reduce, self.any = self.one.sync, self.one.reduce, self.one.any


@pytest.mark.parametrize("ranks", [2, 256, 4096])
def test_reads_do_not_grow_with_the_ranks(ranks, tmp_path):
    """With the default sizes, a batch takes 2^20 / P of this rank's arcs."""
    arcs, vertices, layout = 1 << 21, 1 << 22, ArcLayout()
    ends = np.random.default_rng(4).integers(vertices, size=2 * arcs)
    with Storage(str(tmp_path), 0, True) as storage:
        lists = LocalLists(Crowd(ranks), storage, Tuning(run_records=1 << 19), layout, False, False)
        lists.spill()
        lists.add(ends, np.empty((arcs, 0), np.int64))
        lists.finish(vertices)
        lists.reduce_runs()
        before = bytes_read()
        cursor, buffer, rows = lists.cursor(0), allocate(1 << 23), vertices * (Tuning.batch_arcs // ranks) // arcs
        stops = [*range(rows + 1, vertices, rows + 1), vertices]
        assert sum(len(unpacked(buffer[: cursor.read(buffer, stop)], layout)[1]) for stop in stops) == arcs
    # A slice overlaps a few ranges of rows at any rank count. With pages of 8 KiB, 4,096 ranks would read over 8 times.
    assert bytes_read() - before < 3.5 * arcs * layout.narrowest_arc


def test_a_change_to_any_byte_is_caught(spilled):
    sources = np.arange(40)
    file = spilled(sources, page_bytes=256)
    with open(file.catalogue.path, "r+b", buffering=0) as raw:
        for at, byte in enumerate(raw.read()):
            os.pwrite(raw.fileno(), bytes([byte ^ 1 << at % 8]), at)
            with pytest.raises(ResourceError, match="was altered"):
                places_below(40, file.cursor(0), sources)
            os.pwrite(raw.fileno(), bytes([byte]), at)
    assert places_below(40, file.cursor(0), sources).tolist() == list(range(40))


@pytest.mark.skipif(not os.path.exists("/proc/self"), reason="punching holes needs Linux")
def test_space_is_given_back_behind_the_last_reader(spilled):
    sources = SOURCES["uniform"](np.random.default_rng(3), 200_000)
    file = spilled(sources, spill_bytes=1 << 20, sweep_bytes=1 << 14)
    places_below(1 << 16, file.cursor(0), sources, 1 << 20)
    assert 512 * os.stat(file.catalogue.path).st_blocks >= file.size
    with HolePuncher() as puncher:
        places_below(1 << 15, file.cursor(0, puncher), sources, 1 << 20)
        wait_for(lambda: 512 * os.stat(file.catalogue.path).st_blocks < 0.6 * file.size)


def test_a_spool_gives_back_what_it_may_forget(tmp_path):
    with Storage(str(tmp_path), 1 << 30, True) as storage:
        spool = storage.spool(np.int64)
        for part in np.split(np.arange(1 << 22), 64):
            spool.append(part)
        spool.forget(3 << 20)
        assert 8 << 20 <= storage.held <= 16 << 20
        storage.evict()
        assert storage.held == 0
        assert np.array_equal(spool.read(3 << 20, 1 << 22), np.arange(3 << 20, 1 << 22))


@pytest.mark.parametrize("allowance", [0, 5000, 1 << 20])
def test_a_spool_drains_whole(allowance, tmp_path):
    with Storage(str(tmp_path), allowance, True) as storage:
        spool, drained = storage.spool(np.int32), np.zeros(10_000, np.int32)
        for part in np.split(np.arange(10_000), 10):
            spool.append(part)
        for stretch in spool.stretches(range(10_000), 777):
            drained[stretch.start : stretch.stop] = np.concatenate([chunk.copy() for chunk in spool.drain(stretch)])
    assert np.array_equal(drained, np.arange(10_000))


@pytest.mark.parametrize("allowance", [0, 5000, 1 << 20])
def test_a_cleared_spool_has_only_what_came_since(allowance, tmp_path):
    with Storage(str(tmp_path), allowance, True) as storage:
        spool = storage.spool(np.int32)
        for count in (3000, 10, 0, 5000):
            for part in np.array_split(np.arange(count) + count, 7):
                spool.append(part)
            assert np.array_equal(spool.read(0, len(spool)), np.arange(count) + count)
            spool.clear()
        assert storage.held == 0
