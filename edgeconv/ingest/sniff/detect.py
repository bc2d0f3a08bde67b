"""Decides from the head of a file which row of the registry describes it."""

from contextlib import suppress
from dataclasses import replace

from edgeconv.errors import Gravity, InputError, advice, quoted
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.missing import WEIGHT
from edgeconv.ingest.shard import STRAY_FILE, Shard
from edgeconv.ingest.sniff import foreign, ogb
from edgeconv.ingest.sniff.encodings import settle_encoding
from edgeconv.ingest.sniff.precedent import Precedent
from edgeconv.ingest.sniff.registry import (
    DEFAULT,
    FORMATS,
    GRAPH_FILE,
    SHEET_MATRIX,
    WORKBOOK,
    InputFormat,
    asked_format,
)
from edgeconv.ingest.sniff.signatures import has_hdf5_magic
from edgeconv.ingest.where import subjects_of
from edgeconv.options import Options, ReadingOptions


def detect(head: Head, precedent: Precedent) -> Shard:
    options = precedent.options

    def describe(candidate: Options) -> Shard:
        head.start_over(candidate)
        # Remembered columns must not turn a file of another kind, such as an adjacency list, into delimited text.
        chooser = candidate if precedent.is_named_alike(head.file.suffix) else replace(options, format=candidate.format)
        shard = _described(_format_of(head, chooser, candidate), head, candidate)
        shard.notes += head.notes
        if shard.named_by and precedent.history.had_table:
            text = f"its vertices are named by {quoted(shard.named_by)}, and those of {precedent.origin} by a table"
            remedy = "If that was another key, convert this file alone with --vertex-id, and join the two graph files."
            shard.doubts.append(shard.doubt(f"{text}. {remedy}", gravity=Gravity.ROWS))
        return shard

    try:
        return precedent.described(describe, head.file.suffix)
    except InputError as error:
        if head.file.tar and options.member is None and not head.is_whole:
            first = f"This is {quoted(head.file.tar.name)}, the archive's first file of data; see --member."
            error.remedy = f"{error.remedy} {first}".strip()
        error.advice = (*head.file.choices, *error.advice)  # Just one file of the folder may hold the edges.
        raise


def _format_of(head: Head, options: Options, spelling: ReadingOptions) -> InputFormat:
    """`--format` wins over whatever the file looks like."""
    chosen = asked_format(options)
    if chosen is None or (has_hdf5_magic(head) and not chosen.binary):
        chosen = _recognised(head, binary=True)
    elif chosen.name == SHEET_MATRIX.name and WORKBOOK.recognises(head):
        chosen = SHEET_MATRIX
    if chosen is GRAPH_FILE:  # that the source of graph files has not taken
        head.file.require_seeking("HDF5")
        raise head.error(None, "it is HDF5, and the other files of its folder are not", STRAY_FILE)
    if chosen is None:
        foreign.refuse_binary(head)
    if chosen is None or not chosen.binary:
        settle_encoding(head, spelling)
    if chosen is not None:
        return chosen
    chosen = _text_format(head)
    chooses_ends = options.source is not None or options.target is not None
    if chosen is DEFAULT and not chooses_ends:
        foreign.refuse_lookalikes(head)
    return DEFAULT if chosen.is_delimited and (chooses_ends or options.weight is not None) else chosen


def _recognised(head: Head, binary: bool) -> InputFormat | None:
    return next((row for row in FORMATS if row.binary == binary and row.recognises(head)), None)


def _text_format(head: Head) -> InputFormat:
    """Content counts for more than a name: a download that failed is a web page, whatever its suffix."""
    if chosen := _recognised(head, binary=False):
        return chosen
    foreign.refuse_text(head)
    if chosen := next((row for row in FORMATS if row.suffix_settles and head.file.suffix in row.suffixes), None):
        return chosen
    foreign.refuse_misnamed(head)
    return DEFAULT


def _described(chosen: InputFormat, head: Head, options: Options) -> Shard:
    tests_unkept_weight = options.no_weights and WEIGHT in options.tested_types()
    shard = _with_unkept_weight(chosen, head, options) if tests_unkept_weight else chosen.describe(head, options)
    if not shard.empty:
        subjects_of(shard, options)  # a refusal that comes now lets other remembered options be tried
    if options.weight is not None and shard.schema.weight_dtype is None and not shard.empty:
        raise shard.error(f"--weight asks for weights, and this {shard.format} file has none")
    if options.attribute and not shard.schema.columns and not shard.empty:
        raise shard.error(f"--attribute asks for a column, and this {shard.format} file has none to give")
    _refuse_ends_in_folders(shard)
    ogb.check_path(shard, options)
    return shard


def _with_unkept_weight(chosen: InputFormat, head: Head, options: Options) -> Shard:
    """Unless a column goes by the name "weight", the weights are found as if they were to be kept."""
    with suppress(InputError):
        if (shard := chosen.describe(head, options)).subjects:
            return shard
    shard = chosen.describe(head, replace(options, no_weights=False))
    shard.unkept_weight = shard.schema.weight_dtype
    shard.declare(weight_dtype=None)
    return shard


def _refuse_ends_in_folders(shard: Shard) -> None:
    """Spark calls columns without titles _c0, _c1 and so on. One that became a folder is no longer in its place."""
    moved = [key for key, _ in shard.file.partition if key in ("_c0", "_c1")]
    if moved and shard.columns and shard.columns.are_guessed:
        raise shard.error(
            f"the column {quoted(moved[0])} is in the names of its folders, so the first two that remain are no edge",
            "Name the columns of source and target. In text only the lines are read, so save that as Parquet.",
            [advice("--source", "_c0", "--target", "_c1")],
        )
