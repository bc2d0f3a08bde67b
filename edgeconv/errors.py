"""Errors and warnings that users see. A message names the cause; indented lines give the remedy and options to try."""

import shlex
import signal
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from importlib import import_module
from os import PathLike, fspath
from types import ModuleType
from typing import NamedTuple


class Advice(NamedTuple):
    """Options that can be added to the same command as they stand, and perhaps when to choose them."""

    options: tuple[str, ...]
    remark: str = ""
    is_proven: bool = False  # it spells out how records have been read already, and so needs no trial

    @property
    def text(self) -> str:
        """As it can be pasted into a shell."""
        return shlex.join(self.options) + (f"    # {self.remark}" if self.remark else "")

    def __str__(self) -> str:
        return f"Try: {self.text}"


def advice(*options: object, remark: str = "") -> Advice:
    """As in `advice("--source", 2, "--target", 3)`."""
    return Advice(tuple(map(str, options)), remark)


class Gravity(IntEnum):
    """What a doubt would mean if it came true. A graver fault often causes the lesser ones, so its advice leads."""

    ROWS = 1  # the edges are right, and the rows are not the ones that were meant
    VALUES = 2  # weights or names are wrong
    EDGES = 3  # some edges are missing, or are none
    READING = 4  # the columns or the format are mistaken


class Doubt(NamedTuple):
    """A reason to think that the graph is not what was meant. The run goes on, and warns."""

    text: str
    advice: tuple[Advice, ...] = ()  # the likeliest first
    gravity: Gravity = Gravity.VALUES


def gravest_first(doubts: Iterable[Doubt]) -> list[Doubt]:
    return sorted(doubts, key=lambda doubt: -doubt.gravity)


class EdgeconvWarning(UserWarning):
    """A conversion has finished, and its graph may not be what was meant. The message ends with options to try."""


class EdgeconvError(Exception):
    """Base of every error that edgeconv raises on purpose."""

    def __init__(self, cause: str, remedy: str = "", advice: Iterable[Advice] = ()) -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy
        self.advice = tuple(advice)
        self.hints: tuple[str, ...] = ()  # advice that is no option, such as a key of a TOML file

    def __str__(self) -> str:
        lines = (self.cause, self.remedy, *self.hints, *map(str, self.advice))
        return "\n  ".join(printable(line) for line in lines if line)


class UsageError(EdgeconvError, ValueError):
    """The options are invalid or contradict each other."""


class InputError(EdgeconvError):
    """An input is missing, malformed or ambiguous, or does not suit the request."""


class FormatError(EdgeconvError):
    """A graph file is damaged, foreign, or of a newer format version."""


class ResourceError(EdgeconvError):
    """The output, the disk, the memory, MPI or an optional package does not allow the run."""


class Interrupted(EdgeconvError):
    """A signal ended the run."""

    @classmethod
    def by(cls, number: int) -> "Interrupted":
        return cls(f"stopped by {signal.Signals(number).name}")


def printable(text: str) -> str:
    """`text` with control characters escaped, so that input cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def quoted(text: str | bytes, limit: int = 80) -> str:
    """A piece of input as a message shows it: in quotes, and cut short if it is long."""
    if isinstance(text, bytes):
        text = text[: 4 * limit + 4].decode(errors="backslashreplace")
    return f'"{printable(text[:limit])}{"..." if len(text) > limit else ""}"'


def edge_shown(ids: Iterable[int | str], titles: Iterable[str] = ()) -> str:
    """As in 17 -> 42 ("from" -> "to")."""
    edge = " -> ".join(quoted(one, 40) if isinstance(one, str) else str(one) for one in ids)
    return f"{edge} ({' -> '.join(quoted(title, 30) for title in titles)})" if any(titles := list(titles)) else edge


@contextmanager
def explained(
    action: str, path: str | PathLike[str], kind: type[EdgeconvError] = ResourceError, remedy: str = ""
) -> Iterator[None]:
    """Turn an OSError into "cannot ACTION PATH: reason"."""
    try:
        yield
    except OSError as error:
        raise kind(f"cannot {action} {fspath(path)}: {error.strerror or error}", remedy) from None


def optional(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ResourceError(
            f"this needs the package {package} ({error})",
            f'Install it with "pip install {package}", or install edgeconv with its extra [{extra}].',
        ) from None
