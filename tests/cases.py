"""Random records and options, for the tests against the plain model."""

import math
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from random import Random

import h5py
import numpy as np

from model import OPERATORS, RULES, assert_same, expected, passes
from support import TINY_BUFFERS, load

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
TYPES = ("int64", "int32", "float64", "float32", "time", "category")
# For each type: how a missing cell is stored, and a value for --fill, as it is stored and as it is written.
GAPS = {"float64": math.nan, "float32": math.nan, "time": -(2**63), "category": None}
FILLS = {"time": (86_400_000_000, "1970-01-02"), "category": ("b", "b"), "int64": (-(2**63), str(-(2**63)))}
FILLS |= {"int32": (-1, "-1"), "float64": (0.5, "0.5"), "float32": (-2.0, "-2"), "weight": (0.25, "0.25")}
GAPS |= {"float16": math.nan}
FILLS |= {"float16": (1.5, "1.5"), "uint8": (255, "255")}

TIME_PATTERNS = ("%d/%m/%Y %H:%M:%S.%f", "%m/%d/%Y %I:%M:%S.%f %p", "%H:%M:%S.%f %d %b %Y")


def spelled_time(micros, time_format):
    if time_format in TIME_PATTERNS:
        return (EPOCH + timedelta(microseconds=micros)).strftime(time_format)
    return format(Decimal(micros).scaleb({"s": -6, "ms": -3, "us": 0, "ns": 3}[time_format]), "f")


def random_cell(kind, random):
    """A value as it is stored, and as a file spells it."""
    if kind == "time":
        zone = timezone(timedelta(minutes=random.choice([0, 330, -480])))
        micros = random.randrange(-(10**15), 4 * 10**15) // 10 ** random.choice([0, 6]) * 10 ** random.choice([0, 0, 1])
        return micros, (EPOCH + timedelta(microseconds=micros)).astimezone(zone).isoformat()
    if kind == "category":
        name = "".join(random.choices("abé字", k=random.choice([1, 2, 12])))
        return name, name
    if kind in ("uint8", "float16"):
        value = random.randrange(256) if kind == "uint8" else random.choice([random.uniform(-9, 9), -0.0, 65504.0])
        return np.dtype(kind).type(value).item(), repr(value)
    if kind.startswith("int"):
        bits = int(kind[3:]) - 1
        value = random.randrange(-(2**bits), 2**bits) >> random.choice([0, bits - 2])
        return value, str(value)
    value = random.choice([random.uniform(-9, 9), random.uniform(-9, 9) * 1e30, 0.0, -0.0, math.nan, -math.inf])
    return np.dtype(kind).type(value).item(), repr(value)


def random_ids(kind, count, random):
    if kind == "names":
        return ["n" + "".join(random.choices("abé字", k=random.choice([1, 9, 20]))) for _ in range(count)]
    if kind == "large":
        return [random.randrange(2**40, 2**63) * random.choice([1, 1, -1]) for _ in range(count)]
    return list(range(1, count + 1))


@dataclass
class Case:
    records: list  # source, target and perhaps weight
    columns: dict  # by type: a (value, text) for each record
    options: dict  # that the conversion and the model share
    ids: str
    model_ids: str
    edge_ids: bool
    order_by: str | None
    missing: dict = field(default_factory=dict)  # by type, or "weight": the numbers of the records that lack the cell
    fill: tuple = ()
    where: dict = field(default_factory=dict)  # by (name, operator, text): the records that fail this condition first
    unkept: list = field(default_factory=list)  # the texts of a further column, "extra", which only a condition reads
    time_format: str | None = None  # of the column "time", if it is not in ISO 8601

    @classmethod
    def random(cls, seed):
        random = Random(seed)
        options = {
            "bipartite": random.random() < 0.5,
            "directed": random.random() < 0.5,
            "transpose": random.random() < 0.3,
            "self_loops": random.choice(["keep", "drop"]),
            "duplicates": list(RULES)[seed % len(RULES)],
        }
        kinds = [random.choice(["small", "small", "large", "names"]) for _ in range(1 + options["bipartite"])]
        sides = [random_ids(kind, random.choice([1, 4, 40]), random) for kind in kinds]
        records = [(random.choice(sides[0]), random.choice(sides[-1])) for _ in range(random.choice([1, 3, 30, 150]))]
        if "names" in kinds:
            ids, model_ids = random.choice(["auto", "text"]), "text"
            records = [tuple(map(str, record)) for record in records]
        elif "large" in kinds:
            ids, model_ids = random.choice(["auto", "relabel"]), "relabel"
        else:
            ids = random.choice(["auto", "keep", "relabel"])
            model_ids = ids if ids != "auto" else "relabel" if options["bipartite"] else "keep"
            options |= {"id_base": random.randrange(2)} if ids == "keep" else {}
        if random.random() < 0.6:
            records = [(*record, random.choice([1.5, -2.0, random.uniform(-1, 1) * 1e9])) for record in records]
        columns = {}
        for kind in random.sample(TYPES, random.choice([0, 1, 2, 6])):
            cells = [random_cell(kind, random) for _ in range(random.choice([3, 100]))]
            columns[kind] = random.choices(cells, k=len(records))
        return cls(records, columns, options, ids, model_ids, random.random() < 0.5, random.choice([None, *columns]))

    def with_time_format(self, random):
        """Its times, if it has any, are spelled by a pattern or as numbers."""
        if "time" not in self.columns:
            return self
        time_format = random.choice([*TIME_PATTERNS, "s", "ms", "us", "ns"])
        cells = [(value, spelled_time(value, time_format)) for value, _ in self.columns["time"]]
        return replace(self, columns=self.columns | {"time": cells}, time_format=time_format)

    def with_missing_cells(self, random):
        """Some cells become missing. Their values are those that the graph is to have, and their texts are empty."""
        names = [*self.columns, *["weight"] * (len(self.records[0]) > 2)]
        filled = [name for name in names if name not in GAPS or random.random() < 0.3]
        columns, records, missing = dict(self.columns), self.records, {}
        for name in names:
            share, value = random.choice([0, 0.1, 0.5, 1]), FILLS[name][0] if name in filled else GAPS[name]
            missing[name] = lacking = {at for at in range(len(records)) if random.random() < share}
            if name == "weight":
                records = [(*record[:2], value) if at in lacking else record for at, record in enumerate(records)]
            else:
                lacking |= {at for at, (_, text) in enumerate(columns[name]) if text == "nan"}
                columns[name] = [(value, "") if at in lacking else cell for at, cell in enumerate(columns[name])]
        fill = tuple(f"{name}={FILLS[name][1]}" for name in filled)
        return replace(self, records=records, columns=columns, missing=missing, fill=fill)

    def with_conditions(self, random, has_unkept=True):
        """The first record passes them, and is an edge. A tested column may lose its fill."""
        columns = dict(self.columns)
        if len(self.records[0]) > 2:
            columns["weight"] = [(record[2], repr(record[2])) for record in self.records]
        if has_unkept:
            kind = random.choice([kind for kind in TYPES if kind != "float32"])
            cells = [(None, ""), *(random_cell(kind, random) for _ in range(4))]
            columns["extra"] = random.choices(cells, k=len(self.records))
        fill, where, left = list(self.fill), {}, set(range(len(self.records)))
        for name in random.choices([*columns, *["extra"] * has_unkept], k=random.choice([1, 2, 3])) if columns else ():
            values = [None if value == GAPS["time"] and name == "time" else value for value, _ in columns[name]]
            lacking, own_fill = self.missing.get(name, ()), f"{name}={FILLS.get(name, (0, ''))[1]}"
            is_first = all(name != tested for tested, _, _ in where)
            is_filled = own_fill in fill and (0 in lacking or not is_first or random.random() < 0.5)
            values = [None if at in lacking and not is_filled else value for at, value in enumerate(values)]
            value, text = random.choice(columns[name])
            operators = [one for one in OPERATORS if text not in ("", "nan") and passes(values[0], one, value)]
            if operators and (key := (name, random.choice(operators), text)) not in where:
                where[key] = {at for at in left if not passes(values[at], key[1], value)}
                left -= where[key]
                fill = [one for one in fill if is_filled or one != own_fill]
        options = self.options | ({"self_loops": "keep"} if self.records[0][0] == self.records[0][1] else {})
        unkept = [text for _, text in columns.get("extra", ())]
        return replace(self, options=options, fill=tuple(fill), where=where, unkept=unkept)

    def conditions(self, **names):
        """For `--where`. `names` replace those of the columns."""
        return [f"{names.get(name, name)} {operator} {text}" for name, operator, text in self.where]

    @property
    def removed(self):
        return set().union(*self.where.values())

    def table(self):
        """The titles of the columns after the ends and the weight, and all cells of each record."""
        columns = {kind: [text for _, text in cells] for kind, cells in self.columns.items()}
        columns |= {"extra": self.unkept} if self.unkept else {}
        rows = [(*record, *(cells[at] for cells in columns.values())) for at, record in enumerate(self.records)]
        return list(columns), rows

    def check_report(self, report):
        assert report.num_records == len(self.records)
        assert list(report.removed_by.values()) == list(map(len, self.where.values()))
        assert self.where or not self.missing or report.missing_cells == self.missing_cells

    @property
    def missing_cells(self):
        """As the report counts them. Counting repeats reads no weights."""
        unread = ["weight"] * (self.options["duplicates"] == "count")
        return {name: len(lacking) for name, lacking in self.missing.items() if lacking and name not in unread}

    @property
    def given(self):
        further = {"fill": self.fill, "ids": self.ids, "edge_ids": self.edge_ids, "order_by": self.order_by}
        return self.options | further | ({"time_format": {"time": self.time_format}} if self.time_format else {})

    def sort_keys(self):
        values = [value for value, _ in self.columns[self.order_by]]
        if self.order_by == "category":
            return [(True, b"") if value is None else (False, value.encode()) for value in values]
        is_gap = math.isnan if self.order_by != "time" else lambda value: value == GAPS["time"]
        return [(True, 0) if is_gap(value) else (False, value) for value in values]

    def expected(self, **rows):
        sort_keys = self.sort_keys() if self.order_by else None
        return expected(
            self.records, ids=self.model_ids, sort_keys=sort_keys, removed=self.removed, **self.options, **rows
        )

    def check(self, path):
        model = self.expected()
        assert_same(load(path), model)
        with h5py.File(path) as file:
            self.check_columns(file, model)
            assert file.attrs["format_version"] == self.version(model)

    def check_columns(self, group, model):
        assert list(group.get("attributes", ())) == list(self.columns)
        assert group.attrs.get("row_order") == self.order_by
        if self.edge_ids:
            assert group["edge_ids"][:].tolist() == model.records
        removed = self.removed
        for kind, cells in self.columns.items():
            values = [value for at, (value, _) in enumerate(cells) if at not in removed]
            stored = stored_column(group, kind, kind, values)
            assert list(map(repr, stored)) == [repr(cells[number][0]) for number in model.records]

    def version(self, model):
        """The format version that the edges need."""
        gapped = [kind for kind in ("time", "category") if kind in self.columns]
        if any(self.columns[kind][number][0] == GAPS[kind] for kind in gapped for number in model.records):
            return 3
        labelled_sides = self.options["bipartite"] and self.model_ids != "keep"
        return 2 if self.columns or self.edge_ids or labelled_sides else 1


def stored_column(group, name, kind, all_values):
    """As a list, with the names of a category in place of its codes. Those must be the names among `all_values`."""
    stored = group["attributes"][name][:]
    assert stored.dtype == {"time": "int64", "category": "int32"}.get(kind, kind)
    if kind == "category":
        names = group["categories"][name].asstr()[:]
        assert names.tolist() == sorted(set(all_values) - {None}, key=str.encode)
        stored = np.append(names, None)[stored]
    return stored.tolist()


def random_case(random):
    vertices, count = random.choice([1, 2, 5, 30, 200]), random.choice([1, 2, 3, 20, 150])
    options = {
        "directed": random.random() < 0.5,
        "transpose": random.random() < 0.3,
        "self_loops": random.choice(["keep", "drop"]),
        "duplicates": random.choice(list(RULES)),
        "ids": random.choice(["keep", "keep", "relabel", "text"]),
    }
    if options["ids"] == "keep":
        options |= {"id_base": random.randrange(2), "num_vertices": random.choice([None, vertices + 9])}
        ids = [row + options["id_base"] for row in range(vertices)]
    elif options["ids"] == "relabel":
        ids = [random.randrange(-(2**63), 2**63) >> random.choice([0, 30, 60]) for _ in range(vertices)]
    else:
        ids = ["".join(random.choices("abé字", k=random.choice([1, 3, 9, 20]))) for _ in range(vertices)]
    pool = ids + [ids[0]] * random.choice([0, 0, 10 * vertices])  # perhaps a hub
    records = [(random.choice(pool), random.choice(ids)) for _ in range(count)]
    if random.random() < 0.5:
        records = [(*record, random.uniform(-1, 1) * 10 ** random.randrange(20)) for record in records]
    return records, options


def random_run(random, tuning):
    sizes = {name: size for name, size in TINY_BUFFERS.items() if random.random() < 0.8}
    merge = random.choice(["message", "spill"])
    tuning(**sizes, relay=random.randrange(2))
    return {"merge": merge, "balance": random.choice(["degree", "uniform"])}
