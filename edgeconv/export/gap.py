"""The GAP benchmark suite's .sg, and .wsg with a weight after each target. A directed graph holds its in-edges too."""

import numpy as np

from edgeconv.base.arrays import Array
from edgeconv.errors import InputError
from edgeconv.export.writing import ExportJob
from edgeconv.store.arcs import ArcBlock
from edgeconv.store.reader import GraphFile


def write(job: ExportJob) -> None:
    header = job.header
    if job.format == "wsg" and not header.schema.weight_dtype:
        raise InputError(f"the format wsg needs weights, and {job.subject} is exported without", "Export to .sg.")
    job.put([bool(header.schema.directed)])
    job.put([header.num_arcs, header.num_vertices], np.int64)
    _write_csr(job, job.file)
    if header.schema.directed:
        with job.transposed() as transposed:
            _write_csr(job, transposed)


def _write_csr(job: ExportJob, file: GraphFile) -> None:
    def neighbours(block: ArcBlock) -> Array:
        targets = block.targets.astype(np.int32)
        return targets if block.weights is None else np.column_stack([targets, job.typed(block.weights, np.int32)])

    job.put([0], np.int64)
    job.put_row_ends(lambda ends: ends, file)
    job.put_arcs(neighbours, file)
