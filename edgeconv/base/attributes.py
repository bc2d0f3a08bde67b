"""The columns that a graph keeps beside its arcs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeconv.errors import UsageError, quoted
from edgeconv.options import AttributeType

MOST_CATEGORIES = 1 << 20
MOST_ATTRIBUTES = 4096
_STORED_AS = {"time": "int64", "category": "int32"}


@dataclass(frozen=True)
class Attribute:
    """A time is microseconds since 1970 in UTC. A category is a code into the sorted, distinct names of its column."""

    name: str
    type: AttributeType

    @property
    def kind(self) -> str:
        return self.type if self.type in _STORED_AS else "number"

    @property
    def dtype(self) -> np.dtype[Any]:
        """As it is stored."""
        return np.dtype(_STORED_AS.get(self.type, self.type))

    @property
    def dataset(self) -> str:
        return f"attributes/{self.name}"


def check_names(names: Sequence[str]) -> None:
    """Each becomes the name of an HDF5 dataset."""
    remedy = "Give it another, as in --attribute NAME=COL."
    if len(names) > MOST_ATTRIBUTES:
        raise UsageError(f"a graph has at most {MOST_ATTRIBUTES:,} attributes")
    for place, name in enumerate(names):
        if name in ("", ".") or "/" in name or not name.isprintable():
            raise UsageError(f"an attribute cannot have the name {quoted(name)}", remedy)
        if name in names[:place]:
            raise UsageError(f"two attributes have the name {quoted(name)}", remedy)
