"""One edge to a line: blank-separated, or for the suffixes .csv and .tsv, with a header and quoted names."""

from dataclasses import replace

import numpy as np

from edgeconv.base.arrays import Array
from edgeconv.base.printing import lines
from edgeconv.export.edge_table import columns_of, titles_of
from edgeconv.export.text import csv_cells, put_csv_header, require_words, warn_of_formulas, word_cells
from edgeconv.export.writing import ExportJob
from edgeconv.store.arcs import ArcBlock, sides_of_ends

_GAP_LINES = {".el": "two integers", ".wel": "three integers of 32 bits"}


def write(job: ExportJob) -> None:
    delimiter = {".csv": b",", ".tsv": b"\t"}.get(job.suffix)
    may_be_integers = bool(job.schema.weight_dtype) and "float" not in (job.options.weight_dtype or "")
    as_integers = job.suffix == ".wel" and may_be_integers and job.weights_fit(np.int32)
    sides, categories = sides_of_ends(job.file), job.names.categories.values()

    def render(block: ArcBlock) -> Array:
        if as_integers:  # GAP stops reading at the point of 2.0
            block = replace(block, weights=np.asarray(block.weights, np.int32))
        columns = columns_of(job, block, sides)
        cells = [csv_cells(job, column) for column in columns] if delimiter else list(map(word_cells, columns))
        return lines(cells, delimiter or b" ", memory=job.memory).text

    if delimiter:
        warn_of_formulas(job, titles_of(job), categories)
        put_csv_header(job, titles_of(job), delimiter)
    else:
        require_words(job, "Give the output the suffix .csv or .tsv, where names are quoted.", categories)
    job.put_arcs(render, once=True)
    if job.suffix in _GAP_LINES:
        _note_what_gap_would_misread(job, as_integers)


def _note_what_gap_would_misread(job: ExportJob, has_integer_weights: bool) -> None:
    """GAP reads these suffixes as a stream of integers, regardless of lines, and stops in silence at anything else."""
    is_weighted = job.suffix == ".wel"
    if job.schema.ids == "text" or len(titles_of(job)) != 2 + is_weighted or has_integer_weights != is_weighted:
        job.notes.append(
            f"GAP would misread this file, since it expects {_GAP_LINES[job.suffix]} on each line of a {job.suffix} "
            "file; for GAP, export to .sg or .wsg"
        )
