"""Matrix Market coordinate files, and Network Repository's variant of them."""

from dataclasses import dataclass, replace
from itertools import chain
from typing import ClassVar

import numpy as np

from edgeconv.base.arrays import Array
from edgeconv.base.schema import GraphSchema, declared_sides, declared_space
from edgeconv.errors import advice
from edgeconv.ingest.io.head import Head, Line, first_record
from edgeconv.ingest.shard import Decoder, ShardOutput
from edgeconv.ingest.sniff.first_records import FirstRecords
from edgeconv.ingest.sniff.signatures import MATRIX_MARKET_BANNER
from edgeconv.ingest.source import Block, Numbering, Sink
from edgeconv.ingest.text.counted import CountedShard, column_notes, counts_in
from edgeconv.options import Options, WeightDtype

_FIELDS = ("pattern", "integer", "unsigned-integer", "real", "double", "complex")
_SIGNS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_COLUMNS = {"value": 2, "weight": 2, "real": 2, "imaginary": 3}
_NO_WEIGHTS = advice("--no-weights", remark="for the structure alone")


@dataclass(kw_only=True)
class MatrixMarket(CountedShard):
    format: ClassVar[str] = "Matrix Market"
    sign: int  # of the mirror image that each entry implies; 0 if none

    def decoder(self, output: ShardOutput) -> Decoder:
        # An undirected edge within one id space is its own mirror image.
        if self.sign and (output.rules.graph.directed or output.rules.graph.has_open_sides):
            output = replace(output, sink=_Mirror(self, output))
        return super().decoder(output)


class _Mirror(Sink):
    """A sink that passes on each entry, and after it its mirror image. The two share an edge id."""

    def __init__(self, shard: MatrixMarket, output: ShardOutput) -> None:
        self._shard, self._sink, self._weight_dtype = shard, output.sink, output.rules.weight_dtype or "float64"

    def add(self, block: Block) -> None:
        assert isinstance(block.ends, np.ndarray)
        pairs = block.ends.reshape(-1, 2)
        # Each entry has two candidates, itself and its image. One on the diagonal has no image.
        wanted = np.stack([np.ones(len(pairs), bool), pairs[:, 0] != pairs[:, 1]], axis=1)
        ends = np.stack([pairs, pairs[:, ::-1]], axis=1)[wanted].ravel()
        entries = np.flatnonzero(wanted) // 2
        weights = None
        if block.weights is not None:
            weights = np.stack([block.weights, self._mirrored(block.weights)], axis=1)[wanted]
        columns = tuple(column.take(entries) for column in block.columns)
        self._sink.add(Block(ends, weights, block.order, columns, Numbering(entries, len(pairs))))

    def _mirrored(self, weights: Array) -> Array:
        if self._shard.sign > 0:
            return weights
        if "int" in self._weight_dtype and (weights == np.iinfo(self._weight_dtype).min).any():
            wider = [advice("--weight-dtype", "int64")] if self._weight_dtype == "int32" else []
            raise self._shard.error(f"a negated weight does not fit {self._weight_dtype}", advice=wider)
        return -weights


def describe(head: Head, options: Options) -> MatrixMarket:
    lines = (line for line in head.lines() if not line.is_blank)
    banner, field, symmetry = _read_banner(head, next(lines, None))
    comments, line = first_record(lines)
    if size := _commented_size(banner, comments, line):
        size_line, entry_lines = comments[-1], chain([line] if line else [], lines)
    elif line and (size := counts_in(line.text, 3)):
        size_line, entry_lines = line, chain(lines)
    else:
        raise head.expected(line, "the size line: rows, columns and entries")
    rows, columns, entries = size
    is_square = rows == columns
    if _SIGNS[symmetry] and not is_square:
        raise head.error(size_line, f"a {symmetry} matrix must be square, not {rows} x {columns}")
    records = FirstRecords(head, entry_lines, options, _COLUMNS)
    layout = records.layout(weighted=field != "pattern")
    sign = _sign_of_images(field, symmetry, layout.weight, options)
    _check_options(head, banner, field, symmetry, sign, options)
    signed = _COLUMNS["imaginary"] if symmetry == "hermitian" else _COLUMNS["value"]
    if symmetry in ("skew-symmetric", "hermitian") and any(column >= signed for column in layout.unkept):
        cause = f"the mirrored entries of a {symmetry} matrix change their sign, so --where can test only the weight"
        raise head.error(banner, cause)
    weight_dtype: WeightDtype = "int64" if "integer" in field else "float64"
    traits = [field, symmetry] if is_square or options.bipartite is False else [field, symmetry, "bipartite"]
    subjects = records.subjects(layout.weight)
    tests_weight = any(subject.tests_weight for subject in subjects)
    shard = MatrixMarket(
        file=head.file,
        notes=[f"Matrix Market ({', '.join(traits)})", *column_notes(layout)],
        layout=layout,
        start=size_line.stop,
        first_line=size_line.number + 1,
        num_records=entries,
        subjects=subjects,
        time_samples=records.time_samples(layout.weight),
        sign=abs(sign) if options.duplicates == "count" and not tests_weight else sign,  # counts have no sign
        schema=GraphSchema(
            directed=sign != 1,
            duplicates="sum",
            weight_dtype=None if layout.weight is None else weight_dtype,
            columns=records.attributes(),
            spaces=declared_space(rows, base=1) if is_square else declared_sides(rows, columns, base=1),
        ),
    )
    has_one_space = not options.bipartite if is_square else options.bipartite is False
    if symmetry == "general" and has_one_space and options.directed is False and options.duplicates is None:
        _warn_of_mirror_images(shard, options)
    return shard


def _read_banner(head: Head, banner: Line | None) -> tuple[Line, str, str]:
    """The banner, with its field and its symmetry."""
    start = MATRIX_MARKET_BANNER.match(banner.text) if banner else None
    words = start.string[start.end() :].lower().split() if start else []
    if words[1:2] == ["array"]:
        raise head.error(banner, "a dense Matrix Market array is not supported", "Save it in coordinate form.")
    if banner and len(words) >= 4 and words[1] == "coordinate" and words[2] in _FIELDS and words[3] in _SIGNS:
        return banner, words[2], words[3]
    raise head.expected(banner, 'a banner like "%%MatrixMarket matrix coordinate real general"')


def _sign_of_images(field: str, symmetry: str, weight_column: int | None, options: Options) -> int:
    """The real parts of a Hermitian matrix are symmetric, and its imaginary parts are skew-symmetric."""
    has_imaginary_weights = weight_column == _COLUMNS["imaginary"] and options.duplicates != "count"
    return -1 if (field, symmetry) == ("complex", "hermitian") and has_imaginary_weights else _SIGNS[symmetry]


def _check_options(head: Head, banner: Line, field: str, symmetry: str, sign: int, options: Options) -> None:
    is_skew = sign < 0
    if field == "complex" and not options.no_weights and options.weight is None:
        real_part = advice("--weight", 3, remark="for the real parts")
        raise head.error(banner, "complex values cannot be weights", advice=[_NO_WEIGHTS, real_part])
    if is_skew and options.directed is False and not (options.no_weights or options.bipartite):
        skew = "the imaginary part of a hermitian matrix" if symmetry == "hermitian" else "a skew-symmetric matrix"
        raise head.error(banner, f"{skew} has no undirected weights", advice=[_NO_WEIGHTS])
    if options.attribute and (is_skew or (field, symmetry) == ("complex", "hermitian")):
        raise head.error(banner, f"a {symmetry} matrix gives no attributes, since mirrored entries change their sign")


def _warn_of_mirror_images(shard: MatrixMarket, options: Options) -> None:
    if options.attribute or options.edge_ids:
        outcome = "become two edges"
    elif shard.schema.weight_dtype:
        outcome = "become one edge with the sum of their weights, which doubles those of a symmetric matrix"
    else:
        return
    text = f"a general matrix is read as undirected, so the entries (i, j) and (j, i) {outcome}"
    once = advice("--duplicates", "first", remark="if the matrix is symmetric")
    shard.doubts.append(shard.doubt(text, once, advice("--duplicates", "sum", remark="to add them up")))


def _commented_size(banner: Line, comments: list[Line], line: Line | None) -> list[int] | None:
    """The size, if the last comment holds it and `line` is an entry. Should this guess be wrong, the count fails."""
    size = counts_in(comments[-1].text.lstrip("%"), 3) if comments else None
    numbers = counts_in(line.text, 3) if line else None
    return size if numbers is None or (numbers != size and not banner.text.startswith("%%")) else None
