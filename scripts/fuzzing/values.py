"""Numbers and times in the text cells of a table."""

from random import Random

from edgeconv.base.strings import Names
from edgeconv.kernels.parsing import text
from fuzzing import TOKENS, exact, exact_copy, mutated

KERNELS = ("text",)
CELLS = [b"2024-02-29T13:45:59.123456+02:00", b"20240229 134559 UTC", b"9999-12-31", b"-12.5e-3", b"1.0D+00", b"123456"]
CELLS += [word.encode() for word in (*text.MISSING_WORDS, "nan")]
CELLS += [
    b"Thu, 14th Sept. 2024, 9:05:59.25 p.m. GMT",
    b"3/14/24 9:05\xe2\x80\xafPM -05:30",
    b"20240314.0",
    b"2024-Mar-14",
]
CELLS += [b"14.03.2024 09:05", b"March 14, 2024", b"2024 074 UTC", b"45365.378"]
TIME_FORMATS = [
    *text.TIME_STYLES,
    "%Y%m%d",
    "%d.%m.%Y %H:%M",
    "%m/%d/%y %I:%M %p %z",
    "%B %d, %Y",
    "%Y %j %Z",
    "%a%%%f%",
]


def try_one(random: Random) -> str:
    cell = mutated(random, random.choice(CELLS), [*TOKENS, b"T", b"Z", b"99"])
    value_type, point = random.choice(text.VALUE_TYPES[:-1]), random.choice(".,")
    offsets, missing = Names.of([cell]).offsets, exact(1, "u1")
    time_format, moment = random.choice(TIME_FORMATS), exact(1, "i8")
    failure = text.read_cells(exact_copy(cell), offsets, value_type, point, exact(1, "i8"), missing, time_format)
    text.try_times(exact_copy(cell), offsets, time_format, point, moment)
    assert value_type != "time" or (moment[0] == -(1 << 63)) == bool(failure or missing[0]), (cell, time_format)
    return failure[0] if failure else "missing" if missing[0] else value_type
