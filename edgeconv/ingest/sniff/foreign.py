"""Formats that are not supported. They are refused by name, so that none is misread as an edge list."""

import re
from collections.abc import Iterable

from edgeconv.errors import Advice, InputError, advice
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.sniff import lookalikes
from edgeconv.ingest.sniff.signatures import is_binary, is_foreign_archive, opening

_EXPORT = "Export its edges as CSV."
_UNPACK = "Unpack it, and give the edge list or the folder."
_ORIGINAL = "Give the graph file or the list of edges that it was made from."
_BINARY = [
    (rb".{257}ustar", "a tar archive that is damaged or lies within another", _UNPACK),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"\x04\x22\x4d\x18", "LZ4-compressed", "Pipe it in: lz4 -dc FILE | edgeconv convert - ..."),
    (rb"\xff\x06\x00\x00sNaPpY", "Snappy-compressed", _UNPACK),
    (rb"\x1f\x9d", "a compress (.Z) file", "Pipe it in: gzip -dc FILE | edgeconv convert - ..."),
    (rb"\xd0\xcf\x11\xe0", "an Excel xls workbook", "Save the sheet as CSV."),
    (rb"SEDGES\r\n", "a sorted edge list", _ORIGINAL),
    (rb"SQLite format 3\0", "an SQLite database", _EXPORT),
    (rb"ORC|Obj\x01", "an ORC or Avro file", "Save it as Parquet."),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "Save it as Matrix Market."),
    (rb"\x80[\x02-\x05]", "a Python pickle", _EXPORT),
    (rb"RD[XA][23]\n|X\n\0\0\0", "an R data file", _EXPORT),
]
# Binary formats without a signature. They must not pass for raw pairs of ids.
_SUFFIXES = {".sg": "GAP", ".wsg": "GAP", ".parhip": "ParHIP", ".bgf": "ParHIP", ".gr": "Galois"}
# Matched after leading comments, ignoring case.
_TEXT = [
    (r"version https?://\S*(git-lfs|hawser)", "a Git LFS pointer, not the data", "Run: git lfs pull"),
    (
        r"(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype html|html|head|body)[\s>]",
        "an HTML page, not the data",
        "Download the raw file.",
    ),
    (r"<\?xml", "XML", _EXPORT),
    (r"(strict\s+)?(di)?graph\s*(\w+|\"[^\"]*\")?\s*\{(?!\}|')", "Graphviz DOT", _EXPORT),
    (r"nodedef>", "GDF", _EXPORT),
    (r"dl[\s,]+n\s*=", "UCINET DL", _EXPORT),
    (r"LEDA\.GRAPH[ \t]*[\r\n]", "LEDA", _EXPORT),
    (r"\(tlp\s", "Tulip TLP", _EXPORT),
    (r"(Weighted)?AdjacencyGraph\s+\d+\s+\d+\s+0\s", "a Ligra adjacency graph", _EXPORT),
    (r">>(di)?(graph6|sparse6)<<", "graph6", _EXPORT),
    (r"\{\s*\"[^\"\n]*\"\s*:|\[\s*[\[{]", "JSON, but neither JSON Lines nor a node-link graph", _EXPORT),
    (r"@?(prefix\s+[\w.-]*:\s*|base\s+)<[^\s>]*>|<[^\s>]+>\s+<[^\s>]+>[^\n]*\s;\s", "Turtle", "Save it as N-Triples."),
]


def refuse_binary(head: Head) -> None:
    if re.match(rb"(?s)%PDF-\d.{0,1024}\d obj", head.data):
        raise _refusal(head, "a PDF document", "")
    for magic, name, remedy in _BINARY:
        if re.match(magic, head.data, re.DOTALL) and is_binary(head):
            raise _refusal(head, name, remedy)
    if head.file.suffix in _SUFFIXES and head.data.count(bytes(4), 0, 64):
        raise _refusal(head, f"a binary graph of {_SUFFIXES[head.file.suffix]}", _ORIGINAL)
    if is_foreign_archive(head.members):
        raise _refusal(head, "an OpenDocument file", "Save the sheet as CSV or xlsx.")
    if head.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        raise _refusal(head, "a zip archive within another archive", _UNPACK)


def refuse_text(head: Head) -> None:
    start = opening(head)
    for pattern, name, remedy in _TEXT:
        if re.match(pattern, start, re.IGNORECASE | re.DOTALL):
            raise _refusal(head, name, remedy)
    if lookalikes.is_rutherford_boeing(head):
        raise _refusal(head, "a Rutherford-Boeing or Harwell-Boeing matrix", "Get or save it as Matrix Market.")
    if head.data[:64].count(0) > 1:
        raw = [advice("--format", f"int{bits}", remark=f"if it holds raw pairs of {bits}-bit ids") for bits in (32, 64)]
        # Small 64-bit ids also pass for 32-bit ones, as edges to vertex 0.
        upper_halves = b"".join(head.data[at + 4 : at + 8] for at in range(0, 1024, 8))
        raise _refusal(head, "binary data of an unknown kind", "", raw if any(upper_halves) else reversed(raw))


def refuse_lookalikes(head: Head) -> None:
    """For text whose columns the user has not chosen. One who has may mean to read its lines as edges."""
    if lookalikes.is_gfa(head):
        links = "grep '^L' FILE | cut -f 2,4 | edgeconv convert - ..."
        raise _refusal(head, "a GFA assembly graph", f"For the links of GFA 1, without their orientations: {links}")
    if lookalikes.is_hmetis(head):
        remedy = "List each hyperedge with each of its vertices, one pair to a line, and give --bipartite."
        raise _refusal(head, "an hMETIS hypergraph", remedy)


def refuse_misnamed(head: Head) -> None:
    """For text that has no format's signature, and whose suffix promises one."""
    if head.file.suffix == ".mtx":
        as_text = advice("--format", "text", remark="if it is a plain list of edges")
        raise head.error(None, "it lacks the Matrix Market banner", advice=[as_text])


def _refusal(head: Head, name: str, remedy: str, ways: Iterable[Advice] = ()) -> InputError:
    return InputError(f"{head.file.name} is {name}: edgeconv does not read that", remedy, ways)
