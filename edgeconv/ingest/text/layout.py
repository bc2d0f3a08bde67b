"""Where the parts of a record are in a line of text."""

from dataclasses import dataclass

from edgeconv.ingest.shard import Rules
from edgeconv.options import AttributeType

ANY_COLUMNS = 1 << 30


@dataclass(frozen=True, kw_only=True)
class LineLayout:
    """Columns count from 0. One column may have several roles."""

    delimiter: str = ""  # of up to 8 bytes; "": runs of blanks
    quotes: bool = False
    source: int = 0
    target: int = 1
    weight: int | None = None  # None: the third column, should the rules want a weight
    attributes: tuple[int, ...] = ()  # in the order of `Rules.attributes`
    comments: str = "#%"  # the ASCII characters that start a line which is no record
    least_columns: int = 2
    most_columns: int = 2
    point: str = "."
    letter: str = ""  # that every record starts with; then "c" and "n" start comments
    weight_key: str | None = None  # if a Python dictionary follows the ids: its key for the weight, or ""
    direction: int | None = None  # a column that must say `direction_word`
    direction_word: str = ""
    titles: tuple[str, str] = ("", "")  # of source and target in the header

    @property
    def needed_columns(self) -> int:
        """A line with fewer is bad. Further cells that it lacks count as empty."""
        return max(self.least_columns, self.source + 1, self.target + 1)

    def value_columns(self, rules: Rules) -> list[tuple[int, AttributeType]]:
        """The column and the type of the weight, if the rules want one, and then of each attribute."""
        columns = list(zip(self.attributes, (attribute.type for attribute in rules.attributes), strict=True))
        if rules.weight_dtype is None:
            return columns
        return [(2 if self.weight is None else self.weight, rules.weight_dtype), *columns]
