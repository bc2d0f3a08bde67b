"""Attributes in text: their types, their values, and the errors for cells that have none."""

import numpy as np
import pytest

import edgeconv
from edgeconv.base.strings import Names
from edgeconv.ingest.sniff.value_types import type_of
from edgeconv.ingest.text.cells import BadCell, parse_cells


@pytest.fixture
def kept(tmp_path):
    """Convert a CSV file whose third column has these cells, and return what the graph keeps of that column."""

    def run(cells, *attributes, delimiter=",", encoding="utf-8", **options):
        rows = [("source", "target", "x"), *((str(i), str(i + 1), cell) for i, cell in enumerate(cells))]
        (tmp_path / "in.csv").write_text("".join(delimiter.join(row) + "\n" for row in rows), encoding)
        options |= {"directed": True, "overwrite": True, "no_sync": True, "attribute": attributes or ["x"]}
        edgeconv.convert(tmp_path / "in.csv", tmp_path / "out.h5", **options)
        with edgeconv.open(tmp_path / "out.h5") as graph:
            values = np.array(graph.attribute("x"))
            is_category = values.dtype == np.int32 and not any("int32" in given for given in attributes)
            return [graph.categories("x")[code] for code in values] if is_category else values

    return run


@pytest.mark.parametrize(
    ("cells", "type"),
    [
        ("1 -2 0 +30", "int64"),
        ("1 2 x 4", "int64"),
        ("1 2.0", "float64"),
        ("1,5 2", "float64"),
        ("1 nan -inf", "float64"),
        ("1.0D+00 2", "float64"),
        ("01067 80331", "category"),
        ("1 9223372036854775808", "category"),
        ("12d4 13d5", "category"),
        ("2024-02-29 2024-02-30 soon", "time"),
        ("20240229", "int64"),
        ("1.2.3 10.0.0.1 192.168.100.200", "category"),
        ("likes 7 follows", "category"),
        ("", "category"),
        ("NA NA N/A None null NULL 0.5", "float64"),
        ("NA NA NA 7", "int64"),
        ("NA NA NA 2024-02-29", "time"),
        ("NA NA EU", "category"),
        ("NaN 9007199254740993", "int64"),
    ],
)
def test_the_type_of_a_column(cells, type):
    assert type_of([*cells.split(), ""]) == type


@pytest.mark.parametrize("cell", ["13/13/2024", "2/1/65 9:30", "2024/02/01 9:30 CET", "1 Februar 2024", "1 250 000"])
def test_dates_and_numbers_in_other_forms_do_not_become_categories_unasked(kept, cell):
    with pytest.raises(edgeconv.InputError, match=r"line 2: expected a (date|number)(.*\n)+.*--attribute x=3:category"):
        kept([cell] * 2, delimiter=";")


def test_each_type_keeps_its_values(kept):
    assert kept(["9007199254740993", "-5"]).tolist() == [9007199254740993, -5]
    assert kept(["7", "-2147483648"], "x:int32").tolist() == [7, -(2**31)]
    np.testing.assert_array_equal(kept(["0.1", "", "NaN", "2.5D-1"]), [0.1, np.nan, np.nan, 0.25])
    np.testing.assert_array_equal(kept(["0.1", "3"], "x:float32"), np.array([0.1, 3], np.float32))
    assert kept(["1,5", "2"], delimiter=";").tolist() == [1.5, 2]
    times = kept(["1969-12-31", "2024-02-29T13:45+01:00"])
    np.testing.assert_array_equal(times, np.array(["1969-12-31", "2024-02-29T12:45"], "datetime64[us]"))
    assert kept(['"a,""b""\nc"', " zoë ", "007"]) == ['a,"b"\nc', "zoë", "007"]


def test_categories_are_recoded_even_where_ids_are_integers(kept):
    assert kept(["café", "thé"], encoding="cp1252") == ["café", "thé"]


@pytest.mark.parametrize(
    ("good", "bad", "message", "advised"),
    [
        ("5", "5.5", 'the attribute "x" in column 3 is "5.5", which does not fit int64', "x=3:float64"),
        ("5", "five", 'expected an integer as the attribute "x" in column 3, found "five"', "x=3:category"),
        ("0.5", "n.a.", 'expected a number as the attribute "x" in column 3, found "n.a."', "x=3:category"),
        ("2024-02-29", "2023-02-29", 'expected a date or time .* in column 3, found "2023-02-29"', "x=3:category"),
        (str(2**62 + 1), "5.5", 'the attribute "x" in column 3 is "5.5"', "x=3:category"),
        ("5", str(2**63), 'the attribute "x" in column 3 is "9223372036854775808"', "x=3:category"),
    ],
)
def test_a_bad_cell_is_an_error_whose_advice_works(kept, good, bad, message, advised):
    cells = [good] * 1500 + [bad] + [good] * 50
    with pytest.raises(edgeconv.InputError, match=f"in.csv, line 1502: {message}") as caught:
        kept(cells)
    offered = [advice.options for advice in caught.value.advice]
    assert offered == [("--attribute", advised), ("--on-bad-line", "skip")]
    assert len(kept(cells, on_bad_line="skip")) == 1550
    assert len(kept(cells, "x", advised)) == 1551


def test_a_line_that_ends_before_the_weight_has_none(read):
    with pytest.raises(edgeconv.InputError, match='line 2: there is no weight in column 3 of "q,r"'):
        read("p,q,2\nq,r\nr,s,3\n", source=1, target=2, weight=3)


def test_a_line_that_ends_before_the_target_has_too_few_columns(read):
    with pytest.raises(edgeconv.InputError, match="line 2: expected at least 3 columns, found 2"):
        read("1,2,3\n4,5\n6,7,8\n", source=1, target=3)


def test_cells_of_a_table_are_read_as_text_is():
    cells = [b" 1.5", b"1.0D+02", b"1.2345678901234567890123d-300", b""]
    expected = [1.5, 100, 1.2345678901234567890123e-300]
    np.testing.assert_array_equal(parse_cells(Names.of(cells[:3]), "float64"), expected)
    for type, index, problem in [("float64", 3, "is empty"), ("int64", 0, "does not fit int64")]:
        with pytest.raises(BadCell) as caught:
            parse_cells(Names.of(cells), type)
        assert (caught.value.index, caught.value.problem) == (index, problem)
