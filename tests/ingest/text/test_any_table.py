"""Whatever a table holds, it is converted or refused with one of our own errors."""

from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from random import Random

import pytest
from table_generator import verdict_on

from edgeconv import EdgeconvError, convert
from edgeconv.options import Options

from support import text_of

START = datetime(2021, 3, 1, 10)
ODD_CELLS = ["", " ", "NA", "nan", "inf", "-", "=", "1e999", "-1e308", "1e308", "9" * 400, "²", "٣", "(1", "1,5", "007"]
# Each makes the value of a column from the generator and the number of the row.
COLUMNS = [
    lambda random, row: row,
    lambda random, row: -row,
    lambda random, row: 7,
    lambda random, row: random.randrange(2),
    lambda random, row: random.randrange(1, 6),
    lambda random, row: random.randrange(40),
    lambda random, row: random.randrange(1100, 1175),
    lambda random, row: random.randrange(-(2**63), 2**63),
    lambda random, row: 20 * (row // 2),
    lambda random, row: 1240913019 + row // 3,
    lambda random, row: random.random(),
    lambda random, row: row / 8,
    lambda random, row: float(random.randrange(40)),
    lambda random, row: 1.7e308 if row > 1 else -1.7e308,
    lambda random, row: random.choice([1.0, float("nan"), float("inf")]),
    lambda random, row: Decimal(random.randrange(4000)) / 100,
    lambda random, row: random.random() < 0.5,
    lambda random, row: f"n{random.randrange(40)}",
    lambda random, row: f"n{row}",
    lambda random, row: random.choice(["knows", "likes"]),
    lambda random, row: random.choice(ODD_CELLS),
    lambda random, row: str(random.randrange(40)) if row % 20 else random.choice(ODD_CELLS),
    lambda random, row: (START + timedelta(seconds=row)).isoformat(),
    lambda random, row: START + timedelta(seconds=row),
    lambda random, row: START.replace(tzinfo=UTC) + timedelta(days=row),
    lambda random, row: date(2021, 3, 1 + row % 28),
    lambda random, row: time(10, row % 60),
    lambda random, row: timedelta(seconds=row),
    lambda random, row: random.randbytes(2),
    lambda random, row: [row, 1],
    lambda random, row: {"id": row},
    lambda random, row: None,
    lambda random, row: random.choice([None, row]),
]
TITLES = "source target weight id time t name item user movie from_user to_user a b c V1 V2 V3 0 1 2 amount".split()  # noqa: SIM905
OPTIONS = [{}] * 4 + [
    {"bipartite": True},
    {"ids": "text"},
    {"no_weights": True},
    {"weight": 3},
    {"source": 2, "target": 1},
]


def any_table(random):
    """Its titles, its columns, and options. Columns are often of one kind, as the ends of edges are."""
    width, length = random.choice([2, 3, 3, 3, 4, 4, 5, 6, 9]), random.choice([1, 2, 3, 5, 12, 30, 120, 120, 210])
    kinds = random.choices(random.sample(COLUMNS, random.choice([2, 3, 9])), k=width)
    columns = [[kind(random, row) for row in range(length)] for kind in kinds]
    return random.sample([*TITLES, ""], width), columns, random.choice(OPTIONS)


def as_rows(columns):
    return [["" if value is None else str(value) for value in row] for row in zip(*columns, strict=True)]


@pytest.mark.parametrize("seed", range(3))
def test_the_checks_on_any_cells(seed):
    random, outcomes = Random(seed), set()
    for _ in range(1000):
        titles, columns, given = any_table(random)
        titles, options = random.choice([titles, None]), Options(**given)
        try:
            doubts = verdict_on(titles, as_rows(columns), options, is_whole=random.random() < 0.5).doubts
            outcomes.add("doubted" if doubts else "passed")
        except EdgeconvError:
            outcomes.add("refused")
    assert outcomes == {"passed", "doubted", "refused"}


def as_text(titles, columns, random, folder):
    rows = as_rows(columns)
    (folder / "table.txt").write_text(text_of(random.choice([rows, [titles, *rows]]), random.choice(",;\t ")), "utf-8")
    return folder / "table.txt"


def as_arrow(titles, columns, random, folder):
    pyarrow = pytest.importorskip("pyarrow")
    arrays = [pyarrow.array(column) for column in columns]
    coded = [one.dictionary_encode() if one.type == "string" and random.random() < 0.3 else one for one in arrays]
    return pyarrow.table(coded, titles)


def as_parquet(titles, columns, random, folder):
    pytest.importorskip("pyarrow.parquet").write_table(as_arrow(titles, columns, random, folder), folder / "t.parquet")
    return folder / "t.parquet"


def as_pandas(titles, columns, random, folder):
    return pytest.importorskip("pandas").DataFrame(dict(zip(titles, columns, strict=True)))


@pytest.mark.parametrize("form", [as_text, as_arrow, as_parquet, as_pandas])
@pytest.mark.parametrize("seed", [1])
def test_whole_runs_on_any_table(form, seed, tmp_path):
    random, converted = Random(seed), 0
    for _ in range(60):
        titles, columns, options = any_table(random)
        table = form(titles, columns, random, tmp_path)
        with suppress(EdgeconvError):
            convert(table, tmp_path / "g.h5", overwrite=True, no_sync=True, **options)
            converted += 1
    assert converted


@pytest.mark.parametrize("first", ["2021-03-01T10:00:{:02}", "name{}"])
def test_words_before_few_and_many_numbers(first, read):
    random = Random(1)
    rows = [(first.format(row % 60), random.randrange(11, 15), random.randrange(100, 200)) for row in range(100)]
    graph = read(text_of(rows, ","), ids="text", directed=True)
    assert graph.report.num_edges == len({row[:2] for row in rows})
