"""Signals that ask a run to stop. They are noted here and acted on at the next safe point: see `Team.tick`."""

import os
import signal
from collections.abc import Callable
from contextlib import suppress
from types import FrameType

from edgeconv.errors import Interrupted

NOTICE_VARIABLE = "EDGECONV_STOP_NOTICE"  # set by -n: a file that its launching process writes when it is signalled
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


def heed_launcher() -> None:
    """Raise if the launching process has had a stop signal, which mpiexec may take a second to pass on.

    The same Ctrl-C ends the program that feeds a pipe, and what it had written by then must not pass for the input.
    """
    with suppress(KeyError, OSError), open(os.environ[NOTICE_VARIABLE]) as notice:
        raise Interrupted.by(int(notice.read() or signal.SIGTERM))


def _note(number: int, frame: FrameType | None) -> None:
    _received.append(number)
