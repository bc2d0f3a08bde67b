"""Giving the front of an array back to the system."""

import sys

import pytest

from edgeconv.base.arrays import HUGE_PAGE, allocate, discard_front


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux promises zeros in their place")
def test_only_whole_huge_pages_below_the_stop_are_discarded():
    array = allocate(3 * HUGE_PAGE)
    array[:] = 1
    discard_front(array, 0, HUGE_PAGE - 1)
    assert array.all()
    discard_front(array, HUGE_PAGE - 1, 2 * HUGE_PAGE + 5)
    assert (array[: 2 * HUGE_PAGE].any(), array[2 * HUGE_PAGE :].all()) == (False, True)
