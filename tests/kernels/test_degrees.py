from random import Random

import numpy as np
import pytest

from edgeconv.kernels.arcs.degrees import MOST_ROWS, add_counts, collect_counts, most_messages

BYTE_EDGES = [(1 << bits) + step for bits in range(8, 63, 8) for step in (-1, 0, 1)] + [1, (1 << 63) - 1]


def messages_for(counts, simd):
    out, left = np.zeros(most_messages(len(counts), sum(counts.tolist())) + 1, np.uint32), counts.copy()
    length = collect_counts(left, out[:-1], simd)
    assert not left.any() and not out[length:].any()
    return out[:length]


@pytest.mark.parametrize("simd", [False, True])
@pytest.mark.parametrize("share", [0, 0.1, 1])
@pytest.mark.parametrize("rows", [1, 63, 64, 65, 1000])
def test_counts_arrive_whole_wherever_their_messages_are_cut(rows, share, simd):
    random = Random(rows)
    counts = np.array([random.choice(BYTE_EDGES) * (random.random() < share) for _ in range(rows)], np.int64)
    messages, totals = messages_for(counts, simd), np.zeros(rows, np.int64)
    assert len(messages) == sum(-(-count.bit_length() // 8) for count in counts.tolist())
    assert sum(add_counts(part, totals) for part in np.array_split(messages, 7)) == np.count_nonzero(counts)
    assert totals.tolist() == counts.tolist()


@pytest.mark.parametrize("simd", [False, True])
@pytest.mark.parametrize("place", range(8))
def test_the_least_counts_of_each_length_fill_their_room_exactly(place, simd):
    count = 256**place
    assert len(messages_for(np.full(70, count), simd)) == most_messages(70, 70 * count) == 70 * (place + 1)


def test_the_last_row_of_the_widest_window_gets_the_sum_of_its_counts():
    counts, totals = np.zeros((2, MOST_ROWS), np.int64)
    counts[-1] = 100_000_000
    assert add_counts(np.tile(messages_for(counts, True), 3), totals) == 3
    assert totals[-1] == totals.sum() == 300_000_000
