"""Words for what the text parser found wrong with a line, and the options that might mend it."""

import re
from dataclasses import dataclass

from edgeconv.base.attributes import Attribute
from edgeconv.errors import Advice, InputError, advice, quoted
from edgeconv.ingest.io.lines import LONGEST_LINE, too_long
from edgeconv.ingest.shard import LONGEST_NAME, Rules
from edgeconv.ingest.text.cells import EXPECTED, attribute_advice, reads_as
from edgeconv.ingest.text.layout import ANY_COLUMNS, LineLayout
from edgeconv.options import format_size

SKIP_ADVICE = advice("--on-bad-line", "skip", remark="to pass over such lines")
AS_NAMES = advice("--ids", "text", remark="if the ids are names")
_NO_WEIGHTS = advice("--no-weights", remark="to ignore all weights")
_WEIGHT_FAULTS = {"no value": "no weight", "bad value": "not a weight", "value range": "weight range"}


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
        return self.fault not in ("long line", "unclosed quote", "text after quote")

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
            case "encoding":
                other = advice("--encoding", "cp1252", remark="or whichever encoding the file has")
                return InputError(f"the name {where} is not {self.encoding} text: {cell}", advice=(other,))
            case "direction":
                cause = f"the edge is of type {cell}, but the first is {layout.direction_word}"
                choices = (advice(f"--{word}", remark="for all edges") for word in ("directed", "undirected"))
                return InputError(cause, advice=tuple(choices))
            case "late weight":
                return InputError(f"this edge has a weight and the first ones have none: {line}", "", (_NO_WEIGHTS,))
        causes = {
            "letter": f'expected a line that starts with "{layout.letter}", found {line}',
            "empty id": f"the id {where} is empty in {line}",
            "long name": f"the name {where} is longer than the limit of {format_size(LONGEST_NAME)}",
            "not an id": f"expected an integer id {where}, found {cell}",
            "large id": f"the id {cell} {where} does not fit 64 bits",
            "header again": f"the header {line} appears again",
            "not a dictionary": f"expected a dictionary after the ids, found {cell}",
        }
        return InputError(causes[self.fault])

    def _of_columns(self) -> InputError:
        layout, found = self.layout, self.column
        is_fixed = layout.needed_columns <= layout.most_columns < ANY_COLUMNS
        expected = layout.most_columns if is_fixed else f"at least {layout.needed_columns}"
        return InputError(f"expected {expected} columns, found {found} in {quoted(self.line)}")

    def _of_weight(self) -> InputError:
        cell, dtype = quoted(self.cell), self.rules.weight_dtype
        if self.fault == "no value":
            return InputError(f"there is no weight {self._where} of {quoted(self.line)}", advice=(_NO_WEIGHTS,))
        if self.fault == "bad value":
            cause = f"expected a number as the weight {self._where}, found {cell}"
            return InputError(cause, advice=self._decimal_advice())
        wider = (advice("--weight-dtype", "float64"),) if reads_as(self.cell, "float64", self.layout.point) else ()
        return InputError(f"the weight {cell} {self._where} does not fit {dtype}", advice=wider)

    def _of_attribute(self, attribute: Attribute) -> InputError:
        what, cell = f"the attribute {quoted(attribute.name)} {self._where}", quoted(self.cell)
        options = attribute_advice(attribute, self.column + 1, self.cell, self.layout.point)
        if self.fault == "no value":
            return InputError(f"{what} is empty in {quoted(self.line)}", advice=options)
        if self.fault == "value range":
            return InputError(f"{what} is {cell}, which does not fit {attribute.type}", advice=options)
        if attribute.type.startswith("float"):
            options = self._decimal_advice() + options
        return InputError(f"expected {EXPECTED[attribute.type]} as {what}, found {cell}", advice=options)

    def _decimal_advice(self) -> tuple[Advice, ...]:
        other, word = (",", "comma") if self.layout.point == "." else (".", "point")
        if re.search(rb"\d[.,]\d", self.cell) and reads_as(self.cell, "float64", other):
            return (advice("--decimal", word),)
        return ()

    @property
    def _where(self) -> str:
        return f"in column {self.column + 1}"
