"""The table of edges that edge lists and Parquet hold: source, target, and whatever else the graph has."""

from edgeconv.base.arrays import Array
from edgeconv.base.strings import Names
from edgeconv.export.writing import ExportJob
from edgeconv.store.arcs import ArcBlock
from edgeconv.store.columns import as_shown, column_titles
from edgeconv.store.labels import input_ids


def titles_of(job: ExportJob) -> list[str]:
    first = ["source", "target", "weight"] if job.schema.weight_dtype else ["source", "target"]
    return first + column_titles(job.file, first)


def columns_of(job: ExportJob, block: ArcBlock) -> list[Array | Names]:
    """In the order of the titles. Categories come as their names."""
    columns: list[Array | Names] = [input_ids(job.file, block.sources), input_ids(job.file, block.targets)]
    if block.weights is not None:
        columns.append(block.weights)
    for attribute in job.schema.columns:
        values = as_shown(attribute, block.columns[attribute.dataset])
        columns.append(job.file.category_names(attribute.name).take(values) if attribute.type == "category" else values)
    return [*columns, block.columns["edge_ids"]] if job.schema.edge_ids else columns
