"""Adding records to a graph file gives what converting all at once gives, for random inputs, options and buffers."""

from itertools import pairwise
from random import Random

import numpy as np
import pytest

import edgeconv
from edgeconv import InputError

from cases import Case, random_case, random_run
from model import RULES, assert_same, expected
from support import as_released, load, text_of

pytestmark = pytest.mark.mpi


@pytest.fixture
def build(comm, folder, tuning):
    """Convert on all ranks with random buffers, and return the path of the graph."""
    paths, random = (folder / f"graph{number}.h5" for number in range(9)), Random(1)

    def run(inputs, **options):
        edgeconv.convert(inputs, path := next(paths), comm, no_sync=True, **options, **random_run(random, tuning))
        return path

    return run


def parts_of(count, random):
    """Two or three ranges of records, of which the first is not empty."""
    return list(pairwise([0, *sorted(random.randint(1, count) for _ in range(random.choice([1, 1, 2]))), count]))


def files_of(case, parts, random, share):
    """A file for each part, with its columns in a random order, and the options that it takes to read them."""
    ends = random.choice([["source", "target"], ["target", "source"], ["payer", "payee"]])
    further, rows = case.table()
    names = [*ends, random.choice(["weight", "amount"])][: len(case.records[0])] + further
    order, has_header = random.sample(range(len(names)), len(names)), random.random() < 0.5
    delimiter, preamble = random.choice(",;~\t"), random.choice([0, 0, 2])

    def column(index):
        return names[index] if has_header and random.random() < 0.7 else order.index(index) + 1

    options = {"source": column(0), "target": column(1), "header": has_header, "delimiter": delimiter}
    options |= {"skip_rows": preamble, "decimal": "point"}
    options["attribute"] = [f"{kind}={column(names.index(kind))}:{kind}" for kind in case.columns]
    if len(case.records[0]) == 3:
        options["weight"] = column(2)
    if case.where:
        options["where"] = case.conditions(extra=column(len(names) - 1))
    files = []
    for start, stop in parts:
        lines = ([line[index] for index in order] for line in [names] * has_header + rows[start:stop])
        files.append(share(f"{len(files)}.txt", "made by a test\n" * preamble + text_of(lines, delimiter)))
    return files, options


def checksum(path):
    return load(path).attrs["checksum"]


@pytest.mark.parametrize("seed", range(40))
def test_plain_graphs(seed, share, build, team):
    random = Random(seed)
    records, options = random_case(random)
    parts = [
        share(f"{number}.txt", text_of(records[slice(*part)]))
        for number, part in enumerate(parts_of(len(records), random))
    ]
    graph = build(parts[0], weight=3 if len(records[0]) == 3 else None, header=False, **options)
    if random.random() < 0.4:
        team.once(lambda: as_released(graph))
    for part in parts[1:]:
        graph = build([graph, part])
    assert_same(load(graph), expected(records, **options))


@pytest.mark.parametrize("seed", [*range(54), *range(300, 304)])
def test_sides_and_columns(seed, share, build, team, comm):
    case, random = Case.random(seed), Random(-seed)
    case = case.with_time_format(Random(seed)) if seed % 2 else case
    case = case.with_conditions(random) if seed >= 300 else case
    files, options = files_of(case, parts_of(len(case.records), random), random, share)
    options |= case.given | {"index_dtype": random.choice(["auto", "auto", "auto", "int64"])}
    graph = build(files[0], **options)
    if random.random() < 0.4 and not (case.where or case.time_format):
        team.once(lambda: as_released(graph))
    if random.random() < 0.3:
        graph = build(graph)
    for file in files[1:]:
        repeated = {name: value for name, value in options.items() if seed % 5 == 0 and random.random() < 0.5}
        graph = build([graph, file], **repeated)
    assert checksum(graph) == checksum(build(files, **options))
    if options["index_dtype"] == "auto":
        case.check(graph)
    if seed % 4 == 0:
        edgeconv.verify(graph, files, comm)


@pytest.mark.parametrize("seed", range(100, 121))
def test_data_frames(seed, share, build, comm):
    import pyarrow

    case, random = Case.random(seed), Random(-seed)
    cut, count = random.randint(1, len(case.records)), len(case.records)
    names = ["payee", "payer", "amount"][: len(case.records[0])]
    rows = [(*record, *(cells[at][1] for cells in case.columns.values())) for at, record in enumerate(case.records)]
    options = {"source": "payee", "target": "payer", "attribute": [f"{kind}:{kind}" for kind in case.columns]}
    options["weight"] = "amount" if "amount" in names else None
    old = build(share("old.csv", text_of([names + list(case.columns), *rows[:cut]], ",")), **options, **case.given)
    columns = dict(zip(names, map(np.array, zip(*case.records, strict=True)), strict=True))
    dtypes = {"time": "datetime64[us]", "category": str}
    columns |= {
        kind: np.array([value for value, _ in cells], dtypes.get(kind, kind)) for kind, cells in case.columns.items()
    }
    cuts = [cut, *sorted(random.randint(cut, count) for _ in range(comm.size - 1)), count]
    table = pyarrow.table(dict(reversed(columns.items())))[cuts[comm.rank] : cuts[comm.rank + 1]]
    case.check(build([old, table]))


CHANGES = {
    "transpose": [False, True],
    "self_loops": ["keep", "drop"],
    "duplicates": list(RULES),
    "directed": [False, True],
    "edge_ids": [True],
    "no_weights": [True],
    "weight_dtype": ["float32"],
    "ids": ["relabel"],
    "id_base": [0],
    "bipartite": [False, True],
}


@pytest.mark.parametrize("seed", range(200, 240))
def test_a_contradicting_option_applies_to_all_or_is_refused(seed, share, build):
    case, random = Case.random(seed), Random(-seed)
    name = list(CHANGES)[seed // 2 % len(CHANGES)]
    change = {name: random.choice(CHANGES[name])}
    # Which of two records came first shows only within one pair of ends, so ties must not decide here.
    case.columns, case.order_by, case.edge_ids = {}, None, False
    case.records = [
        (*(hash_of(end) for end in record[:2]), random.randrange(9))[: len(record)] for record in case.records
    ]
    case.ids, case.options["id_base"] = "keep", 1
    if case.options["duplicates"] in ("first", "last", "keep") and name in ("directed", "bipartite"):
        case.options["duplicates"] = "max"
    cut = (len(case.records) + 1) // 2
    files, options = files_of(case, [(0, cut), (cut, len(case.records))], random, share)
    options |= case.given
    old = build(files[0], **options)
    try:
        graph = build([old, files[1]], **change)
    except InputError as refusal:
        assert name in ("self_loops", "duplicates", "directed", "edge_ids", "bipartite", "ids")
        assert any(
            words in str(refusal) for words in (f"--{name.replace('_', '-')}", "two id spaces", "having weights")
        )
        return
    options |= {"ids": {"id_base": None}, "no_weights": {"weight": None}}.get(name, {})
    if name == "no_weights" and options["duplicates"] == "count":
        options["duplicates"] = None
    assert checksum(graph) == checksum(build(files, **options | change))


def hash_of(end):
    """A small id from 1."""
    return sum(str(end).encode()) % 9 + 1
