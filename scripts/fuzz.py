#!/usr/bin/env python
"""Fuzzes the parsers under AddressSanitizer and UndefinedBehaviorSanitizer. Needs gcc and Cython.

It builds a sanitised copy of the package in a temporary folder, and shares the time among the targets in
scripts/fuzzing/. That package says how to add one.
"""

import argparse
import ast
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from importlib import import_module
from pathlib import Path
from random import Random

ROOT = Path(__file__).resolve().parent.parent
TARGETS = {path.stem: path for path in sorted((ROOT / "scripts/fuzzing").glob("[!_]*.py"))}


def kernels_of(target: str) -> tuple[str, ...]:
    """A target's `KERNELS`, read without importing it, since nothing may be built yet."""
    for statement in ast.parse(TARGETS[target].read_text()).body:
        match statement:
            case ast.Assign([ast.Name("KERNELS")], value) | ast.AnnAssign(ast.Name("KERNELS"), _, ast.expr() as value):
                return tuple(ast.literal_eval(value))
    sys.exit(f"{TARGETS[target]} does not set KERNELS")


def fuzz(target: str, seconds: float, seed: int) -> None:
    try_one = import_module(f"fuzzing.{target}").try_one
    deadline, outcomes = time.monotonic() + seconds, Counter[str]()
    random = Random(seed)
    while not outcomes or time.monotonic() < deadline:
        try:
            outcomes[try_one(random)] += 1
        except Exception as error:
            error.add_note(f"This was input {outcomes.total() + 1:,} of --only {target} --seed {seed}.")
            raise
    print(f"{target}: {outcomes.total():,} inputs, no fault found. {dict(outcomes.most_common())}", flush=True)


def plant_overread() -> None:
    """Make a kernel read one byte past its input."""
    import numpy as np

    from edgeconv.kernels.parsing.text import count_lines

    count_lines(np.lib.stride_tricks.as_strided(np.zeros(5000, np.uint8), (5001,)))


def sanitised(folder: Path, kernels: set[str]) -> dict[str, str]:
    """Build the copy, and return the environment in which Python runs it. Other kernels are copied as they are."""
    shutil.copytree(ROOT / "edgeconv", folder / "edgeconv")
    for name in ("setup.py", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    for path in (folder / "edgeconv/kernels").glob("*/*"):
        is_wanted = path.name.partition(".")[0] in kernels
        if path.suffix == (".so" if is_wanted else ".pyx"):
            path.unlink()
    flags = "-fsanitize=address,undefined -fno-sanitize-recover=all"
    build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    subprocess.run(build, cwd=folder, env=os.environ | {"CC": "gcc", "CFLAGS": flags, "LDFLAGS": flags}, check=True)
    # The sanitiser must find the C++ runtime when it starts, or an exception within a library such as Arrow ends it.
    runtimes = (
        subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so.6")
    )
    settings = {"LD_PRELOAD": " ".join(runtimes), "ASAN_OPTIONS": "detect_leaks=0", "PYTHONMALLOC": "malloc"}
    return os.environ | settings | {"PYTHONPATH": str(folder)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="for all targets together")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", action="append", choices=TARGETS, help="a target; may be repeated")
    parser.add_argument("--no-sanitiser", action="store_true", help="use the kernels as built; misses memory errors")
    parser.add_argument("--plant-overread", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    targets = given.only or list(TARGETS)
    if given.plant_overread:
        plant_overread()
    elif given.no_sanitiser:
        for target in targets:
            fuzz(target, given.seconds / len(targets), given.seed)
    else:
        with tempfile.TemporaryDirectory() as folder:
            environment = sanitised(Path(folder), {"text"}.union(*map(kernels_of, targets)))
            command = [sys.executable, __file__, *sys.argv[1:]]
            proof = subprocess.run([*command, "--plant-overread"], env=environment, capture_output=True, text=True)
            if "heap-buffer-overflow" not in proof.stderr:
                sys.exit(f"the sanitiser missed a planted overread of one byte, so it proves nothing\n{proof.stderr}")
            sys.exit(subprocess.call([*command, "--no-sanitiser"], env=environment))


if __name__ == "__main__":
    main()
