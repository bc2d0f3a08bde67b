"""The formats in which times are written, and reading cells by one of them.

A format is one of the names below, one of `options.TIME_UNITS`, or a pattern of strptime. The kernels read them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edgeconv.base.arrays import Array, Ints
from edgeconv.base.missing import NO_TIME
from edgeconv.base.strings import Names
from edgeconv.errors import quoted
from edgeconv.kernels.parsing.text import try_times
from edgeconv.options import TIME_UNITS

ISO = "iso"
EVIDENT = "evident"  # ISO 8601, and dates that name their month or start with a year of four digits
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = ORDERS = ("day first", "month first", "year first")

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_FIRST_MOMENT, _LAST_MOMENT = np.array(["0001-01-01", "9999-12-31T23:59:59.999999"], "M8[us]").view(np.int64).tolist()
_EXPECTED = {
    ISO: "a date or time such as 2024-02-29T13:45:00Z",
    EVIDENT: "a date or time such as 2024-02-29T13:45:00Z",
    DAY_FIRST: "a date with the day first",
    MONTH_FIRST: "a date with the month first",
    YEAR_FIRST: "a date with the year first",
    "excel": "a day number of Excel",
    **{unit: f"a time before the year 10000 in {unit} since 1970" for unit in _NANOSECONDS},
}


@dataclass(frozen=True)
class TimeSample:
    """What the first cells of a column say about reading it as times. It is small, since every rank gets it."""

    cells: tuple[str, ...]  # a few from all over the sample, none of them missing
    holds_numbers: bool = False
    is_iso: bool = False  # at least half of the sample is
    # If its dates are like 14/03/2024: the orders that read most of them, and a cell that tells these from the others.
    patterns: tuple[tuple[str, str], ...] = ()  # each of those orders, with a pattern that stands for it
    witness: str = ""

    @property
    def orders(self) -> list[str]:
        return [order for order, _ in self.patterns]

    def moments(self, time_format: str) -> list[int]:
        """Of those cells that the format reads."""
        return [moment for moment in moments_of(self.cells, time_format).tolist() if moment != NO_TIME]


def moments_of(cells: Sequence[str], time_format: str) -> Ints:
    """Microseconds since 1970, or `NO_TIME` for a cell that the format does not read. Either decimal mark will do."""
    texts = (cell.replace(",", ".") if time_format in TIME_UNITS else cell for cell in cells)
    return tried_times(Names.of([text.encode(errors="replace") for text in texts]), time_format)


def tried_times(cells: Names, time_format: str) -> Ints:
    moments = np.empty(len(cells), np.int64)
    try_times(cells.blob, cells.offsets, time_format, ".", moments)
    return moments


def counted_times(counts: Array, time_format: str) -> Ints | None:
    """A short cut past the kernel for integers in a unit since 1970. None if it does not serve, or one is too large."""
    if counts.dtype.kind != "i" or time_format not in _NANOSECONDS:
        return None
    counts, factor = counts.astype(np.int64), _NANOSECONDS[time_format] // 1000
    if not factor:
        return counts // 1000
    is_in_range = int(counts.min()) * factor >= _FIRST_MOMENT and int(counts.max()) * factor <= _LAST_MOMENT
    return counts * factor if is_in_range else None


def expected_time(time_format: str) -> str:
    """What a cell should be, for an error."""
    return _EXPECTED.get(time_format) or f"a time of the form {quoted(time_format)}"


def time_remedy(time_format: str) -> str:
    """For a cell that is not as expected."""
    if time_format in ORDERS:
        return "The first records have settled that order, and it holds for the whole column. See also --time-format."
    return "For times in another form, give --time-format." if time_format in (ISO, EVIDENT) else ""


def iso_text(moment: int) -> str:
    """With no more digits than it needs."""
    return str(np.datetime_as_string(np.datetime64(moment, "us"), "auto"))


def spelled_out(moment: int) -> str:
    """So that nobody can mistake the month: 1 February 2024, 09:05."""
    day, _, clock = iso_text(moment).partition("T")
    year, month, day = day.rsplit("-", 2)
    months = "January February March April May June July August September October November December"
    return f"{int(day)} {months.split()[int(month) - 1]} {year}" + (f", {clock}" if clock else "")
