import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("support")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def tuning(monkeypatch):
    """Call with buffer sizes, as in tuning(block_bytes=7). Commands that the test starts inherit them."""

    def use(**sizes):
        monkeypatch.setenv("EDGECONV_TUNING", ",".join(f"{name}={size}" for name, size in sizes.items()))

    return use


@pytest.fixture
def comm():
    """All ranks, in a test marked mpi."""
    from mpi4py import MPI

    return MPI.COMM_WORLD


@pytest.fixture
def shared_path(comm, tmp_path):
    """A temporary folder that is the same on all ranks."""
    yield comm.bcast(tmp_path)
    comm.barrier()
