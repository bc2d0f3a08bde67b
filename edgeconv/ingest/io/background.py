"""Inflates a stream on a thread, so that it goes on while the ranks parse what it has given."""

from collections.abc import Callable
from contextlib import closing
from queue import SimpleQueue
from threading import Event, Semaphore, Thread

from edgeconv.ingest.io.streams import PIECE, Pieces

Tick = Callable[[int], None]


def in_background(make: Callable[[Tick], Pieces], tick: Tick, bytes_ahead: int) -> Pieces:
    """The pieces of `make`, which must never wait long, as it could for a pipe.

    Its ticks and its error come in their turn, on the caller's thread: no other may use MPI.
    """
    results: SimpleQueue[bytes | int | BaseException | None] = SimpleQueue()
    room, unwanted = Semaphore(max(1, bytes_ahead // PIECE)), Event()

    def work() -> None:
        try:
            with closing(make(results.put)) as pieces:
                for piece in pieces:
                    results.put(piece)
                    room.acquire()
                    if unwanted.is_set():
                        break
        except BaseException as error:
            results.put(error)
        results.put(None)

    thread = Thread(target=work, daemon=True)
    try:
        thread.start()
    except RuntimeError:  # no thread is to be had
        yield from make(tick)
        return
    try:
        while (result := results.get()) is not None:
            if isinstance(result, BaseException):
                raise result
            if isinstance(result, int):
                tick(result)
            else:
                room.release()
                yield result
    finally:
        unwanted.set()
        room.release()
        thread.join()
