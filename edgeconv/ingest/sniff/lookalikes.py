"""Tells the unsupported formats whose lines would pass for edges. No test here may fit an ordinary list of edges."""

import re
from itertools import islice

from edgeconv.ingest.io.head import HEAD_BYTES, Head

MOST_LINES = 1000

_GFA_SUFFIXES = (".gfa", ".gfa1", ".gfa2", ".rgfa")
_GFA_RECORD = re.compile(r"[A-Z](\t|$)")
_GFA_TAG = r"[A-Za-z]\w:[AifZJHB]:"
_ONLY_IN_GFA = re.compile(
    rf"""H\t{_GFA_TAG}
    | S\t\S+\t(\d+\t)?([ACGTNacgtn]{{32}}|(\*|[A-Za-z]+)\t{_GFA_TAG})  # a segment
    | [LCJ]\t\S+\t[+-]\t\S+\t[+-]\t(\*|\d)                             # a link of GFA 1
    | [EG]\t\S+\t\S+[+-]\t\S+[+-]\t\d                                  # an edge of GFA 2
    """,
    re.VERBOSE,
)
_GFA_SEGMENT = re.compile(r"S\t\S+\t(\d+\t)?(\*|[ACGTNacgtn]+)(\t|$)")
# A title, the counts of lines, the type of the matrix with its sizes, and the formats of Fortran.
_BOEING_HEADER = re.compile(
    rb"[^\r\n]*(\r\n?|\n)([ \t]*+\d++){3,5}\s++[rcpiq][suhzr][ae]([ \t]++\d++){3,4}\s++\(", re.IGNORECASE
)
_HMETIS_SUFFIXES = (".hgr", ".hmetis")
_HMETIS_HEADER = re.compile(r"\s*\d{1,18}\s+\d{1,18}(\s+0*(0|1|10|11))?\s*", re.ASCII)
_NUMBERS = re.compile(r"\s*+(\d{1,18}+(\s++|$))++", re.ASCII)


def is_rutherford_boeing(head: Head) -> bool:
    """Or Harwell-Boeing, from which it stems."""
    return _BOEING_HEADER.match(head.data) is not None


def is_gfa(head: Head) -> bool:
    """Each line starts with a letter for its kind. Vertices may have such names too, so some line must show more."""
    lines = _first_lines(head, "#")
    if not lines or not all(map(_GFA_RECORD.match, lines)):
        return False
    is_named_so = head.file.suffix in _GFA_SUFFIXES
    return any(_ONLY_IN_GFA.match(line) or (is_named_so and _GFA_SEGMENT.match(line)) for line in lines)


def is_hmetis(head: Head) -> bool:
    """A header counts the hyperedges and the vertices. Each hyperedge has a line, and then perhaps each vertex."""
    lines = _first_lines(head, "%")
    is_whole = len(head.data) < HEAD_BYTES and len(lines) < MOST_LINES
    if not (lines and _HMETIS_HEADER.fullmatch(lines[0])):
        return False
    lines = lines if is_whole else lines[:-1]  # The last may be cut off.
    if not lines or not all(map(_NUMBERS.fullmatch, lines)):
        return False
    (hyperedges, vertices, *code), *rows = ([int(word) for word in line.split()] for line in lines)
    has_edge_weights, has_vertex_weights = code in ([1], [11]), code in ([10], [11])
    pins = [vertex for row in rows[:hyperedges] for vertex in (row[1:] if has_edge_weights else row)]
    expected_rows = hyperedges + (vertices if has_vertex_weights else 0)
    fits_header = (
        (len(rows) == expected_rows if is_whole else len(rows) <= expected_rows)
        and all(1 <= vertex <= vertices for vertex in pins)
        and all(len(row) == 1 for row in rows[hyperedges:])
    )
    widths = {len(row) for row in rows}
    is_ragged = len(widths) > 1 and widths != {2, 3}  # more than edges of which some have a weight
    if head.file.suffix in _HMETIS_SUFFIXES:
        return fits_header or is_ragged
    # METIS has the same shape, and counts its vertices first. It lists each edge twice.
    may_be_metis = len(pins) == 2 * vertices if is_whole else max(pins, default=0) <= hyperedges < vertices
    return fits_header and is_ragged and not may_be_metis


def _first_lines(head: Head, comment: str) -> list[str]:
    """Unlike `Head.lines`, this takes the start of a line that holds a whole chromosome."""
    text = head.data[:HEAD_BYTES].decode("utf-8-sig", "replace")
    lines = (match[0] for match in re.finditer(r"[^\r\n]+", text))
    return list(islice((line for line in lines if line.strip() and not line.startswith(comment)), MOST_LINES))
