"""Decodes text with one record to a line, whichever format it is in."""

import re
from dataclasses import dataclass

import numpy as np

from edgeconv.base.arrays import Array, Buffer, Bytes, Ints
from edgeconv.base.strings import Names
from edgeconv.errors import Advice
from edgeconv.ingest.io.lines import LONGEST_LINE
from edgeconv.ingest.shard import LONGEST_NAME, ByteShard, Decoder, Fault, ShardOutput
from edgeconv.ingest.text.cells import typed
from edgeconv.ingest.text.faults import AS_NAMES, SKIP_ADVICE, BadLine
from edgeconv.ingest.text.layout import LineLayout
from edgeconv.kernels.parsing.text import Parser, count_lines

_VALUES_IN_FULL_BLOCK = 4  # records with more come in shorter blocks, which take no more memory


@dataclass(kw_only=True)
class TextShard(ByteShard):
    layout: LineLayout
    encoding: str = "utf-8"

    def decoder(self, output: ShardOutput) -> Decoder:
        return LineDecoder(self, output)

    def advice_for(self, fault: str) -> tuple[Advice, ...]:
        """Options that might mend such a line in this format. `fault` is a `BadLine.kind`."""
        if self.either_ids and fault in ("not an id", "large id"):
            return (AS_NAMES,)
        return ()


class LineDecoder(Decoder):
    def __init__(self, shard: TextShard, output: ShardOutput) -> None:
        self._shard, self._output = shard, output
        self._parser = Parser(shard.layout, output.rules, LONGEST_NAME, LONGEST_LINE)
        self._types = [type for _, type in shard.layout.value_columns(output.rules)]
        room = max(1, output.block_records * _VALUES_IN_FULL_BLOCK // max(_VALUES_IN_FULL_BLOCK, len(self._types)))
        self._ends = np.empty(2 * room + 1, np.int64)
        self._values = np.empty((len(self._types), room + 1), np.int64)
        self._blob = Buffer()
        self.multiline = self._parser.multiline
        self.columns: tuple[Array | Names, ...] = ()  # the attributes of the block that `emit` is given

    def cut(self, text: Bytes, in_quotes: bool = False) -> int:
        return self._parser.whole_records(text, in_quotes)

    def decode(self, text: Bytes, offset: int, items_before: int) -> None:
        rules, totals, parser = self._output.rules, self._output.totals, self._parser
        if self._shard.encoding != "utf-8" and (rules.as_text or "category" in self._types):
            # A byte that the encoding lacks stays invalid, so the parser names its line.
            recoded = text.tobytes().decode(self._shard.encoding, "surrogateescape").encode("utf-8", "surrogatepass")
            text = np.frombuffer(recoded, np.uint8)
        blob, at = self._blob(parser.blob_bytes(len(text))), 0
        while at < len(text):
            count, length, fault = parser.parse(text[at:], self._ends, self._values, blob)
            if fault:
                name, column, value, start, stop = fault
                raise self._fault(text, at + length, name, column, value, text[at + start : at + stop].tobytes())
            ends = Names(blob, self._ends[: 2 * count + 1]) if rules.as_text else self._ends[: 2 * count]
            columns = [
                Names(blob, words[: count + 1]) if type == "category" else typed(words[:count], type)
                for type, words in zip(self._types, self._values, strict=True)
            ]
            weights = typed(self._values[0, :count], rules.weight_dtype) if rules.weight_dtype else None
            self.columns = tuple(columns if weights is None else columns[1:])
            offset += self.emit(ends, weights, offset)
            totals.entries += count
            at += length
        totals.skipped, totals.comments = parser.skipped, parser.comments
        totals.commented_records = parser.commented_records

    def emit(self, ends: Ints | Names, weights: Array | None, place: int) -> int:
        """Pass on a block with `self.columns`, and return how many records that made."""
        self._output.add(ends, weights, place, self.columns)
        return len(ends) // 2

    def _fault(self, text: Bytes, line_start: int, name: str, column: int, value: int, cell: bytes) -> Fault:
        shard, rules = self._shard, self._output.rules
        line = re.split(rb"[\r\n]", text[line_start:][:400].tobytes())[0]
        bad = BadLine(name, column, value, cell, line, shard.layout, rules, shard.encoding)
        found = bad.explain()
        options = found.advice + shard.advice_for(bad.kind)
        if bad.can_be_skipped:
            options += (SKIP_ADVICE,)
        return Fault(count_lines(text[:line_start]), found.cause, found.remedy, options)
