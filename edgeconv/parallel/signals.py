"""Signals that ask a run to stop. They are noted here and acted on at the next safe point: see `Team.tick`."""

import signal
from types import FrameType

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU)

_received: list[int] = []


def defer() -> None:
    """From now on, note stop signals instead of dying of them. One that is ignored, as under nohup, stays so."""
    for number in STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _note)


def pending() -> int:
    """The first stop signal received, or 0."""
    return _received[0] if _received else 0


def _note(number: int, frame: FrameType | None) -> None:
    _received.append(number)
