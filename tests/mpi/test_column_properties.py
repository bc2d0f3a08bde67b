"""Sides, columns, edge ids and row order agree with the model for random inputs, options and buffer sizes."""

import gzip
from itertools import pairwise
from random import Random

import numpy as np
import pytest

import edgeconv

from cases import Case, random_run
from support import text_of

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize("seed", range(56))
def test_files(seed, share, tuning, comm, folder):
    case, random = Case.random(seed), Random(-seed)
    titles = ["source", "target", "weight"][: len(case.records[0])] + list(case.columns)
    rows = [(*record, *(cells[at][1] for cells in case.columns.values())) for at, record in enumerate(case.records)]
    has_header, inputs = random.random() < 0.5, []
    cuts = sorted(random.randrange(len(rows) + 1) for _ in range(random.choice([0, 0, 2])))
    for number, (start, stop) in enumerate(pairwise([0, *cuts, len(rows)])):
        lines = [titles, *rows[start:stop]] if has_header else rows[start:stop]
        text = text_of(lines, random.choice(" \t,"), random.choice(["\n", "\r\n"])).encode()
        inputs.append(share(f"{number}.txt", gzip.compress(text) if random.random() < 0.4 else text))
    if has_header:
        chosen = {"attribute": [f"{kind}:{kind}" for kind in case.columns]}
    else:
        chosen = {"header": False, "source": 1, "target": 2, "weight": 3 if "weight" in titles else None}
        chosen["attribute"] = [f"{kind}={titles.index(kind) + 1}:{kind}" for kind in case.columns]
    edgeconv.convert(inputs, folder / "g.h5", comm, no_sync=True, **case.given, **chosen, **random_run(random, tuning))
    case.check(folder / "g.h5")
    if seed % 3 == 0:
        edgeconv.verify(folder / "g.h5", inputs, comm)


@pytest.mark.parametrize("seed", range(100, 121))
def test_arrays(seed, tuning, comm, folder):
    case, random = Case.random(seed), Random(-seed)
    cuts = [0, *sorted(random.randrange(len(case.records) + 1) for _ in range(comm.size - 1)), len(case.records)]
    own = slice(cuts[comm.rank], cuts[comm.rank + 1])
    ends = [np.array(column)[own] for column in zip(*case.records, strict=True)]
    dtypes = {"time": "datetime64[us]", "category": object}
    attributes = {
        kind: np.array([value for value, _ in cells], dtypes.get(kind, kind))[own]
        for kind, cells in case.columns.items()
    }
    run = random_run(random, tuning)
    edgeconv.from_edges(*ends, output=folder / "g.h5", attributes=attributes, no_sync=True, **case.given, **run)
    case.check(folder / "g.h5")
