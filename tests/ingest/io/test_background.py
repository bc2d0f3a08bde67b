import threading

import pytest

from edgeconv.errors import InputError
from edgeconv.ingest.io.background import in_background
from edgeconv.ingest.io.streams import PIECE


def test_pieces_ticks_and_the_error_come_in_turn_on_the_callers_thread():
    seen, makers = [], set()

    def make(tick):
        for number in range(50):
            makers.add(threading.current_thread())
            yield b"%d" % number
            tick(number)
        raise InputError("truncated")

    with pytest.raises(InputError, match="truncated"):
        seen.extend(in_background(make, lambda work: seen.append((work, threading.current_thread())), 3 * PIECE))
    assert seen == [one for number in range(50) for one in (b"%d" % number, (number, threading.current_thread()))]
    assert threading.current_thread() not in makers


def test_the_thread_stays_near_the_reader_and_ends_with_it():
    made, threads = [], threading.active_count()

    def make(tick):
        try:
            while True:
                made.append("piece")
                yield b"x"
        finally:
            made.append("closed")

    pieces = in_background(make, print, 3 * PIECE)
    assert next(pieces) == b"x"
    pieces.close()
    assert made.pop() == "closed"
    assert len(made) <= 6
    assert threading.active_count() == threads


def test_without_a_thread_the_caller_does_the_work(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert list(in_background(lambda tick: (piece for piece in (b"a", b"b")), print, PIECE)) == [b"a", b"b"]
