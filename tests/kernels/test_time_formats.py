"""Times by a pattern, as people write them, and as numbers, against Python's datetime."""

from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from math import floor
from random import Random

import pytest

from edgeconv.base.missing import NO_TIME
from edgeconv.errors import UsageError
from edgeconv.ingest.times import DAY_FIRST, EVIDENT, MONTH_FIRST, YEAR_FIRST, moments_of
from edgeconv.options import parse_time_format

DATES = {
    EVIDENT: ["%Y/%m/%d", "%Y.%m.%d", "%d %b %Y", "%B %d, %Y", "%a, %d %b %Y", "%d-%b-%Y", "%Y-%b-%d", "%A %d %B %Y"],
    DAY_FIRST: ["%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%a %d/%m/%Y"],
    MONTH_FIRST: ["%m/%d/%Y", "%m-%d-%Y"],
    None: ["%Y%m%d", "%d%m%y", "%y/%m/%d", "%Y-%j", "%Y年%m月%d日", "%Y-%d-%m", "%d %% %m %% %Y"],
}
CLOCKS = ["", " %H:%M", " %H:%M:%S", ", %I:%M %p", " %I:%M:%S.%f%p", " %H:%M:%S %z", "T%H:%M:%S,%f%z", " %I %p"]


def microseconds(moment):
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1)


def read(cell, time_format):
    moment = moments_of([cell], time_format).item()
    return None if moment == NO_TIME else moment


def by_python(cell, pattern):
    try:
        return microseconds(datetime.strptime(cell, pattern))
    except ValueError:
        return None


def random_moment(random):
    zone = timezone(timedelta(minutes=random.randrange(-1439, 1440)))
    return datetime(1000, 1, 2, tzinfo=zone) + timedelta(microseconds=random.randrange(283 * 10**15))


@pytest.mark.parametrize("style", DATES)
def test_what_strftime_writes(style):
    random = Random(1)
    for pattern in (date + clock for date in DATES[style] for clock in CLOCKS):
        for _ in range(20):
            cell = random.choice([str, str.upper])(random_moment(random).strftime(pattern))
            cell = cell.replace("/0", "/") if random.random() < 0.5 and "%y" not in pattern else cell
            expected = by_python(cell, pattern)
            assert read(cell, parse_time_format(pattern)) == expected is not None, (cell, pattern)
            assert style is None or read(cell, style) == expected, cell


def test_a_damaged_cell_is_refused_or_read_as_strptime_reads_it():
    random, outcomes = Random(2), set()
    for pattern in (date + clock for dates in DATES.values() for date in dates for clock in CLOCKS[1:5]):
        for _ in range(60):
            cell = random_moment(random).strftime(pattern)
            at = random.choice([at for at, letter in enumerate(cell[: cell.rfind(":") + 3]) if not letter.isalpha()])
            cell = (cell[:at] + random.choice(["", *"0123456789/x"]) + cell[at + 1 :]).strip()
            ours, theirs = read(cell, pattern), by_python(cell, pattern)
            if "%f" not in pattern or theirs is not None:  # of which strptime takes no more than six digits
                may_be_stricter = "%m%d" in pattern or "%d%m" in pattern
                assert ours == theirs or (ours is None and may_be_stricter), (cell, pattern)
            outcomes.add(ours is None)
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("cell", "time_format", "moment"),
    [
        ("3/14/2024 12:05 AM", MONTH_FIRST, "2024-03-14 00:05"),
        ("3/14/24 12:05\u202fp.m.", MONTH_FIRST, "2024-03-14 12:05"),
        ("1.3.69 9:05 GMT", DAY_FIRST, "1969-03-01 09:05"),
        ("49/03/14", YEAR_FIRST, "2049-03-14"),
        ("2024-3-9 9:05 -05:30", EVIDENT, "2024-03-09 14:35"),
        ("Sept. 2nd, 2024", EVIDENT, "2024-09-02"),
        ("14MAR2024", EVIDENT, "2024-03-14"),
        ("14-Mar-24", EVIDENT, "2024-03-14"),
        ("14/03/68", "%d/%m/%y", "2068-03-14"),
        ("14/03/2024 9:05:30 PM", "%d/%m/%Y", "2024-03-14 21:05:30"),
        ("2024-03-14 09:05:00 UTC", "%F  %T %Z", "2024-03-14 09:05"),
        ("Mar 2024", "%b %Y", "2024-03-01"),
        ("45365.378472222", "excel", "2024-03-14 09:05"),
        ("59", "excel", "1900-02-28"),
        ("61", "excel", "1900-03-01"),
    ],
)
def test_spellings(cell, time_format, moment):
    time_format = parse_time_format(time_format) if "%" in time_format else time_format
    assert read(cell, time_format) == microseconds(datetime.fromisoformat(moment))


@pytest.mark.parametrize(
    ("time_format", "cells"),
    [
        (EVIDENT, ["14/03/2024", "2024/14/03", "2024/03-14", "14 Mrz 2024", "14 Marc 2024", "Mar 2024", "14-Mar-55"]),
        (DAY_FIRST, ["03/14/2024", "2024-03-14", "29/02/2023", "1/3/202", "1/3/20245", "1/3/65", "0/3/2024"]),
        (DAY_FIRST, [f"1/3/2024 {clock}" for clock in ("9", "24:00", "13:00 PM", "0:30 AM", "9:5", "9:05 CET")]),
        ("%Y%m%d", ["2024111", "202411", "2024-03-14"]),
        ("%Y-%j", ["2023-366", "2024-0"]),
        ("s", ["1710407100000", "-1e11", "nan", "inf", "1e999999999999", "2024-03-14"]),
        ("excel", ["0.5", "60", "-1", "2958466", "nan"]),
    ],
)
def test_what_is_no_time(time_format, cells):
    assert [cell for cell in cells if read(cell, time_format) is not None] == []


@pytest.mark.parametrize(("unit", "shift"), [("s", 6), ("ms", 3), ("us", 0), ("ns", -3)])
def test_numbers_are_exact_and_rounded_down(unit, shift):
    random = Random(3)
    for _ in range(300):
        moment = Decimal(random.randrange(-(10**20), 10**21) // 10 ** random.randrange(21)).scaleb(-4)
        cell = format(moment.scaleb(-shift), random.choice("fe"))
        assert read(cell, unit) == floor(moment), cell


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((text, "takes a pattern such as") for text in ("", "dd/mm/yyyy", "seconds", "%Y\0")),
        ("%Y-%W", "has %W, which is not supported"),
        ("%Y%", "has %, which is not supported"),
        ("%d/%M/%Y", "has the day but no month"),
        ("%F %H:%m", "gives the month twice"),
        ("%H:%M", "has no year"),
        ("%F %I:%M", "needs both %I and %p"),
        ("%F %H:%M %p", "needs both %I and %p"),
    ],
)
def test_bad_patterns(text, message):
    with pytest.raises(UsageError, match=message):
        parse_time_format(text)
