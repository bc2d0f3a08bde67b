"""Galois's .gr, version 1. Weights keep their type, of which the file records only the size."""

import numpy as np

from edgeconv.export.writing import ExportJob


def write(job: ExportJob) -> None:
    header = job.header
    size = np.dtype(header.schema.weight_dtype).itemsize if header.schema.weight_dtype else 0
    job.put([1, size, header.num_vertices, header.num_arcs], np.uint64)
    job.put_row_ends(lambda ends: ends)
    job.put_arcs(lambda block: block.targets.astype(np.uint32))
    job.put([0] * (header.num_arcs % 2), np.uint32)  # the weights start at a multiple of 8 bytes
    if header.schema.weight_dtype:
        job.put_arcs(lambda block: np.asarray(block.weights))
        if header.schema.weight_dtype != "int32" and job.options.weight_dtype is None:
            job.warnings.append(
                f"Galois's programs read weights as 32-bit integers, and would garble these of type "
                f"{header.schema.weight_dtype}; see --weight-dtype int32"
            )
