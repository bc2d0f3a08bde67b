import io
from datetime import datetime

import pytest

from edgeconv import InputError

from model import assert_same, expected
from support import random_records

xlsxwriter = pytest.importorskip("xlsxwriter")
pytest.importorskip("python_calamine")


def workbook(corner=(0, 0), **sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "yyyy-mm-dd hh:mm", "in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows, corner[0]):
                sheet.write_row(number, corner[1], row)
    return file.getvalue()


def test_a_table_below_a_title(read):
    records = random_records(1, weighted=True)
    rows = [["Our network"], [], ["Source", "Target", "Weight"], *records[:9], [], *records[9:]]
    assert_same(read(workbook((2, 1), data=rows, blank=[]), "edges.xlsx"), expected(records))


def test_headers(read):
    assert read(workbook(a=[[0, 1], [1, 2]])).rows == [[1], [0, 2], [1]]
    assert read(workbook(a=[["p", "q"], [1, 2]])).rows == [[], [2], [1]]
    assert read(workbook(a=[["p", "q"], ["r", 2]]), header=False).labels == ["2", "p", "q", "r"]


def test_attributes(read, kept):
    rows = [["from", "to", "when", "kind"], [0, 1, datetime(1970, 1, 2), "b"], [0, 2, datetime(1970, 1, 2, 12), "a"]]
    read(workbook(a=rows), directed=True, attribute=["when", "kind"])
    assert (kept("when"), kept("kind")) == ([86_400 * 10**6, 129_600 * 10**6], ["b", "a"])


def test_choosing_a_sheet(read):
    content = workbook(one=[[0, 1]], two=[[0, 2]])
    with pytest.raises(InputError, match=r"(?s)several sheets.*Try: --sheet one.*Try: --sheet two"):
        read(content)
    assert read(content, sheet="Two").rows == read(content, sheet=2).rows == [[2], [], [0]]
    with pytest.raises(InputError, match='there is no sheet "3"'):
        read(content, sheet=3)
    assert read(workbook(Nodes=[[5, 6]], Edges=[[0, 1]])).rows == [[1], [0]]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([4], 'row 6: the cell of "to" is empty'),
        ([4, "n/a"], 'expected an integer id in "to", found "n/a"'),
        ([4, 10**17], "row 6: the id 1e.17 is too large for Excel"),
        ([4, 10**15], "row 6: the id 1000000000000000 is too large for Excel"),
        ([-1234567890123450, 4], "row 6: the id -1234567890123450 is too large for Excel"),
    ],
)
def test_bad_cells(row, message, read):
    with pytest.raises(InputError, match=message):
        read(workbook((1, 0), a=[["from", "to"], [0, 1], [], [1, 2], row]))


def test_fifteen_digits_and_longer_text_are_ids(read):
    rows = [["from", "to"], [10**15 - 1, "1234567890123456789"]]
    assert read(workbook(a=rows)).labels == [10**15 - 1, 1234567890123456789]


def test_a_sheet_is_read_in_blocks(read, tuning):
    tuning(block_bytes=256)
    records = random_records(3, weighted=True)
    rows = [["Source", "Target", "Weight"], *records]
    assert_same(read(workbook(a=rows)), expected(records))
    with pytest.raises(InputError, match="row 122: "):
        read(workbook(a=[*rows, [1]]))


def test_a_damaged_workbook(read):
    content = bytearray(workbook(a=random_records(2)))
    at = content.index(b"xl/worksheets/sheet1.xml") + 200
    content[at : at + 40] = bytes(40)
    with pytest.raises(InputError, match="damaged"):
        read(bytes(content))


def test_the_tail_of_a_sheet(read):
    header, numbers = ["source", "target"], random_records(1, 30, 1100)
    names = [(f"u{u}", f"v{v}") for u, v in numbers]
    assert_same(read(workbook(a=[header, *numbers[:5], header, *numbers[5:]]), strict=True), expected(numbers))
    with pytest.raises(InputError, match=r"row 1102: .* is a second header"):
        read(workbook(a=[header, *numbers, header[::-1]]), on_bad_line="skip")
    assert "looks like a second header" in read(workbook(a=[header, *names, header[::-1]])).report.warnings[0]
    assert 'the id "007" has leading zeros' in read(workbook(a=[header, *numbers, ["007", 1]])).report.warnings[0]


def test_a_matrix_below_a_caption(read):
    rows = [["Flows"], [], ["", "#a", "b, c", 7], ["#a", 0, 2, ""], [7, 1, "", ""], ["b, c", "", 0, 0.5]]
    graph = read(workbook((1, 2), notes=[["none"]], Matrix=rows), "flows.xlsx", format="matrix", directed=True)
    assert (graph.labels, graph.rows, graph.weights) == (["#a", "7", "b, c"], [[2], [0], [1]], [[2], [1], [0.5]])


def test_a_matrix_without_titles(read):
    graph = read(workbook(a=[[0, True, 0], [1, 0, 0], [0, 0, 0]]), format="matrix")
    assert (graph.rows, graph.weights) == ([[1], [0], []], None)
    sides = read(workbook(a=[[0, 3, 0], [4, 0, 0]]), format="matrix", bipartite=True)
    assert sides.rows == [[3], [2], [1], [0], []]


def test_errors_in_a_matrix_name_the_row(read):
    with pytest.raises(InputError, match=r'row 5: expected a number .* found "x"'):
        read(workbook((2, 0), a=[["", "a", "b"], ["a", 0, 2], ["b", "x", 0]]), format="matrix")
    with pytest.raises(InputError, match="2 rows and 3 columns"):
        read(workbook(a=[[0, 3, 0], [4, 0, 0]]), format="matrix")
