"""Signals that ask a run to stop. They are noted here and acted on at the next safe point: see `Team.tick`."""

import signal
from collections.abc import Callable
from types import FrameType

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU)

_received: list[int] = []


def defer() -> None:
    """From now on, note stop signals instead of dying of them."""
    handle(_note)


def handle(handler: Callable[[int, FrameType | None], None]) -> None:
    """Under nohup, SIGHUP stays ignored."""
    for number in STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, handler)


def pending() -> int:
    """The first stop signal received, or 0."""
    return _received[0] if _received else 0


def _note(number: int, frame: FrameType | None) -> None:
    _received.append(number)
