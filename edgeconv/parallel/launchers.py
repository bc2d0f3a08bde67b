"""What launchers tell the processes that they start, through the environment. Imports nothing heavy."""

import os
import re
from typing import Literal, NamedTuple

TERMINAL_VARIABLE = "EDGECONV_TERMINAL_COLUMNS"  # ranks write to a pipe, and cannot see the terminal behind it
ATTEMPT_VARIABLE = "EDGECONV_ATTEMPT"  # the folder of ranks that nobody has asked for: see attempt.py
Ranks = int | Literal["auto"] | None  # as asked for by -n or `ranks`; None leaves it to the launcher


class Launcher(NamedTuple):
    """The names of its variables, or "" where it has none."""

    rank: str
    size: str = ""
    on_node: str = ""  # the processes on this one's node


# Innermost first: an mpiexec or a Flux job may run within a SLURM step, and inherits its variables.
LAUNCHERS = (
    Launcher("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_SIZE"),
    Launcher("PMI_RANK", "PMI_SIZE", "MPI_LOCALNRANKS"),  # the Hydra of MPICH and Intel MPI, and srun --mpi=pmi2
    Launcher("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_LOCAL_SIZE"),
    Launcher("PMI_ID", on_node="MPI_LOCALNRANKS"),  # Hydra with -pmi-port
    Launcher("FLUX_TASK_RANK", "FLUX_JOB_SIZE"),
    # SLURM_PROCID and SLURM_NTASKS are also set in a batch script's own shell, where a serial run is deliberate.
    SRUN := Launcher("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    Launcher("PALS_RANKID", on_node="PALS_LOCAL_SIZE"),  # HPE Cray
    Launcher("PMIX_RANK"),
    Launcher("ALPS_APP_PE"),
)
# The job of SLURM, PBS, LSF, Grid Engine, Cobalt, LoadLeveler or HTCondor, and lists of hosts for mpiexec.
_PLACEMENTS = (
    *("SLURM_JOB_ID", "SLURM_JOBID", "PBS_JOBID", "LSB_JOBID", "SGE_TASK_ID", "PE_HOSTFILE", "COBALT_JOBID"),
    *("LOADL_HOSTFILE", "_CONDOR_SLOT", "HYDRA_HOST_FILE", "I_MPI_HYDRA_HOST_FILE"),
    *("OMPI_MCA_orte_default_hostfile", "PRTE_MCA_prte_default_hostfile"),
)
_FIRST_SPECIAL_STEP = 0xFFFFFFF0  # the steps of batch scripts and of salloc's shell have ids from here on


def launched_size() -> int | None:
    """How many processes a launcher says it started; 0 if it does not say; None without a launcher."""
    launcher = _innermost()
    return None if launcher is None else _number(launcher.size) or 0


def launched_with_others() -> bool:
    """Whether a launcher has started more processes than this one, or may have."""
    return launched_size() not in (None, 1)


def is_placed_by_others() -> bool:
    """Whether a launcher, a batch system or a list of hosts says where processes run."""
    return launched_size() is not None or launched_on_node() > 1 or any(name in os.environ for name in _PLACEMENTS)


def is_attempt() -> bool:
    """Whether this process was started as a rank of a command that has no `-n`."""
    return ATTEMPT_VARIABLE in os.environ


def launched_rank() -> int:
    launcher = _innermost()
    return 0 if launcher is None else _number(launcher.rank) or 0


def launched_on_node() -> int:
    """How many processes were started on this node together with this one, whether or not they work with it."""
    counts = [_number(launcher.on_node) for launcher in LAUNCHERS] + [_number("LOCAL_WORLD_SIZE")]  # torchrun's
    if _has_started(SRUN):
        # As in "2(x3),1": two tasks on each of three nodes, and one on the next.
        groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get("SLURM_STEP_TASKS_PER_NODE", ""))
        by_node = [int(tasks) for tasks, nodes in groups for _ in range(int(nodes or 1))]
        counts += by_node[_number("SLURM_NODEID") or 0 :][:1]
    return max(filter(None, counts), default=1)


def in_srun_step() -> bool:
    """Whether this process runs within what srun has started, and so occupies the step's share of the allocation."""
    step = _number("SLURM_STEP_ID")
    return step is not None and step < _FIRST_SPECIAL_STEP


def without_launchers(environment: dict[str, str]) -> dict[str, str]:
    """For a new mpiexec, whose ranks must not take an outer launcher's variables for their own."""
    own = {name for one in LAUNCHERS if one is not SRUN for name in (one.rank, one.size, one.on_node)}
    return {
        name: value
        for name, value in environment.items()
        if name not in own and not re.match(r"PMI_|PMIX_(?!MCA_|INSTALL_)", name)
    }


def _innermost() -> Launcher | None:
    return next(filter(_has_started, LAUNCHERS), None)


def _has_started(launcher: Launcher) -> bool:
    if launcher is SRUN:
        # "srun -n 4 --pty bash" describes four tasks to a shell that a person then uses for something else.
        return _number(launcher.size) is not None and "SLURM_PTY_PORT" not in os.environ
    if launcher.rank == "PMI_ID" and "PMI_PORT" not in os.environ:
        return False
    return _number(launcher.rank) is not None or _number(launcher.size) is not None


def _number(variable: str) -> int | None:
    text = os.environ.get(variable, "")
    return int(text) if text.isascii() and text.isdigit() else None
