from edgeconv.base.arrays import Array, Bytes, Ints

WEIGHT_TYPES: tuple[str, ...]
VALUE_TYPES: tuple[str, ...]
TIME_STYLES: tuple[str, ...]
SCANNERS: tuple[str, ...]
FAULTS: tuple[str | None, ...]
FAILED_CELLS: tuple[bytes, ...]
MISSING_WORDS: tuple[str, ...]
UNSEEN: int

def spelling_tables(columns: int) -> Ints: ...
def note_spellings(blob: Bytes, offsets: Ints, cells: Ints, table: Ints) -> None: ...
def count_lines(text: Bytes) -> int: ...
def try_times(blob: Bytes, offsets: Ints, time_format: str, point: str, values: Ints) -> None: ...
def read_cells(
    blob: Bytes, offsets: Ints, value_type: str, point: str, values: Ints, missing: Array, time_format: str = ...
) -> tuple[str, int] | None: ...

class Parser:
    multiline: bool
    skipped: int
    comments: int
    commented_records: int
    lines_read_singly: int
    filled: list[int]
    spellings: Ints
    titles_as_names: set[bytes]
    long_records: int
    swallowing_records: int
    most_swallowed: tuple[int, bytes]
    def __init__(
        self,
        layout: object,
        rules: object,
        longest_name: int,
        longest_line: int,
        scanner: str = ...,
        headers: object = None,
    ) -> None: ...
    def blob_bytes(self, text_bytes: int) -> int: ...
    def whole_records(self, text: Bytes, in_quotes: bool = False) -> int: ...
    def parse(
        self, text: Bytes, ends: Ints, values: Ints, blob: Bytes
    ) -> tuple[int, int, tuple[str, int, int, int, int] | None]: ...
