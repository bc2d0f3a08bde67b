"""Commands without -n: when they start ranks, and that nothing else tells of it."""

import json
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from edgeconv.parallel.launch import find_mpiexec

from support import load, random_records, text_of, wait_for

pytestmark = [pytest.mark.launch, pytest.mark.timeout(60)]
TEXT = text_of(random_records(1, vertices=200, count=2000))
# The command on three cores, where a few kilobytes are a large input, and with the launcher that PATH has first.
PROGRAM = """import os, shutil, signal, sys
signal.signal(signal.SIGHUP, signal.SIG_DFL)  # even if the tests run under nohup
from edgeconv.parallel import attempt, cores, launch
cores.BYTES_PER_RANK, cores.MEMORY_PER_RANK, cores.core_count = 1000, 1, lambda: 3
launch.find_mpiexec = lambda: shutil.which("mpiexec", path="bin")
attempt.PATIENCE_SECONDS = float(os.environ.get("PATIENCE", 20))
sys.path.insert(0, os.path.abspath("modules"))
from edgeconv.cli import main
main()"""
COMMAND = [sys.executable, "-c", PROGRAM]
CONVERT = ["convert", "e.txt", "-o", "g.h5", "--report", "r.json"]
REAL = f'exec "{find_mpiexec()}" "$@"'
TOML = '[vertices.v]\n[edges.e]\nfrom = "v"\nto = "v"\ninput = "e.txt"\n'


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("bin", "modules", "tmp"):
        os.mkdir(name)
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    Path("e.txt").write_text(TEXT)
    launcher(REAL)


def launcher(script):
    Path("bin/mpiexec").write_text(f"#!/bin/sh\ntouch launched\n{script}\n")
    Path("bin/mpiexec").chmod(0o755)


def plain(*arguments, status=0, **settings):
    result = subprocess.run([*COMMAND, *arguments], capture_output=True, text=True, timeout=40, **settings)
    assert result.returncode == status, result.stderr
    assert "Traceback" not in result.stderr
    assert not list(Path("tmp").glob("edgeconv-*"))
    return result


def ranks():
    return len(json.loads(Path("r.json").read_text())["ranks"])


def assert_as_by_one_process(*arguments, group="/"):
    plain(*arguments, "-o", "g.h5", "--report", "r.json")
    plain(*arguments, "-o", "one.h5", "-n", "1")
    ours, one = load("g.h5", group), load("one.h5", group)
    assert ranks() == 3
    assert (ours.rows, ours.partitions, ours.attrs["checksum"]) == (one.rows, one.partitions, one.attrs["checksum"])


@pytest.mark.parametrize("options", [[], ["--merge", "spill"]])
def test_convert(options, tuning):
    tuning(wave_arcs=300)
    assert_as_by_one_process("convert", "e.txt", *options)


def test_several_types():
    Path("t.toml").write_text(TOML)
    assert_as_by_one_process("convert", "t.toml", group="relations/e")


@pytest.mark.parametrize("step", [["--order", "degree"], ["--core", "12"], ["--parts", "parts.txt"]])
def test_transform(step):
    plain("convert", "e.txt", "-n", "1")
    Path("parts.txt").write_text("0\n1\n" * 100)
    assert_as_by_one_process("transform", "e.h5", *step)


def test_export_and_verify():
    plain("convert", "e.txt", "-n", "1")
    plain("export", "e.h5", "-o", "one.mtx", "-n", "1")
    plain("export", "e.h5", "-o", "e.npz")
    assert not Path("launched").exists()
    for arguments in (["export", "e.h5", "-o", "e.mtx"], ["verify", "e.h5", "--against", "e.txt"]):
        assert plain(*arguments).stderr.count("\n") == 1
        Path("launched").unlink()
    assert Path("e.mtx").read_bytes() == Path("one.mtx").read_bytes()


def test_ranks_that_are_asked_for_have_a_partition_each():
    plain(*CONVERT, "-n", "auto")
    assert len(load("g.h5").partitions) == 4


@pytest.mark.parametrize(
    "arguments", ["e.txt --memory 1G", "e.txt --dry-run", "memory.toml", "small.txt", "-", "e.txt /dev/stdin"]
)
def test_arguments_that_keep_one_process(arguments):
    Path("memory.toml").write_text(f'memory = "1G"\n{TOML}')
    Path("small.txt").write_text("0 1\n")
    plain("convert", *arguments.split(), "-o", "g.h5", input=TEXT)
    assert not Path("launched").exists()


@pytest.mark.parametrize("variable", ["SLURM_JOB_ID", "PBS_JOBID", "HYDRA_HOST_FILE", "PMI_SIZE"])
def test_surroundings_that_keep_one_process(variable):
    plain(*CONVERT, env=os.environ | {variable: "1"})
    assert not Path("launched").exists()


def test_a_limit_on_addresses_keeps_one_process():
    plain(*CONVERT, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30)))
    assert not Path("launched").exists()


def test_deciding_imports_nothing_heavy():
    script = f"import atexit, sys; atexit.register(lambda: print('numpy' in sys.modules))\n{PROGRAM}"
    result = subprocess.run([sys.executable, "-c", script, *CONVERT], capture_output=True, text=True, timeout=40)
    assert (result.stdout, ranks()) == ("False\n", 3)


BROKEN = {
    "fails": "echo noise; echo noise >&2; exit 1",
    "does nothing": "exit 0",
    "crashes": "kill -SEGV $$",
    "hangs": "trap '' TERM INT; sleep 50",
    "starts one process": 'shift 2; exec "$@"',
    "of another MPI": 'shift 2; for n in 0 1 2; do PMI_RANK=$n PMI_SIZE=3 "$@" & done; wait',
    "starts them elsewhere": f"cd modules; {REAL}",
    "missing": None,
}


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_launcher(fault):
    launcher(BROKEN[fault]) if BROKEN[fault] else Path("bin/mpiexec").unlink()
    result = plain(*CONVERT, "-q", env=os.environ | {"PATIENCE": "1"})
    assert (result.stdout, result.stderr, ranks()) == ("", "", 1)


@pytest.mark.parametrize("module", ["raise ImportError", "import time; time.sleep(50)"])
def test_a_broken_mpi4py(module):
    Path("modules/mpi4py.py").write_text(f"import os; open(f'pid-{{os.getpid()}}', 'w').close()\n{module}")
    result = plain(*CONVERT, "-q", env=os.environ | {"PATIENCE": "1.5"})
    assert (result.stdout, result.stderr, ranks()) == ("", "", 1)
    wait_for(lambda: all(state_of(name.name[4:]) in "Z" for name in Path().glob("pid-*")), 5)


def test_ranks_that_are_asked_for_still_fail():
    launcher("exit 7")
    assert "status 7" in plain(*CONVERT, "-n", "2", status=1).stderr


def test_work_that_needs_more_than_a_share_of_the_memory():
    launcher(f"SLURM_MEM_PER_NODE=150 {REAL}")
    assert (plain(*CONVERT, "-q").stderr, ranks()) == ("", 1)


def test_errors_and_warnings_are_told_once():
    Path("bad.txt").write_text(f"{TEXT}1\n")
    for arguments in (["bad.txt"], ["e.txt", "-o", "g.mtx", "--strict"]):
        assert plain("convert", *arguments, status=1).stderr == plain("convert", *arguments, "-n1", status=1).stderr
        Path("launched").unlink()


def test_arguments_that_mpiexec_would_mangle():
    names = [":", os.fsdecode(b"a \xff'b")]
    for name in names:
        Path(name).write_text(TEXT)
    plain("convert", *names, *["-q"] * 3000, "-o", "g.h5", "--report", "r.json")
    assert (json.loads(Path("r.json").read_text())["inputs"][0], ranks()) == (":", 3)


def test_a_file_that_only_this_process_can_name():
    plain("convert", "e.txt", "-n", "1")
    os.symlink("/dev/stdin", "link.h5")
    with open("e.h5") as file:
        assert "is sound" in plain("verify", "link.h5", stdin=file).stderr


def state_of(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0]
    except OSError:
        return ""


@pytest.fixture
def working(tuning):
    """A slow conversion whose ranks have begun, and their ids."""
    tuning(block_bytes=16, run_records=5)
    Path("e.txt").write_text(TEXT * 200)
    launcher(f'''n=$2; shift 2; exec "{find_mpiexec()}" -n $n sh -c 'touch pid-$$; exec "$@"' sh "$@"''')
    with subprocess.Popen([*COMMAND, *CONVERT], stderr=subprocess.PIPE, text=True, process_group=0) as job:
        wait_for(lambda: list(Path().glob("g.h5.*")))
        yield job, [int(path.name[4:]) for path in Path().glob("pid-*")]
        job.terminate()
        job.send_signal(signal.SIGCONT)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_stop_signals(number, working):
    job, _ = working
    os.killpg(job.pid, number)
    assert (job.communicate(timeout=20)[1], job.returncode) == (f"edgeconv: stopped by {number.name}\n", 1)
    assert not list(Path().glob("g.h5*"))


def test_pausing(working):
    job, pids = working
    job.send_signal(signal.SIGTSTP)
    wait_for(lambda: {state_of(pid) for pid in [job.pid, *pids]} == {"T"}, 5)
    job.send_signal(signal.SIGCONT)
    wait_for(lambda: "T" not in {state_of(pid) for pid in [job.pid, *pids]}, 5)


def test_a_rank_that_dies_at_work_is_an_error(working):
    job, pids = working
    os.kill(pids[0], signal.SIGKILL)
    assert "edgeconv: a rank " in job.communicate(timeout=20)[1]
    assert (job.returncode, Path("g.h5").exists()) == (1, False)


def test_a_signal_before_the_ranks_have_met_starts_no_work():
    launcher("exec sleep 50")
    with subprocess.Popen([*COMMAND, *CONVERT], stderr=subprocess.PIPE, text=True) as job:
        wait_for(Path("launched").exists)
        job.terminate()
        assert job.communicate(timeout=10)[1] == "edgeconv: stopped by SIGTERM\n"
    assert not Path("g.h5").exists()


@pytest.mark.parametrize(("size", "expected"), [(4996, 1), (5000, 3)])
def test_ranks_must_win_back_their_start(size, expected):
    Path("e.txt").write_text("0 1\n" * (size // 4))
    plain(*CONVERT)
    assert ranks() == expected
