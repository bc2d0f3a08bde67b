from edgeconv.base.arrays import Array, Bytes, Ints

def split_cells(
    text: Bytes,
    separators: bytes,
    comments: bytes,
    empty_cells: bool,
    quotes: bool,
    late_comments: bool,
    blob: Bytes,
    offsets: Ints,
    firsts: Ints,
    starts: Ints,
    flaws: Bytes,
) -> tuple[int, int]: ...
def split_triples(
    text: Bytes, quads: bool, blob: Bytes, offsets: Ints, firsts: Ints, starts: Ints, flaws: Bytes
) -> tuple[int, int]: ...
def read_numbers(blob: Bytes, offsets: Ints, dtype: str | None, point: int, values: Ints, misfits: Array) -> None: ...
