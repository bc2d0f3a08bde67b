"""Decodes text with one record to a line, whichever format it is in, and says what is wrong with a line."""

import re
from dataclasses import dataclass, replace

import numpy as np

from edgeconv.base.arrays import Array, Buffer, Bytes, Ints, floats_may_round
from edgeconv.base.schema import Attribute
from edgeconv.base.strings import Names
from edgeconv.errors import Advice, InputError, advice, quoted
from edgeconv.ingest.conditions import UnkeptColumn
from edgeconv.ingest.io.head import LONGEST_LINE, too_long
from edgeconv.ingest.missing import fill_advice
from edgeconv.ingest.shard import LONGEST_NAME, ByteShard, Decoder, Fault, Refusal, Rules, ShardOutput
from edgeconv.ingest.text.cells import attribute_advice, expected, reads_as, typed, weight_advice
from edgeconv.ingest.text.later_headers import HeaderWatch, refusal_of_reordered
from edgeconv.ingest.text.leading_zeros import FIRST_ATTRIBUTE, spellings_in
from edgeconv.ingest.times import time_remedy
from edgeconv.kernels.parsing.text import Parser, count_lines
from edgeconv.options import TIME_UNITS, AttributeType, format_size

ANY_COLUMNS = 1 << 30
_VALUES_IN_FULL_BLOCK = 4  # records with more come in shorter blocks, which take no more memory
SKIP_ADVICE = advice("--on-bad-line", "skip", remark="to pass over such lines")
AS_NAMES = advice("--ids", "text", remark="if the ids are names")
_NO_WEIGHTS = advice("--no-weights", remark="to ignore all weights")
_WEIGHT_FAULTS = {"no value": "no weight", "bad value": "not a weight", "value range": "weight range"}


@dataclass(frozen=True, kw_only=True)
class LineLayout:
    """Columns count from 0. One column may have several roles."""

    delimiter: str = ""  # of up to 8 bytes; "": runs of blanks
    quotes: bool = False
    source: int = 0
    target: int = 1
    weight: int | None = None  # None: the third column, should the rules want a weight
    weight_is_optional: bool = False  # a line that ends before it has the weight 1
    attributes: tuple[int, ...] = ()  # in the order of `Rules.attributes`
    unkept: tuple[int, ...] = ()  # the columns of the rest of those, which the graph does not get
    comments: str = "#%"  # the ASCII characters that start a line which is no record
    least_columns: int = 2
    most_columns: int = 2
    point: str = "."
    letter: str = ""  # that every record starts with; then "c" and "n" start comments
    weight_key: str | None = None  # if a Python dictionary follows the ids: its key for the weight, or ""
    direction: int | None = None  # a column that must say `direction_word`
    direction_word: str = ""
    titles: tuple[str, ...] = ()  # of all columns, if there is a header

    @property
    def needed_columns(self) -> int:
        """A line with fewer is bad. Further cells that it lacks count as empty."""
        return max(self.least_columns, self.source + 1, self.target + 1)

    def value_columns(self, rules: Rules) -> list[tuple[int, AttributeType]]:
        """The column and the type of the weight, if the rules want one, and then of each attribute."""
        types = (attribute.type for attribute in rules.attributes)
        columns = list(zip((*self.attributes, *self.unkept), types, strict=True))
        if rules.weight_dtype is None:
            return columns
        return [(2 if self.weight is None else self.weight, rules.weight_dtype), *columns]


@dataclass(kw_only=True)
class TextShard(ByteShard):
    layout: LineLayout
    encoding: str = "utf-8"

    def decoder(self, output: ShardOutput) -> Decoder:
        return LineDecoder(self, output)

    def header_watch(self, rules: Rules) -> HeaderWatch | None:
        """For a format in which a header may come again."""
        return None

    def advice_for(self, bad: "BadLine") -> tuple[Advice, ...]:
        """Options that might mend such a line in this format."""
        if self.either_ids and bad.kind in ("not an id", "large id"):
            return (AS_NAMES,)
        return ()


class LineDecoder(Decoder):
    def __init__(self, shard: TextShard, output: ShardOutput) -> None:
        self._shard, self._output = shard, output
        self._headers = shard.header_watch(output.rules)
        self._parser = Parser(shard.layout, output.rules, LONGEST_NAME, LONGEST_LINE, headers=self._headers)
        self._types = [type for _, type in shard.layout.value_columns(output.rules)]
        room = max(1, output.block_records * _VALUES_IN_FULL_BLOCK // max(_VALUES_IN_FULL_BLOCK, len(self._types)))
        self._ends = np.empty(2 * room + 1, np.int64)
        self._values = np.empty((len(self._types), room + 1), np.int64)
        self._blob, self._filled = Buffer(), self._parser.filled
        self.multiline = self._parser.multiline
        self.columns: tuple[Array | Names, ...] = ()  # the attributes of the block that `emit` is given

    def cut(self, text: Bytes, in_quotes: bool = False) -> int:
        return self._parser.whole_records(text, in_quotes)

    def decode(self, text: Bytes, offset: int, items_before: int) -> None:
        rules, totals, parser = self._output.rules, self._output.totals, self._parser
        if self._shard.encoding != "utf-8" and rules.reads_names:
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
            try:
                offset += self.emit(ends, weights, offset)
            except Refusal as refusal:
                start = at + self._start_of(refusal.order - self._output.first_order - offset, text[at:], blob)
                ways = (*refusal.advice, SKIP_ADVICE) if refusal.can_be_skipped else refusal.advice
                raise Fault(count_lines(text[:start]), refusal.cause, advice=ways) from None
            totals.entries += count
            at += length
        self._note_totals()

    def emit(self, ends: Ints | Names, weights: Array | None, place: int) -> int:
        """Pass on a block with `self.columns`, and return how many records that made."""
        self._output.add(ends, weights, place, self.columns)
        return len(ends) // 2

    def _start_of(self, record: int, text: Bytes, blob: Bytes) -> int:
        """Where that record of `text` starts, after any comments and skipped lines. It parses the text again."""
        start = first = self._parser.parse(text, self._ends[: 2 * record + 1], self._values, blob)[1]
        for line in re.finditer(rb"[^\r\n]*(\r\n?|\n)", text[first:].data):
            count, _, fault = self._parser.parse(text[start : first + line.end()], self._ends, self._values, blob)
            if count:
                break
            if not fault:  # which would be a quote that is still open
                start = first + line.end()
        return start

    def _note_totals(self) -> None:
        """The parser's own counts cover all that it has read."""
        totals, parser = self._output.totals, self._parser
        totals.skipped, totals.comments = parser.skipped, parser.comments
        totals.commented_records = parser.commented_records
        totals.long_records, totals.swallowing_records = parser.long_records, parser.swallowing_records
        totals.most_swallowed = {parser.most_swallowed}
        attributes = parser.spellings[3 if self._output.rules.weight_dtype else 2 :]
        totals.spellings = spellings_in(parser.spellings[:2]) | spellings_in(attributes, FIRST_ATTRIBUTE)
        before, self._filled = self._filled, parser.filled
        for (column, _), earlier, now in zip(self._output.rules.values, before, self._filled, strict=True):
            totals.missing_cells[column.name] += now - earlier
        if self._headers:
            totals.later_headers, totals.titles_as_names = self._headers.met, parser.titles_as_names

    def _fault(self, text: Bytes, line_start: int, name: str, column: int, value: int, cell: bytes) -> Fault:
        shard, rules = self._shard, self._output.rules
        line = re.split(rb"[\r\n]", text[line_start:][:400].tobytes())[0]
        bad = BadLine(name, column, value, cell, line, shard.layout, rules, shard.encoding)
        if name == "value range":
            bad = replace(bad, has_large_integers=self._has_large_integers(text, value))
        found = bad.explain()
        options = found.advice + shard.advice_for(bad)
        if bad.can_be_skipped:
            options += (SKIP_ADVICE,)
        return Fault(count_lines(text[:line_start]), found.cause, found.remedy, options)

    def _has_large_integers(self, text: Bytes, value: int) -> bool:
        """Whether float64 may round that value in an earlier block, or on either side of the bad line in `text`."""
        rules = replace(self._output.rules, skip_bad_lines=True)
        column, _ = rules.values[value]
        is_found = column.name in self._output.large_integers
        parser = Parser(self._shard.layout, rules, LONGEST_NAME, LONGEST_LINE)
        blob, at, fault = self._blob(parser.blob_bytes(len(text))), 0, None
        while column.type == "int64" and at < len(text) and not (is_found or fault):
            count, length, fault = parser.parse(text[at:], self._ends, self._values, blob)
            is_found, at = floats_may_round(self._values[value, :count]), at + length
        return is_found


@dataclass(frozen=True)
class BadLine:
    """What `Parser.parse` reports, with all that a message needs."""

    fault: str  # one of `kernels.parsing.text.FAULTS`
    column: int  # from 0; for the fault "columns", their number
    value: int  # the index among the weight and the attributes, or -1
    cell: bytes
    line: bytes
    layout: LineLayout
    rules: Rules
    encoding: str
    has_large_integers: bool = False  # its column has, which float64 may round

    @property
    def attribute(self) -> Attribute | None:
        index = self.value - 1 if self.rules.weight_dtype else self.value
        return self.rules.attributes[index] if index >= 0 else None

    @property
    def kind(self) -> str:
        """The fault, with those of a weight told from those of an attribute."""
        return self.fault if self.attribute else _WEIGHT_FAULTS.get(self.fault, self.fault)

    @property
    def can_be_skipped(self) -> bool:
        return self.fault not in ("long line", "unclosed quote", "text after quote", "other header")

    def explain(self) -> InputError:
        if self.fault not in _WEIGHT_FAULTS:
            return self._of_record()
        return self._of_attribute(self.attribute) if self.attribute else self._of_weight()

    def _of_record(self) -> InputError:
        layout, where, cell, line = self.layout, self._where, quoted(self.cell), quoted(self.line)
        match self.fault:
            case "long line":
                return InputError(*too_long(LONGEST_LINE))
            case "id range":
                cause, remedy = self.rules.outside(self.cell.decode().strip(), self.column != layout.source)
                return InputError(cause, remedy, self.rules.limit_advice)
            case "columns":
                return self._of_columns()
            case "unclosed quote":
                return InputError(f"a quote is never closed in {line}", "Close it, or quote the whole field.")
            case "text after quote":
                return InputError(f"text follows a closing quote in {line}", 'Within quotes, write " as "".')
            case "encoding" if b"\0" in self.cell:
                return InputError(f"the name {where} holds a NUL character: {cell}", "Remove or replace it.")
            case "encoding":
                other = advice("--encoding", "cp1252", remark="or whichever encoding the file has")
                return InputError(f"the name {where} is not {self.encoding} text: {cell}", advice=(other,))
            case "direction":
                cause = f"the edge is of type {cell}, but the first is {layout.direction_word}"
                choices = (advice(f"--{word}", remark="for all edges") for word in ("directed", "undirected"))
                return InputError(cause, advice=tuple(choices))
            case "other header":
                return InputError(*refusal_of_reordered(line))
            case "late weight":
                return InputError(f"this edge has a weight and the first ones have none: {line}", "", (_NO_WEIGHTS,))
        causes = {
            "letter": f'expected a line that starts with "{layout.letter}", found {line}',
            "empty id": f"the id {where} is empty in {line}",
            "long name": f"the name {where} is longer than the limit of {format_size(LONGEST_NAME)}",
            "not an id": f"expected an integer id {where}, found {cell}",
            "large id": f"the id {cell} {where} does not fit 64 bits",
            "not a dictionary": f"expected a dictionary after the ids, found {cell}",
        }
        return InputError(causes[self.fault])

    def _of_columns(self) -> InputError:
        layout, found = self.layout, self.column
        is_fixed = layout.needed_columns <= layout.most_columns < ANY_COLUMNS
        expected = layout.most_columns if is_fixed else f"at least {layout.needed_columns}"
        if layout.weight_is_optional and layout.needed_columns < layout.most_columns < ANY_COLUMNS:
            expected = f"{layout.needed_columns} to {layout.most_columns}"
        return InputError(f"expected {expected} columns, found {found} in {quoted(self.line)}")

    def _of_weight(self) -> InputError:
        cell, dtype = quoted(self.cell), self.rules.values[0][0].type
        if self.fault == "no value":
            cause = f"there is no weight {self._where} of {quoted(self.line)}"
            return InputError(cause, advice=(fill_advice(*self.rules.values[0]),))
        if self.fault == "bad value":
            cause = f"expected a number as the weight {self._where}, found {cell}"
            return InputError(cause, advice=self._decimal_advice())
        wider = weight_advice(dtype, self.cell, self.has_large_integers, self.layout.point)
        return InputError(f"the weight {cell} {self._where} does not fit {dtype}", advice=wider)

    def _of_attribute(self, attribute: Attribute) -> InputError:
        noun = "the tested cell" if isinstance(attribute, UnkeptColumn) else "the attribute"
        what, cell = f"{noun} {quoted(attribute.name)} {self._where}", quoted(self.cell)
        if self.fault == "no value":
            cause = f"{what} is {'missing' if self.cell.strip() else 'empty'} in {quoted(self.line)}"
            return InputError(cause, advice=(fill_advice(attribute),))
        options = attribute_advice(attribute, self.column + 1, self.cell, self.has_large_integers, self.layout.point)
        if self.fault == "value range":
            return InputError(f"{what} is {cell}, which does not fit {attribute.type}", advice=options)
        time_format = self.rules.time_format(attribute)
        if attribute.type.startswith("float") or time_format in TIME_UNITS:
            options = self._decimal_advice() + options
        remedy = time_remedy(time_format) if attribute.type == "time" else ""
        return InputError(f"expected {expected(attribute.type, time_format)} as {what}, found {cell}", remedy, options)

    def _decimal_advice(self) -> tuple[Advice, ...]:
        other, word = (",", "comma") if self.layout.point == "." else (".", "point")
        if re.search(rb"\d[.,]\d", self.cell) and reads_as(self.cell, "float64", other):
            return (advice("--decimal", word),)
        return ()

    @property
    def _where(self) -> str:
        return f"in column {self.column + 1}"


def ends_advice(source: int, target: int, *further: object, remark: str = "") -> Advice:
    """For two columns that count from 0."""
    return advice("--source", source + 1, "--target", target + 1, *further, remark=remark)
