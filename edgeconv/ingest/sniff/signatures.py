"""How the start of a file shows its format. The registry imports this, so it imports nothing heavy."""

import re
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edgeconv.ingest.io.head import Head, Line

Signature = Callable[["Head"], bool]

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
MATRIX_MARKET_BANNER = re.compile(r"\s*%{1,2}\s*MatrixMarket\b", re.IGNORECASE)
KONECT_BANNER = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)", re.IGNORECASE)
DIMACS_PROBLEM = re.compile(r"\s*p\s+([a-z]+)\s+(\d{1,30}(?:\s+\d{1,30}){1,3})\s*", re.ASCII)
METIS_HEADER = re.compile(r"\s*(\d{1,30})\s+(\d{1,30})(?:\s+([01]{1,3})(?:\s+(\d{1,4}))?)?\s*", re.ASCII)
METIS_SUFFIXES = (".graph", ".metis", ".mgraph")
GML_START = r"""([a-z]\w*\s+"[^"]*"\s+|(creator|version|comment)\s[^\n]*\n\s*)*+graph\s*\[(\s|\Z|node|directed)"""
PAJEK_SUFFIXES = (".net", ".paj")
_PAJEK_START = (
    r"(\*(network|partition|vector)\b[^\r\n]*\s+(%[^\r\n]*\s+)*+)?"
    r"\*(vertices\s+\d|(vertices|(arcs|edges)(list)?([ \t]+\d+)?)[ \t]*[\r\n])"
)
MOST_LINES = 1000  # before a signature

_STATEMENT = re.compile(r'\s*+(<[^<>\s]++>|_:[^\s<]++)\s*+<[^<>\s]++>\s*+(<[^<>\s]++>|_:|")')
# All control characters but those that end lines or pages, or that some programs use as delimiters.
_NOT_TEXT = re.compile(rb"[\0\x02-\x08\x0e-\x19]")


def is_binary(head: "Head") -> bool:
    """A binary signature counts only then, since a list of edges may well start with a vertex named ORC or PAR1."""
    return _NOT_TEXT.search(head.data, 0, 1024) is not None


def starts_with(magic: bytes) -> Signature:
    """For binary formats."""
    return lambda head: re.match(magic, head.data, re.DOTALL) is not None and is_binary(head)


def has_hdf5_magic(head: "Head") -> bool:
    return head.data.startswith(HDF5_MAGIC)


def holds(member: str) -> Callable[[Collection[str]], bool]:
    return lambda members: member in members


def holds_arrays(members: Collection[str]) -> bool:
    return bool(members) and all(name.endswith(".npy") for name in members)


def is_foreign_archive(members: Collection[str]) -> bool:
    """Whether a zip archive is an OpenDocument file, whose parts are no files of their own."""
    return "content.xml" in members and "mimetype" in members


def first_line(pattern: re.Pattern[str]) -> Signature:
    return lambda head: pattern.match(next((line.text for line in _filled_lines(head)), "")) is not None


def opening(head: "Head") -> str:
    """The start of the text, after any comments."""
    text = head.data[: 1 << 16].decode("utf-8-sig", "replace")
    return re.sub(r"\A(\s*+(#|%|//)[^\r\n]*+)*+\s*+", "", text)


def opens_with(pattern: str) -> Signature:
    """In any case."""
    return lambda head: re.match(pattern, opening(head), re.IGNORECASE | re.DOTALL) is not None


def has_xml_root(root: str, children: str) -> Signature:
    """A bare tag may be the name of a vertex, so something else must show that it is XML."""
    prolog = r"(<\?.*?\?>\s*|<!--.*?-->\s*|<!doctype[^\[>]*(\[.*?\]\s*)?>\s*)++"
    return opens_with(rf"{prolog}<(\w+:)?{root}[\s>]|<(\w+:)?{root}(\s+[\w:]+\s*=|>\s*<({children}|!--))")


def has_pajek_section(head: "Head") -> bool:
    """Pajek passes over a title above its first section. That takes the suffix to tell."""
    is_named_so = head.file.suffix in PAJEK_SUFFIXES
    return opens_with(_PAJEK_START)(head) or (is_named_so and opens_with(r"[^*]*[\r\n]\*vertices\s+\d")(head))


def has_nodes_and_links(head: "Head") -> bool:
    """One object with such a list. In JSON Lines, a second one follows."""
    if not re.match(rb'(\xef\xbb\xbf)?\s*\{\s*"', head.data) or re.match(rb"\s*[^\r\n]*\}[ \t]*[\r\n]\s*\{", head.data):
        return False
    return re.search(rb'"(nodes|links|edges)"\s*:\s*\[', head.data) is not None


def is_dimacs_comment(line: "Line") -> bool:
    return line.is_blank or line.is_comment or line.text.lstrip().startswith("c")


def has_dimacs_problem(head: "Head") -> bool:
    content = (line.text for line in _filled_lines(head) if not is_dimacs_comment(line))
    problem = DIMACS_PROBLEM.fullmatch(next(content, ""))
    return problem is not None and (len(problem[2].split()) == 2 or problem[1] in ("ocr", "wcnf"))


def has_metis_header(head: "Head") -> bool:
    """Two numbers may as well be an edge, so the suffix must agree."""
    content = (line.text for line in head.lines() if not line.is_comment and not line.is_blank)
    return head.file.suffix in METIS_SUFFIXES and METIS_HEADER.fullmatch(next(content, "")) is not None


def has_networkx_header(head: "Head") -> bool:
    """networkx starts an adjacency list with three comments: the command, the time in GMT, and the graph's name."""
    texts = [line.text for line in islice(head.lines(), 3)]
    return len(texts) == 3 and all(text.startswith("#") for text in texts) and texts[1].startswith("# GMT ")


def has_rdf_statement(head: "Head") -> bool:
    text = next((line.text for line in _filled_lines(head) if not line.text.lstrip().startswith("#")), "")
    return _STATEMENT.match(text) is not None and re.search(r"\.\s*+(#|\Z)", text) is not None


def has_json_lines(head: "Head") -> bool:
    """Each line is an object. A single line that holds lists or objects is a whole document, as node-link JSON is."""
    if not re.match(rb"(\xef\xbb\xbf)?\s*\{", head.data):
        return False
    lines = [line.text.strip() for line in islice(_filled_lines(head), 2)]
    if not lines or not all(re.fullmatch(r'\{\s*"[^"]*"\s*:.*\}', line) for line in lines):
        return False
    return len(lines) > 1 or not re.search(r'"\s*:\s*[\[{]', lines[0])


def _filled_lines(head: "Head") -> Iterator["Line"]:
    return (line for line in islice(head.lines(), MOST_LINES) if not line.is_blank)
