"""`-n N`: runs the same command again under the mpiexec that belongs to the MPI library."""

import ctypes
import os
import shutil
import signal
import site
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from types import FrameType

from edgeconv.errors import Interrupted, ResourceError, explained
from edgeconv.parallel import pipes, signals
from edgeconv.parallel.world import GET_MPI

TERMINAL_VARIABLE = "EDGECONV_TERMINAL_COLUMNS"  # ranks write to a pipe, and cannot see the terminal behind it
GRACE_SECONDS = 15
_PR_SET_PDEATHSIG = 1
# Open MPI otherwise refuses more ranks than cores, and root, which is the only user in many containers.
OPEN_MPI_DEFAULTS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def find_mpiexec() -> str | None:
    """mpi4py prefers an MPI installed in Python's own environment to the system's, and so does this."""
    folders = [os.path.join(prefix, "bin") for prefix in (sys.prefix, site.getuserbase())]
    return shutil.which("mpiexec", path=os.pathsep.join([*folders, os.environ.get("PATH", os.defpath)]))


def launch(ranks: int, arguments: Sequence[str], inputs: Iterable[str]) -> int:
    """Run `edgeconv ARGUMENTS` on that many ranks, pass stop signals on to them, and return their exit status."""
    mpiexec = find_mpiexec()
    if mpiexec is None:
        raise ResourceError(f"-n {ranks} needs MPI, and there is no mpiexec; without -n, one process converts", GET_MPI)
    if signals.NOTICE_VARIABLE in os.environ:
        raise ResourceError(f"{mpiexec} did not start the processes as MPI ranks", GET_MPI)
    environment = OPEN_MPI_DEFAULTS | dict(os.environ)
    if not os.path.exists("/dev/infiniband"):
        # UCX patches the allocator to cache the memory that it registers with network cards. That is half its start-up.
        environment.setdefault("UCX_MEM_EVENTS", "no")
    if os.isatty(2):
        environment[TERMINAL_VARIABLE] = str(os.get_terminal_size(2).columns)
    # mpiexec takes a lone colon for the start of another program. -P keeps the current folder off the import path.
    arguments = ["./:" if argument == ":" else argument for argument in arguments]
    command = [mpiexec, "-n", str(ranks), sys.executable, "-P", "-m", "edgeconv", *arguments]
    with tempfile.TemporaryDirectory(prefix="edgeconv-") as folder, explained("run", mpiexec):
        notice = os.path.join(folder, "stop")
        environment |= pipes.forward(inputs, folder) | {signals.NOTICE_VARIABLE: notice}
        job = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, preexec_fn=_dying_with_parent())
        return _supervise(job, notice)


def _dying_with_parent() -> Callable[[], object] | None:
    """On Linux, a call that gets its process a SIGTERM when this one ends, even by SIGKILL."""
    prctl = getattr(ctypes.CDLL(None), "prctl", None)
    return partial(prctl, _PR_SET_PDEATHSIG, int(signal.SIGTERM)) if prctl else None


def _supervise(job: "subprocess.Popen[bytes]", notice: str) -> int:
    received: list[int] = []

    def pass_on(number: int, frame: FrameType | None) -> None:
        if not received:
            received.append(number)
            with suppress(OSError), open(notice, "w") as file:
                file.write(str(number))
            job.send_signal(signal.SIGINT if number == signal.SIGINT else signal.SIGTERM)
            signal.alarm(GRACE_SECONDS)

    signal.signal(signal.SIGALRM, lambda number, frame: job.kill())
    signals.handle(pass_on)
    status = job.wait()
    if received:
        raise Interrupted.by(received[0])
    if status in (0, 1, 2):
        return status
    if abs(status) % 128 == signal.SIGKILL:
        raise ResourceError("a rank was killed by SIGKILL", "If the system ran out of memory, lower --memory.")
    raise ResourceError(f"a rank ended abnormally: mpiexec exited with status {status}")
