"""Whatever goes wrong on one rank, all ranks raise the same error, leave nothing behind, and can go on."""

import gzip
import os

import numpy as np
import pytest

import edgeconv
from edgeconv import InputError, ResourceError
from edgeconv.parallel import team as teams

from support import random_records, text_of

pytestmark = pytest.mark.mpi


@pytest.fixture
def fails(team, folder, convert):
    """Expect a conversion to fail in one way on all ranks, with the folder as it was."""

    def check(kind, pattern, inputs, **options):
        before = team.once(lambda: {path: path.read_bytes() for path in folder.iterdir()})
        with pytest.raises(kind, match=pattern) as caught:
            convert(inputs, **options)
        assert len(set(team.gather(str(caught.value)))) == 1
        assert team.once(lambda: {path: path.read_bytes() for path in folder.iterdir()}) == before

    return check


@pytest.fixture
def edges(share, convert):
    """An input, and an earlier output that a failed run must leave intact."""
    path = share("e.txt", text_of(random_records(1, 300, 4000)))
    convert(path)
    return path


@pytest.mark.parametrize("line", [3, 700, 1501, 3000])
@pytest.mark.parametrize(
    ("newline", "compress"), [("\n", bytes), ("\r\n", bytes), ("\r", bytes), ("\n", gzip.compress)]
)
def test_bad_line_is_placed(line, newline, compress, share, fails, tuning):
    tuning(block_bytes=999, deal_bytes=999)
    lines = ["# a comment", "", *["10 20"] * 2998]
    lines[line - 1] = "10 3x4"
    fails(
        InputError,
        f'e.txt, line {line}: .* column 2, found "3x4"',
        share("e.txt", compress(newline.join(lines).encode())),
    )


def test_first_of_several_bad_lines_is_named(share, fails):
    fails(InputError, "line 1201:", share("e.txt", "1 2\n" * 1200 + "1\n" * 5000))


def test_skipped_lines_are_summed(share, convert):
    graph = convert(share("e.txt", "1 2\n1 2\n1 2\n3\n2 x\n" * 100), on_bad_line="skip")
    assert (graph.report.skipped_lines, graph.report.num_records) == (200, 300)


@pytest.mark.parametrize(
    "where",
    [
        "phases.local_lists.Stage",
        "phases.degrees._window_width",
        "run.pipeline.MergedRows",
        "store.writer.combine_crcs",
    ],
)
@pytest.mark.parametrize("merge", ["message", "spill"])
def test_one_rank_runs_out_of_memory(where, merge, edges, fails, comm, monkeypatch):
    if comm.rank == comm.size - 1:
        monkeypatch.setattr(f"edgeconv.{where}", lambda *_, **__: np.empty(1 << 60, np.uint8))
    fails(ResourceError, f"rank {comm.size - 1} ran out of memory", edges, merge=merge)


@pytest.mark.parametrize("relay", [0, 1])
@pytest.mark.parametrize(
    ("damage", "cause"), [("truncate", "is truncated"), ("flip", "was altered"), ("swap", "was altered")]
)
def test_damaged_spill_file(damage, cause, relay, edges, fails, comm, monkeypatch, tuning):
    from edgeconv.phases import exchange

    tuning(page_bytes=256, relay=relay)
    needs_relay = exchange.needs_relay

    def damaging(own, *arguments):
        if comm.rank == comm.size - 1:
            with open(own.catalogue.path, "r+b") as file:
                data = bytearray(file.read())
                data[300] ^= damage == "flip"
                file.truncate(0)
                file.seek(0)
                file.write(
                    {"truncate": data[:-256], "flip": data, "swap": data[256:512] + data[:256] + data[512:]}[damage]
                )
        return needs_relay(own, *arguments)

    monkeypatch.setattr(exchange, "needs_relay", damaging)
    fails(ResourceError, f"spill file .*{cause}", edges, merge="spill")


def test_short_writes_are_completed(edges, convert, monkeypatch):
    whole, pwrite = convert(edges), os.pwrite
    monkeypatch.setattr(os, "pwrite", lambda descriptor, data, offset: pwrite(descriptor, data[:999], offset))
    assert convert(edges, merge="spill").rows == whole.rows


def test_a_write_that_makes_no_progress(edges, fails, comm, monkeypatch):
    if comm.rank == 0:
        monkeypatch.setattr(os, "pwrite", lambda *_: 0)
    fails(ResourceError, r"cannot write .*out.h5: the write came back short", edges)


@pytest.mark.parametrize("size", [100, 10**5])
def test_input_changes_size(size, edges, convert, team, monkeypatch, folder):
    from edgeconv.ingest.inputs import Inputs

    read = Inputs.read

    def changing(*arguments):
        team.once(lambda: os.truncate(edges, size))
        read(*arguments)

    earlier = (folder / "out.h5").read_bytes()
    monkeypatch.setattr(Inputs, "read", changing)
    with pytest.raises(InputError, match=r"e.txt changed while it was being read"):
        convert(edges)
    assert (folder / "out.h5").read_bytes() == earlier


def test_busy_ranks_notice_a_failure(team):
    with pytest.raises(ZeroDivisionError), team.agreement():
        while team.rank != team.size // 2:
            team.tick()
        raise ZeroDivisionError
    assert team.sum(1) == team.size


def test_exchanges_past_the_message_limit(team, monkeypatch):
    monkeypatch.setattr(teams, "MAX_MESSAGE_BYTES", 4000)
    sizes = np.array([3000 if rank == 0 else rank for rank in range(team.size)])
    received = team.alltoallv(np.full(sizes.sum(), team.rank, np.uint8), sizes)
    assert [part.tolist() for part in received] == [[rank] * sizes[team.rank] for rank in range(team.size)]


def test_every_block_of_the_output_has_one_writer(share, convert, team, monkeypatch):
    blocks, pwrite = set(), os.pwrite

    def noting(descriptor, data, offset):
        blocks.update(range(offset >> 16, (offset + len(data) - 1 >> 16) + 1))
        return pwrite(descriptor, data, offset)

    path = share("e.txt", text_of(random_records(1, 20000, 60000)))
    monkeypatch.setattr(os, "pwrite", noting)
    edgeconv.convert(path, path.with_name("big.h5"), merge="message")
    written = [block for part in team.gather(blocks) for block in part]
    assert len(written) == len(set(written)) > 8


@pytest.mark.parametrize("direction", ["from rank 0", "to rank 0", "both"])
def test_an_inbox_may_begin_where_the_sent_data_does(team, direction):
    def length(sender, receiver):
        is_sent = {"from rank 0": sender == 0, "to rank 0": receiver == 0, "both": True}[direction]
        return 5000 * (is_sent and sender != receiver)

    sizes = np.array([length(team.rank, other) for other in range(team.size)])
    expected = [[other + 1] * length(other, team.rank) for other in range(team.size)]
    room = sum(map(len, expected))
    memory = np.zeros(room + sizes.sum() + 1, np.uint8)
    memory[room:] = team.rank + 1
    starts = room + np.cumsum(sizes) - sizes
    (parcels,) = team.deliver_in_rounds(memory, starts, sizes, 1 << 20, lambda size: memory[:size])
    assert [piece.tolist() for piece in parcels.by_sender()] == expected


@pytest.mark.parametrize("more", [False, True])
def test_all_ranks_learn_that_one_has_more_to_send(team, more):
    sizes, own = np.full(team.size, 100), more and team.rank == team.size - 1
    data, buffer = np.zeros(100 * team.size, np.uint8), lambda size: np.zeros(size, np.uint8)
    assert team.deliver(data, sizes, buffer, more=own).more == more
    rounds = team.deliver_in_rounds(data, np.cumsum(sizes) - sizes, sizes, 50, buffer, more=own)
    assert [parcels.more for parcels in rounds] == [more] * 2 * team.size
