#!/usr/bin/env python3
"""Tries a folder of tables as a new user would: with no options, and then with those of the first `Try:` line.

The folder's truth.json lists, for each table: its "file"; the pairs of columns, from 1, that may be its "ends", with
the best first; whether it is "bipartite", or null if either will do; and the "first_edge" by the best pair.
"""

import argparse
import json
import shlex
import tempfile
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edgeconv import EdgeconvError, convert
from edgeconv.errors import advice
from edgeconv.ingest.inputs import Inputs
from edgeconv.ingest.sniff.heads import list_files
from edgeconv.options import Options
from edgeconv.parallel.team import Team
from edgeconv.run.advice import with_advice

OUTCOMES = ("right", "right after one hint", "refused", "false alarm", "wrong")
ABOUT_ROWS = ("--id-base", "--ids relabel")  # such advice leaves the edges as they are


@dataclass
class Attempt:
    is_right: bool | None  # None if it was refused
    message: str
    hint: str | None


def attempt(path: Path, truth: dict[str, Any], hint: str = "") -> Attempt:
    options = with_advice(Options(), advice(*shlex.split(hint, comments=True)))
    assert options is not None
    given = {name: value for name, value in vars(options).items() if value != getattr(Options, name)}
    try:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            report = convert(path, Path(folder, "graph.h5"), no_sync=True, **given)
    except EdgeconvError as error:
        return Attempt(None, error.cause, error.advice[0].text if error.advice else None)
    is_right = agrees(path, truth, options)
    return Attempt(is_right, "; ".join(report.warnings), next(iter(report.advice), None))


def agrees(path: Path, truth: dict[str, Any], options: Options) -> bool:
    with Inputs(list_files([path], Team()), options, Team(), heads_only=True) as inputs:
        shard, is_bipartite = inputs.shards[0], len(inputs.description.schema.spaces) > 1
        first = inputs.trial_read(shard, 1 << 16).first[0]
    if truth["bipartite"] not in (None, is_bipartite):
        return False
    ends = {shard.columns.source + 1, shard.columns.target + 1} if shard.columns else {1, 2}
    if ends != set(truth["ends"][0]):
        return ends in map(set, truth["ends"])
    return {bare(first.source), bare(first.target)} == set(map(bare, truth["first_edge"]))


def bare(id: object) -> str:
    return str(id).strip().removesuffix(".0").lstrip("0")


def outcome(path: Path, truth: dict[str, Any]) -> tuple[str, list[Attempt]]:
    first = attempt(path, truth)
    if first.is_right:
        is_calm = not first.message or (first.hint or "").startswith(ABOUT_ROWS)
        return "right" if is_calm else "false alarm", [first]
    if first.hint is None:
        return "refused" if first.is_right is None else "wrong", [first]
    second = attempt(path, truth, first.hint)
    return {True: "right after one hint", None: "refused", False: "wrong"}[second.is_right], [first, second]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--verbose", action="store_true", help="show the messages of all tables")
    arguments = parser.parse_args()
    counts = Counter[str]()
    for truth in json.loads((arguments.folder / "truth.json").read_text()):
        found, attempts = outcome(arguments.folder / truth["file"], truth)
        counts[found] += 1
        print(f"{found:21}{truth['file']}")
        for one in attempts if arguments.verbose or not found.startswith("right") else ():
            print(f"    {one.message or 'no warning'}" + (f"\n    Try: {one.hint}" if one.hint else ""))
    print(", ".join(f"{counts[name]} {name}" for name in OUTCOMES))


if __name__ == "__main__":
    main()
