"""What many tests share: running the command, and reading its output with h5py alone."""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import time
import zipfile
from itertools import pairwise
from pathlib import Path
from random import Random
from types import SimpleNamespace

import h5py

ROOT = Path(__file__).parent.parent
EDGECONV = [sys.executable, "-m", "edgeconv"]
SEARCHED = f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin"
# For the fixture `tuning`: so small that a few records take every path.
TINY_BUFFERS = {
    "block_bytes": 16,
    "deal_bytes": 64,
    "run_records": 5,
    "window_vertices": 8,
    "batch_arcs": 40,
    "wave_arcs": 30,
    "row_arcs": 12,
    "message_bytes": 512,
    "spill_bytes": 200,
    "page_bytes": 64,
    "sweep_bytes": 1,
    "fan_in": 2,
    "label_bytes": 4000,
    "poison": 1,
}


def run(*arguments, status=0, timeout=60, **settings):
    """Run the command line, and check its exit status and that it shows no traceback."""
    settings.setdefault("text", not isinstance(settings.get("input"), bytes))
    result = subprocess.run([*EDGECONV, *map(str, arguments)], capture_output=True, timeout=timeout, **settings)
    assert "Traceback" not in str(result.stderr), result.stderr
    assert result.returncode == status, result.stderr
    return result


def examples_in(page, language, heading=None):
    """The code blocks of a page of the docs, or of one of its sections, end to end."""
    text = page.read_text("utf-8")
    if heading:
        text = text.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL))


def run_recipe(heading, language="python"):
    """Run one section of docs/recipes.md in the current folder, and return its variables."""
    Path("examples").symlink_to(ROOT / "examples")
    variables = {}
    exec(compile(examples_in(ROOT / "docs/recipes.md", language, heading), heading, "exec"), variables)
    return variables


def run_shell_examples(page, language="sh", heading=None):
    """In the current folder, which is made to look like a checkout. Returns their standard error."""
    for name in ("examples", "scripts", "slurm"):
        Path(name).symlink_to(ROOT / name)
    environment = os.environ | {"PATH": SEARCHED}
    command = ["bash", "-euxo", "pipefail", "-c", examples_in(page, language, heading)]
    result = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, timeout=110)
    assert result.returncode == 0, result.stderr.decode()
    return result.stderr.decode()


def load(path, group="/"):
    """A graph file as plain lists: `rows`, `weights` (or None), `labels` (or None), and its attributes."""
    with h5py.File(path) as root:
        file = root[group]
        indptr = file["indptr"][:].tolist()

        def by_row(name):
            values = file[name][:].tolist()
            return [values[start:stop] for start, stop in pairwise(indptr)]

        return SimpleNamespace(
            rows=by_row("indices"),
            weights=by_row("data") if file.attrs["weighted"] else None,
            labels=labels_in(file),
            directed=bool(file.attrs["directed"]),
            partitions=file["partitions"][:].tolist(),
            attrs=dict(file.attrs),
        )


def labels_in(group):
    """Of a group of h5py's, or None."""
    if "label_bytes" not in group:
        return group["labels"][:].tolist() if "labels" in group else None
    blob, at = group["label_bytes"][:].tobytes(), group["label_offsets"][:].tolist()
    return [blob[start:stop].decode() for start, stop in pairwise(at)]


def as_released(path):
    """Take from a graph file's provenance what releases up to 0.2.0 did not write."""
    with h5py.File(path, "r+") as file:
        provenance = json.loads(file.attrs["provenance"])
        del provenance["schema"], provenance["history"]
        file.attrs["provenance"] = json.dumps(provenance)
    return path


def text_of(records, delimiter=" ", newline="\n"):
    return "".join(delimiter.join(map(str, record)) + newline for record in records)


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def random_records(seed, vertices=30, count=120, weighted=False):
    random = Random(seed)
    ends = [(random.randrange(vertices), random.randrange(vertices)) for _ in range(count)]
    return [(*pair, random.randrange(1, 40) / 4) for pair in ends] if weighted else ends


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)


def can_mount():
    return (
        bool(shutil.which("unshare"))
        and subprocess.run(["unshare", "-rm", "true"], capture_output=True).returncode == 0
    )
