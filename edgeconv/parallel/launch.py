"""Starts ranks under the mpiexec that belongs to the MPI library. `-n N` runs the same command again on them."""

import ctypes
import os
import shutil
import signal
import site
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from itertools import filterfalse
from types import FrameType
from typing import BinaryIO

from edgeconv.errors import Interrupted, ResourceError, explained
from edgeconv.parallel import pipes, signals
from edgeconv.parallel.launchers import TERMINAL_VARIABLE, in_srun_step, without_launchers
from edgeconv.parallel.relays import Relay
from edgeconv.parallel.shortage import shell_limits
from edgeconv.parallel.world import GET_MPI

GRACE_SECONDS = 15
_PR_SET_PDEATHSIG = 1
# Open MPI otherwise refuses more ranks than cores, and root, which is the only user in many containers.
OPEN_MPI_DEFAULTS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
# Within a step, mpiexec would start its ranks by another srun, which waits for the processors that this step holds.
WITHOUT_SLURM = {
    "HYDRA_LAUNCHER": "fork",
    "HYDRA_RMK": "user",
    "I_MPI_HYDRA_BOOTSTRAP": "fork",
    "OMPI_MCA_plm": "^slurm",
    "OMPI_MCA_ras": "^slurm",
    "PRTE_MCA_plm": "^slurm",
    "PRTE_MCA_ras": "^slurm",
}


def find_mpiexec() -> str | None:
    """mpi4py prefers an MPI installed in Python's own environment to the system's, and so does this."""
    folders = [os.path.join(prefix, "bin") for prefix in (sys.prefix, site.getuserbase())]
    return shutil.which("mpiexec", path=os.pathsep.join([*folders, os.environ.get("PATH", os.defpath)]))


def mpiexec_environment() -> dict[str, str]:
    """This process's, with what mpiexec needs to start ranks here."""
    defaults = OPEN_MPI_DEFAULTS | {"OPENBLAS_NUM_THREADS": "1"}  # no rank multiplies matrices
    if in_srun_step():
        defaults |= WITHOUT_SLURM
    if not os.path.exists("/dev/infiniband"):
        # UCX patches the allocator to cache the memory that it registers with network cards. That is half its start-up.
        defaults["UCX_MEM_EVENTS"] = "no"
    return defaults | without_launchers(dict(os.environ))


def launch(ranks: int, arguments: Sequence[str], inputs: Iterable[str], *, prints_result: bool = False) -> int:
    """Run `edgeconv ARGUMENTS` on that many ranks, pass stop signals on to them, and return their exit status."""
    # mpiexec takes a lone colon for the start of another program.
    arguments = ["./:" if argument == ":" else argument for argument in arguments]
    with tempfile.TemporaryDirectory(prefix="edgeconv-") as folder:
        status = supervise(MpiJob(ranks, ["-m", "edgeconv", *arguments], inputs, folder, prints_result=prints_result))
    if status not in (0, 1, 2):
        raise abnormal_end(status)
    return status


class MpiJob:
    """Python with those arguments on `ranks` ranks. `folder` is the job's own, and outlasts it.

    With `prints_result`, it is an error if standard output cannot be written. With a `log`, all that mpiexec prints
    goes there instead. `variables` are defaults for the environment.
    """

    def __init__(
        self,
        ranks: int,
        arguments: Sequence[str],
        inputs: Iterable[str],
        folder: str,
        *,
        own_group: bool = False,
        prints_result: bool = False,
        variables: Mapping[str, str] | None = None,
        log: BinaryIO | None = None,
    ) -> None:
        mpiexec = find_mpiexec()
        if mpiexec is None:
            raise ResourceError(
                f"{ranks} ranks need MPI, and there is no mpiexec; one process converts without", GET_MPI
            )
        if signals.NOTICE_VARIABLE in os.environ:
            raise ResourceError(f"{mpiexec} did not start the processes as MPI ranks", GET_MPI)
        self._notice = os.path.join(folder, "stop")
        environment = mpiexec_environment() | pipes.forward(inputs, folder) | {signals.NOTICE_VARIABLE: self._notice}
        environment = {**(variables or {}), **environment}
        if os.isatty(2):
            environment[TERMINAL_VARIABLE] = str(os.get_terminal_size(2).columns)
        command = [mpiexec, "-n", str(ranks), sys.executable, "-P", *arguments]  # -P: no imports from this folder
        with explained("run", mpiexec), ExitStack() as stack:
            self._relays: dict[int, Relay] = {}
            for descriptor in filterfalse(os.isatty, () if log else (1, 2)):
                self._relays[descriptor] = Relay(descriptor, is_result=prints_result and descriptor == 1)
                stack.callback(self._relays[descriptor].finish)
            entrances = {descriptor: relay.entrance for descriptor, relay in self._relays.items()}
            self._process = subprocess.Popen(
                command,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=entrances.get(1, log),
                stderr=entrances.get(2, log),
                preexec_fn=_dying_with_parent(),
                process_group=0 if own_group else None,
            )
            for relay in self._relays.values():
                relay.close_entrance()
            self._finishing = stack.pop_all()

    def wait(self) -> int:
        """The exit status of mpiexec, once all that the ranks have printed is passed on."""
        status = self._process.wait()
        self._finishing.close()
        return status

    def kill(self, patience: float = 0) -> None:
        """Unless it ends within that many seconds."""
        try:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(patience)
        finally:
            self._process.kill()
            for relay in self._relays.values():
                relay.kill()

    def kill_group(self) -> None:
        """At once, and with what a script in the place of mpiexec has started. The job must have its `own_group`."""
        with suppress(OSError):
            os.killpg(self._process.pid, signal.SIGKILL)

    def ask_to_stop(self, number: int) -> None:
        """Pass on a signal that this process has had."""
        with suppress(OSError), open(self._notice, "w") as file:
            file.write(str(int(number)))
        self._process.send_signal(signal.SIGINT if number == signal.SIGINT else signal.SIGTERM)


def abnormal_end(status: int) -> ResourceError:
    if abs(status) % 128 == signal.SIGKILL:
        return ResourceError("a rank was killed by SIGKILL", "If the system ran out of memory, lower --memory.")
    remedy = f"It may have run out of memory under {limits}." if (limits := shell_limits()) else ""
    return ResourceError(f"a rank ended abnormally: mpiexec exited with status {status}", remedy)


def _dying_with_parent() -> Callable[[], object] | None:
    """On Linux, a call that gets its process a SIGTERM when this one ends, even by SIGKILL."""
    prctl = getattr(ctypes.CDLL(None), "prctl", None)
    return partial(prctl, _PR_SET_PDEATHSIG, int(signal.SIGTERM)) if prctl else None


def supervise(job: MpiJob) -> int:
    """Pass stop signals on until the job ends, and return the exit status of mpiexec."""
    received: list[int] = []

    def pass_on(number: int, frame: FrameType | None) -> None:
        if not received:
            received.append(number)
            job.ask_to_stop(number)
            signal.alarm(GRACE_SECONDS)

    signal.signal(signal.SIGALRM, lambda number, frame: job.kill())
    signals.handle(pass_on)
    try:
        if number := signals.noted():
            pass_on(number, None)
        return job.wait()
    finally:
        if received:  # it may also have ended the reader of standard output
            raise Interrupted.by(received[0])
