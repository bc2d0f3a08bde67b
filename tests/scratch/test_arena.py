from itertools import combinations

import numpy as np
import pytest

from edgeconv.base.arrays import Buffer
from edgeconv.scratch.arena import POISON, Arena


@pytest.mark.parametrize("used", [0, 1, 64, 500, 999, 1000])
@pytest.mark.parametrize("received", [0, 1, 64, 400, 993, 5000])
@pytest.mark.parametrize("keys", [1, 100, 1000])
def test_loans_never_overlap(used, received, keys):
    arena = Arena(1000, poison=False)
    with arena.lend("outbox") as first:
        first.take(1000)
        arrays = [first.take(used)]
        with arena.lend("inbox") as second:
            arrays.append(second.take_or(Buffer(), received))
            with arena.lend("keys") as third:
                arrays.append(third.take_or(Buffer(np.uint32), keys))
    assert [array.nbytes for array in arrays] == [used, received, 4 * keys]
    assert not any(np.shares_memory(*pair) for pair in combinations(arrays, 2))


def test_what_fits_takes_no_new_memory():
    arena = Arena(1000, poison=False)
    with arena.lend("outbox") as first:
        first.take(300)
        with arena.lend("keys") as second:
            assert np.shares_memory(second.take_or(Buffer(np.int64), 80), arena.memory)
    with arena.lend("stage") as later:
        assert len(later.take(1000)) == 1000


def test_only_the_latest_loan_changes_its_size():
    arena = Arena(1000, poison=False)
    with arena.lend("outbox") as first, arena.lend("inbox"), pytest.raises(RuntimeError, match=r"outbox .*inbox"):
        first.take(100)
    with pytest.raises(RuntimeError, match="outbox cannot take"):
        first.take(100)


def test_memory_that_comes_back_is_poisoned():
    arena = Arena(1000, poison=True)
    with arena.lend("outbox") as first:
        (kept := first.take(10))[:] = 1
        with arena.lend("inbox") as second:
            (returned := second.take(10))[:] = 2
        assert (set(kept), set(returned)) == ({1}, {POISON})
