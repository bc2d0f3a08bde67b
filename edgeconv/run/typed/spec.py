"""The description of a graph of several types, from a TOML file or from a dict of the same form.

Every section gets `Options` of its own: the shared ones that concern it, and on top of them its keys.
"""

import os
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from typing import Any

from edgeconv.errors import Advice, EdgeconvError, InputError, UsageError, explained, quoted
from edgeconv.ingest.sniff.precedent import SPELLING
from edgeconv.options import REPEATABLE, GraphOptions, Options, ReadingOptions, RunOptions, flag

SUFFIX = ".toml"
RULES_FOR_TABLES = ("vertex_order", "unlisted")
_RUN_KEYS = tuple(field.name for field in fields(RunOptions))
_SHARED_WITH_TYPES = (
    *RULES_FOR_TABLES,
    "keep_rows",
    "ids",
    "fill",
    "time_format",
    "encoding",
    "comments",
    "on_bad_line",
)
_TYPE_KEYS = tuple(dict.fromkeys(("vertex_id", "vertex_attribute", *_SHARED_WITH_TYPES, *SPELLING)))
_RELATION_KEYS = (
    *(field.name for field in fields(ReadingOptions)),
    *("directed", "undirected", "transpose", "self_loops", "duplicates", "weight_dtype", "edge_ids", "order_by"),
    "index_dtype",
)
_SHARED_KEYS = tuple(dict.fromkeys(key for key in (*_RELATION_KEYS, *_SHARED_WITH_TYPES) if key != "relation"))
_PATH_KEYS = ("scratch", "report")


@dataclass(frozen=True)
class TypeSpec:
    """`options.vertices` is its table, if it has one."""

    name: str
    options: Options
    own_fills: tuple[str, ...] = ()  # the names in its own key `fill`

    @property
    def section(self) -> str:
        return f"[vertices.{self.name}]"


@dataclass(frozen=True)
class RelationSpec:
    name: str
    ends: tuple[str, str]  # the types of its sources and its targets
    inputs: tuple[Any, ...]  # paths, and tables in memory
    options: Options
    own_fills: tuple[str, ...] = ()

    @property
    def section(self) -> str:
        return f"[edges.{self.name}]"


@dataclass(frozen=True)
class StoredTypes:
    """A graph file of several types to which the description adds."""

    path: str
    types: tuple[str, ...]
    relations: dict[str, tuple[str, str]]


@dataclass(frozen=True)
class GraphSpec:
    name: str  # as errors call the description
    options: Options  # that are shared
    types: dict[str, TypeSpec]
    relations: dict[str, RelationSpec]
    path: str | None = None  # of the TOML file
    stored: StoredTypes | None = None


def is_spec_file(path: Any) -> bool:
    return isinstance(path, str | os.PathLike) and os.fspath(path).lower().endswith(SUFFIX) and not os.path.isdir(path)


def read_spec_file(path: str) -> dict[str, Any]:
    """Its paths are made relative to the current folder."""
    try:
        with explained("read", path, InputError), open(path, "rb") as file:
            content = tomllib.loads(file.read().decode("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None

    def placed(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(placed, value))
        return os.path.join(os.path.dirname(path), value) if isinstance(value, str) and value != "-" else value

    groups = (content[kind] for kind in ("vertices", "edges") if isinstance(content.get(kind), dict))
    for section in (section for group in groups for section in group.values() if isinstance(section, dict)):
        if "input" in section:
            section["input"] = placed(section["input"])
    return content | {key: placed(content[key]) for key in _PATH_KEYS if key in content}


def inputs_named_in(path: str) -> list[str]:
    """The paths in the sections of a TOML file, as far as it can be read. A conversion will say what is wrong."""
    try:
        content = read_spec_file(path) if os.path.isfile(path) else {}
        sections = [section for kind in ("vertices", "edges") for section in _sections(content, kind).values()]
    except EdgeconvError:
        return []
    given = (section.get("input") for section in sections)
    return [one for some in given for one in (some if isinstance(some, list) else [some]) if isinstance(one, str)]


def graph_spec(content: Mapping[str, Any], name: str, given: Options, stored: StoredTypes | None = None) -> GraphSpec:
    """`given` are the options of the call, which override those at the top of the description."""
    if refused := next((key for key in given.given(ReadingOptions, GraphOptions) if key not in _SHARED_KEYS), None):
        raise UsageError(f"{flag(refused)} does not apply to a graph of several types, whose sections say that")
    with in_section(name, ""):
        _check_keys(content, ("vertices", "edges", *_SHARED_KEYS, *_RUN_KEYS))
        top = Options.of({key: value for key, value in content.items() if key not in ("vertices", "edges")})
        shared = Options.of(top.given(Options) | given.given(Options) | {"where": _all_conditions(top, given)})
        type_sections, relation_sections = _sections(content, "vertices"), _sections(content, "edges")
        if stored is not None:
            type_sections = {one: {} for one in stored.types} | type_sections
            relation_sections = {one: {} for one in stored.relations} | relation_sections
        if not relation_sections and not type_sections:
            raise UsageError("it describes no graph", "Add sections such as [vertices.user] and [edges.rates].")
    types, relations = {}, {}
    for one, section in type_sections.items():
        with in_section(name, f"[vertices.{one}]"):
            types[one] = _type_spec(one, section, shared)
    adds_records = any("input" in section for section in relation_sections.values())
    for one, section in relation_sections.items():
        # Beside new records, a stored relation stays as it is.
        inherited = replace(shared, where=()) if adds_records and "input" not in section else shared
        with in_section(name, f"[edges.{one}]"):
            relations[one] = _relation_spec(one, section, inherited, types, stored)
    for one in types.keys() - {end for relation in relations.values() for end in relation.ends}:
        if types[one].options.vertices is None and (stored is None or one not in stored.types):
            raise UsageError(f'{name}, {types[one].section}: it has no "input", and no relation leads from or to it')
    return GraphSpec(name, shared, types, relations, stored=stored)


@contextmanager
def in_section(name: str, section: str) -> Iterator[None]:
    """An error within names the section, and gives its advice as keys."""
    try:
        yield
    except (UsageError, InputError) as error:
        _reword(error, ", ".join(filter(None, (name, section))), section)
        raise


def _reword(error: EdgeconvError, place: str, section: str) -> None:
    error.hints = tuple(f"Try in {section or 'the description'}: {as_keys(advice)}" for advice in error.advice)
    error.cause, error.advice = f"{place}: {error.cause}", ()
    error.args = error.cause, error.remedy


def as_keys(advice: Advice) -> str:
    """Options of the command line as the keys of a section."""
    values: dict[str, list[str]] = {}
    for word in advice.options:
        if word.startswith("--"):
            latest = values.setdefault(word[2:].replace("-", "_"), [])
        else:
            latest.append(
                word
                if word.isdecimal() and word.isascii()
                else quoted(word.replace("\\", "\\\\").replace('"', '\\"'), 1000)
            )
    keys = []
    for key, words in values.items():
        is_negated = not words and not hasattr(Options, key) and key.startswith("no_")
        value = (
            f"[{', '.join(words)}]" if key in REPEATABLE else words[0] if words else "false" if is_negated else "true"
        )
        keys.append(f"{key.removeprefix('no_') if is_negated else key} = {value}")
    return " and ".join(keys) + (f"    # {advice.remark}" if advice.remark else "")


def _sections(content: Mapping[str, Any], kind: str) -> dict[str, Mapping[str, Any]]:
    sections = content.get(kind, {})
    if not isinstance(sections, Mapping):
        raise UsageError(f'"{kind}" takes sections such as [{kind}.NAME], not {sections!r}')
    for name, section in sections.items():
        if not isinstance(section, Mapping):
            raise UsageError(f"the key {quoted(str(name))} stands in [{kind}], and belongs in a section [{kind}.NAME]")
        if not isinstance(name, str) or name in ("", ".") or "/" in name or not name.isprintable():
            raise UsageError(f"a section of [{kind}] cannot have the name {quoted(str(name))}")
    return dict(sections)


def _check_keys(section: Mapping[str, Any], valid: Collection[str]) -> None:
    if unknown := [str(key) for key in section if key not in valid]:
        raise UsageError(f"there is no key {quoted(unknown[0])} here. The nearest is {_nearest(unknown[0], valid)}.")


def _nearest(word: str, valid: Collection[str]) -> str:
    """A key that has the word in it, or just its letters in another order, is nearer than any other."""
    wanted = word.lower().replace("-", "_")
    near = [key for key in valid if key.endswith(f"_{wanted.removesuffix('s')}") or sorted(key) == sorted(wanted)]
    return quoted(get_close_matches(wanted, near or list(valid), 1, 0)[0])


def _options(section: Mapping[str, Any], shared: Options, keys: Collection[str], **fixed: Any) -> Options:
    own = {key: value for key, value in section.items() if key in keys}
    inherited = {key: value for key, value in shared.given(Options).items() if key in (*keys, *_RUN_KEYS)}
    if own.get("undirected"):
        inherited.pop("directed", None)
    options = Options.of(inherited | own | fixed)
    fill = tuple(dict.fromkeys((*shared.fill, *options.fill)))
    time_format = shared.time_format if "time_format" not in own else (*shared.time_format, *options.time_format)
    return replace(options, fill=fill, time_format=time_format, where=_all_conditions(shared, options))


def _all_conditions(first: Options, second: Options) -> tuple[str, ...]:
    """Unlike other options, conditions add up."""
    return tuple(dict.fromkeys((*first.where, *second.where)))


def _own_fills(section: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(Options.of({"fill": section.get("fill")}).fills())


def _type_spec(name: str, section: Mapping[str, Any], shared: Options) -> TypeSpec:
    _check_keys(section, ("input", *_TYPE_KEYS))
    table = section.get("input")
    if table is not None and not _is_input(table):
        raise UsageError(f'"input" takes one path or one table, not {table!r}')
    inherited = {key: value for key, value in shared.given(Options).items() if key in (*_SHARED_WITH_TYPES, *_RUN_KEYS)}
    if table is None:  # the rules for tables are shared among the types that have one
        inherited = {key: value for key, value in inherited.items() if key not in RULES_FOR_TABLES}
    options = _options(section, Options.of(inherited), _TYPE_KEYS, vertices=table)
    if options.ids == "keep":
        raise UsageError('the ids of a type are always numbered anew, so "ids" takes "auto", "relabel" or "text"')
    return TypeSpec(name, options, _own_fills(section))


def _relation_spec(
    name: str, section: Mapping[str, Any], shared: Options, types: Mapping[str, TypeSpec], stored: StoredTypes | None
) -> RelationSpec:
    _check_keys(section, ("input", "from", "to", *_RELATION_KEYS))
    earlier = stored.relations.get(name) if stored else None
    ends = (_end(section, "from", types, earlier and earlier[0]), _end(section, "to", types, earlier and earlier[1]))
    given = section.get("input", [])
    inputs = [*([stored.path] if stored and earlier else []), *(given if isinstance(given, list | tuple) else [given])]
    if not inputs:
        raise UsageError('the key "input" is missing: a file, a folder, or a list of them')
    if not all(map(_is_input, inputs)):
        raise UsageError(f'"input" takes paths or tables, not {given!r}')
    kind = "text" if any(types[end].options.ids == "text" for end in ends) else "auto"
    fixed = {"bipartite": ends[0] != ends[1], "ids": kind, "relation": section.get("relation", name)}
    return RelationSpec(
        name, ends, tuple(inputs), _options(section, shared, _RELATION_KEYS, **fixed), _own_fills(section)
    )


def _end(section: Mapping[str, Any], key: str, types: Collection[str], earlier: str | None) -> str:
    end = section.get(key, earlier)
    if end is None:
        raise UsageError(f'the key "{key}" is missing: the name of a type')
    if not isinstance(end, str) or end not in types:
        nearest = f" The nearest is {_nearest(str(end), types)}." if types else ""
        cause = f'"{key}" names {quoted(str(end))}, which is no type.{nearest}'
        raise UsageError(cause, "Every type has a section [vertices.NAME], which may be empty.")
    if earlier not in (None, end):
        raise UsageError(f'"{key}" names {quoted(end)}, and the graph file has {quoted(str(earlier))} there')
    return end


def _is_input(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) or hasattr(value, "__arrow_c_stream__")
