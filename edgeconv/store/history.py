"""What a graph file remembers of how it was made, so that edges can be added as if they had been there from the start.

It is stored in the provenance. Releases up to 0.2.0 stored none, so for their files it is worked out from the rest.
"""

import re
from dataclasses import dataclass, field, fields
from typing import Any, Self

from edgeconv.options import GraphOptions, ReadingOptions
from edgeconv.store.layout import Header

# How the notes of those releases name a graph file, and a format that says itself how its ids become rows.
_GRAPH_FILE = re.compile(r"(^|: )edgeconv file")
_DECLARING = re.compile(r"(^|: )(Matrix Market|KONECT|DIMACS|PACE|METIS|Edge Vector|SciPy matrix|adjacency|edgeconv)")
_END_TITLES = re.compile(r'"([^"]*)" -> "([^"]*)"')


@dataclass(frozen=True, kw_only=True)
class History:
    """It covers all records, also those that came by way of other graph files."""

    options: dict[str, Any] = field(default_factory=dict)  # the reading and graph options that were given
    untold: tuple[str, ...] = ()  # options of which it is not known whether, or how, they were given
    input_name: str = ""  # of the first input that was no graph file
    end_titles: tuple[str, ...] = ()  # of its source and target columns, if it had titles
    value_titles: dict[str, str] = field(default_factory=dict)  # of its other columns that were read, by role
    time_orders: dict[str, str] = field(default_factory=dict)  # by column: "day first" or the like, if its dates told
    # By column: the times in --fill and --where that were not in ISO 8601, each with that spelling.
    time_values: dict[str, dict[str, str]] = field(default_factory=dict)
    had_weights: bool = False  # an input had, although --duplicates count may have replaced them
    automatic_ids: bool = False  # neither an option nor a format has said whether integers are kept
    had_table: bool = False  # a table or a graph file gave the vertices, so the records alone do not tell them
    records: int = 0
    merged_duplicates: bool = False
    dropped_loops: bool = False

    @classmethod
    def of(cls, provenance: dict[str, Any], header: Header) -> Self:
        if "history" not in provenance:
            return cls._of_early_release(provenance, header)
        stored: dict[str, Any] = {
            name: tuple(one) if isinstance(one, list) else one for name, one in provenance["history"].items()
        }
        return cls(**{one.name: stored[one.name] for one in fields(cls) if one.name in stored})

    @classmethod
    def _of_early_release(cls, provenance: dict[str, Any], header: Header) -> Self:
        """Its provenance tells of the last run alone. If that read only graph files, the graph's rules are lost."""
        schema, notes = header.schema, provenance.get("notes", [])
        known = {one.name for group in (ReadingOptions, GraphOptions) for one in fields(group)}
        options = {name: value for name, value in provenance.get("options", {}).items() if name in known}
        from_graph_files = [bool(_GRAPH_FILE.search(note)) for note in notes]
        untold = []
        if "options" not in provenance or (notes and all(from_graph_files)):
            untold = ["source", "transpose", *(name for name in ("self_loops", "duplicates") if name not in options)]
            if "duplicates" in untold and (header.multigraph or schema.duplicates == "count"):
                untold.remove("duplicates")
        records = provenance.get("records", header.num_edges)
        may_have_lost = records > header.num_edges or any(from_graph_files)
        is_declared = any(map(_DECLARING.search, notes))
        is_chosen = bool(options.keys() & {"ids", "id_base", "num_vertices", "vertices"})
        titles = _END_TITLES.search(" ".join(notes))
        return cls(
            options=options,
            untold=tuple(untold),
            input_name=next((name for name in provenance.get("inputs", []) if not name.endswith(".h5")), ""),
            end_titles=titles.groups() if titles else (),
            had_weights=is_declared or not notes or any("weights from" in note for note in notes),
            automatic_ids=not (untold or is_declared or is_chosen) and len(schema.spaces) == 1 and schema.ids != "text",
            records=records,
            merged_duplicates=may_have_lost and schema.duplicates != "keep",
            dropped_loops=may_have_lost and schema.self_loops == "drop",
        )
