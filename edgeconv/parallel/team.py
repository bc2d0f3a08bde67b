"""A group of ranks that work, fail and stop together. parallel/roll_call.py says how.

A collective allocates its buffers first, and then makes one transfer after one roll call.
"""

import pickle
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from edgeconv.base.arrays import Array, Bytes, Ints, allocate, as_bytes, starts_of
from edgeconv.errors import EdgeconvError, ResourceError
from edgeconv.parallel import signals
from edgeconv.parallel.roll_call import PeerFailed, RollCall, user_time
from edgeconv.parallel.shortage import lack_of_memory

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm, Request

T = TypeVar("T")

MAX_MESSAGE_BYTES = 1 << 30  # MPI 3 counts and displacements are 32-bit


@dataclass(frozen=True)
class Parcels:
    inbox: Bytes  # those of the other ranks, end to end
    sizes: Ints  # of each in the inbox, by sender
    own: Bytes
    rank: int
    more: bool  # some rank has said that it has more to send

    def by_sender(self) -> list[Bytes]:
        parts = split(self.inbox, self.sizes)
        parts[self.rank] = self.own
        return parts

    def joined(self) -> list[Bytes]:
        """The same bytes in the same order, in at most three parts however many ranks there are."""
        lower = int(self.sizes[: self.rank].sum())
        return [part for part in (self.inbox[:lower], self.own, self.inbox[lower:]) if len(part)]


def split(data: Bytes, sizes: Ints) -> list[Bytes]:
    return [data[start:stop] for start, stop in pairwise(starts_of(sizes).tolist())]


class Team:
    """The ranks of `comm`, or this process alone. Methods are collective unless they say otherwise."""

    def __init__(self, comm: "Intracomm | None" = None) -> None:
        self._comm = comm if comm is not None and comm.size > 1 else None
        self.rank = comm.rank if comm else 0
        self.size = comm.size if comm else 1
        self.bytes_sent = 0
        self._agreements = 0  # that this rank is within
        self._roll_call = RollCall(self._comm, self._heed_signals)

    @property
    def cpu_seconds(self) -> float:
        """Not collective: this rank's processor time so far, without that spent polling for others."""
        return time.process_time() - self._roll_call.polling_seconds

    @property
    def user_seconds(self) -> float:
        """Likewise without the system's time."""
        return user_time() - self._roll_call.polling_user_seconds

    @property
    def collectives(self) -> int:
        """Not collective: how often the ranks have met so far."""
        return self._roll_call.meetings

    @contextmanager
    def agreement(self) -> Iterator[None]:
        """If the body raises on any rank, raise the lowest such rank's exception on all."""
        self._agreements += 1
        last_meeting, earlier = None, sys.exception()
        try:
            self.sync()
            yield
            last_meeting = self._roll_call.meetings + 1
            self.sync()
        except _Agreed as agreed:
            raise agreed.at(self._agreements) from None
        except PeerFailed:
            raise self._agree(None).at(self._agreements) from None
        except BaseException as error:
            self._roll_call.finish()
            if self._agreements == 1 and self._roll_call.meetings == last_meeting:
                raise  # the others have left, and their work is done
            for_users = lack_of_memory(error, f"rank {self.rank}", earlier=earlier) or error
            if (outcome := self._agree(for_users).at(self._agreements)) is error:
                raise
            raise outcome from None
        finally:
            self._agreements -= 1

    @contextmanager
    def showing_work(self, show: Callable[[int], None]) -> Iterator[None]:
        """Count work from 0, and within the block pass its sum over the ranks to `show` now and then."""
        self.sync()
        self._roll_call.show_work(show)
        try:
            yield
        finally:
            self._roll_call.show_work(None)

    def request_spilling(self) -> None:
        """Not collective: this rank has run out of room for arcs. The others hear of it at their next roll call."""
        self._roll_call.request_spilling()

    @property
    def spilling_requested(self) -> bool:
        return self._roll_call.spilling_requested

    def tick(self, work: int = 0) -> None:
        """Not collective, and cheap: count `work` as done, and stop here if a rank has failed or a signal came."""
        self._roll_call.tick(work)

    def sync(self, value: int = 0) -> int:
        """Wait for all ranks, and return the sum of their values."""
        return self._roll_call.meet(value)

    def sum(self, value: int) -> int:
        return self.sync(value)

    def any(self, value: bool) -> bool:
        return self.sync(int(value)) > 0

    def max(self, value: int) -> int:
        return int(self.reduce(np.array([value], np.int64), "MAX")[0])

    def min(self, value: int) -> int:
        return int(self.reduce(np.array([value], np.int64), "MIN")[0])

    def reduce(self, values: Array, operation: str = "SUM") -> Array:
        """The element-wise SUM, MIN, MAX or BXOR over the ranks."""
        result = values.copy()
        self._transfer(lambda comm: comm.Iallreduce(values, result, _operation(operation)))
        return result

    def prefix(self, value: int) -> tuple[int, int]:
        """The sum of the values of lower ranks, and of all."""
        mine, before = np.array([value], np.int64), np.zeros(1, np.int64)
        total = self._transfer(lambda comm: comm.Iexscan(mine, before), value)
        return int(before[0]) if self.rank else 0, total

    def sums_before(self, values: Ints) -> Ints:
        """The element-wise sum over the lower ranks."""
        before = np.zeros_like(values)
        self._transfer(lambda comm: comm.Iexscan(values, before))
        return before if self.rank else np.zeros_like(values)

    def broadcast(self, value: T, root: int = 0) -> T:
        """The root's value, which must be small."""
        data = pickle.dumps(value) if self._comm and self.rank == root else b""
        buffer = bytearray(self.sum(len(data)))
        buffer[: len(data)] = data
        self._transfer(lambda comm: comm.Ibcast(buffer, root))
        return value if self.rank == root else pickle.loads(buffer)

    def once(self, work: Callable[[], T]) -> T:
        """Run `work` on rank 0 and give all ranks its result."""
        return self.broadcast([work()] if self.rank == 0 else [])[0]

    def gather(self, value: T) -> list[T]:
        """Every rank's value, on every rank. Values must be small."""
        if not self._comm:
            self.sync()
            return [value]
        data = np.frombuffer(pickle.dumps(value), np.uint8)
        size, sizes = np.array([len(data)], np.int64), np.zeros(self.size, np.int64)
        everything = np.empty(self._transfer(lambda comm: comm.Iallgather(size, sizes), len(data)), np.uint8)
        self._transfer(lambda comm: comm.Iallgatherv(data, [everything, sizes.tolist()]))
        self.bytes_sent += len(data)
        return [pickle.loads(part.data) for part in split(everything, sizes)]

    def exchange(self, parts: Sequence[Bytes]) -> list[Bytes]:
        """Send `parts[r]` to rank r, at most MAX_MESSAGE_BYTES in all, and return what each rank sent here."""
        return self.alltoallv(np.concatenate(parts), np.array([len(part) for part in parts], np.int64))

    def alltoallv(self, data: Bytes, sizes: Ints, buffer: Callable[[int], Bytes] = allocate) -> list[Bytes]:
        """Send consecutive pieces of `data`, at most MAX_MESSAGE_BYTES in all, and get a piece from each rank."""
        return self.deliver(data, sizes, buffer).by_sender()

    def deliver(self, data: Bytes, sizes: Ints, buffer: Callable[[int], Bytes], *, more: bool = False) -> Parcels:
        """Like `alltoallv`. All but this rank's own piece, which stays where it is, arrive in `buffer(size)`.

        `more` says that this rank needs another exchange. All ranks learn of that, with no collective for it.
        """
        expected, more = self._announce(sizes, more)
        return self._alltoallv(data, starts_of(sizes)[:-1], sizes, expected, buffer, more)

    def deliver_expected(self, data: Bytes, sizes: Ints, expected: Ints, buffer: Callable[[int], Bytes]) -> Parcels:
        """Like `deliver`, with one collective fewer, where each rank knows the sizes that it will get."""
        if len(data) > MAX_MESSAGE_BYTES:  # MPI would refuse them on this rank alone, after the roll call
            raise ResourceError(f"rank {self.rank} has {len(data):,} bytes to send at once, which is too many for MPI")
        return self._alltoallv(data, starts_of(sizes)[:-1], sizes, expected, buffer, False)

    def deliver_in_rounds(
        self, data: Array, starts: Ints, counts: Ints, limit: int, buffer: Callable[[int], Bytes], *, more: bool = False
    ) -> Iterator[Parcels]:
        """Send rank r `counts[r]` items from `starts[r]` on, in rounds in which none gets much over `limit` bytes."""
        sizes = counts * data.itemsize
        expected, more = self._announce(sizes, more)
        rounds = max(1, -(-self.max(int(expected.sum())) // min(limit, MAX_MESSAGE_BYTES)))
        for step in range(rounds):
            before = counts * step // rounds
            if rounds > 1:
                sizes = (counts * (step + 1) // rounds - before) * data.itemsize
                expected, _ = self._announce(sizes)
            yield self._alltoallv(as_bytes(data), (starts + before) * data.itemsize, sizes, expected, buffer, more)

    def _announce(self, sizes: Ints, more: bool = False) -> tuple[Ints, bool]:
        """The bytes that each rank is about to send here, and whether any has more after that."""
        expected = sizes.copy()
        ranks_with_more = self._transfer(lambda comm: comm.Ialltoall(sizes, expected), int(more))
        return expected, ranks_with_more > 0

    def _alltoallv(
        self, data: Bytes, starts: Ints, sizes: Ints, expected: Ints, buffer: Callable[[int], Bytes], more: bool
    ) -> Parcels:
        comm, sent, expected = self._comm, sizes.copy(), expected.copy()
        sent[self.rank] = expected[self.rank] = 0
        inbox = buffer(int(expected.sum()))
        parcels = Parcels(inbox, expected, data[starts[self.rank] :][: sizes[self.rank]], self.rank, more)
        outgoing, incoming = _buffers_apart(data, starts, sent, inbox, expected)

        def start(overfull_ranks: int) -> "Request | None":
            return comm.Ialltoallv(outgoing, incoming) if comm and not overfull_ranks else None

        if self._roll_call.meet(int(len(inbox) > MAX_MESSAGE_BYTES * 3 // 2), start):
            places = parcels.by_sender()
            for some in self.deliver_in_rounds(data, starts, sent, MAX_MESSAGE_BYTES, allocate):
                for sender, piece in enumerate(some.by_sender()):
                    places[sender][: len(piece)], places[sender] = piece, places[sender][len(piece) :]
        else:
            self.bytes_sent += int(sent.sum())
        return parcels

    def _transfer(self, start: Callable[["Intracomm"], "Request"], value: int = 0) -> int:
        """A roll call, which sums the values, and then the collective that `start` begins."""
        comm = self._comm
        return self._roll_call.meet(value, lambda _: start(comm) if comm else None)

    def _heed_signals(self) -> None:
        if self._agreements:
            signals.raise_pending()

    def _agree(self, error: BaseException | None) -> "_Agreed":
        """All ranks come here once one has failed, and so they need no more roll calls."""
        if error is not None:
            self._roll_call.report_failure()
        self._roll_call.start_anew()
        if not self._comm:
            return _Agreed(error or PeerFailed(), self._agreements)
        mine, least = np.array([self.size if error is None else self.rank, self._agreements]), np.zeros(2, np.int64)
        self._roll_call.wait(self._comm.Iallreduce(mine, least, _operation("MIN")))
        root, depth = least.tolist()
        own = error if self.rank == root else None
        data = b"" if own is None else _pickled(own)
        size = np.array([len(data)], np.int64)
        self._roll_call.wait(self._comm.Ibcast(size, root))
        buffer = bytearray(data or int(size[0]))
        self._roll_call.wait(self._comm.Ibcast(buffer, root))
        return _Agreed(pickle.loads(buffer) if own is None else own, depth)


class _Agreed(BaseException):
    """An error that all ranks know of, on its way out of those nested agreements that not all of them were in."""

    def __init__(self, error: BaseException, depth: int) -> None:
        self._error, self._depth = error, depth

    def at(self, depth: int) -> BaseException:
        """What an agreement of that depth raises."""
        return self._error if depth <= self._depth else self


def _buffers_apart(
    data: Bytes, starts: Ints, sent: Ints, inbox: Bytes, expected: Ints
) -> tuple[list[object], list[object]]:
    """The two arguments of Ialltoallv, at different addresses even where the inbox shares its memory with `data`.

    Open MPI takes equal addresses for MPI_IN_PLACE, and the exchange then hangs. So each buffer begins at a
    byte that is really sent or received, or else is a spare one.
    """
    used_starts = starts[sent > 0]
    first = int(used_starts.min()) if len(used_starts) else 0
    outgoing = data[first:] if len(used_starts) else allocate(1)
    places = np.where(sent > 0, starts - first, 0)
    return [outgoing, (sent.tolist(), places.tolist())], [inbox if len(inbox) else allocate(1), expected.tolist()]


def _operation(name: str) -> Any:
    from mpi4py import MPI

    return getattr(MPI, name)


def _pickled(error: BaseException) -> bytes:
    """The exception as other ranks will raise it. A fault in the program keeps its traceback, as a note."""
    if not isinstance(error, EdgeconvError):
        error.add_note("On the rank that failed:\n" + "".join(traceback.format_tb(error.__traceback__)))
    try:
        data = pickle.dumps(error)
        pickle.loads(data)
    except Exception:
        return pickle.dumps(RuntimeError(repr(error)))
    return data
