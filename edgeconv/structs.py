"""Dataclasses that are quick to define.

`dataclass` compiles up to six methods for each class. For the classes that a conversion loads, that took longer than
importing NumPy, in every rank. Here only `__init__` is compiled, and all classes share the other methods.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(field_specifiers=(field,))
def struct(*, frozen: bool = False, kw_only: bool = False) -> Callable[[type[T]], type[T]]:
    """Like `dataclass`, but it is mypy that keeps a frozen one from being changed. Public classes do not use this."""

    def define(cls: type[T]) -> type[T]:
        shared = {"__eq__": _equal, "__hash__": _hash if frozen else None, "__repr__": _shown}
        shared_doc = {"__doc__": cls.__doc__ or cls.__name__}  # or `dataclass` would work out a signature for it
        for name, value in (shared | shared_doc).items():
            setattr(cls, name, value)
        return dataclass(cls, eq=False, repr=False, kw_only=kw_only)

    return define


def _values(instance: Any) -> tuple[Any, ...]:
    return tuple(getattr(instance, one.name) for one in fields(instance) if one.compare)


def _equal(instance: Any, other: object) -> Any:
    return _values(instance) == _values(other) if type(other) is type(instance) else NotImplemented


def _hash(instance: Any) -> int:
    return hash(_values(instance))


def _shown(instance: Any) -> str:
    listed = ", ".join(f"{one.name}={getattr(instance, one.name)!r}" for one in fields(instance) if one.repr)
    return f"{type(instance).__qualname__}({listed})"
