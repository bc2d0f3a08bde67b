"""Matrix Market coordinates. An undirected graph is symmetric, and lists its lower triangle."""

import numpy as np

from edgeconv.base.arrays import Array
from edgeconv.base.printing import lines
from edgeconv.export.writing import ExportJob
from edgeconv.store.arcs import ArcBlock


def write(job: ExportJob) -> None:
    header, rectangular = job.header, job.options.rectangular
    left = header.schema.left_vertices or 0

    def render(block: ArcBlock) -> Array:
        if rectangular:
            rows, columns = np.minimum(block.sources, block.targets), np.maximum(block.sources, block.targets) - left
        else:
            rows, columns = (block.sources, block.targets) if header.schema.directed else (block.targets, block.sources)
        return lines(
            [rows + 1, columns + 1, *([] if block.weights is None else [block.weights])], memory=job.memory
        ).text

    field = (
        "pattern" if not header.schema.weight_dtype else "integer" if "int" in header.schema.weight_dtype else "real"
    )
    symmetry = "general" if header.schema.directed or rectangular else "symmetric"
    height, width = (left, header.num_vertices - left) if rectangular else (header.num_vertices, header.num_vertices)
    job.put(f"%%MatrixMarket matrix coordinate {field} {symmetry}\n{height} {width} {header.num_edges}\n".encode())
    job.put_arcs(render, once=True)
