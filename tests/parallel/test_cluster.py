"""A real SLURM, two real network hosts, and the scaling study."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import edgeconv
from edgeconv import ResourceError
from edgeconv.parallel.slurm import plugin_for

from model import assert_same, expected
from support import EDGECONV, ROOT, SEARCHED, load, random_records, run_shell_examples, text_of, wait_for

RECORDS = random_records(1, 3000, 40000, weighted=True)
SMALL_STUDY = ["--graphs", "pa:3000:8", "--ranks", "1", "3", "--load-ranks", "3", "--weak-vertices", "500"]
SMALL_STUDY += ["--level-scale", "8"]


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", SEARCHED)
    Path("e.wel").write_text(text_of(RECORDS))


@pytest.fixture(scope="module")
def cluster():
    if missing := [
        name for name in ("slurmctld", "slurmd", "sbatch", "munged") if not shutil.which(name, path=SEARCHED)
    ]:
        pytest.skip(f"SLURM is not installed: there is no {missing[0]}")
    command = [ROOT / "scripts/local-slurm", "sh", "-c", 'echo "$SLURM_CONF"; read -r line; true']
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as slurm:
        configuration = Path(slurm.stdout.readline().strip())
        assert configuration.is_file()
        yield configuration
    assert (slurm.returncode, configuration.exists()) == (0, False)


@pytest.fixture
def slurm(cluster, monkeypatch):
    """Call to run a SLURM command."""
    monkeypatch.setenv("SLURM_CONF", str(cluster))

    def call(*command, succeeds=True):
        result = subprocess.run(command, capture_output=True, text=True, timeout=100, stdin=subprocess.DEVNULL)
        said = result.stdout + result.stderr + "".join(path.read_text() for path in Path().glob("slurm-*.out"))
        assert (result.returncode == 0) == succeeds, said
        return said

    return call


@pytest.fixture
def batch(slurm):
    """Call to run a job on two nodes to its successful end. `sbatch --wait` would poll too seldom."""

    def call(*arguments):
        job = slurm("sbatch", "--parsable", "-N2", "-n4", *arguments).split()[0]
        wait_for(
            lambda: not re.search("JobState=(PENDING|RUNNING|COMPLETING)", slurm("scontrol", "show", "job", job)), 90
        )
        said = slurm("scontrol", "show", "job", job)
        assert "JobState=COMPLETED" in said
        return said

    return call


def test_batch_script(batch, monkeypatch, tmp_path):
    name = "it's $(odd).h5"
    monkeypatch.setenv("SLURM_TMPDIR", "/dev/shm")  # memory, so not to be chosen
    arguments = ["e.wel", "-o", name, "--merge", "spill", "--report", "r.json"]
    said = batch("--mem=1000", ROOT / "slurm/convert.sbatch", *arguments)
    report = json.loads(Path("r.json").read_text())
    assert_same(load(name), expected(RECORDS))
    assert re.search(r"--mpi=pmi2, scratch (?!/dev/shm)", said)
    hosts = [rank["host"] for rank in report["ranks"]]
    assert (len(hosts), len(set(hosts))) == (4, 2)
    assert report["memory_budget"] == int((1000 << 20) // max(map(hosts.count, hosts)) * 0.8)


def test_batch_script_transforms(batch):
    edgeconv.convert("e.wel", "g.h5")
    batch(ROOT / "slurm/convert.sbatch", "--transform", "g.h5", "-o", "t.h5", "--core", "15", "--order", "degree")
    with edgeconv.open("t.h5") as graph:
        assert graph.checksum == edgeconv.transform("g.h5", "alone.h5", core=15, order="degree").checksum
    assert len(load("t.h5").partitions) == 5


def test_time_limit(slurm):
    os.mkfifo("pipe")
    os.mkdir("scratch")
    arguments = ["pipe", "-o", "g.h5", "--merge", "spill", "--scratch", "scratch"]
    job = slurm("sbatch", "--parsable", "-N2", "-n4", "--time=5", ROOT / "slurm/convert.sbatch", *arguments).split()[0]
    with open("pipe", "w") as pipe:
        pipe.write(text_of(RECORDS))
        pipe.flush()
        wait_for(lambda: len(os.listdir("scratch")) == 4)
        slurm("scontrol", "update", f"JobId={job}", "EndTime=now+1")
        wait_for(lambda: "JobState=TIMEOUT" in slurm("scontrol", "show", "job", job), 90)
    assert "edgeconv: stopped by SIGTERM" in Path(f"slurm-{job}.out").read_text()
    assert (sorted(os.listdir()), os.listdir("scratch")) == (["e.wel", "pipe", "scratch", f"slurm-{job}.out"], [])


def test_separate_worlds_are_refused(slurm):
    said = slurm("srun", "--mpi=none", "-N2", "-n4", *EDGECONV, "convert", "e.wel", "-o", "g.h5", succeeds=False)
    assert said.count("does not match the MPI library") == 1
    assert "--mpi=pmi2" in said
    assert os.listdir() == ["e.wel"]


@pytest.mark.launch
def test_new_ranks_within_a_step(slurm):
    slurm("srun", "-N1", "-n1", *EDGECONV, "convert", "e.wel", "-o", "g.h5", "-n", "2")
    assert_same(load("g.h5"), expected(RECORDS))
    assert len(load("g.h5").partitions) == 3


def test_tasks_that_work_alone_share_the_memory(slurm):
    command = "edgeconv convert e.wel -o g$SLURM_PROCID.h5 -n 1 --report r$SLURM_PROCID.json"
    slurm("srun", "-N1", "-n2", "sh", "-c", f"SLURM_MEM_PER_NODE=600 {command}")
    assert [json.loads(Path(f"r{task}.json").read_text())["memory_budget"] for task in (0, 1)] == [240 << 20] * 2


def test_serial_run_in_an_allocation(batch):
    assert "on 1 rank," in batch("--wrap", "edgeconv convert e.wel -o g.h5")


def test_doctor_under_srun(batch):
    said = batch("--ntasks-per-node=2", "--wrap", "srun --mpi=pmi2 edgeconv doctor")
    assert "4 on 2 nodes, 2 per node" in said
    assert "400 MiB per rank, set by SLURM_MEM_PER_CPU" in said


@pytest.mark.slow
def test_examples_in_the_docs(slurm):
    run_shell_examples(ROOT / "docs/clusters.md")
    assert len(load("flights.h5").partitions) == 5
    assert "| PA(20,000, 20) | 4 |" in Path("job-study/results.md").read_text()


def test_recipe_in_the_docs(slurm):
    run_shell_examples(ROOT / "docs/recipes.md", "sh slurm")
    assert len(load("web.h5").partitions) == 5


def test_plugin_suits_the_library():
    assert plugin_for("Open MPI v5.0.8", ["pmi2", "pmix"]) == "pmix"
    assert plugin_for("MPICH 4.3", ["pmix", "pmi2", "cray_shasta"]) == "pmi2"
    with pytest.raises(ResourceError, match="--mpi=pmix"):
        plugin_for("Open MPI v5.0.8", ["none", "pmi2"])


def test_study_continues_where_it_stopped():
    def study():
        command = [sys.executable, ROOT / "scripts/scaling.py", "study", *SMALL_STUDY]
        one_core = {"preexec_fn": lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])}
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=100, **one_core)

    first = study()
    next(Path("study/reports").glob("*-spill.json")).unlink()
    assert study().stderr == "PA(3,000, 8): 3 ranks, degree, spill\n"
    assert re.search(r"\| 1 \| [\d.]+ \|.*\n.*\| 3 \| [\d.]+\* \|", first.stdout)
    assert "Projection, not a measurement" in first.stdout
    assert sorted(path.name for path in Path("study").glob("*.*")) == [
        "load.png",
        "memory.png",
        "messages.png",
        "results.md",
        "spill.png",
        "strong.png",
        "weak.png",
        "work.png",
    ]


def test_study_shows_the_repeat_with_the_least_work():
    def work_shown(repeats):
        sizes = ["--graphs", "pa:3000:8", "--ranks", "1", "--load-ranks", "1", "--weak-vertices", "500"]
        command = [
            sys.executable,
            ROOT / "scripts/scaling.py",
            "study",
            *sizes,
            "--level-scale=6",
            "--repeats",
            str(repeats),
        ]
        text = subprocess.run(command, capture_output=True, text=True, check=True, timeout=100).stdout
        return float(re.search(r"## Work on .*?\| 1 \| ([\d.]+) \|", text, re.DOTALL)[1])

    work_shown(2)
    first, second = sorted(Path("study/reports").glob("pa-3000-8-*-1-degree-message*"), key=lambda path: len(path.name))
    for path, seconds in ((first, 700), (second, 300)):
        kept = json.loads(path.read_text())
        for name, phase in kept["report"]["ranks"][0]["phases"].items():
            phase["cpu_seconds"] = seconds if name == "read" else 0
        path.write_text(json.dumps(kept))
    assert (work_shown(1), work_shown(2)) == (700, 300)


@pytest.fixture
def two_hosts():
    if os.geteuid() or not shutil.which("ip") or subprocess.run(["unshare", "--net", "true"]).returncode:
        pytest.skip("network namespaces need root and iproute2")
    os.mkdir("local")

    def call(*arguments):
        command = [ROOT / "scripts/two-hosts", Path("local").absolute(), *EDGECONV, *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=100, stdin=subprocess.DEVNULL)

    return call


@pytest.mark.parametrize("merge", ["message", "spill"])
def test_two_hosts_with_scratch_of_their_own(merge, two_hosts):
    result = two_hosts("convert", "e.wel", "-o", "g.h5", "--merge", merge, "--scratch", "local", "--report", "r.json")
    assert result.returncode == 0, result.stderr
    report = json.loads(Path("r.json").read_text())
    assert_same(load("g.h5"), expected(RECORDS))
    assert {rank["host"] for rank in report["ranks"]} == {"alpha", "beta"}
    assert report["relayed"] == (merge == "spill")


def test_an_output_folder_that_is_not_shared(two_hosts):
    assert "on beta does not see the folder" in two_hosts("convert", "e.wel", "-o", "local/g.h5").stderr
    report = two_hosts("doctor", "-o", "local", "--scratch", "local").stdout
    assert re.search(r"FAULT output .*not shared\n.*\nok +scratch .*node-local", report)
