"""The first lines of text, found in bounded time and memory whatever the text holds."""

import codecs
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from edgeconv.errors import InputError
from edgeconv.kernels.parsing.text import FAILED_CELLS, count_lines
from edgeconv.options import format_size

HEAD_BYTES = 1 << 18
LONGEST_LINE = 1 << 24
LONGEST_HEAD = 1 << 26
MOST_LINES = 1 << 18
# Blank lines and comments are filler. Only this many lines of it are shown one by one.
MOST_FILLER_LINES = 1 << 12
LONGEST_FILLER = 1 << 24  # once there has been a line with content
DEFAULT_COMMENTS = "#%"
_LINE = re.compile(rb"([^\r\n]*)(\r\n|\r|\n|\Z)")
_BLANKS = " \t\x1a"


@dataclass(frozen=True)
class Line:
    number: int
    start: int
    stop: int  # after its line break
    text: str
    comments: str = DEFAULT_COMMENTS  # the characters that start one

    @property
    def is_comment(self) -> bool:
        return self.text.startswith(tuple(self.comments)) and not self.text.encode().startswith(FAILED_CELLS)

    @property
    def is_blank(self) -> bool:
        return not self.text.strip(_BLANKS)


class LeadingText:
    """The start of some text. `data` grows as lines are asked for, through `peek(size)`."""

    def __init__(self, name: str, peek: Callable[[int], bytes]) -> None:
        self._name, self._peek = name, peek
        self.data = peek(HEAD_BYTES)
        self.is_whole = len(self.data) < HEAD_BYTES
        self._filler_ends: dict[tuple[int, str], int | None] = {}

    def lines(self, encoding: str, comments: str, skip_rows: int) -> Iterator[Line]:
        """Of a long run of filler only the last comment is shown, and the lines end where a run seems endless."""
        at = len(codecs.BOM_UTF8) if self.data.startswith(codecs.BOM_UTF8) else 0
        number, filler_lines, content_lines = 1, 0, 0

        def line_at(start: int, number: int) -> Line:
            match = self._whole_line(start, number)
            return Line(number, start, match.end(), match[1].decode(encoding, "backslashreplace"), comments)

        while at < len(self.data) or not self.is_whole:
            if filler_lines >= MOST_FILLER_LINES:
                end = self._filler_end(at, comments, LONGEST_FILLER if content_lines else LONGEST_HEAD)
                if end is None and not content_lines:
                    raise self._no_edges(format_size(LONGEST_HEAD))
                if end is None:
                    return
                if (last := self._last_comment(at, end)) is not None:
                    yield line_at(last, number + self._count_lines(at, last))
                at, number = end, number + self._count_lines(at, end)
            line = line_at(at, number)
            if line.stop == at:
                return
            if number > skip_rows:
                if line.is_blank or line.is_comment:
                    filler_lines += 1
                else:
                    content_lines += 1
                if content_lines > MOST_LINES:
                    raise self._no_edges(f"{MOST_LINES:,} lines")
                yield line
            at, number = line.stop, number + 1

    def _whole_line(self, start: int, number: int) -> re.Match[bytes]:
        while True:
            match = _LINE.match(self.data, start)
            assert match is not None
            if match.end(1) - start > LONGEST_LINE:
                cause, remedy = too_long(LONGEST_LINE)
                raise InputError(f"{self._name}, line {number}: {cause}", remedy)
            if match.end() < len(self.data) or self.is_whole:
                return match
            if len(self.data) >= LONGEST_HEAD:
                raise self._no_edges(format_size(LONGEST_HEAD))
            self._grow()

    def _filler_end(self, start: int, comments: str, limit: int) -> int | None:
        """Where the filler from `start` on ends, or None if it goes on past the offset `limit`."""
        if (start, comments) not in self._filler_ends:
            self._filler_ends[start, comments] = self._find_filler_end(start, comments, limit)
        return self._filler_ends[start, comments]

    def _find_filler_end(self, at: int, comments: str, limit: int) -> int | None:
        marks = b"|".join(re.escape(mark.encode()) for mark in comments) or b"(?!)"
        comment = b"(?!%s)(?:%s)[^\r\n]*+" % (b"|".join(map(re.escape, FAILED_CELLS)), marks)
        one_line = re.compile(b"(?:%s|[%s]*+)" % (comment, _BLANKS.encode()))
        whole_lines = re.compile(b"(?:%s[\r\n]++)*+" % one_line.pattern)
        while True:
            run = whole_lines.match(self.data, at)
            assert run is not None
            at = run.end()
            may_go_on = not self.is_whole and one_line.fullmatch(self.data, at)
            if not may_go_on:
                return at
            if len(self.data) >= limit:
                return None
            self._grow()

    def _last_comment(self, start: int, stop: int) -> int | None:
        """Where the last line starts that is not blank, among lines of filler."""
        text = self.data[start:stop].rstrip(b"\r\n" + _BLANKS.encode())
        return start + max(text.rfind(b"\n"), text.rfind(b"\r")) + 1 if text else None

    def _count_lines(self, start: int, stop: int) -> int:
        return count_lines(np.frombuffer(self.data, np.uint8)[start:stop])

    def _grow(self) -> None:
        size = len(self.data) + min(len(self.data), LONGEST_LINE // 4)
        self.data = self._peek(size)
        self.is_whole = len(self.data) < size

    def _no_edges(self, extent: str) -> InputError:
        return InputError(f"{self._name}: there are no edges in the first {extent}")


def first_record(lines: Iterator[Line]) -> tuple[list[Line], Line | None]:
    """The comments up to the next line that has content, and that line."""
    comments = []
    for line in lines:
        if line.is_comment:
            comments.append(line)
        elif not line.is_blank:
            return comments, line
    return comments, None


def too_long(limit: int) -> tuple[str, str]:
    """The cause and the remedy."""
    return (
        f"the line is longer than the limit of {format_size(limit)}",
        "Look for a quote that is never closed. If the file is raw binary, name its --format.",
    )
