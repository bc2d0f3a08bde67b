"""The input formats. `--format`, its help and detection all derive from the table `FORMATS`.

To add a format, write its module in formats/ and give it a row. This file imports no reader and nothing heavy, so
that `--help` is quick and a run loads only the formats that it reads.
"""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from edgeconv.errors import UsageError
from edgeconv.ingest.sniff import signatures
from edgeconv.ingest.sniff.signatures import Signature, first_line, holds, starts_with
from edgeconv.options import Options, ReadingOptions

if TYPE_CHECKING:
    from edgeconv.ingest.io.head import Head
    from edgeconv.ingest.shard import Shard


@dataclass(frozen=True)
class InputFormat:
    """A file is of this format if it has the signature or the members. Text may also have just one of the suffixes.

    A format with none of these is read only when `--format` names it.
    """

    name: str
    reader: str  # "module.function", which takes a head and the options, and returns a shard
    suffixes: tuple[str, ...] = ()  # that its files usually have
    signature: Signature | None = None
    members: Callable[[Collection[str]], bool] | None = None  # whether a zip archive of these is of this format
    suffix_settles: bool = False  # text with one of the suffixes is of this format, even without the signature
    is_delimited: bool = False  # it is read as plain delimited text if the options choose columns
    binary: bool = False  # its head is not decoded as text
    library: str = ""  # a module that takes long to import, and that every rank will need
    any_bytes: bool = False  # it may start like a compressed file, so only the file's name can announce compression
    is_whole_graph: bool = False  # it lists nodes as well as edges. Its reader is also told the name of the format.

    def recognises(self, head: "Head") -> bool:
        if self.members is not None:
            return self.members(head.members)
        return self.signature is not None and self.signature(head)

    def describe(self, head: "Head", options: Options, *further: Any) -> "Shard":
        """`further` are the arguments that only this reader takes."""
        module, function = self.reader.rsplit(".", 1)
        further = (self.name, *further) if self.is_whole_graph else further
        shard: Shard = getattr(import_module(f"edgeconv.ingest.formats.{module}"), function)(head, options, *further)
        return shard


def _whole_graph(name: str, suffixes: tuple[str, ...], signature: Signature) -> InputFormat:
    return InputFormat(name, "whole_graphs.adapter.describe", suffixes, signature, is_whole_graph=True)


# The file format, Feather's first version, and a stream, which starts with a marker and the length of its schema.
_ARROW = starts_with(rb"ARROW1\0\0|FEA1|\xff\xff\xff\xff...\0")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".data", ".edges", ".edgelist", ".el", ".wel", ".e", ".ncol")

# Detection tries the binary formats and then the others, each from the top. Text that none recognises is DEFAULT's.
DEFAULT = InputFormat("text", "delimited.describe", _TEXT_SUFFIXES)
VERTEX_TABLE = InputFormat("vertex table", "vertex_table.describe")  # which tells the file's own format
SHEET_MATRIX = InputFormat("matrix", "sheet_matrix.describe", binary=True)  # what --format matrix means for a workbook
WORKBOOK = InputFormat("xlsx", "xlsx.describe", (".xlsx",), members=holds("xl/workbook.xml"), binary=True)
GRAPH_FILE = InputFormat("edgeconv", "", (".h5",), signatures.has_hdf5_magic, binary=True)  # see sources/graph_files.py
# fmt: off
FORMATS = (
    DEFAULT,
    # These come first, since the others ask for lines, and a whole graph may be one line of any length.
    _whole_graph("graphml", (".graphml",), signatures.has_xml_root("graphml", "key|graph|desc")),
    _whole_graph("gexf", (".gexf",), signatures.has_xml_root("gexf", "meta|graph")),
    _whole_graph("gml", (".gml",), signatures.opens_with(signatures.GML_START)),
    _whole_graph("pajek", signatures.PAJEK_SUFFIXES, signatures.has_pajek_section),
    _whole_graph("node-link", (), signatures.has_nodes_and_links),
    InputFormat("ev", "edge_vector.describe_text", (".ev",), suffix_settles=True),
    InputFormat("evind", "edge_vector.describe_text", (".evind",), suffix_settles=True),
    InputFormat("mtx", "matrix_market.describe", (".mtx",), first_line(signatures.MATRIX_MARKET_BANNER)),
    InputFormat("konect", "konect.describe", (), first_line(signatures.KONECT_BANNER)),
    InputFormat("dimacs", "dimacs.describe", (".gr", ".col", ".clq", ".dimacs"), signatures.has_dimacs_problem),
    InputFormat("metis", "metis.describe", signatures.METIS_SUFFIXES, signatures.has_metis_header),
    InputFormat("adjlist", "adjacency_list.describe", (".adjlist", ".adj"), signatures.has_networkx_header,
                suffix_settles=True, is_delimited=True),
    InputFormat("sif", "sif.describe", (".sif",), suffix_settles=True, is_delimited=True),
    InputFormat("ntriples", "ntriples.describe", (".nt", ".nq"), signatures.has_rdf_statement, suffix_settles=True),
    InputFormat("matrix", "matrix.describe"),
    InputFormat("jsonl", "json_lines.describe", (".jsonl", ".ndjson"), signatures.has_json_lines, suffix_settles=True),
    InputFormat("parquet", "parquet.describe", (".parquet", ".pq"), starts_with(rb"PAR1"), binary=True,
                library="pyarrow.parquet"),
    InputFormat("arrow", "arrow.describe", (".arrow", ".arrows", ".feather", ".ipc"), _ARROW, binary=True,
                library="pyarrow"),
    WORKBOOK,
    InputFormat("npy", "binary.describe_npy", (".npy",), starts_with(rb"\x93NUMPY"), binary=True),
    InputFormat("int32", "binary.describe_raw", binary=True, any_bytes=True),
    InputFormat("int64", "binary.describe_raw", binary=True, any_bytes=True),
    InputFormat("evz", "edge_vector.describe_archive", (".evz",), members=holds("edge_vector.npy"), binary=True),
    InputFormat("npz", "npz.describe", (".npz",), members=signatures.holds_arrays, binary=True),
    GRAPH_FILE,
)
# fmt: on
NAMES = tuple(row.name for row in FORMATS)
DATA_SUFFIXES = frozenset(suffix for row in FORMATS for suffix in row.suffixes)


def is_format_archive(members: Collection[str]) -> bool:
    """Whether a zip archive of these members is itself a format, and so must not be unpacked."""
    return any(row.members(members) for row in FORMATS if row.members is not None)


def load_ahead(suffix: str) -> None:
    """Import what reading a file with that suffix is likely to take. For a rank that would otherwise wait."""
    for row in FORMATS:
        if suffix in row.suffixes and row.library:
            with suppress(ImportError):
                import_module(row.library)


def asked_format(options: ReadingOptions) -> InputFormat | None:
    """The format that `--format` names, if it is given."""
    if options.format is None:
        return None
    if options.format not in NAMES:
        raise UsageError(f"--format takes one of {', '.join(NAMES)}, not {options.format!r}")
    return FORMATS[NAMES.index(options.format)]
