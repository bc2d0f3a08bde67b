"""Which value of a whole graph's nodes names its vertices, and which value of its edges is the weight."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from edgeconv.errors import quoted

_PLAIN_INTEGER = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)


def fault_as_names(values: Sequence[Any]) -> str | None:
    """Why these values of the nodes cannot name them, if they cannot."""
    seen = set()
    for value in values:
        if value is None or value == "":
            return "is missing for some"
        if (name := str(value)) in seen:
            return f"repeats {quoted(name, 30)}"
        seen.add(name)
    return None


def are_integers(names: Sequence[str]) -> bool:
    """Only names in their plainest spelling are, since 01 and 1 are two."""
    return all(map(_PLAIN_INTEGER.fullmatch, names))


def weight_key(keys: Sequence[str], usual: Sequence[str], cells_of: Callable[[str], Sequence[Any]]) -> str | None:
    """The first of the usual keys, in any case. Unlike "weight", a key such as "value" must also hold numbers."""
    for wanted in usual:
        for key in sorted((key for key in keys if key.casefold() == wanted), key=lambda key: key != wanted):
            if wanted == "weight" or all(cell is None or type(cell) in (int, float) for cell in cells_of(key)):
                return key
    return None
