import numpy as np
import pytest

from edgeconv.kernels.sorting import SORTERS, sort_integers, sort_narrow, sort_wide

SIZES = [*range(530), 2048, 2049, 4096, 4097, *range(9000, 9130, 7), 100_003]
SHAPES = {
    "random": lambda random, size: random.integers(2**32, size=size),
    "few values": lambda random, size: random.choice([0, 1, 2**31, 2**32 - 1], size),
    "one outlier": lambda random, size: np.arange(size) == size // 2,
    "descending": lambda random, size: np.arange(size, 0, -1),
    "rising, then falling": lambda random, size: size - np.abs(np.arange(size) - size // 2),
    "skewed": lambda random, size: random.random(size) ** 30 * (2**32 - 1),
    "equal": lambda random, size: np.full(size, size % 2),
}


def check(sort, make):
    """The keys lie between others, which must stay as they are."""
    for size in SIZES:
        keys = make(size)
        fence = np.full(300, 12345, keys.dtype)
        array = np.concatenate([fence, keys, fence])
        sort(array[300:-300])
        assert np.array_equal(array, np.concatenate([fence, np.sort(keys), fence])), size


@pytest.mark.parametrize("sorter", SORTERS)
@pytest.mark.parametrize("shape", SHAPES)
def test_32_bit_keys_of_any_number_are_sorted(shape, sorter):
    random = np.random.default_rng(1)
    check(lambda keys: sort_narrow(keys, sorter), lambda size: SHAPES[shape](random, size).astype(np.uint32))


@pytest.mark.parametrize("sorter", SORTERS)
@pytest.mark.parametrize("factor", [1, 2**29])
@pytest.mark.parametrize("shape", SHAPES)
def test_keys_of_arcs_with_a_payload_are_sorted(shape, factor, sorter):
    """Their top bits are 010. With the first factor they differ only in their last bits, with the other in all."""
    random = np.random.default_rng(1)

    def keys(size):
        return SHAPES[shape](random, size).astype(np.uint64) * np.uint64(factor) + np.uint64(2**62)

    check(lambda keys: sort_wide(keys, sorter), keys)


@pytest.mark.parametrize("factor", [1, 2**32, 2**32 + 1])
@pytest.mark.parametrize("shape", SHAPES)
def test_signed_integers_of_any_number_are_sorted(shape, factor):
    """The last factor reaches both the least and the greatest int64."""
    random = np.random.default_rng(1)
    check(sort_integers, lambda size: SHAPES[shape](random, size).astype(np.int64) * factor ^ -(2**63))
