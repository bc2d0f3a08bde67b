from edgeconv.base.arrays import Array, Bytes, Ints

TAIL_BYTES: int

def intern_names(
    blob: Bytes,
    offsets: Ints,
    first: int,
    step: int,
    table: Array,
    prefix: bytes,
    store: Bytes,
    store_offsets: Ints,
    count: int,
    numbers: Array,
) -> int: ...
def intern_integers(
    labels: Ints, first: int, step: int, table: Array, store: Ints, count: int, numbers: Array
) -> int: ...
def mark_integers(labels: Ints, first: int, step: int, marks: Bytes, numbers: Array) -> int: ...
def claim_codes(codes: Array, is_claimed: Bytes, new_codes: Ints) -> int: ...
def look_up(numbers: Array, source_rows: Array, target_rows: Array, ends: Ints) -> None: ...
