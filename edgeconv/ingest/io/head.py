"""The start of one input, for the formats to look at. Its lines are found in bounded time and memory."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edgeconv.errors import Advice, InputError, explained, quoted
from edgeconv.ingest.io.files import File
from edgeconv.ingest.io.streams import Stream
from edgeconv.kernels.parsing.text import FAILED_CELLS, count_lines
from edgeconv.options import ReadingOptions, format_size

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
        self.grow_to(len(self.data) + min(len(self.data), LONGEST_LINE // 4))

    def grow_to(self, size: int) -> None:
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


class Head:
    """Looking consumes nothing, so a pipe can still be read whole. `unwrapped` is the content, not yet recoded."""

    def __init__(self, file: File, unwrapped: Stream, members: list[str], options: ReadingOptions) -> None:
        self.file = file
        self.members = members  # of a zip archive that is a format of its own
        self._unwrapped = unwrapped
        self._undecoded = LeadingText(file.name, unwrapped.peek)
        self.start_over(options)

    def start_over(self, options: ReadingOptions) -> None:
        """Forget the encoding, and from now on find comments and rows to skip by these options."""
        self._options, self._text = options, self._undecoded
        self.encoding = "utf-8"  # of `data` and `stream`
        self.file.recoding = self.file.encoding_doubt = None
        self.notes = self.file.notes()  # for the summary

    @property
    def data(self) -> bytes:
        """At least HEAD_BYTES unless the content is shorter, and all that `lines` has shown."""
        return self._text.data

    @property
    def is_whole(self) -> bool:
        """Whether `data` is all of the content."""
        return self._text.is_whole

    @property
    def comments(self) -> str:
        """The characters that start a comment."""
        given = self._options.comments
        if given is None:
            return DEFAULT_COMMENTS
        return "" if given.lower() == "none" else given

    @cached_property
    def stream(self) -> Stream:
        """The content from its start. Reading from it ends the looking."""
        return self.file.recoded(self._unwrapped)

    def grow_to(self, size: int) -> None:
        """For a format that is read whole: make `data` that long, unless the content is shorter."""
        self._text.grow_to(size)

    def close(self) -> None:
        self._unwrapped.close()

    def error(self, line: Line | None, cause: str, remedy: str = "", advice: Iterable[Advice] = ()) -> InputError:
        where = f"{self.file.name}, line {line.number}" if line else self.file.name
        return InputError(f"{where}: {cause}", remedy, advice)

    def expected(self, line: Line | None, what: str, remedy: str = "", advice: Iterable[Advice] = ()) -> InputError:
        found = quoted(line.text) if line else "the end of the file"
        return self.error(line, f"expected {what}, found {found}", remedy, advice)

    def require_end(self) -> None:
        """For a format that has seen no record in `lines`: the input is empty only if they reached its end."""
        if not self.is_whole:
            cause = f"there are no records in the first {format_size(len(self.data))}"
            raise self.error(None, cause, "Remove the blank lines and comments above them.")

    def recode_from(self, encoding: str) -> None:
        """Show the content as UTF-8, since lines cannot be found in that encoding."""
        self.file.recoding = encoding
        self._text = LeadingText(self.file.name, self.file.recoded(self._unwrapped.preview()).peek)

    def lines_further_on(self, first: list[Line], places: int, count: int) -> list[list[Line]]:
        """About `count` whole lines from each of some places after the `first`, up to the end. They have no numbers.

        Where the content cannot seek, the places lie within `data`.
        """
        can_seek = self.file.splittable and not self.is_whole
        start, stop = first[-1].stop, (self.file.size or 0) if can_seek else len(self.data)
        size = min((stop - start) // places, count * (start - first[0].start) // len(first), HEAD_BYTES)
        found = []
        for end in (start + (stop - start) * place // places for place in range(1, places + 1)):
            texts = (self._bytes_before(end, size) if can_seek else self.data[end - size : end]).splitlines()
            found.append([Line(0, 0, 0, text.decode(self.encoding, "replace"), self.comments) for text in texts[1:-1]])
        return found

    def _bytes_before(self, end: int, size: int) -> bytes:
        with explained("read", self.file.name, InputError), open(self.file.name, "rb") as file:
            file.seek(end - size)
            return file.read(size)

    def lines(self) -> Iterator[Line]:
        """The lines after `--skip-rows`, for as long as the caller wants more.

        After some thousand blank lines and comments, each further run of them is cut down to its last comment. The
        lines end early, with `is_whole` false, where such a run goes on for many megabytes.
        """
        return self._text.lines(self.encoding, self.comments, self._options.skip_rows or 0)
