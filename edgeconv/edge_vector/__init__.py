"""The Edge Vector representation: its dense and index forms as arrays, and the .evz file."""

from edgeconv.edge_vector.archive import load, save
from edgeconv.edge_vector.codec import MAX_DENSE_ENTRIES, EdgeIndex, EdgeVector, pairs, positions

__all__ = ["MAX_DENSE_ENTRIES", "EdgeIndex", "EdgeVector", "load", "pairs", "positions", "save"]
