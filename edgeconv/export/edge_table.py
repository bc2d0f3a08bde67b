"""The table of edges that edge lists and Parquet hold: source, target, and whatever else the graph has."""

from edgeconv.base.arrays import Array
from edgeconv.base.strings import Names
from edgeconv.export.writing import ExportJob
from edgeconv.store.arcs import ArcBlock, EndSides
from edgeconv.store.columns import column_titles


def titles_of(job: ExportJob) -> list[str]:
    first = ["source", "target", "weight"] if job.schema.weight_dtype else ["source", "target"]
    return first + column_titles(job.file, first)


def columns_of(job: ExportJob, block: ArcBlock, sides: EndSides) -> list[Array | Names]:
    """In the order of the titles, for arcs that give each edge once. Categories come as their names."""
    names = job.names
    return [names.input_ids(block.sources, sides[0]), names.input_ids(block.targets, sides[1]), *names.columns(block)]
