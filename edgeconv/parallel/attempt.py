"""Runs a command on ranks that nobody has asked for, and so must leave no trace if they cannot do it.

The launching process and the ranks share a private folder:

    call        the command, which mpiexec never sees and so cannot mangle
    worker      a link that says who does the work. Rank 0 makes it once the ranks have met, and the launching process
                once it has waited long enough. Only one of them can succeed.
    pids        the ids of the ranks
    messages    a named pipe, which is the ranks' standard error once they have met
    log         what mpiexec and MPI print, which is shown only if the ranks crash
    returned    says that the ranks have written nothing, because the work needs more than a rank's share of the memory

No input may be a pipe, since one process must be able to start over.
"""

import json
import os
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edgeconv.errors import Interrupted, ResourceError
from edgeconv.parallel import signals
from edgeconv.parallel.launch import MpiJob, abnormal_end, supervise
from edgeconv.parallel.launchers import ATTEMPT_VARIABLE
from edgeconv.parallel.shortage import OutOfMemory, OverBudget
from edgeconv.parallel.world import joined, world

if TYPE_CHECKING:
    from edgeconv.parallel.team import Team

PATIENCE_SECONDS, PATIENCE_PER_RANK = 3.0, 0.1  # for the ranks to meet
_RANKS, _ONE_PROCESS = "ranks", "one process"
# The ranks import what the launching process has imported, wherever it has found that.
_MAIN = f"""import json, os, pathlib, sys
call = json.loads(pathlib.Path(os.environ["{ATTEMPT_VARIABLE}"], "call").read_text())
sys.path[:], sys.argv[1:] = call["path"], call["arguments"]
from edgeconv.cli import main
main()""".replace("\n", "; ")
# Open MPI would otherwise bind the ranks of every command that runs at the same time to the same cores.
_UNBOUND = {"OMPI_MCA_hwloc_base_binding_policy": "none", "PRTE_MCA_hwloc_default_binding_policy": "none"}


def attempt(ranks: int, arguments: list[str], paths: Iterable[str]) -> int | None:
    """The exit status of `edgeconv ARGUMENTS` on that many ranks, or None if this process must do the work.

    `paths` must mean to every rank what they mean here, which one such as /dev/stdout does not.
    """
    deadline = time.time() + PATIENCE_SECONDS + PATIENCE_PER_RANK * ranks
    paths = [*paths, "/proc/self/ns/pid"]  # and so must the ids of processes
    call = {"ranks": ranks, "arguments": arguments, "path": sys.path, "files": _identities(paths), "deadline": deadline}
    signals.defer()
    with ExitStack() as stack:
        try:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="edgeconv-")))
            (folder / "call").write_text(json.dumps(call))
            stack.enter_context(_passing_on(folder / "messages"))
            job = _start(ranks, folder)
        except (OSError, RuntimeError, ResourceError):  # no folder, no thread, or no mpiexec that runs
            return None
        with _given_up_unless_met(job, folder, deadline - time.time()), _pausing_together(folder):
            status = supervise(job)
        if os.readlink(folder / "worker") != _RANKS or (folder / "returned").exists():
            return None
        if status not in (0, 1, 2):
            sys.stderr.write((folder / "log").read_text(errors="replace"))
            raise abnormal_end(status)
        return status


@contextmanager
def attempting_team() -> Iterator["Team"]:
    """The ranks' side of `attempt`. The block is entered only if the work is theirs."""
    folder, has_met = Path(os.environ[ATTEMPT_VARIABLE]), False
    try:
        call = json.loads((folder / "call").read_text())
        # A rank that hangs in MPI's start must end by itself, since mpiexec gives it a process group of its own.
        signal.setitimer(signal.ITIMER_REAL, max(call["deadline"] - time.time(), 0.001))
        comm = world()
        signals.defer()
        with joined(comm) as team:
            _meet(team, folder, call)
            has_met = True
            yield team
    except Exception as error:
        is_told_by_launcher = isinstance(error, Interrupted) and os.path.exists(os.environ[signals.NOTICE_VARIABLE])
        if has_met and isinstance(error, OverBudget | OutOfMemory):
            (folder / "returned").touch()
        elif has_met and not is_told_by_launcher:
            raise
        sys.exit(1)


def _start(ranks: int, folder: Path) -> MpiJob:
    python = ["-X", f"utf8={sys.flags.utf8_mode}", "-c", _MAIN]
    variables = _UNBOUND | {ATTEMPT_VARIABLE: str(folder)}
    with open(folder / "log", "wb") as log:
        return MpiJob(ranks, python, (), str(folder), own_group=True, variables=variables, log=log)


def _meet(team: "Team", folder: Path, call: dict[str, Any]) -> None:
    if team.size != call["ranks"] or _identities(call["files"]) != call["files"]:
        raise ResourceError("these are not the ranks that the command needs")
    messages = os.open(folder / "messages", os.O_WRONLY | os.O_NONBLOCK)
    signal.setitimer(signal.ITIMER_REAL, 0)
    pids = team.gather(os.getpid())
    team.once(lambda: (folder / "pids").write_text(json.dumps(pids)))
    team.once(lambda: os.symlink(_RANKS, folder / "worker"))
    os.dup2(messages, 2)
    os.close(messages)


@contextmanager
def _given_up_unless_met(job: MpiJob, folder: Path, seconds: float) -> Iterator[None]:
    """Kill the job unless its ranks have met within that time, and by the end of the block."""

    def give_up() -> None:
        with suppress(FileExistsError):
            os.symlink(_ONE_PROCESS, folder / "worker")
            job.kill_group()

    timer = threading.Timer(seconds, give_up)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        give_up()


@contextmanager
def _pausing_together(folder: Path) -> Iterator[None]:
    """Ctrl-Z reaches only this process, since the ranks have other process groups."""

    def signal_ranks(number: int) -> None:
        with suppress(OSError, ValueError):  # they have not met yet, or have ended
            for pid in json.loads((folder / "pids").read_text()):
                os.kill(pid, number)

    def pause(number: int, frame: object) -> None:
        signal_ranks(signal.SIGSTOP)
        signal.signal(signal.SIGTSTP, earlier)
        signal.raise_signal(signal.SIGTSTP)
        signal.signal(signal.SIGTSTP, pause)
        signal_ranks(signal.SIGCONT)

    earlier = signal.signal(signal.SIGTSTP, pause)
    try:
        yield
    finally:
        signal.signal(signal.SIGTSTP, earlier)


@contextmanager
def _passing_on(path: Path) -> Iterator[None]:
    """Make a named pipe, and copy from it to standard error until the block has ended and all writers have."""

    def copy() -> None:
        while data := os.read(outlet, 1 << 16):
            sys.stderr.buffer.write(data)
            sys.stderr.buffer.flush()

    os.mkfifo(path)
    outlet = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    entrance = os.open(path, os.O_WRONLY)  # without a writer, the pipe would end before the ranks have opened it
    os.set_blocking(outlet, True)
    thread = threading.Thread(target=copy, daemon=True)
    thread.start()
    try:
        yield
    finally:
        os.close(entrance)
        thread.join()
        os.close(outlet)


def _identities(paths: Iterable[str]) -> dict[str, list[int]]:
    """The device and the inode of each, or of its folder if it does not exist."""
    return {path: _identity(path) or _identity(os.path.dirname(path) or ".") for path in paths}


def _identity(path: str) -> list[int]:
    try:
        status = os.stat(path)
    except OSError:
        return []
    return [status.st_dev, status.st_ino]
