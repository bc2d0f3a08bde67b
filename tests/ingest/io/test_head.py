"""Looking at the start of a file: its bounds, its comments and its encoding."""
# ruff: noqa: RUF001

import pytest

from edgeconv import InputError
from edgeconv.ingest.io import head
from edgeconv.ingest.io.head import LeadingText
from edgeconv.ingest.sniff.folders import partition_of


def endless(start, filler):
    return LeadingText("endless", lambda size: (start + filler * (size // len(filler) + 1))[:size])


@pytest.mark.parametrize("filler", [b"\n", b"\r\n", b" \n", b"# x\n"])
def test_endless_filler_is_looked_at_within_bounds(filler, monkeypatch):
    monkeypatch.setattr(head, "LONGEST_FILLER", 1 << 20)
    monkeypatch.setattr(head, "LONGEST_HEAD", 1 << 21)
    text = endless(b"0 1\n", filler)
    assert len(list(text.lines("utf-8", "#", 0))) <= head.MOST_FILLER_LINES + 1
    assert (len(text.data), text.is_whole) == (1 << 20, False)
    with pytest.raises(InputError, match="no edges in the first"):
        list(endless(b"", filler).lines("utf-8", "#", 0))


def test_lines_keep_their_numbers_after_long_filler(read):
    start = "# x\r\n\r\n" * 5000 + "#source target\r\n"
    assert read(start + "0 1\r\n").rows == [[1], [0]]
    with pytest.raises(InputError, match="line 10003: expected an integer"):
        read(start + "0 1\r\n1 x\r\n2 3\r\n")


def test_other_comment_marks(read):
    assert read("; note\n#a b\nb c\n", comments=";").labels == ["#a", "b", "c"]


@pytest.mark.parametrize(
    ("text", "encoding"), [("Москва,Казань\nКазань,Самара\n", "cp1251"), ("Łódź,Wałbrzych\nBiałystok,Łódź\n", "cp1250")]
)
def test_text_that_is_unlikely_in_cp1252(text, encoding, read):
    report = read(text.encode(encoding)).report
    assert "unlikely words" in report.warnings[0]
    assert f"--encoding {encoding}" in report.advice[0]


def test_western_text_raises_no_doubt(read):
    graph = read("Zoë,Müller\nMüller,São Tomé\n".encode("cp1252"))
    assert (graph.labels, graph.report.warnings) == (["Müller", "São Tomé", "Zoë"], [])


def test_hive_folders():
    path = "raw/city=New%20York/year=__HIVE_DEFAULT_PARTITION__/a=b.csv"
    assert partition_of(path) == (("city", "New York"), ("year", None))
