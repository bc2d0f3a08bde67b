"""Decides from the head of a file which format describes it."""

from collections.abc import Callable
from itertools import islice

from edgeconv.edge_vector.archive import MARKER
from edgeconv.ingest.formats import (
    binary,
    delimited,
    dimacs,
    edge_vector,
    foreign,
    graph_file,
    konect,
    matrix_market,
    metis,
    parquet,
)
from edgeconv.ingest.head import Head
from edgeconv.ingest.shard import Shard
from edgeconv.options import Format, Options

_BINARY: dict[Format, Callable[[Head, Options], Shard]] = {
    "parquet": parquet.describe,
    "npy": binary.describe_npy,
    "int32": binary.describe_raw,
    "int64": binary.describe_raw,
    "edgeconv": graph_file.describe,
    "evz": edge_vector.describe_archive,
}
_TEXT: dict[Format, Callable[[Head, Options], Shard]] = {
    "text": delimited.describe,
    "mtx": matrix_market.describe,
    "konect": konect.describe,
    "dimacs": dimacs.describe,
    "metis": metis.describe,
    "ev": edge_vector.describe_joined,
    "evind": edge_vector.describe_joined,
}


def detect(head: Head, options: Options) -> Shard:
    if (kind := options.format or _binary_format(head)) in _BINARY:
        shard = _BINARY[kind](head, options)
    else:
        foreign.refuse_binary(head)
        head.decode()
        shard = _TEXT[options.format or _text_format(head)](head, options)
    if options.weight is not None and shard.weight_dtype is None and not shard.empty:
        raise shard.error(f"--weight asks for weights, and this {shard.format} file has none")
    shard.notes += head.notes
    return shard


def _binary_format(head: Head) -> Format | None:
    if head.data.startswith(parquet.MAGIC) and not head.data[4:5].isalnum() and head.data[4:5] not in b" \t,;|":
        return "parquet"
    if head.data.startswith(binary.NPY_MAGIC):
        return "npy"
    if head.data.startswith(graph_file.MAGIC):
        return "edgeconv"
    return "evz" if MARKER + ".npy" in head.members else None


def _text_format(head: Head) -> Format:
    foreign.refuse_text(head)
    suffix = head.file.suffix
    if suffix in (".ev", ".evind"):
        return "ev" if suffix == ".ev" else "evind"
    first = next((line.text for line in head.lines() if not line.is_blank), "")
    if matrix_market.BANNER.match(first):
        return "mtx"
    if konect.BANNER.match(first):
        return "konect"
    content = (line.text for line in islice(head.lines(), 1000) if not dimacs.is_comment(line))
    if dimacs.PROBLEM.fullmatch(next(content, "")):
        return "dimacs"
    if suffix in metis.SUFFIXES and (line := metis.header_line(head)) and metis.HEADER.fullmatch(line.text):
        return "metis"
    if suffix == ".mtx":
        raise head.error(None, "it lacks the Matrix Market banner", "If it is a plain edge list, use --format text.")
    return "text"
