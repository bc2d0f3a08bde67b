import pickle
from dataclasses import field, replace

import pytest

from edgeconv.structs import struct


@struct(frozen=True)
class Point:
    x: int
    y: int = 0
    note: str = field(default="", compare=False, repr=False)


@struct(kw_only=True)
class Bag:
    items: list = field(default_factory=list)


def test_a_struct_behaves_like_a_dataclass():
    assert Point(1, 2, "a") == Point(1, 2, "b") == pickle.loads(pickle.dumps(replace(Point(1), y=2)))
    assert Point(1, 2) != Point(2, 1) and Point(1, 2) != (1, 2)
    assert len({Point(1), Point(1, 0, "a"), Point(2)}) == 2
    assert repr(Point(1, note="a")) == "Point(x=1, y=0)"
    assert Bag(items=[1]) == Bag(items=[1]) != Bag()
    for misuse in (lambda: hash(Bag()), lambda: Bag([1])):
        with pytest.raises(TypeError):
            misuse()
