"""Tells from the first cells of a column in which orders its dates can be read, and which patterns would say so."""

import re
from collections.abc import Callable, Iterable, Sequence

from edgeconv.base.missing import NO_TIME
from edgeconv.base.strings import Names
from edgeconv.ingest.shard import AttributeColumn
from edgeconv.ingest.text.cells import is_missing
from edgeconv.ingest.times import (
    DAY_FIRST,
    EVIDENT,
    ISO,
    MONTH_FIRST,
    ORDERS,
    YEAR_FIRST,
    TimeSample,
    moments_of,
    tried_times,
)

KEPT_CELLS = 8
LONGEST_CELL = 200  # that is kept whole. No time is nearly as long.
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_DATE = re.compile(r"(?P<weekday>[a-z]+)?(?P<gap>\W*)\d+(?P<separator>\D)\d+\D(?P<last>\d+)(?P<clock>.*)", re.I | re.S)
_CLOCK_PARTS = (  # in this order, each once
    (r"[+-]\d\d:?\d\d$|Z$", "%z"),
    (r"UTC$|GMT$", "%Z"),
    (r"[AaPp][Mm]", "%p"),
    *((r"\d+", directive) for directive in ("%H", "%M", "%S", "%f")),
)


def samples_in_rows(columns: Iterable[AttributeColumn], rows: Sequence[Sequence[str]]) -> dict[str, TimeSample]:
    """`rows` are the cells of some records."""
    return time_samples(columns, lambda index: [row[index] for row in rows if index < len(row)])


def time_samples(columns: Iterable[AttributeColumn], cells_in: Callable[[int], Sequence[str]]) -> dict[str, TimeSample]:
    """By name, for the columns to which the user has given no other type."""
    return {one.name: time_sample(cells_in(one.index)) for one in columns if one.type in (None, "time")}


def time_sample(column: Sequence[str]) -> TimeSample:
    cells = [cell.strip()[:LONGEST_CELL] for cell in column if not is_missing(cell)]
    if not cells:
        return TimeSample(())
    few = tuple(cells[:: -(-len(cells) // KEPT_CELLS)])
    holds_numbers = 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in few) >= len(few)
    encoded = Names.of([cell.encode(errors="replace") for cell in cells])
    is_read = {form: tried_times(encoded, form) != NO_TIME for form in (ISO, EVIDENT, *ORDERS)}
    counts = {form: int(read.sum()) for form, read in is_read.items()}
    most = max(counts[order] for order in ORDERS)
    if most <= counts[EVIDENT]:
        return TimeSample(few, holds_numbers, is_iso=2 * counts[ISO] >= len(cells))
    orders = [order for order in ORDERS if counts[order] == most]
    # A tie between cells that contradict each other goes to the first of them. The reader then names the other.
    for at in range(len(cells)):
        orders = [order for order in orders if is_read[order][at]] or orders
    dates = [cell for cell, read in zip(cells, is_read[orders[0]], strict=True) if read]
    is_telling = is_read[orders[0]] & (is_read[DAY_FIRST] != is_read[MONTH_FIRST])
    witness = cells[is_telling.argmax()] if len(orders) == 1 and is_telling.any() else dates[0]
    return TimeSample(few, patterns=tuple((order, _pattern_for(dates, order)) for order in orders), witness=witness)


def _pattern_for(dates: Sequence[str], order: str) -> str:
    """That of the first. If the times of day differ in form, it leaves them out, and so reads any."""
    parts = _DATE.fullmatch(dates[0])
    assert parts
    year = "%Y" if len(parts["last"]) == 4 else "%y"
    fields = {DAY_FIRST: ("%d", "%m", year), MONTH_FIRST: ("%m", "%d", year), YEAR_FIRST: ("%y", "%m", "%d")}[order]
    weekday = "" if not parts["weekday"] else "%a" if len(parts["weekday"]) == 3 else "%A"
    date, clock = weekday + parts["gap"] + parts["separator"].join(fields), parts["clock"]
    for written, directive in _CLOCK_PARTS:
        clock = re.sub(written, directive, clock, count=1)
    whole = " ".join((date + (clock.replace("%H", "%I") if "%p" in clock else clock)).split())
    return whole if (moments_of(dates, whole) != NO_TIME).all() else date
