"""The kernel gives what the standard library gives, or it declines."""

import bz2
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgeconv.kernels.decoding.bzip2 import WORK_BYTES, inflate_blocks

WORK = np.empty(WORK_BYTES, np.uint8)
EDGES = b"".join(b"%d\t%d\n" % (number // 7, number * 7919 % 100_003) for number in range(70_000))
CONTENTS = {
    "edges": EDGES,
    "every byte, in a full block": Random(1).randbytes(899_000),
    "long codewords": bytes(min(255, int(value)) for value in np.random.default_rng(1).pareto(1.5, 200_000)),
    "a text that repeats itself": b"abc" * 5000,
    "one long run": b"0" * 2_000_000,
    "runs of every length": b"".join(bytes([length % 251]) * length for length in range(600)),
    "a run at the end": b"x1111",
    "one byte": b"x",
}


def inflated(data, room):
    out = np.empty(room, np.uint8)
    length = inflate_blocks(data, WORK, out)
    return None if length is None else out[:length].tobytes()


@pytest.mark.parametrize("name", CONTENTS)
def test_a_block_fills_its_room_exactly(name):
    content = CONTENTS[name]
    data = bz2.compress(content)
    assert inflated(data, len(content)) == content
    assert inflated(data, len(content) - 1) is None


@given(st.lists(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 7)), min_size=1), max_size=3))
def test_streams_lie_end_to_end(blocks):
    contents = [b"".join(bytes([byte]) * count for byte, count in runs) for runs in blocks]
    assert inflated(b"".join(map(bz2.compress, contents)), 1 << 16) == b"".join(contents)


def test_no_damage_changes_the_content():
    data = bz2.compress(EDGES[:600])
    assert all(inflated(data[:length], 2000) is None for length in range(1, len(data)))
    for bit in range(8 * len(data)):
        damaged = (int.from_bytes(data) ^ 1 << bit).to_bytes(len(data))
        if (content := inflated(damaged, 2000)) is not None:
            assert content == bz2.decompress(damaged) == EDGES[:600]


def test_a_stream_of_several_blocks_or_too_low_a_level_is_declined():
    assert inflated(bz2.compress(EDGES, 1), len(EDGES)) is None
    assert inflated(b"BZh1" + bz2.compress(EDGES)[4:], len(EDGES)) is None
