"""Decides from the head of a file which row of the registry describes it."""

from contextlib import suppress
from dataclasses import replace

from edgeconv.errors import InputError, advice, quoted
from edgeconv.ingest.appending import ImpliedRequest
from edgeconv.ingest.io.head import Head
from edgeconv.ingest.shard import Shard
from edgeconv.ingest.sniff import foreign
from edgeconv.ingest.sniff.encodings import settle_encoding
from edgeconv.ingest.sniff.registry import DEFAULT, FORMATS, InputFormat, asked_format
from edgeconv.ingest.sniff.signatures import has_hdf5_magic
from edgeconv.options import Options


def detect(head: Head, options: Options) -> Shard:
    chosen = None
    try:
        chosen = _format_of(head, options)
        shard = _described(chosen, head, options)
    except InputError as error:
        if head.file.tar and options.member is None and not head.is_whole:
            first = f"This is {quoted(head.file.tar.name)}, the archive's first file of data; see --member."
            error.remedy = f"{error.remedy} {first}".strip()
        if (choices := head.file.choices) and not head.file.name.endswith(choices[0].options[1]):
            error.advice = (choices[0], *error.advice)  # Another file of the folder is likelier to hold the edges.
        raise (chosen and _missing_columns(chosen, head, options)) or error from None
    shard.notes += head.notes
    return shard


def _format_of(head: Head, options: Options) -> InputFormat:
    """`--format` wins over whatever the file looks like. But a graph file may stand beside text that needs it."""
    chosen = asked_format(options)
    if chosen is None or (has_hdf5_magic(head) and not chosen.binary):
        chosen = _recognised(head, binary=True)
    if chosen is None:
        foreign.refuse_binary(head)
    if chosen is None or not chosen.binary:
        settle_encoding(head, options)
    if chosen is not None:
        return chosen
    chosen = _text_format(head)
    chooses_columns = any(column is not None for column in (options.source, options.target, options.weight))
    return DEFAULT if chosen.is_delimited and chooses_columns else chosen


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
    shard = chosen.describe(head, options)
    if options.weight is not None and shard.weight_dtype is None and not shard.empty:
        raise shard.error(f"--weight asks for weights, and this {shard.format} file has none")
    if options.attribute and not shard.attributes and not shard.empty:
        raise shard.error(f"--attribute asks for a column, and this {shard.format} file has none to give")
    return shard


def _missing_columns(chosen: InputFormat, head: Head, options: Options) -> InputError | None:
    """The refusal of a file that could be read, were it not for the attributes that a graph file implies."""
    if not options.attribute or not isinstance(implied := options.attribute[0], ImpliedRequest):
        return None
    with suppress(InputError):
        shard = chosen.describe(head, replace(options, attribute=()))
        names = [request.name or "" for request in options.attribute_requests()]
        # The likeliest guess is that they are the last columns, in the order in which they were first given.
        first = len(shard.column_names) - len(names) + 1
        guess = [word for column, name in enumerate(names, first) for word in ("--attribute", f"{name}={column}")]
        return shard.error(
            f"the edges of {implied.origin} have {', '.join(map(quoted, names))}, and no such columns were found here",
            "Say where each one is, as in --attribute NAME=COL.",
            [advice(*guess)] if first > (3 if shard.weight_dtype else 2) else [],
        )
    return None
