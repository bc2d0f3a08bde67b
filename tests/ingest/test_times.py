"""Times as people write them: what the samples settle, and what `--time-format` does, in every kind of input."""

import json
import shlex
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import edgeconv
from edgeconv import InputError, UsageError

from support import run

MARCH_14, FEBRUARY_1, JANUARY_2 = "2024-03-14", "2024-02-01", "2024-01-02"
SECONDS = 1_710_407_100  # 2024-03-14T09:05


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def csv(name="in.csv", first=0, **columns):
    rows = [(at, at + 1, *cells) for at, cells in enumerate(zip(*columns.values(), strict=True), first)]
    Path(name).write_text("".join("\t".join(map(str, row)) + "\n" for row in [("from", "to", *columns), *rows]))
    return name


def shown(times):
    assert times.dtype == "M8[us]"
    return np.datetime_as_string(times, "auto").tolist()


def stored(name="at", path="out.h5"):
    with edgeconv.open(path) as graph:
        values = np.array(graph.attribute(name))
    return shown(values) if values.dtype.kind == "M" else values.tolist()


def convert(inputs, output="out.h5", **options):
    return edgeconv.convert(inputs, output, directed=True, overwrite=True, no_sync=True, **options)


def times(inputs, **options):
    assert not convert(inputs, **{"attribute": "at"} | options).warnings
    return stored()


def advised(error):
    """The formats in each piece of its advice, and the remark."""
    return [(list(one.options[1::2]), one.remark) for one in error.value.advice]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["2024/03/14", "2024/2/1 9:05"], [MARCH_14, "2024-02-01T09:05"]),
        (["01.02.2024", "NA", "", "14.03.2024"], [FEBRUARY_1, "NaT", "NaT", MARCH_14]),
        (["14/03/2024 09:05", "01/02/2024"], ["2024-03-14T09:05", FEBRUARY_1]),
        (["3/14/2024 9:05 PM", "1/2/2024 12:00 AM"], ["2024-03-14T21:05", JANUARY_2]),
        (["14 Mar 2024", "February 1, 2024", "2024-01-02"], [MARCH_14, FEBRUARY_1, JANUARY_2]),
        (["3/14/24", "1/2/99"], [MARCH_14, "1999-01-02"]),
    ],
)
def test_the_sample_settles_the_order(cells, expected):
    assert times(csv(at=cells)) == expected


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["01/02/2024 09:05"], {"%d/%m/%Y %H:%M": "1 February 2024, 09:05", "%m/%d/%Y %H:%M": "2 January 2024, 09:05"}),
        (["1.2.2024", "1.2.2024 9:05 PM"], {"%d.%m.%Y": "1 February 2024", "%m.%d.%Y": "2 January 2024"}),
        (["14/03/24"], {"%d/%m/%y": "14 March 2024", "%y/%m/%d": "24 March 2014"}),
    ],
)
def test_an_open_order_is_refused_with_patterns_that_work(cells, expected):
    with pytest.raises(InputError, match=r'the dates of "at", such as .*, do not show the order') as error:
        times(csv(at=cells))
    assert advised(error) == [([pattern], f"{cells[0]} is {moment}") for pattern, moment in expected.items()]
    assert len({times("in.csv", time_format=pattern)[0] for pattern in expected}) == 2


def test_advice_can_be_pasted_and_settles_every_column():
    csv(at=["1/2/2024 9:05:30 PM +01:00"], seen=["01.02.2024"], day=["3/14/2024"])
    command = ["convert", "in.csv", "-o", "out.h5", "--directed", *(f"--attribute={c}" for c in ("at", "seen", "day"))]
    lines = run(*command, status=1).stderr.splitlines()
    day_first = next(shlex.split(line, comments=True)[1:] for line in lines if "Try:" in line)
    assert "at 2024-02-01T20:05:30Z" in run(*command, *day_first, "--dry-run").stdout
    assert 'times of "day" with the month first' in run(*command, *day_first).stderr
    assert [stored(name) for name in ("at", "seen", "day")] == [["2024-02-01T20:05:30"], [FEBRUARY_1], [MARCH_14]]


@pytest.mark.parametrize("before", [1, 1500])
@pytest.mark.parametrize("odd", ["03/14/2024", "2024-03-01"])
def test_a_cell_against_the_order_is_an_error(before, odd):
    csv(at=["14/03/2024"] * before + [odd, "01/02/2024"])
    with pytest.raises(InputError, match=f'line {before + 2}: expected a date with the day first .* found "{odd}"'):
        times("in.csv")


def test_skipping_among_iso_times_drops_what_it_did_in_releases():
    csv(at=[MARCH_14, "2024/02/01", JANUARY_2])
    assert times("in.csv") == [MARCH_14, FEBRUARY_1, JANUARY_2]
    convert("in.csv", attribute="at", on_bad_line="skip")
    assert stored() == [MARCH_14, JANUARY_2]


def test_inputs_share_an_order_and_must_not_differ_in_it():
    open_, day, iso = (
        csv("a.csv", 0, at=["01/02/2024"]),
        csv("b.csv", 1, at=["14/03/2024"]),
        csv("c.csv", 2, at=[MARCH_14]),
    )
    assert times([open_, day, iso]) == [FEBRUARY_1, MARCH_14, MARCH_14]
    assert times([open_, iso], time_format="%m/%d/%Y") == [JANUARY_2, MARCH_14]
    with pytest.raises(InputError, match=r'day first in b.csv \("14/03/2024"\), but is "03/14/2024" in d.csv'):
        times([open_, day, csv("d.csv", at=["03/14/2024"])])


@pytest.mark.parametrize("given", [{}, {"time_format": "%d/%m/%Y"}, {"time_format": {"at": "%d/%m/%Y"}}])
def test_a_graph_file_remembers_the_order_and_what_its_conditions_meant(given):
    options = {"attribute": "at", "where": "at >= 01/02/2024", "fill": "at=02/03/2024"}
    convert(csv("a.csv", at=["14/03/2024", "15/01/2024", ""]), "old.h5", **options, **given)
    assert stored(path="old.h5") == [MARCH_14, "2024-03-02"]
    convert(["old.h5", csv("b.csv", 5, at=["01/02/2024", "02/01/2024"])])
    assert stored()[2:] == [FEBRUARY_1]
    edgeconv.verify("out.h5", ["a.csv", "b.csv"])
    csv("c.csv", 5, at=["03/14/2024", "01/15/2024", ""])
    with pytest.raises(InputError, match='"03/14/2024"'):
        convert(["old.h5", "c.csv"])
    convert(["old.h5", "c.csv"], time_format="%m/%d/%Y")
    assert stored()[2:] == [MARCH_14, "2024-03-02"]
    convert(["old.h5", csv("d.csv", 5, at=[MARCH_14, JANUARY_2])])
    assert stored()[2:] == [MARCH_14]


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (["14/03/2024", "02/01/2024", ""], {"where": "at > 01/02/2024"}),
        (["14 Mar 2024", "2 Jan 2024"], {"where": "3 > 13/01/2024"}),
        ([SECONDS, 0], {"where": ["at > 2024-02-01", "from < 5"], "time_format": "s"}),
        ([SECONDS, 0], {"where": "at > 5", "time_format": "s"}),
    ],
)
def test_a_column_that_is_only_tested(cells, options):
    assert convert(csv(at=cells), **options).num_edges == 1


@pytest.mark.parametrize(
    ("time_format", "cell"),
    [
        *(("s", SECONDS), ("s", f"{SECONDS}.0"), ("ms", SECONDS * 10**3), ("ns", SECONDS * 10**9)),
        *(("excel", 45365.378472222), ("%Y%m%d%H%M", 202403140905), ("%Hh%M, %d.%m.%y", "9h05, 14.03.24")),
    ],
)
def test_a_format_finds_its_column(time_format, cell):
    csv(stars=[5], at=[cell], day=[MARCH_14])
    assert times("in.csv", attribute=["stars", "at", "day"], time_format=time_format) == ["2024-03-14T09:05"]
    assert (stored("stars"), stored("day")) == ([5], [MARCH_14])


def test_numbers_do_not_become_times_in_silence():
    csv(at=[SECONDS], size=[SECONDS], stars=[5])
    with pytest.raises(InputError, match='does not say which of "at", "size" hold times'):
        times("in.csv", attribute=["at", "size"], time_format="s")
    assert times("in.csv", attribute=["at:time", "size"], time_format="s") == ["2024-03-14T09:05"]
    assert stored("size") == [SECONDS]
    assert "such as 1 January 1970, 00:00:05" in convert("in.csv", attribute="stars", time_format="s").warnings[0]
    edgeconv.verify("out.h5", "in.csv")
    with pytest.raises(InputError, match=f"found the number {SECONDS}") as error:
        times("in.csv", attribute="at:time")
    assert advised(error) == [(["at=s"], f"{SECONDS} is 14 March 2024, 09:05")]


def test_a_format_that_serves_nothing_is_an_error():
    csv(at=["14/03/2024"], kind=["mail"])
    with pytest.raises(InputError, match='line 2: expected a time of the form "%m/%d/%Y"'):
        times("in.csv", time_format="%m/%d/%Y")
    with pytest.raises(UsageError, match='names "when"'):
        times("in.csv", time_format="when=s")
    with pytest.raises(UsageError, match="fits none of the columns"):
        times("in.csv", attribute="kind", time_format="s")
    with pytest.raises(InputError, match="line 2: expected a time before the year 10000 in s since 1970"):
        times(csv(at=[SECONDS * 1000]), time_format="s")


def test_dates_after_many_missing_cells():
    csv(at=[""] * 1200 + ["14/03/2024"])
    assert "holds times" in convert("in.csv", attribute="at").warnings[0]
    assert times("in.csv", time_format="at=%d/%m/%Y")[-2:] == ["NaT", MARCH_14]


def test_a_pattern_in_another_encoding():
    Path("in.csv").write_text("from,to,at\n0,1,2024年3月14日\n", "cp932")
    assert times("in.csv", encoding="cp932", time_format="%Y年%m月%d日") == [MARCH_14]


@pytest.mark.parametrize("banner", ["% asym unweighted", "% bip unweighted"])
def test_konect(banner):
    Path("out.links").write_text(f"{banner}\n1 2 1 {SECONDS}\n2 3 1 {SECONDS}.25\n")
    assert times("out.links", attribute="at=time:time", time_format="s") == [
        "2024-03-14T09:05",
        "2024-03-14T09:05:00.250",
    ]


COLUMNS = [
    (["01/02/2024", None, "14/03/2024"], None, [FEBRUARY_1, "NaT", MARCH_14]),
    (["01/02/2024", None, "01/02/2024"], "%m/%d/%Y", [JANUARY_2, "NaT", JANUARY_2]),
    ([SECONDS * 10**9, None, SECONDS * 10**9 - 1], "ns", ["2024-03-14T09:05", "NaT", "2024-03-14T09:04:59.999999"]),
    ([SECONDS + 0.1, None, SECONDS], "s", ["2024-03-14T09:05:00.100", "NaT", "2024-03-14T09:05"]),
    ([45365, None, 45323], "excel", [MARCH_14, "NaT", FEBRUARY_1]),
    ([20240314.0, None, 20240201.0], "%Y%m%d", [MARCH_14, "NaT", FEBRUARY_1]),
]


@pytest.mark.parametrize(("cells", "time_format", "expected"), COLUMNS)
def test_tables_and_arrays(cells, time_format, expected):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    table = arrow.table({"from": [0, 1, 2], "to": [1, 2, 3], "at": cells})
    parquet.write_table(table, "in.parquet")
    Path("in.jsonl").write_text("".join(json.dumps(row) + "\n" for row in table.to_pylist()))
    for source in (table, "in.parquet", "in.jsonl"):
        assert times(source, time_format=time_format) == expected
    attributes = {"at" if time_format else "at:time": cells}
    options = {"directed": True, "overwrite": True, "time_format": time_format}
    edgeconv.from_edges([0, 1, 2], [1, 2, 3], attributes=attributes, output="out.h5", **options)
    assert stored() == expected


def test_a_workbook():
    pytest.importorskip("python_calamine")

    def workbook(*cells):
        with pytest.importorskip("xlsxwriter").Workbook("in.xlsx", {"default_date_format": "d/m/yyyy"}) as book:
            sheet = book.add_worksheet()
            for at, cell in enumerate(["at", *cells]):
                sheet.write_row(at, 0, [at - 1, at, cell] if at else ["from", "to", cell])
        return "in.xlsx"

    assert times(workbook("14/03/2024", "01/02/2024")) == [MARCH_14, FEBRUARY_1]
    assert times(workbook(45365.5, 45323), time_format="excel") == ["2024-03-14T12:00", FEBRUARY_1]
    # An American Excel has made a date of 01/02/2024, with the month first, and has left the others as text.
    with pytest.raises(InputError, match=r"row 4: .* is not a date with the day first"):
        times(workbook("14/03/2024", "15/03/2024", date(2024, 1, 2)))


def test_from_edges_keeps_strings_without_a_type_as_text_and_says_so():
    def from_edges(key, cells, **options):
        attributes = {key: np.array(cells)}
        return edgeconv.from_edges([0, 1], [1, 2], attributes=attributes, output="out.h5", overwrite=True, **options)

    assert '"at:time"' in from_edges("at", [MARCH_14, JANUARY_2], directed=True, strict=True).notes[0]
    assert stored() == [1, 0]
    with pytest.raises(InputError, match="do not show the order"):
        from_edges("at:time", ["01/02/2024"] * 2)
    with pytest.raises(InputError, match='edge 1 of rank 0, attribute "at": the cell "3/14/2024" is not a date with'):
        from_edges("at:time", ["14/3/2024", "3/14/2024"])
    with pytest.raises(InputError, match=r"edge 1 of rank 0.* is not a time before the year 10000"):
        from_edges("at:time", [SECONDS, SECONDS * 1000], time_format="s")


def test_a_vertex_table():
    Path("v.csv").write_text(f"id,born,seen,age\n0,01/02/2024,{SECONDS},30\n")
    options = {"vertices": "v.csv", "vertex_attribute": ["born", "seen", "age"], "unlisted": "add", "attribute": "at"}
    with pytest.raises(InputError, match=r'v.csv: the dates of "born"') as error:
        convert(csv(at=[5]), **options)
    convert("in.csv", time_format=["s", *advised(error)[0][0]], fill=["born=02/01/2024", "age=0"], **options)
    with edgeconv.open("out.h5") as graph:
        assert shown(graph.vertices().attribute("born")) == [FEBRUARY_1, JANUARY_2]
        assert shown(graph.vertices().attribute("seen")) == ["2024-03-14T09:05", "NaT"]
        assert (graph.vertices().attributes["age"], graph.attributes["at"]) == ("int64", "int64")
    convert(["out.h5", csv("more.csv", 1, at=[7])], "both.h5")
    with edgeconv.open("both.h5") as graph:
        assert shown(graph.vertices().attribute("born")) == [FEBRUARY_1, JANUARY_2, JANUARY_2]


def test_several_types():
    Path("v.csv").write_text("id,born\n0,01/02/2024\n1,\n")
    ends = {"from": "user", "to": "user"}
    edges = {
        "rates": {"input": csv("a.csv", stars=[5]), "attribute": "stars", **ends},
        "calls": {"input": csv("b.csv", at=[SECONDS]), "attribute": "at", **ends},
    }
    user = {"input": "v.csv", "vertex_attribute": "born"}
    with pytest.raises(InputError, match=r'Try in \[vertices.user\]: time_format = \["born=%d/%m/%Y"\]'):
        convert({"vertices": {"user": user}, "edges": edges})
    convert({"time_format": "s", "vertices": {"user": user | {"time_format": "%d/%m/%Y"}}, "edges": edges})
    with edgeconv.open("out.h5") as graph:
        assert shown(graph.vertices("user").attribute("born")) == [FEBRUARY_1, "NaT"]
        assert shown(graph.relation("calls").attribute("at")) == ["2024-03-14T09:05"]
        assert graph.relation("rates").attribute("stars").tolist() == [5]
