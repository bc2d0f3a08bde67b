"""Which of the files in an archive or a folder hold the edges. Names are paths within it, with forward slashes."""

import posixpath
import re
from collections.abc import Sequence
from dataclasses import dataclass

from edgeconv.errors import Advice, InputError, advice, quoted
from edgeconv.ingest.io.files import suffix_of
from edgeconv.ingest.sniff.registry import DATA_SUFFIXES

MOST_ADVICE = 6
MOST_LISTED = 6
_DOCUMENT = re.compile(
    r"read_?me(\.\w+)?|(read_?me\b[^/]*|licen[cs]e|copying|notice|changelog|authors|(md5|sha\d+)sums?)(\.txt)?"
    r"|.*\.(md|rst|html?|pdf|docx?|bib|cff|png|jpe?g|svg|py|ipynb|sh|md5|sha\d+)"
)
_DATA_NAMED_README = re.compile(r"read_?me.+\.(csv|tsv|parquet)")
# KONECT describes a network and its entities, and Network Repository gives labels and attributes.
_KONECT_COMPANIONS = ("meta.", "ent.", "rel.")
_LABEL_SUFFIXES = (
    ".node_labels",
    ".node_attrs",
    ".link_labels",
    ".link_attrs",
    ".graph_idx",
    ".graph_labels",
    ".types",
)


def is_packaging(name: str) -> bool:
    """Whether it is no data at all: a folder, a hidden file, or something to be read by people."""
    base = posixpath.basename(name).lower()
    if not base or base.startswith(".") or "__MACOSX/" in name:
        return True
    return _DOCUMENT.fullmatch(base) is not None and not _DATA_NAMED_README.fullmatch(base)


def may_be_companion(name: str) -> bool:
    """Whether its name alone suggests that it describes a graph which another file holds."""
    is_konects = posixpath.basename(name).startswith(_KONECT_COMPANIONS)
    return is_konects or name.endswith(_LABEL_SUFFIXES) or _matrix_of(name) is not None


def data_among(names: Sequence[str]) -> list[str]:
    """All that may hold edges. A companion is left out only where the graph that it belongs to is there too."""
    files = [name for name in names if not is_packaging(name)]
    present = set(files)
    has_konect = any(posixpath.basename(name).startswith("out.") for name in files)
    has_others = not all(name.endswith(_LABEL_SUFFIXES) for name in files)

    def is_companion(name: str) -> bool:
        if has_konect and posixpath.basename(name).startswith(_KONECT_COMPANIONS):
            return True
        return (has_others and name.endswith(_LABEL_SUFFIXES)) or _matrix_of(name) in present

    return [name for name in files if not is_companion(name)]


def is_named(name: str, wanted: str) -> bool:
    """`--member` may leave out any of the leading folders, unless it starts with a slash."""
    if wanted.startswith("/"):
        return posixpath.normpath(name).lstrip("/") == posixpath.normpath(wanted).lstrip("/")
    return f"/{posixpath.normpath(name)}".endswith(f"/{posixpath.normpath(wanted)}")


def choose_member(archive: str, names: Sequence[str], wanted: str | None) -> str:
    """The one file to read. It is never picked from among several that could be meant."""
    if wanted is None:
        fitting = data_among(names)
    else:
        fitting = [name for name in names if name == wanted] or [name for name in names if is_named(name, wanted)]
    if len(fitting) == 1:
        return fitting[0]
    if fitting:
        cause = f"{archive}: {len(fitting):,} of its files could be meant: {listed(fitting)}"
        raise InputError(cause, "To read several as one graph, unpack them.", member_advice(fitting))
    raise missing_member(archive, names, wanted)


@dataclass(frozen=True)
class WantedMember:
    """The `MemberChoice` of a tar archive. `name` is what `--member` says."""

    name: str | None

    def may_be(self, member: str) -> bool:
        if self.name is not None:
            return is_named(member, self.name)
        return not is_packaging(member) and not may_be_companion(member)

    def confirm(self, archive: str, members: Sequence[str], taken: str | None) -> None:
        if (meant := choose_member(archive, members, self.name)) != taken:
            cause = f"{archive}: its edges seem to be in {quoted(meant)}, which showed only at its end"
            raise OtherMember(cause, advice=[advice("--member", meant if self.name is None else f"/{meant}")])


class OtherMember(InputError):
    """Only the whole list of names has shown which member holds the edges."""

    @property
    def member(self) -> str:
        return self.advice[0].options[1]


def missing_member(container: str, names: Sequence[str], wanted: str | None) -> InputError:
    what = "no file of data" if wanted is None else f"no file {quoted(wanted)}"
    known = f", only {listed(names)}" if names else ""
    return InputError(f"{container} holds {what}{known}", advice=member_advice(data_among(names)))


def member_advice(names: Sequence[str]) -> list[Advice]:
    """The likeliest first, as far as their names tell. Trying the advice then shows what they hold."""

    def unlikeliness(name: str) -> tuple[bool, bool, bool, int]:
        base = posixpath.basename(name).lower()
        of_edges = re.search(r"edge|link|arcs|rating|cites|interaction|relation|^out\.|\.(e|mtx)$", base)
        of_other_things = re.search(r"node|vert|label|feat|num|name|\.v$", base)
        return bool(of_other_things), not of_edges, suffix_of(base) not in DATA_SUFFIXES, len(base)

    return [advice("--member", name) for name in sorted(dict.fromkeys(names), key=unlikeliness)[:MOST_ADVICE]]


def listed(names: Sequence[str]) -> str:
    more = ", ..." if len(names) > MOST_LISTED else ""
    return ", ".join(quoted(name, 60) for name in names[:MOST_LISTED]) + more


def _matrix_of(name: str) -> str | None:
    """SuiteSparse puts m/m_coord.mtx and m/m_nodename.txt beside the matrix m/m.mtx."""
    folder, base = posixpath.split(name)
    matrix = posixpath.basename(folder)
    if matrix and re.fullmatch(rf"{re.escape(matrix)}_[A-Za-z].*\.(mtx|txt)", base):
        return f"{folder}/{matrix}.mtx"
    return None
