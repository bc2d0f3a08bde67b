from edgeconv.base.arrays import Bytes, Ints

def whole_lines(text: Bytes) -> int: ...
def count_vertex_lines(text: Bytes) -> int: ...
def parse_metis(
    text: Bytes,
    vertex: int,
    vertices: int,
    leading: int,
    has_weights: bool,
    weight_dtype: str,
    ends: Ints,
    weights: Ints,
) -> tuple[int, tuple[str, int, int] | None]: ...
def parse_joined(text: Bytes, values: Ints) -> tuple[int, tuple[int, int] | None]: ...
