"""Drops the parsed part of a huge input from the page cache, which then keeps the spill files instead."""

import os
from contextlib import suppress

STEP_BYTES = 1 << 26


def crowds_the_cache(input_bytes: int) -> bool:
    """Whether there is hardly room for the input beside its spill files and its output."""
    return 3 * input_bytes > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


class ParsedBytes:
    """Those of one file from `start` on."""

    def __init__(self, name: str, start: int) -> None:
        self._name, self._start = name, start

    def drop_until(self, stop: int, *, is_last: bool) -> None:
        """It is only a hint, which macOS lacks."""
        if stop - self._start >= (1 if is_last else STEP_BYTES):
            with suppress(AttributeError, OSError), open(self._name, "rb", buffering=0) as file:
                os.posix_fadvise(file.fileno(), self._start, stop - self._start, os.POSIX_FADV_DONTNEED)
            self._start = stop
