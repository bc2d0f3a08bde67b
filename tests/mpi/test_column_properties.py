"""Sides, columns, missing cells, conditions, edge ids and row order agree with the model, whatever the buffers."""

import gzip
from itertools import pairwise
from random import Random

import numpy as np
import pytest

import edgeconv

from cases import Case, random_run
from support import text_of

pytestmark = pytest.mark.mpi


WITH_CONDITIONS = 200  # the first such seed


def random_case(seed, has_unkept=True):
    case = Case.random(seed) if seed % 4 < 2 else Case.random(seed).with_time_format(Random(seed))
    if seed < WITH_CONDITIONS:
        return case.with_missing_cells(Random(seed)) if seed % 2 else case
    return (case.with_missing_cells(Random(seed)) if seed % 3 else case).with_conditions(Random(seed), has_unkept)


def spelled_missing(title, delimiter, random):
    empty = ['""'] if delimiter == " " else ["", '""']
    return random.choice(empty if title == "category" else [*empty, "NA", "N/A", "None", "null", "NULL"])


def given_missing(values, lacking, random):
    """A column in one of the forms that can say which of its cells are missing."""
    if not lacking.any():
        return values
    forms = [np.ma.array(values, mask=lacking)]
    if values.dtype.kind in "fMO":
        mark = {"f": np.nan, "M": np.datetime64("NaT", "us"), "O": None}[values.dtype.kind]
        forms.append(np.where(lacking, mark, values))
    return random.choice(forms)


@pytest.mark.parametrize("seed", [*range(50), *range(WITH_CONDITIONS, WITH_CONDITIONS + 12)])
def test_files(seed, share, tuning, comm, folder):
    case, random = random_case(seed), Random(-seed)
    further, rows = case.table()
    titles = ["source", "target", "weight"][: len(case.records[0])] + further
    has_header, inputs = random.random() < 0.5, []
    cuts = sorted(random.randrange(len(rows) + 1) for _ in range(random.choice([0, 0, 2])))
    for number, (start, stop) in enumerate(pairwise([0, *cuts, len(rows)])):
        delimiter, lines = random.choice(" \t,"), [list(row) for row in rows[start:stop]]
        for line in lines if case.time_format else ():
            line[titles.index("time")] = f'"{line[titles.index("time")]}"'
        for line in lines if case.unkept else ():
            line[-1] = line[-1] or '""'
        for title, lacking in case.missing.items():
            for at in sorted(lacking.intersection(range(start, stop))):
                lines[at - start][titles.index(title)] = spelled_missing(title, delimiter, random)
        text = text_of([titles, *lines] if has_header else lines, delimiter, random.choice(["\n", "\r\n"])).encode()
        inputs.append(share(f"{number}.txt", gzip.compress(text) if random.random() < 0.4 else text))
    if has_header:
        chosen = {"attribute": [f"{kind}:{kind}" for kind in case.columns]}
    else:
        chosen = {"header": False, "source": 1, "target": 2, "weight": 3 if "weight" in titles else None}
        chosen["attribute"] = [f"{kind}={titles.index(kind) + 1}:{kind}" for kind in case.columns]
    chosen["where"] = case.conditions() if has_header else case.conditions(extra=len(titles))
    run = random_run(random, tuning)
    report = edgeconv.convert(inputs, folder / "g.h5", comm, no_sync=True, **case.given, **chosen, **run)
    case.check_report(report)
    case.check(folder / "g.h5")
    if seed % 3 == 0:
        edgeconv.verify(folder / "g.h5", inputs, comm)


@pytest.mark.parametrize("seed", [*range(100, 119), *range(WITH_CONDITIONS + 20, WITH_CONDITIONS + 24)])
def test_arrays(seed, tuning, comm, folder):
    case, random = random_case(seed, has_unkept=False), Random(-seed)
    cuts = [0, *sorted(random.randrange(len(case.records) + 1) for _ in range(comm.size - 1)), len(case.records)]
    own = slice(cuts[comm.rank], cuts[comm.rank + 1])
    ends = [np.array(column)[own] for column in zip(*case.records, strict=True)]
    dtypes = {"time": "datetime64[us]", "category": object}
    attributes = {
        kind: np.array([value for value, _ in cells], dtypes.get(kind, kind))[own]
        for kind, cells in case.columns.items()
    }
    if case.time_format:
        attributes["time"] = np.array([text for _, text in case.columns["time"]], object)[own]
    for name, lacking in case.missing.items():
        columns, key = (ends, 2) if name == "weight" else (attributes, name)
        columns[key] = given_missing(columns[key], np.isin(range(len(case.records)), list(lacking))[own], Random(seed))
    attributes = {f"{kind}:{kind}" if case.missing else kind: values for kind, values in attributes.items()}
    options = case.given | random_run(random, tuning) | {"where": case.conditions()}
    report = edgeconv.from_edges(*ends, output=folder / "g.h5", attributes=attributes, no_sync=True, **options)
    case.check_report(report)
    case.check(folder / "g.h5")


def test_one_rank_settles_the_order_of_day_and_month_for_all(comm, folder):
    day = "14/03/2024" if comm.rank == comm.size - 1 else "01/02/2024"
    edgeconv.from_edges([comm.rank], [0], attributes={"day:time": [day]}, directed=True, output=folder / "g.h5")
    with edgeconv.open(folder / "g.h5") as graph:
        assert graph.attribute("day").astype("M8[D]").astype(str).tolist() == ["2024-02-01"] * (comm.size - 1) + [
            "2024-03-14"
        ]
