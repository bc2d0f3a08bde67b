"""The start of one input, unwrapped, for the formats to look at."""

from collections.abc import Iterable, Iterator
from functools import cached_property

from edgeconv.errors import Advice, InputError, quoted
from edgeconv.ingest.io.files import File
from edgeconv.ingest.io.lines import (
    DEFAULT_COMMENTS,
    LeadingText,
    Line,
)
from edgeconv.ingest.io.streams import Stream
from edgeconv.options import ReadingOptions, format_size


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

    def lines(self) -> Iterator[Line]:
        """The lines after `--skip-rows`, for as long as the caller wants more.

        After some thousand blank lines and comments, each further run of them is cut down to its last comment. The
        lines end early, with `is_whole` false, where such a run goes on for many megabytes.
        """
        return self._text.lines(self.encoding, self.comments, self._options.skip_rows or 0)
