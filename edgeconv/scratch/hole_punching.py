"""Gives back the parts of scratch files that nobody will read again, while the work goes on.

That keeps the disk and the page cache from holding a phase's input and its output at once. Freeing blocks can take a
second per gigabyte, so a thread waits for it. Where holes cannot be punched, the space returns when the file is closed.
"""

from collections import deque
from contextlib import AbstractContextManager, suppress
from threading import Semaphore, Thread

from edgeconv.store.space import punch_hole


class HolePuncher(AbstractContextManager["HolePuncher"]):
    """Leave it before closing a descriptor that it was given. What it has not come to by then stays."""

    def __init__(self) -> None:
        self._stretches: deque[tuple[int, int, int] | None] = deque()
        self._waiting = Semaphore(0)
        self._thread = Thread(target=self._work, daemon=True)

    def __exit__(self, *details: object) -> None:
        self.close()

    def close(self) -> None:
        self._stretches.appendleft(None)
        self._waiting.release()
        if self._thread.is_alive():
            self._thread.join()

    def punch(self, descriptor: int, start: int, stop: int) -> None:
        """These bytes may read as zeros from now on."""
        if self._thread.ident is None:
            with suppress(RuntimeError):  # no thread is to be had
                self._thread.start()
        self._stretches.append((descriptor, start, stop))
        self._waiting.release()

    def _work(self) -> None:
        while self._waiting.acquire() and (stretch := self._stretches.popleft()):
            punch_hole(*stretch)
