"""Loads the content of a whole-graph file as text, within the limit on its size and the memory budget."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager

from edgeconv.base.claims import Claim
from edgeconv.errors import InputError, advice, quoted
from edgeconv.ingest.formats.whole_graphs.parsed import Parser
from edgeconv.ingest.io.head import Head
from edgeconv.options import ReadingOptions, format_size

MOST_BYTES = 128 << 20  # after decompression
AS_TABLE = "Export its edges as CSV or Parquet, which may have any size."
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)""")


@contextmanager
def whole_text(head: Head, parser: Parser, options: ReadingOptions) -> Iterator[str]:
    """Within the block, the memory that parsing it takes is claimed."""

    def memory_for(data: bytes) -> int:
        marks = sum(size * data.count(mark) for mark, size in parser.memory_per_mark.items())
        return parser.memory_per_byte * len(data) + marks

    def memory_for_all() -> int:
        """For a refusal, so it may use up the stream."""
        size = memory = 0
        for piece in head.stream.rest():
            size, memory = size + len(piece), memory + memory_for(piece)
            _check_size(head, parser, size)
        return memory

    if head.file.splittable:
        _check_size(head, parser, head.file.size or 0)
    with Claim(f"reading {head.file.name} whole, as {parser.name} needs,", AS_TABLE) as claim:
        claim.cover(memory_for(head.data), memory_for_all)
        while not head.is_whole:
            head.grow_to(min(2 * len(head.data), MOST_BYTES + 1))
            _check_size(head, parser, len(head.data))
            claim.cover(memory_for(head.data), memory_for_all)
        yield _decoded(head, options)


def _check_size(head: Head, parser: Parser, size: int) -> None:
    if size > MOST_BYTES:
        unpacked = "" if head.file.splittable else " after any decompression"
        cause = f"{parser.name} is read whole in memory, and this is larger than the limit of {format_size(MOST_BYTES)}"
        raise head.error(None, cause + unpacked, AS_TABLE)


def _decoded(head: Head, options: ReadingOptions) -> str:
    """An encoding that XML declares takes the place of a guess, unless it is the UTF-8 that programs claim by habit."""
    encoding, declaration = head.encoding, _XML_ENCODING.match(head.data)
    is_open = options.encoding is None and head.file.recoding is None
    if is_open and declaration and not declaration[1].upper().startswith(b"UTF"):
        encoding = declaration[1].decode()
        head.notes, head.file.encoding_doubt = [*head.file.notes(), encoding], None
    data = head.data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode(encoding)
    except LookupError:
        raise head.error(None, f"it declares the unknown encoding {quoted(encoding)}", "See --encoding.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        cause = f"{head.file.name}, line {line}: the text is not {encoding}"
        raise InputError(cause, "See --encoding.", [advice("--encoding", "cp1252", remark="if Western")]) from None
