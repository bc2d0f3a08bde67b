"""Streams one member out of a tar archive, in a single pass that works for a pipe too.

A tar archive has no index. So the first member that may hold edges is passed on at once, and the names after it are
read when it has ended. If they show that another member could be meant, the stream ends in an error.
"""

import tarfile
from collections.abc import Callable, Sequence
from typing import IO, Protocol, Self, cast

from edgeconv.errors import InputError
from edgeconv.ingest.io.streams import PIECE, Pieces, Stream


class MemberChoice(Protocol):
    def may_be(self, member: str) -> bool:
        """Whether to pass this member on, if no earlier one was."""

    def confirm(self, archive: str, members: Sequence[str], taken: str | None) -> None:
        """Raise unless the one that was taken is the one that is meant, now that all are known."""


def is_header(block: bytes) -> bool:
    try:
        tarfile.TarInfo.frombuf(block, "utf-8", "surrogateescape")
    except tarfile.HeaderError:
        return False
    return True


def member_pieces(stream: Stream, archive: str, choice: MemberChoice, on_choice: Callable[[str], None]) -> Pieces:
    """`on_choice` gets the member's name before its first byte is passed on."""
    names: list[str] = []
    chosen = None
    try:
        content = cast(IO[bytes], _Readable(stream))
        with tarfile.open(fileobj=content, mode="r|", bufsize=PIECE, tarinfo=_CheckedInfo, encoding="utf-8") as tar:
            while (entry := tar.next()) is not None:
                if not entry.isfile():
                    continue
                names.append(entry.name)
                if chosen is None and choice.may_be(entry.name):
                    on_choice(chosen := entry.name)
                    member = cast(IO[bytes], tar.extractfile(entry))
                    while piece := member.read(PIECE):
                        yield piece
        while stream.take():  # A compressed archive has its checksum at the very end.
            pass
    except (tarfile.TarError, ValueError) as error:
        cause = f"{archive}: the tar archive is truncated or damaged ({error})"
        raise InputError(cause, "Fetch or copy the file again.") from None
    finally:
        stream.close()
    choice.confirm(archive, names, chosen)


class _Readable:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream

    def read(self, size: int) -> bytes:
        return bytes(self._stream.take(size))


class _CheckedInfo(tarfile.TarInfo):
    """By itself, tarfile takes a header that is damaged or missing for the end of the archive."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        try:
            return super().fromtarfile(archive)
        except tarfile.EOFHeaderError:  # type: ignore[attr-defined]
            raise
        except tarfile.HeaderError as error:
            raise tarfile.ReadError(str(error)) from None
