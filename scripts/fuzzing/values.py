"""Numbers and times in the text cells of a table."""

from random import Random

from edgeconv.base.strings import Names
from edgeconv.kernels.parsing import text
from fuzzing import TOKENS, exact, exact_copy, mutated

KERNELS = ("text",)
CELLS = [b"2024-02-29T13:45:59.123456+02:00", b"20240229 134559 UTC", b"9999-12-31", b"-12.5e-3", b"1.0D+00", b"123456"]


def try_one(random: Random) -> str:
    cell = mutated(random, random.choice(CELLS), [*TOKENS, b"T", b"Z", b"99"])
    value_type, point = random.choice(text.VALUE_TYPES[:-1]), random.choice(".,")
    failure = text.read_cells(exact_copy(cell), Names.of([cell]).offsets, value_type, point, False, exact(1, "i8"))
    return failure[0] if failure else value_type
