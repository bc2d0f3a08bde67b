"""Inflating by frames gives what inflating from the start gives, or the same error."""

import bz2
import gzip
import lzma
from random import Random

import pytest

from edgeconv.errors import InputError
from edgeconv.ingest.io import frames, streams
from edgeconv.ingest.io.files import File
from edgeconv.ingest.io.shared_inflation import SharedInflation
from edgeconv.ingest.sources.dealing import open_alone
from edgeconv.parallel.team import Team

from packing import PACKERS

CONTENT = Random(1).randbytes(125_000).hex().encode()


def reader_of(data):
    return lambda offset, size: data[offset : offset + size]


def by_frames(file, memory):
    return SharedInflation(file, Team(), 0, 70_000, memory, lambda size: None).pieces(summon=lambda: None)


@pytest.fixture
def inflate(tmp_path):
    """Returns the content or the error's text, after checking that the plain reader agrees."""

    def outcome(pieces):
        try:
            return b"".join(pieces)
        except InputError as error:
            return error.cause

    def run(kind, data, memory=1 << 24):
        (tmp_path / "packed").write_bytes(data)
        file = File(str(tmp_path / "packed"), len(data), compressions=[kind])
        shared = outcome(by_frames(file, memory))
        assert shared == outcome(file.open(lambda size: None).rest())
        return shared

    return run


@pytest.mark.parametrize("kind", PACKERS)
def test_streams_end_to_end_are_cut_into_frames(kind, inflate, monkeypatch):
    monkeypatch.setattr(frames, "WINDOW", 1000)
    data = PACKERS[kind](CONTENT) + PACKERS[kind](b"") + bytes(600) + PACKERS[kind](b"end") + bytes(4)
    assert len(list(frames.frames(kind, reader_of(data), 1 << 20))) >= 4
    assert inflate(kind, data) == CONTENT + b"end"


@pytest.mark.parametrize("kind", PACKERS)
def test_a_sound_file_needs_no_second_reading(kind, tmp_path, monkeypatch):
    (tmp_path / "packed").write_bytes(PACKERS[kind](CONTENT * 3))
    monkeypatch.delattr(streams, "raw_pieces")
    assert b"".join(by_frames(File(str(tmp_path / "packed"), 1, compressions=[kind]), 1 << 24)) == CONTENT * 3


def test_one_rank_inflates_sound_bzip2_by_the_kernel(tmp_path, monkeypatch):
    (tmp_path / "packed").write_bytes(PACKERS["bzip2"](CONTENT))
    monkeypatch.delattr(streams, "inflated")
    file, ticks = File(str(tmp_path / "packed"), 1, compressions=["bzip2"]), []
    assert b"".join(open_alone(file, ticks.append, 70_000, 1 << 24).rest()) == CONTENT
    assert sum(ticks) == pytest.approx((tmp_path / "packed").stat().st_size, rel=0.01)


def test_the_kernel_can_be_switched_off(tmp_path, monkeypatch, tuning):
    (tmp_path / "packed").write_bytes(PACKERS["bzip2"](CONTENT))
    tuning(libraries=1)
    monkeypatch.delattr("edgeconv.kernels.decoding.bzip2.inflate_blocks")
    file = File(str(tmp_path / "packed"), 1, compressions=["bzip2"])
    assert b"".join(open_alone(file, lambda size: None, 70_000, 1 << 24).rest()) == CONTENT


@pytest.mark.parametrize("mark", [frames.BLOCK_MARK, frames.END_MARK])
def test_marks_are_found_at_every_bit(mark, monkeypatch):
    monkeypatch.setattr(frames, "WINDOW", 16)
    for bit in range(321 - 48):
        data = (mark << (320 - 48 - bit)).to_bytes(40)
        assert list(frames.marks(reader_of(data))) == [(bit, mark)]


@pytest.mark.parametrize("kind", PACKERS)
def test_truncation_and_damage_are_errors(kind, inflate):
    data, random = PACKERS[kind](CONTENT), Random(2)
    for cut in (1, 5, 9, len(data) // 2):
        assert "truncated" in inflate(kind, data[:-cut])
    assert "damaged" in inflate(kind, data + b"not compressed data")
    for at in [len(data) - 3, len(data) - 14, *random.sample(range(len(data)), 5)]:
        result = inflate(kind, data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :])
        assert isinstance(result, str) or result == CONTENT  # a few bits mean nothing


@pytest.mark.parametrize("kind", ["bzip2", "xz"])
def test_a_missing_block_is_noticed(kind, inflate):
    data = PACKERS[kind](CONTENT)
    if kind == "xz":
        second = list(frames.frames(kind, reader_of(data), 1 << 20))[1].data
        data = data.replace(second[12:-24], b"")
    else:
        bits = format(int.from_bytes(data), f"0{8 * len(data)}b")
        (_, _), (start, _), (stop, _), *_ = frames.marks(reader_of(data))
        bits = bits[:start] + bits[stop:]
        data = int(bits + "0" * (-len(bits) % 8), 2).to_bytes(-(-len(bits) // 8))
    assert "damaged" in inflate(kind, data)


def test_a_mark_that_occurs_by_chance_does_no_harm(inflate, monkeypatch):
    data = PACKERS["bzip2"](CONTENT)
    found = list(frames.marks(reader_of(data)))
    with_false = sorted([*found, (found[2][0] + 1001, frames.BLOCK_MARK)])
    monkeypatch.setattr(frames, "marks", lambda read: iter(with_false))
    assert inflate("bzip2", data) == CONTENT


def test_parts_that_cannot_be_shared_are_inflated_alone(inflate):
    assert inflate("gzip", PACKERS["gzip"](CONTENT) + gzip.compress(b"plain")) == CONTENT + b"plain"
    assert inflate("xz", lzma.compress(CONTENT, preset=0)) == CONTENT
    assert inflate("bzip2", PACKERS["bzip2"](CONTENT), memory=1000) == CONTENT
    far_more_than_expected = b"a" * 3_000_000
    data = bz2.compress(b"start", 1) + bz2.compress(far_more_than_expected, 1) + bz2.compress(b"end", 1)
    assert inflate("bzip2", data) == b"start" + far_more_than_expected + b"end"
