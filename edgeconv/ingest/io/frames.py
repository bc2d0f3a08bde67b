"""Cuts a compressed file into frames that can be inflated apart, without inflating any of it.

A frame is a whole compressed stream. Blocks of bzip2 and xz become one by getting a header and a trailer of their
own. The checks that span a file's blocks are made here, and those within a block by whoever inflates it. Nothing here
tells damage from a file that cannot be cut: both raise `Uncuttable`, and inflating from the start then shows which.
"""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from struct import pack

from edgeconv.ingest.io.bzip2_blocks import END_MARK, MARK_BITS, as_stream, bits_at, marks

Read = Callable[[int, int], bytes]  # an offset and a size; gives fewer bytes only at the end of the file
USUAL_RATIO = 8  # for frames that do not state their size


class Uncuttable(Exception):
    """The rest of the file is not frames of at most the size that was asked for."""


@dataclass(frozen=True)
class Frame:
    data: bytes
    inflated_bytes: int  # a guess


def frames(kind: str, read: Read, most_bytes: int) -> Iterator[Frame]:
    """Frames that inflate to the file's content. None has, or is expected to give, more than `most_bytes`."""
    cut = {"bzip2": _bzip2, "gzip": _bgzf, "zstd": _zstd, "xz": _xz}[kind]
    for frame in cut(_File(read, most_bytes)):
        _require(frame.inflated_bytes <= most_bytes)
        yield frame


class _File:
    """A place in the file, which moves on as bytes are taken."""

    def __init__(self, read: Read, most_bytes: int) -> None:
        self.read, self.most_bytes, self.at = read, most_bytes, 0

    def take(self, size: int) -> bytes:
        data = self.between(self.at, self.at + size)
        self.at += size
        return data

    def between(self, start: int, stop: int) -> bytes:
        _require(stop - start <= self.most_bytes)
        data = self.read(start, stop - start)
        _require(len(data) == stop - start)
        return data

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little")

    def has_more(self) -> bool:
        """Passes over the zeros that may lie between streams."""
        while data := self.read(self.at, 512):
            rest = data.lstrip(b"\0")
            self.at += len(data) - len(rest)
            if rest:
                return True
        return False


def _require(condition: object) -> None:
    if not condition:
        raise Uncuttable


def _bzip2(file: _File) -> Iterator[Frame]:
    found = marks(file.read)

    def next_mark() -> tuple[int, int]:
        if (mark := next(found, None)) is None:
            raise Uncuttable
        return mark

    while file.has_more():
        header, (start, mark), stream_crc = file.take(4), next_mark(), 0
        _require(header[:3] == b"BZh" and header[3] in b"123456789" and start == 8 * file.at)
        while mark != END_MARK:
            stop, mark = next_mark()
            _require(stop - start > MARK_BITS + 32)
            data = file.between(start // 8, stop // 8 + 2)
            crc = bits_at(data, start % 8 + MARK_BITS, 32)
            stream_crc = (((stream_crc << 1) & 0xFFFFFFFF) | (stream_crc >> 31)) ^ crc
            yield Frame(as_stream(header, data, start % 8, stop - start, crc), 100_000 * int(header[3:]))
            start = stop
        file.at = (start + MARK_BITS + 32 + 7) // 8
        _require(bits_at(file.between(start // 8, file.at), start % 8 + MARK_BITS, 32) == stream_crc)


def _bgzf(file: _File) -> Iterator[Frame]:
    """BGZF is gzip whose members state their length, in an extra field named BC."""
    while file.has_more():
        header = file.take(18)
        _require(header[:4] == b"\x1f\x8b\x08\x04" and header[12:16] == b"BC\x02\x00")
        length = int.from_bytes(header[16:], "little") + 1
        _require(length > len(header))
        data = header + file.take(length - len(header))
        yield Frame(data, int.from_bytes(data[-4:], "little"))


def _zstd(file: _File) -> Iterator[Frame]:
    while file.has_more():
        start, magic = file.at, file.number(4)
        if magic >> 4 == 0x184D2A5:  # a skippable frame
            file.take(file.number(4))
            continue
        _require(magic == 0xFD2FB528)
        flags = file.number(1)
        single_segment, has_checksum = bool(flags & 0x20), bool(flags & 0x04)
        file.take((0 if single_segment else 1) + (0, 1, 2, 4)[flags & 3])  # the window and the dictionary
        size_bytes = (1 if single_segment else 0, 2, 4, 8)[flags >> 6]
        size = file.number(size_bytes) + (256 if size_bytes == 2 else 0)
        is_last = False
        while not is_last:
            block = file.number(3)
            is_last, repeats_a_byte = bool(block & 1), (block >> 1) & 3 == 1
            file.at += 1 if repeats_a_byte else block >> 3
            expected = size if size_bytes else USUAL_RATIO * (file.at - start)
            _require(max(expected, file.at - start) <= file.most_bytes)
        if has_checksum:
            file.at += 4
        yield Frame(file.between(start, file.at), expected)


def _xz(file: _File) -> Iterator[Frame]:
    """Only blocks that state both of their sizes, as those written by several threads do."""
    while file.has_more():
        header, records = file.take(12), []
        _require(header[:6] == b"\xfd7zXZ\0" and header[8:] == _crc(header[6:8]))
        check_bytes = {0: 0, 1: 4, 4: 8, 10: 32}.get(header[7])
        while header_words := file.between(file.at, file.at + 1)[0]:
            start, header_bytes = file.at, 4 * (header_words + 1)
            if check_bytes is None or file.take(2)[1] & 0xC0 != 0xC0:
                raise Uncuttable
            packed, size = _take_varint(file), _take_varint(file)
            file.at = start + header_bytes + packed + -packed % 4 + check_bytes
            records.append(_varint(header_bytes + packed + check_bytes) + _varint(size))
            yield Frame(header + file.between(start, file.at) + _xz_trailer(header, records[-1:]), size)
        trailer = _xz_trailer(header, records)
        _require(file.take(len(trailer)) == trailer)


def _xz_trailer(header: bytes, records: list[bytes]) -> bytes:
    """The index and the footer of a stream whose blocks have these records."""
    index = b"\0" + _varint(len(records)) + b"".join(records)
    index += bytes(-len(index) % 4)
    footer = pack("<I", len(index) // 4) + header[6:8]
    return index + _crc(index) + _crc(footer) + footer + b"YZ"


def _crc(data: bytes) -> bytes:
    return pack("<I", zlib.crc32(data))


def _varint(value: int) -> bytes:
    groups = [(value >> shift) & 0x7F for shift in range(0, max(value.bit_length(), 1), 7)]
    return bytes([*(group | 0x80 for group in groups[:-1]), groups[-1]])


def _take_varint(file: _File) -> int:
    value = 0
    for shift in range(0, 63, 7):
        byte = file.number(1)
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value
    raise Uncuttable
