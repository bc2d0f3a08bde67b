from edgeconv.base.arrays import Array, Bytes, Ints

MOST_BYTES: int
SPARE_BYTES: int

def print_reals(values: Array, out: Bytes, offsets: Ints) -> None: ...
def print_lines(
    columns: list[Ints | tuple[Bytes, Ints]], start: bytes, between: bytes, end: bytes, out: Bytes, offsets: Ints
) -> None: ...
