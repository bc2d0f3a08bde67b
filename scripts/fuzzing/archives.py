"""Damaged tar and zip archives, from choosing the member to its last byte."""

import io
import tarfile
import zipfile
from contextlib import closing
from pathlib import Path
from random import Random
from tempfile import NamedTemporaryFile

from edgeconv.errors import InputError
from edgeconv.ingest.sniff.folders import find_files
from edgeconv.ingest.sniff.unwrap import open_head
from edgeconv.options import Options
from fuzzing import mutated

KERNELS = ()
NAMES = ["m/m.mtx", "m/m_b.mtx", "README", "k/out.k", "k/meta.k", "é/" + "long" * 30, "edges.csv"]
CONTENT = b"0 1\n" * 40


def try_one(random: Random) -> str:
    kind, names = random.choice(["tar", "zip"]), random.sample(NAMES, random.randrange(1, 4))
    packed = _tar(names, random.choice([tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])) if kind == "tar" else _zip(names)
    options = Options(member=random.choice([None, names[0]]))
    with NamedTemporaryFile() as file:
        Path(file.name).write_bytes(mutated(random, packed))
        try:
            with closing(open_head(find_files([file.name])[0], options, lambda work: None)) as head:
                content = b"".join(head.stream.rest())
        except InputError:
            return f"{kind} refused"
    assert not head.file.member or content in (CONTENT, b""), "a zip archive's checksum was not heeded"
    return f"{kind} read"


def _tar(names: list[str], dialect: int) -> bytes:
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w", format=dialect) as archive:
        for name in names:
            entry = tarfile.TarInfo(name)
            entry.size = len(CONTENT)
            archive.addfile(entry, io.BytesIO(CONTENT))
    return file.getvalue().rstrip(b"\0") + bytes(1500)  # Most of the padding would only absorb the changes.


def _zip(names: list[str]) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(zipfile.ZipInfo(name), CONTENT, zipfile.ZIP_DEFLATED)
    return file.getvalue()
