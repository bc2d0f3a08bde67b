"""The facts that `edgeconv info` shows, in one pass over the row offsets."""

from collections import Counter
from typing import Any

import numpy as np

from edgeconv.base.ranges import VERTEX_COST
from edgeconv.store.arcs import offset_blocks
from edgeconv.store.labels import label_list
from edgeconv.store.reader import GraphFile


def describe(file: GraphFile) -> dict[str, Any]:
    header = file.header
    return {
        "file": file.path,
        "format_version": file.version,
        **header.attributes(),
        "weight_dtype": header.schema.weight_dtype,
        "ids": header.schema.ids,
        "index_dtype": header.index_dtype,
        "attributes": {column.name: column.type for column in header.schema.columns},
        "categories": {name: names.count for name, names in header.categories.items()},
        "edge_ids": header.schema.edge_ids,
        "degrees": _degrees(file),
        "partitions": _partitions(file),
        "checksum": file.checksum,
        "provenance": file.provenance,
    }


def _degrees(file: GraphFile) -> dict[str, Any] | None:
    """There are at most sqrt(2 x arcs) distinct degrees, so the histogram is exact and small."""
    left = file.schema.left_vertices
    histogram: Counter[int] = Counter()
    largest, hub, row = -1, 0, 0
    for offsets in offset_blocks(file):
        degrees = np.diff(offsets)
        values, counts = np.unique(degrees, return_counts=True)
        histogram.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))
        if degrees.max() > largest:
            largest, hub = int(degrees.max()), row + int(degrees.argmax())
        row += len(degrees)
    if not row:
        return None
    values, counts = np.array(sorted(histogram.items())).T
    middle = values[np.searchsorted(np.cumsum(counts), [(row - 1) // 2, row // 2], "right")]
    return {
        "min": int(values[0]),
        "median": float(middle.mean()),
        "mean": file.header.num_arcs / row,
        "max": largest,
        "max_vertex": label_list(file, np.array([hub]))[0],
        **({"max_side": "left" if hub < (left or 0) else "right"} if file.schema.has_ids_per_side else {}),
        "empty_rows": histogram[0],
        "histogram": {"degree": values.tolist(), "vertices": counts.tolist()},
    }


def _partitions(file: GraphFile) -> dict[str, Any]:
    boundaries = file.read("partitions")
    arcs = np.diff([file.read("indptr", row, row + 1)[0] for row in boundaries.tolist()])
    costs = arcs + VERTEX_COST * np.diff(boundaries)
    return {
        "boundaries": boundaries.tolist(),
        "arcs": arcs.tolist(),
        "largest_arcs_over_mean": float(arcs.max() / arcs.mean()) if arcs.any() else 1.0,
        "largest_cost_over_mean": float(costs.max() / costs.mean()) if costs.any() else 1.0,
    }
