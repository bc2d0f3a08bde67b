"""Delimited text as the ranks read it, and the doubts that only its last line can settle. Detection is not loaded."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from edgeconv.errors import Advice, Doubt, Gravity, advice, quoted
from edgeconv.ingest.shard import STRAY_FILE, Rules, Shard, ShardTotals, agreed
from edgeconv.ingest.text.decoder import BadLine, TextShard, ends_advice
from edgeconv.ingest.text.later_headers import HeaderWatch, doubts_about_headers
from edgeconv.options import Options

AS_RECORDS = "if such lines are edges"
AT_BLANKS = advice("--delimiter", "space", remark="to read blanks and tabs alike")
MANY_SWALLOWED = 10  # lines; so many are no chance, even among honest cells of several lines


@dataclass(frozen=True)
class CountingLine:
    """A first line that could be "vertices edges". Only the number of records that follow can tell."""

    number: int
    text: str
    counts: tuple[int, ...]  # of the records below it that would agree with it

    def doubt(self, name: str, records: int) -> Doubt | None:
        """`records` are all that the file has, this line included."""
        if records - 1 not in self.counts:
            return None
        text = f"{name}: the first edge, {self.text}, may be the counts of vertices and edges: {records - 1:,} follow"
        skipping = advice("--skip-rows", self.number, remark="if that line is no edge")
        return Doubt(text, (skipping, advice("--no-header", remark="if it is one")), Gravity.EDGES)


@dataclass(kw_only=True)
class Delimited(TextShard):
    format: ClassVar[str] = "delimited text"
    either_ids: ClassVar[bool] = True
    first_record: tuple[str, ...] = ()  # its first two cells, if there is no header
    counting_line: CountingLine | None = None
    watches_comments: bool = False  # neither an option nor the head has dealt with comments that look like records
    may_split_at_blanks: bool = False  # it has tabs, and no cell of its head is empty or holds a blank
    watches_headers: bool = True  # the user has not said that there is none

    def header_watch(self, rules: Rules) -> HeaderWatch | None:
        layout, values = self.layout, [column for column, _ in self.layout.value_columns(rules)]
        encoding = "utf-8" if rules.reads_names else self.encoding  # as the parser gets the text
        watch = HeaderWatch(layout.titles, (layout.source, layout.target), values, encoding)
        return watch if self.watches_headers else None

    def advice_for(self, bad: BadLine) -> tuple[Advice, ...]:
        """Advice that keeps the line's edge comes before that to pass over it."""
        layout = self.layout
        if self.may_split_at_blanks and bad.line.split() != bad.line.split(b"\t") and self._fits(bad.line.split()):
            return (AT_BLANKS, *super().advice_for(bad))
        if bad.kind != "columns" or bad.column <= max(layout.source, layout.target):
            return super().advice_for(bad)
        further: list[object] = []
        if layout.titles:  # a header fixes the number of columns, so what it tells must be spelled out
            further += ["--skip-rows", self.first_line - 1, "--no-header", *["--directed"] * bool(self.schema.directed)]
            further += [] if layout.weight is None else ["--weight", layout.weight + 1]
        return (ends_advice(layout.source, layout.target, *further, remark="if lines differ only in their last cells"),)

    def _fits(self, cells: list[bytes]) -> bool:
        return self.layout.needed_columns <= len(cells) <= self.layout.most_columns

    def check_beside(self, others: Sequence[Shard], options: Options) -> None:
        shards = [shard for shard in others if isinstance(shard, Delimited)]
        bare = [shard for shard in shards if shard.first_record]
        if not bare:
            return
        agreed(shards, lambda shard: (shard.layout.source, shard.layout.target), "having a header", STRAY_FILE)
        start_alike = len(bare) > 1 and len({shard.first_record for shard in bare}) == 1
        if start_alike and options.header is None and not bare[0].first_record[0].isdigit():
            choices = [advice("--header", remark="if it is a header"), advice("--no-header", remark="if it is an edge")]
            raise bare[0].error("every shard starts with the same line", advice=choices)

    def check(self, totals: ShardTotals, rules: Rules) -> list[Doubt]:
        doubts = doubts_about_headers(self.file.name, self.first_line - 1, totals) + self._stray_quotes(totals)
        if self.watches_comments and rules.as_text and totals.commented_records:
            text = f"lines that are shaped like edges were taken for comments: {totals.commented_records:,}"
            choices = advice("--comments", "none", remark=AS_RECORDS), advice("--comments", self.layout.comments)
            doubts.append(Doubt(f"{self.file.name}: {text}", choices, Gravity.EDGES))
        if self.counting_line and (doubt := self.counting_line.doubt(self.file.name, totals.entries + totals.skipped)):
            doubts.append(doubt)
        return doubts

    def _stray_quotes(self, totals: ShardTotals) -> list[Doubt]:
        """Two stray quotes make one cell of the lines between. The lines of an honest cell seldom look like records."""
        lines, first = max(totals.most_swallowed, default=(0, b""))
        if not lines or (lines < MANY_SWALLOWED and totals.swallowing_records < totals.long_records):
            return []
        text = (
            f"a quote in {quoted(first)} makes one record of {lines:,} lines that each look like an edge. "
            'If it is part of a name, put the name in quotes and write it as "".'
        )
        return [self.doubt(text, gravity=Gravity.EDGES)]
