"""Gives back the parts of scratch files that nobody will read again, while the work goes on.

That keeps the disk and the page cache from holding a phase's input and its output at once. Freeing blocks can take a
second per gigabyte, so a thread waits for it. Where holes cannot be punched, the space returns when the file is closed.
"""

import ctypes
from collections import deque
from contextlib import AbstractContextManager, suppress
from threading import Semaphore, Thread

_PUNCH_HOLE_AND_KEEP_SIZE = 3


class Sweeper(AbstractContextManager["Sweeper"]):
    """Leave it before closing a descriptor that it was given. What it has not come to by then stays."""

    def __init__(self) -> None:
        self._stretches: deque[tuple[int, int, int] | None] = deque()
        self._waiting = Semaphore(0)
        self._thread = Thread(target=self._work, daemon=True)

    def __exit__(self, *details: object) -> None:
        self._stretches.appendleft(None)
        self._waiting.release()
        if self._thread.is_alive():
            self._thread.join()

    def sweep(self, descriptor: int, start: int, stop: int) -> None:
        """These bytes may read as zeros from now on."""
        if self._thread.ident is None:
            with suppress(RuntimeError):  # no thread is to be had
                self._thread.start()
        self._stretches.append((descriptor, start, stop))
        self._waiting.release()

    def _work(self) -> None:
        fallocate = getattr(ctypes.CDLL(None), "fallocate64", None)
        while fallocate and self._waiting.acquire() and (stretch := self._stretches.popleft()):
            descriptor, start, stop = stretch
            fallocate(descriptor, _PUNCH_HOLE_AND_KEEP_SIZE, ctypes.c_int64(start), ctypes.c_int64(stop - start))
