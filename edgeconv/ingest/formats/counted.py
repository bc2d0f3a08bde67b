"""What the text formats share that declare their sizes in a header and number vertices from 1."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from edgeconv.base.attributes import Attribute
from edgeconv.errors import Doubt, quoted
from edgeconv.ingest.io.head import Head, Line
from edgeconv.ingest.shard import SAMPLE_RECORDS, Rules, ShardTotals
from edgeconv.ingest.text.cell_types import type_of
from edgeconv.ingest.text.decoder import ANY_COLUMNS, LineLayout, TextShard
from edgeconv.ingest.text.rows import integer_in
from edgeconv.options import Options, WeightDtype

RECORDS_FOR_WEIGHT_TYPE = 100


@dataclass(kw_only=True)
class CountedShard(TextShard):
    """Its header gives `num_records` exactly, if at all."""

    def check(self, totals: ShardTotals, rules: Rules) -> list[Doubt]:
        declared = self.num_records
        if declared is not None and not totals.entries <= declared <= totals.entries + totals.skipped:
            return [self.miscounted(f"the header declares {declared:,} entries, but there are {totals.entries:,}")]
        return []

    def miscounted(self, cause: str) -> Doubt:
        raise self.error(cause, "If the file is whole, correct the count in its header.")


class FirstRecords:
    """The first lines after a header: perhaps a letter, two ids, perhaps a weight, and perhaps more.

    `names` gives the columns, from 0, that the options may also choose by the name which the format has for them.
    """

    def __init__(self, head: Head, lines: Iterable[Line], options: Options, names: Mapping[str, int]) -> None:
        refuse_chosen_ends(head, options)
        self._head, self._options, self._names = head, options, names
        texts = [line.text for line in islice(lines, SAMPLE_RECORDS) if not (line.is_blank or line.is_comment)]
        has_commas = bool(texts) and "," in texts[0] and not re.search(r"\d[ \t]+\d", texts[0])
        self._delimiter = "," if has_commas else ""
        self.rows = [text.split(self._delimiter or None) for text in texts]
        self.width = len(texts[0].replace(",", " ").split()) if texts else 0  # the filled cells of the first

    def layout(self, weighted: bool, letter: str = "") -> LineLayout:
        source = 1 if letter else 0
        weight = source + 2 if weighted and not self._options.no_weights else None
        if self._options.weight is not None:
            weight = self._column(str(self._options.weight))
        attributes = tuple(self._column(request.column) for request in self._options.attribute_requests())
        last_used = max(source + 1, weight or 0, *attributes)
        width = max(len(self.rows[0]) if self.rows else 0, last_used + 1)
        return LineLayout(
            delimiter=self._delimiter,
            letter=letter,
            source=source,
            target=source + 1,
            weight=weight,
            attributes=attributes,
            least_columns=width,
            most_columns=width if self.rows else ANY_COLUMNS,
        )

    def attributes(self) -> tuple[Attribute, ...]:
        attributes = []
        for request in self._options.attribute_requests():
            column = self._column(request.column)
            if self.rows and column >= len(self.rows[0]):
                raise self._head.error(None, f"there is no column {column + 1} for an attribute, only {self.width}")
            name = request.name or (f"column{column + 1}" if request.column.isdigit() else request.column)
            attributes.append(Attribute(name, request.type or type_of(self.cells(column))))
        return tuple(attributes)

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows if column < len(row)]

    def _column(self, given: str) -> int:
        if re.fullmatch(r"[1-9]\d{0,5}", given):
            return int(given) - 1
        if given.lower() in self._names:
            return self._names[given.lower()]
        known = f", or one of {', '.join(self._names)}" if self._names else ""
        raise self._head.error(None, f"no column is named {quoted(given)}", f"Give a column number from 1{known}.")


def refuse_chosen_ends(head: Head, options: Options) -> None:
    if options.source is not None or options.target is not None:
        raise head.error(None, "--source and --target do not apply to its format", "See --transpose.")


def counts_in(text: str, how_many: int) -> list[int] | None:
    """The numbers of a line that holds just that many."""
    words = text.replace(",", " ").split()
    whole = len(words) == how_many and all(re.fullmatch(r"\d{1,30}", word, re.ASCII) for word in words)
    return [int(word) for word in words] if whole else None


def column_notes(layout: LineLayout) -> list[str]:
    """Notes for the summary on the columns that are kept as attributes, and on those that are not read."""
    used = {layout.weight, *layout.attributes}
    unused = [column for column in range(layout.target + 1, layout.least_columns) if column not in used]
    groups = {"keeping": layout.attributes, "ignoring": unused}
    return [
        f"{verb} column {', '.join(str(column + 1) for column in columns[:6])}"
        for verb, columns in groups.items()
        if columns
    ]


def whole_or_real(cells: Sequence[str]) -> WeightDtype:
    """For formats that prescribe integer weights, which not every program writes."""
    return "int64" if all(integer_in(cell) is not None and "." not in cell for cell in cells) else "float64"
