"""Edge Vector files: the author's .ev and .evind, and .evz for direction and weights. See docs/representations.md."""

import codecs
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from edgeconv.base.arrays import Buffer, Bytes
from edgeconv.base.schema import GraphSchema, declared_space
from edgeconv.edge_vector.archive import read_parts
from edgeconv.edge_vector.codec import pairs, vertices_of
from edgeconv.errors import Doubt, InputError, quoted
from edgeconv.ingest.array_checks import checked_ends, checked_weights, weight_dtype_for
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.shard import ByteShard, Decoder, IndexedShard, Rules, ShardOutput, ShardTotals
from edgeconv.kernels.parsing.adjacency import parse_joined
from edgeconv.options import Options

_ONE_SPACE = "an Edge Vector numbers the pairs within one set of vertices"


@dataclass(kw_only=True)
class EdgeVectorText(ByteShard):
    """One line of comma-joined numbers: a 0 or 1 for every pair if `dense`, else the positions of the edges."""

    format: ClassVar[str] = "Edge Vector"
    counts_items: ClassVar[bool] = True
    no_sides_because: ClassVar[str] = _ONE_SPACE
    dense: bool

    def decoder(self, output: ShardOutput) -> Decoder:
        return _EdgeVectorDecoder(self, output)

    def vertices_in(self, totals: ShardTotals) -> int | None:
        if not self.dense or not totals.entries:
            return None
        try:
            return vertices_of(totals.entries)
        except InputError as error:
            raise self.error(error.cause) from None


class _EdgeVectorDecoder(Decoder):
    def __init__(self, shard: EdgeVectorText, output: ShardOutput) -> None:
        self._shard, self._output, self._values = shard, output, Buffer(np.int64)

    def cut(self, text: Bytes, in_quotes: bool = False) -> int:
        return text.tobytes().rfind(b",") + 1

    def count(self, text: Bytes) -> int:
        return int(np.count_nonzero(text == ord(",")))

    def decode(self, text: Bytes, offset: int, items_before: int) -> None:
        name, dense, values = self._shard.file.name, self._shard.dense, self._values(len(text) // 2 + 1)
        count, fault = parse_joined(text, values)
        values = values[:count]
        found = text[slice(*fault)].tobytes() if fault else None
        if len(wrong := np.flatnonzero((values < 0) | (dense & (values > 1)))):
            count, found = int(wrong[0]), str(values[wrong[0]]).encode()
        if found is not None:
            expected = "0 or 1" if dense else "a position from 0"
            raise InputError(f"{name}, entry {items_before + count + 1}: expected {expected}, found {quoted(found)}")
        low, high = pairs(np.flatnonzero(values) + items_before if dense else values)
        self._output.add(checked_ends(low, high, self._output.rules, lambda _: name), None, offset)
        self._output.totals.entries += count


@dataclass(kw_only=True)
class EdgeVectorArchive(IndexedShard):
    format: ClassVar[str] = "Edge Vector"
    no_sides_because: ClassVar[str] = _ONE_SPACE
    has_node_weights: bool

    def read(self, units: range, output: ShardOutput) -> None:
        rules, name, place = output.rules, self.file.name, 0
        for part in read_parts(name, output.block_records):
            sources, targets, weights = part.edges()
            if weights is not None:
                weights = checked_weights(weights, rules.weight_dtype, lambda _: name) if rules.weight_dtype else None
            output.add(checked_ends(sources, targets, rules, lambda _: name), weights, place)
            place += len(sources)
            output.tick(part.index.nbytes)

    def check(self, totals: ShardTotals, rules: Rules) -> list[Doubt]:
        return [self.doubt("its node weights have no place in a graph file")] if self.has_node_weights else []


def describe_text(head: Head, options: Options) -> EdgeVectorText:
    dense = (options.format or head.file.suffix[1:]) == "ev"
    return EdgeVectorText(
        file=head.file,
        notes=["Edge Vector" if dense else "Edge Vector index"],
        start=len(codecs.BOM_UTF8) if head.data.startswith(codecs.BOM_UTF8) else 0,
        dense=dense,
        schema=GraphSchema(directed=False, spaces=declared_space(None, base=0)),
    )


def describe_archive(head: Head, options: Options) -> EdgeVectorArchive:
    head.file.require_seeking("an .evz file")
    part = next(read_parts(head.file.name, 1))
    return EdgeVectorArchive(
        file=head.file,
        notes=["Edge Vector archive"],
        units=1,
        has_node_weights="node_weights.npy" in head.members,
        schema=GraphSchema(
            directed=part.directions is not None,
            weight_dtype=None if part.weights is None or options.no_weights else weight_dtype_for(part.weights),
            spaces=declared_space(part.num_vertices, base=0),
        ),
    )
