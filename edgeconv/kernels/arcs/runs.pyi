from edgeconv.base.arc_layout import ArcLayout
from edgeconv.base.arrays import Array, Bytes, Ints

def stage(ends: Ints, out: Array, extent: Ints, limit: int) -> bool: ...

class Run:
    memory: Bytes
    shift: int
    low: int
    high: int
    def __init__(
        self,
        items: Bytes,
        starts: Array,
        in_order: Bytes,
        low: int,
        high: int,
        shift: int,
        target_bits: int,
        width: int,
        layout: ArcLayout,
    ) -> None: ...
    @property
    def arcs(self) -> int: ...

def fill(run: Run, ends: Array, payload: Ints, transpose: bool, mirror: bool) -> None: ...

class Cursor:
    row: int
    def __init__(self, runs: list[Run], start: int, stripe_bits: int) -> None: ...
    def read(self, out: Bytes, stop: int) -> int: ...
    def count(self, counts: Ints) -> None: ...

def spent(runs: list[Run], start: int, stop: int, given: Ints, least: int) -> list[Bytes]: ...
