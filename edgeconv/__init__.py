"""Edge lists of any size to partitioned CSR in one HDF5 file.

Names load on first use, so that importing the package costs nothing and starts no MPI.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from edgeconv.errors import EdgeconvError, EdgeconvWarning, FormatError, InputError, ResourceError, UsageError

if TYPE_CHECKING:
    from edgeconv.api import convert, from_edges, transform, verify
    from edgeconv.edges import Edges
    from edgeconv.graph import Graph, TypedGraph, open
    from edgeconv.report import Report
    from edgeconv.representations.hopscotch import HopscotchCSR
    from edgeconv.representations.sorted_edges import SortedEdges
    from edgeconv.store.partition import Partition
    from edgeconv.vertices import Vertices

__version__ = "0.3.0"
__all__ = [
    "EdgeconvError",
    "EdgeconvWarning",
    "Edges",
    "FormatError",
    "Graph",
    "HopscotchCSR",
    "InputError",
    "Partition",
    "Report",
    "ResourceError",
    "SortedEdges",
    "TypedGraph",
    "UsageError",
    "Vertices",
    "convert",
    "from_edges",
    "open",
    "transform",
    "verify",
]

_HOMES = {
    "Edges": "edges",
    "Graph": "graph",
    "HopscotchCSR": "representations.hopscotch",
    "Partition": "store.partition",
    "Report": "report",
    "SortedEdges": "representations.sorted_edges",
    "TypedGraph": "graph",
    "Vertices": "vertices",
    "convert": "api",
    "from_edges": "api",
    "open": "graph",
    "transform": "api",
    "verify": "api",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'edgeconv' has no attribute {name!r}")
        return getattr(import_module(f"edgeconv.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
