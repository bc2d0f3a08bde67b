"""The columns of arcs and vertices, from the form in which they are stored to the one that users see."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from edgeconv.base.arrays import Array
from edgeconv.base.missing import NO_CODE
from edgeconv.base.schema import Attribute
from edgeconv.errors import UsageError, quoted
from edgeconv.store.group import Group
from edgeconv.store.labels import decoded
from edgeconv.store.reader import GraphFile

EDGE_ID = "edge_id"  # the title of the edge ids, beside the names of attributes


def attribute_named(attributes: Iterable[Attribute], name: str, if_none: str = "the graph has none") -> Attribute:
    """Raises KeyError if there is none."""
    by_name = {attribute.name: attribute for attribute in attributes}
    if name not in by_name:
        known = f"there are {', '.join(map(quoted, by_name))}" if by_name else if_none
        raise KeyError(f"no attribute is named {quoted(name)}: {known}")
    return by_name[name]


def as_shown(attribute: Attribute, stored: Array) -> Array:
    """A view in which times are datetime64. Categories stay codes. What is missing is NaT or -1."""
    return stored.view("datetime64[us]") if attribute.type == "time" else stored


def no_edge_ids() -> UsageError:
    return UsageError("the graph has no edge ids", "Convert it with --edge-ids.")


def read_columns(file: GraphFile, start: int, stop: int) -> dict[str, Array]:
    """The `checked_columns` of consecutive arcs."""
    return checked_columns(file, lambda dataset: file.read(dataset, start, stop))


def checked_columns(file: GraphFile, read: Callable[[str], Array]) -> dict[str, Array]:
    """The attributes and edge ids that `read` gives, by the name of their dataset. Every code but -1 has a name."""
    header, columns = file.header, {}
    for attribute in header.schema.columns:
        values = columns[attribute.dataset] = read(attribute.dataset)
        names = header.categories.get(attribute.name)
        if names and len(values) and not NO_CODE <= values.min() <= values.max() < names.count:
            raise file.damaged(f"{attribute.dataset} holds a code that has no name")
    if header.schema.edge_ids:
        columns["edge_ids"] = read("edge_ids")
    return columns


def column_titles(file: GraphFile, taken: Iterable[str]) -> list[str]:
    """The titles of the attributes and then of the edge ids, in a table whose other columns have the `taken` ones."""
    titles = [attribute.name for attribute in file.schema.columns] + ([EDGE_ID] if file.schema.edge_ids else [])
    everything = [*taken, *titles]
    if repeated := next((title for title in titles if everything.count(title) > 1), None):
        raise UsageError(
            f"the attribute {quoted(repeated)} of {file.path} has the name of another column",
            "Convert again, and name it as in --attribute NAME=COL.",
        )
    return titles


def column_lists(file: GraphFile, columns: dict[str, Array]) -> list[list[Any]]:
    """What `read_columns` gave as Python objects, in the order of `column_titles`."""
    lists = [as_objects(file, attribute, columns[attribute.dataset]) for attribute in file.schema.columns]
    return [*lists, columns["edge_ids"].tolist()] if file.schema.edge_ids else lists


def as_objects(group: Group, attribute: Attribute, stored: Array) -> list[Any]:
    """Checked values of one of the group's columns. Times are naive, and in UTC. A missing time or category is None."""
    values = as_shown(attribute, stored)
    if attribute.type == "category":
        names, is_present = np.full(len(values), None), values != NO_CODE
        names[is_present] = np.array(
            decoded(group, group.category_names(attribute.name).take(values[is_present])), object
        )
        values = names
    return list(values.tolist())
