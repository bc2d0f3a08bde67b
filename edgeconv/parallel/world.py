"""Which ranks this process belongs with. MPI starts only if a launcher started the process or the caller uses MPI."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import TYPE_CHECKING

from edgeconv.errors import ResourceError, UsageError
from edgeconv.parallel.launchers import launched_on_node, launched_rank, launched_size

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from edgeconv.parallel.team import Team

CELLS_PER_NODE, LEAST_CELLS = 256, 4
GET_MPI = "Install edgeconv with its extra [mpich] (or run: pip install mpich), or load your cluster's MPI module."


def node_name() -> str:
    """The host, and SLURM's name for it if that differs: several SLURM nodes can share a host."""
    host = os.uname().nodename
    alias = os.environ.get("SLURMD_NODENAME", host)
    return host if alias in (host, host.partition(".")[0]) else f"{host}/{alias}"


def load_mpi() -> ModuleType:
    """mpi4py's MPI module. Unless the caller has imported it, MPI is not started yet."""
    try:
        import mpi4py

        if "mpi4py.MPI" not in sys.modules:
            mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        reason = str(error).partition("\n")[0]
        raise ResourceError(f"more than one rank needs an MPI library, and none loads ({reason})", GET_MPI) from None
    return MPI


def library_version() -> str:
    first_line = load_mpi().Get_library_version().splitlines()[0]
    return " ".join(first_line.partition(",")[0].split()).replace(" Version:", "")


def world() -> "Intracomm | None":
    """All ranks of this job, or None if the process is alone."""
    size = launched_size()
    if size in (None, 1) and "mpi4py.MPI" not in sys.modules:
        return None
    mpi = load_mpi()
    if not mpi.Is_initialized():
        if size in (None, 1):
            return None
        # Under the other's mpiexec, each of these libraries would abort with no word of the cause.
        by_open_mpi, by_hydra = "OMPI_COMM_WORLD_SIZE" in os.environ, "MPI_LOCALNRANKS" in os.environ
        if by_open_mpi != by_hydra and library_version().startswith("MPICH" if by_open_mpi else "Open MPI"):
            raise _mismatch(size)
        _bound_shared_cells()
        mpi.Init_thread(mpi.THREAD_FUNNELED)  # other threads only wait for the disk
    comm: Intracomm = mpi.COMM_WORLD
    if comm.size == 1 and ((size or 0) > 1 or launched_rank() > 0):
        raise _mismatch(size)
    return comm


def _bound_shared_cells() -> None:
    """MPICH gives each rank 64 cells of 16 KiB to send from, and a rank maps those of every sender on its node.

    With 64 ranks that would exceed the margin of a memory budget, so the more ranks there are, the fewer each gets.
    """
    if (cells := max(LEAST_CELLS, CELLS_PER_NODE // launched_on_node())) < 64:
        os.environ.setdefault("MPIR_CVAR_CH4_SHM_POSIX_IQUEUE_NUM_CELLS", str(cells))


def _mismatch(size: int | None) -> ResourceError:
    return ResourceError(
        f"the launcher started {size or 'several'} processes that cannot reach each other: "
        f"it does not match the MPI library ({library_version()})",
        "Use that library's own mpiexec, or edgeconv's -n. With srun, add --mpi=pmi2 for MPICH or --mpi=pmix "
        "for Open MPI. If each process is meant to do a job of its own, give it -n 1, or in Python ranks=1.",
    )


def check_communicator(comm: object) -> None:
    """Not collective: refuse what no team can be made of."""
    if comm is None:
        return
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is not None and isinstance(comm, mpi.Comm) and not comm:
        raise UsageError("the communicator is COMM_NULL, or has been freed")
    if mpi is None or not isinstance(comm, mpi.Intracomm):
        raise UsageError(f"expected an intracommunicator of mpi4py, such as MPI.COMM_WORLD, not {type(comm).__name__}")


@contextmanager
def joined(comm: "Intracomm | None") -> Iterator["Team"]:
    """A team of the ranks of `comm`, or of this process alone, within one agreement on errors."""
    from edgeconv.parallel.team import Team

    team = Team(comm)
    with team.agreement():
        yield team
