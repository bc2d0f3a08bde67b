"""Signals that ask a run to stop. They are noted here and acted on at the next safe point: see `Team.tick`."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from edgeconv.errors import Interrupted

NOTICE_VARIABLE = "EDGECONV_STOP_NOTICE"  # set by -n: a file that its launching process writes when it is signalled
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU)

_received: list[int] = []
_keyboard_interrupts: list[int] = []


def defer() -> None:
    """From now on, note stop signals instead of dying of them."""
    handle(_note)


@contextmanager
def keyboard_interrupt_deferred() -> Iterator[None]:
    """For the Python API: within the block, the first Ctrl-C waits for a safe point. A second one does not."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def note(number: int, frame: FrameType | None) -> None:
        _keyboard_interrupts.append(number)
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, note)
    try:
        yield
        raise_pending()
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _keyboard_interrupts.clear()


def handle(handler: Callable[[int, FrameType | None], None]) -> None:
    """Under nohup, SIGHUP stays ignored."""
    for number in STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, handler)


def noted() -> int | None:
    """The first stop signal since `defer`."""
    return _received[0] if _received else None


def raise_pending() -> None:
    """Act on a signal that has been noted, if there is one."""
    if _keyboard_interrupts:
        _keyboard_interrupts.clear()
        raise KeyboardInterrupt
    if _received:
        raise Interrupted.by(_received[0])


def heed_launcher() -> None:
    """Raise if the launching process has had a stop signal, which mpiexec may take a second to pass on.

    The same Ctrl-C ends the program that feeds a pipe, and what it had written by then must not pass for the input.
    """
    with suppress(KeyError, OSError), open(os.environ[NOTICE_VARIABLE]) as notice:
        raise Interrupted.by(int(notice.read() or signal.SIGTERM))


def _note(number: int, frame: FrameType | None) -> None:
    _received.append(number)
