from edgeconv.base.arc_layout import ArcLayout
from edgeconv.base.arrays import Bytes, Ints
from edgeconv.kernels.arcs.merge import MergeCounts
from edgeconv.phases.merge.with_payload import KeyShape

KEY_BITS: int
KEY_MARK: int

def place(
    bundle: Bytes, first_row: int, shape: KeyShape, places: Ints, keys: Ints, payload: Ints, index: int
) -> int: ...
def resolve(
    first_row: int,
    shape: KeyShape,
    ends: Ints,
    keys: Ints,
    payload: Ints,
    layout: ArcLayout,
    duplicates: str,
    drop_loops: bool,
    whole: bool,
    removals: bool,
    degrees: Ints,
    targets: Ints,
    weights: Ints,
) -> MergeCounts: ...
def order_rows(ends: Ints, values: Ints, ties: Ints, order: Ints) -> None: ...
