"""Lets all ranks inflate one compressed file, for the dealer who reads it.

Whenever the dealer runs out of bytes, it sends each rank the next few frames, and gets them back inflated. If the file
cannot be cut, or a frame does not inflate, the dealer starts again alone and passes over what it already has. So the
content and the errors are always those of the one plain reader in streams.py.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from edgeconv.base.arrays import Buffer, Bytes, allocate
from edgeconv.errors import InputError, explained
from edgeconv.ingest.io import streams
from edgeconv.ingest.io.files import File
from edgeconv.ingest.io.frames import Frame, Uncuttable, frames
from edgeconv.ingest.io.streams import Pieces, Stream
from edgeconv.kernels.decoding import bzip2
from edgeconv.options import Tuning
from edgeconv.parallel.team import Team

_DONE, _TOO_LARGE, _FAILED = b"d", b"l", b"f"  # the first byte of an answer
_LIMIT_BYTES = 8  # a task starts with the most bytes that it may give
SLACK = 2  # a task may give this many times the bytes that are expected


@dataclass
class _Task:
    data: bytearray
    inflated_bytes: int = 0


class SharedInflation:
    """One rank's part. A rank gets about `task_bytes` of content at a time, and the dealer holds at most `memory`."""

    def __init__(
        self, file: File, team: Team, dealer: int, task_bytes: int, memory: int, tick: Callable[[int], None]
    ) -> None:
        self._name, self._kind = file.name, file.compressions[0]
        self._team, self._dealer, self._tick = team, dealer, tick
        self._round_bytes = memory // (2 * SLACK)  # its own answer is held twice
        self._task_bytes = min(task_bytes, self._round_bytes // team.size)
        self._inbox, self._outbox = Buffer(), Buffer()
        self._uses_kernel = self._kind == "bzip2" and not Tuning.from_environment().libraries
        self._workspace = allocate(bzip2.WORK_BYTES if self._uses_kernel else 0)

    def pieces(self, summon: Callable[[], object]) -> Pieces:
        """For the dealer: the inflated bytes. `summon` must make all other ranks call `assist`."""
        delivered = 0
        try:
            with closing(self._shared_pieces(summon)) as pieces:
                for piece in pieces:
                    delivered += len(piece)
                    yield piece
        except Uncuttable:
            with closing(self._inflated(streams.raw_pieces(self._name, self._tick))) as stream:
                stream.skip(delivered)
                yield from stream.rest()

    def assist(self) -> None:
        """Collective with the dealer's `pieces`: take part in one round."""
        self._round([])

    def _shared_pieces(self, summon: Callable[[], object]) -> Pieces:
        with explained("read", self._name, InputError), open(self._name, "rb") as file:
            cut = frames(self._kind, lambda offset, size: os.pread(file.fileno(), size, offset), self._round_bytes)
            first_two = list(islice(cut, 2))
            if len(first_two) < 2:
                raise Uncuttable
            for tasks in self._rounds(chain(first_two, cut)):
                summon()
                for task, answer in zip(tasks, self._round(tasks), strict=False):
                    verdict, content = answer[:1].tobytes(), answer[1:]
                    if verdict == _FAILED:
                        raise Uncuttable
                    if verdict == _TOO_LARGE:
                        yield from self._inflated(_single(bytes(task.data))).rest()
                    for at in range(0, len(content), streams.PIECE):
                        yield content[at : at + streams.PIECE].tobytes()
                    self._tick(len(task.data))

    def _rounds(self, cut: Iterator[Frame]) -> Iterator[list[_Task]]:
        """At most one task for each rank, and together no more than a round may hold."""
        tasks: list[_Task] = []
        total = 0
        for frame in cut:
            size = max(frame.inflated_bytes, len(frame.data))
            needs_task = not tasks or tasks[-1].inflated_bytes + size > self._task_bytes
            if tasks and (total + size > self._round_bytes or (needs_task and len(tasks) == self._team.size)):
                yield tasks
                tasks, total, needs_task = [], 0, True
            if needs_task:
                tasks.append(_Task(bytearray()))
            tasks[-1].data += frame.data
            tasks[-1].inflated_bytes += size
            total += size
        if tasks:
            yield tasks

    def _round(self, tasks: list[_Task]) -> list[Bytes]:
        """Collective: task i goes to rank i. The dealer gets the answers, which last until the next round."""
        team = self._team
        parcels = [(SLACK * task.inflated_bytes).to_bytes(_LIMIT_BYTES) + task.data for task in tasks]
        sizes = np.array([len(parcel) for parcel in parcels] + [0] * (team.size - len(parcels)), np.int64)
        own = team.alltoallv(np.frombuffer(b"".join(parcels), np.uint8), sizes)[self._dealer].tobytes()
        answer = self._answer(own[_LIMIT_BYTES:], int.from_bytes(own[:_LIMIT_BYTES])) if own else b""
        sizes = np.zeros(team.size, np.int64)
        sizes[self._dealer] = len(answer)
        return team.alltoallv(np.frombuffer(answer, np.uint8), sizes, self._inbox)

    def _answer(self, data: bytes, limit: int) -> bytes | memoryview:
        if self._uses_kernel:
            answer = self._outbox(1 + limit)
            length = bzip2.inflate_blocks(data, self._workspace, answer[1:])
            if length is not None:
                answer[0] = _DONE[0]
                return answer[: 1 + length].data
        parts, size = [_DONE], 0
        try:
            for piece in self._inflated(_single(data)).rest():
                parts.append(piece)
                if (size := size + len(piece)) > limit:
                    return _TOO_LARGE
        except InputError:
            return _FAILED
        return b"".join(parts)

    def _inflated(self, pieces: Pieces) -> Stream:
        return Stream(streams.inflated(Stream(pieces), self._kind, self._name, self._tick))


def _single(data: bytes) -> Pieces:
    yield data
