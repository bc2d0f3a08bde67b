"""Reads the file of `--vertices`."""

from dataclasses import dataclass
from typing import ClassVar

from edgeconv.base.arrays import Array, Ints
from edgeconv.base.strings import Names
from edgeconv.errors import Doubt
from edgeconv.ingest.shard import Decoder, Rules, ShardOutput, ShardTotals
from edgeconv.ingest.text.decoder import LineDecoder, TextShard


@dataclass(kw_only=True)
class VertexList(TextShard):
    format: ClassVar[str] = "vertex list"
    either_ids: ClassVar[bool] = True
    doubts_about_names: list[Doubt]  # the edges decide whether the ids are names

    def decoder(self, output: ShardOutput) -> Decoder:
        return _VertexDecoder(self, output)

    def check(self, totals: ShardTotals, rules: Rules) -> list[Doubt]:
        return self.doubts_about_names if rules.as_text else []


class _VertexDecoder(LineDecoder):
    def emit(self, ends: Ints | Names, weights: Array | None, place: int) -> int:
        self._output.sink.add_vertices(ends)  # each twice, as the source and the target of its line
        return 0
