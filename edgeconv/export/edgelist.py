"""One edge to a line: blank-separated, or for the suffixes .csv and .tsv, with a header and quoted names."""

import os

from edgeconv.base.arrays import Array
from edgeconv.base.printing import lines
from edgeconv.export.edge_table import columns_of, titles_of
from edgeconv.export.text import csv_cells, put_csv_header, require_words, warn_of_formulas
from edgeconv.export.writing import ExportJob
from edgeconv.store.arcs import ArcBlock


def write(job: ExportJob) -> None:
    delimiter = {".csv": b",", ".tsv": b"\t"}.get(os.path.splitext(job.output)[1].lower())

    def render(block: ArcBlock) -> Array:
        columns = columns_of(job, block)
        cells = [csv_cells(job, column) for column in columns] if delimiter else columns
        return lines(cells, delimiter or b" ", memory=job.memory).text

    if delimiter:
        warn_of_formulas(job, titles_of(job), categories=True)
        put_csv_header(job, titles_of(job), delimiter)
    else:
        require_words(job, "Give the output the suffix .csv or .tsv, where names are quoted.", categories=True)
    job.put_arcs(render, once=True)
