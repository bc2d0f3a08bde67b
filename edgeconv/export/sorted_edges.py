"""The file that `SortedEdges.open` maps."""

from edgeconv.export.writing import ExportJob
from edgeconv.store.sorted_edges import file_header, keys_of


def write(job: ExportJob) -> None:
    header = job.header
    job.put(file_header(header.num_vertices, header.num_arcs, bool(header.schema.directed), None))
    job.put_arcs(lambda block: keys_of(block.sources, block.targets))
