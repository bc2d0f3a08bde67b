"""How ranks meet, and learn that one of them has failed.

Every collective starts with a roll call: a small non-blocking sum in which each rank says whether it has arrived or has
failed. Once all have arrived, each owes the others the transfer that it announced. A rank that is interrupted in
between still pays that debt before it reports its failure, so nobody is left waiting in a collective.
Waiting yields the processor, so that more ranks than cores still run at a sensible speed.
"""

import os
import resource
import time
from array import array
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm, Request

# Starts a non-blocking collective on buffers that exist already. It gets the sum of the ranks' values.
Transfer = Callable[[int], "Request | None"]

TICK_SECONDS = 0.2
IDLE_TEST_SECONDS = 50e-6  # a test of a request that takes longer than this has copied data, and counts as work
_FAILED, _ARRIVED, _SPILL, _WORK, _VALUE = range(5)
_NO_ANSWER = (0, 0, 0, 0, 0)


def user_time() -> float:
    """The system tells it from its own time only by samples, so a figure of a few milliseconds is rough."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_utime


class PeerFailed(BaseException):
    """Unwinds a healthy rank to `Team.agreement`."""


class RollCall:
    """`comm` is None for a process that is alone. `check` is called between roll calls, and may raise."""

    def __init__(self, comm: "Intracomm | None", check: Callable[[], None]) -> None:
        self.polling_seconds = self.polling_user_seconds = 0.0  # of processor time, and its part outside the system
        self.spilling_requested = False  # by any rank
        self.meetings = 0  # roll calls at which all had arrived
        self._comm, self._size, self._check = comm, comm.size if comm else 1, check
        self._work_done = 0
        self._show_work: Callable[[int], None] | None = None
        self._next_tick = time.monotonic() + TICK_SECONDS
        self._answer, self._sums = array("q", _NO_ANSWER), array("q", _NO_ANSWER)  # lighter than NumPy's
        self._call: Request | None = None  # the roll call under way
        self._owed: Transfer | None = None
        self._transfer: Request | None = None

    def show_work(self, show: Callable[[int], None] | None) -> None:
        """Count work from 0 again, and pass its sum over the ranks to `show` after each roll call."""
        self._work_done, self._show_work = 0, show

    def request_spilling(self) -> None:
        self.spilling_requested = True

    def tick(self, work: int) -> None:
        """Answer without waiting, a few times a second."""
        self._work_done += work
        self._check()
        if self._call is not None:
            started = time.process_time()
            finished = self._call.Test()
            spent = time.process_time() - started
            self.polling_seconds += spent
            self.polling_user_seconds += spent
            if finished:
                self._settle()
        elif time.monotonic() >= self._next_tick:
            self._answer_roll()

    def meet(self, value: int = 0, transfer: Transfer | None = None) -> int:
        """Wait for all ranks, make the transfer, and return the sum of their values."""
        self._settle()
        while True:
            self._check()
            self._owed = transfer
            self._answer_roll(arrived=True, value=value)
            self._settle()
            if self._sums[_ARRIVED] == self._size:
                return self._sums[_VALUE]

    def finish(self) -> None:
        """After an exception: complete whatever this rank had begun."""
        with suppress(PeerFailed):
            self._settle()

    def report_failure(self) -> None:
        """After `finish`: tell the others, unless one of them has just told all of a failure of its own."""
        if not self._sums[_FAILED]:
            with suppress(PeerFailed):
                self._answer_roll(failed=True)
                self._settle()

    def start_anew(self) -> None:
        """Once all ranks know of a failure."""
        self._sums[:], self._owed = array("q", _NO_ANSWER), None

    def wait(self, request: "Request", *, copies: bool = True) -> None:
        """Until the request is complete. All of that time is polling, but for the tests in which MPI copies data."""
        started, cpu_started, copying = time.monotonic(), time.process_time(), 0.0
        user_started = user_time()
        nap_after = 1.0 if copies else 0.01
        while True:
            before = time.process_time()
            finished = request.Test()
            if copies and (cost := time.process_time() - before) > IDLE_TEST_SECONDS:
                copying += cost
            if finished:
                break
            if (waited := time.monotonic() - started) < nap_after:
                os.sched_yield()
            else:
                time.sleep(min(waited / 100, 0.002))
        spent = time.process_time() - cpu_started
        self.polling_seconds += spent - copying
        self.polling_user_seconds += (user_time() - user_started) * (1 - copying / spent if spent else 1)

    def _answer_roll(self, failed: bool = False, arrived: bool = False, value: int = 0) -> None:
        self._answer[:] = array("q", (failed, arrived, self.spilling_requested, self._work_done, value))
        if self._comm:
            self._call = self._comm.Iallreduce(self._answer, self._sums)
        else:
            self._sums[:] = self._answer
            self._take_in_sums()

    def _settle(self) -> None:
        """Complete the roll call under way and the transfer that it leads to. After an exception it can go on."""
        if self._call is None:
            return
        self.wait(self._call, copies=False)
        if self._sums[_ARRIVED] == self._size and self._owed is not None:
            if self._transfer is None:
                self._transfer = self._owed(self._sums[_VALUE])
            if self._transfer is not None:
                self.wait(self._transfer)
        self._call = self._owed = self._transfer = None
        self._take_in_sums()

    def _take_in_sums(self) -> None:
        self._next_tick = time.monotonic() + TICK_SECONDS
        if self._sums[_FAILED]:
            raise PeerFailed
        self.meetings += int(self._sums[_ARRIVED] == self._size)
        self.spilling_requested |= bool(self._sums[_SPILL])
        if self._show_work is not None:
            self._show_work(self._sums[_WORK])
