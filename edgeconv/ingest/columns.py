"""Which columns of a table hold what."""

from dataclasses import dataclass

from edgeconv.options import AttributeType


@dataclass(frozen=True)
class AttributeColumn:
    name: str
    index: int
    type: AttributeType | None  # as the user gave it


@dataclass(frozen=True)
class Columns:
    """Counted from 0."""

    source: int
    target: int
    weight: int | None
    note: str
    attributes: tuple[AttributeColumn, ...] = ()
    roles: tuple[tuple[str, str], ...] = ()  # the title and the role of every column
    are_guessed: bool = False  # neither an option nor the titles have named the ends

    @property
    def end_titles(self) -> tuple[str, ...]:
        return tuple(self.roles[column][0] for column in (self.source, self.target)) if self.roles else ()
