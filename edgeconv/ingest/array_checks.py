"""Checks records that arrive as arrays, and gives them the form of a `Block`. `place(i)` names record i in errors."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from edgeconv.base.arrays import Array, Ints, cast_exactly, starts_of
from edgeconv.base.missing import NO_TIME
from edgeconv.base.schema import Attribute
from edgeconv.base.strings import Names
from edgeconv.errors import Advice, InputError, advice, quoted
from edgeconv.ingest.missing import fill_advice
from edgeconv.ingest.shard import LONGEST_NAME, Rules, ShardOutput
from edgeconv.ingest.text.cells import BadCell, parse_with_missing
from edgeconv.ingest.times import ISO, counted_times
from edgeconv.kernels.arcs.payload import interleave
from edgeconv.options import AttributeType, WeightDtype, format_size

Place = Callable[[int], str]

GREATEST_INTEGER = (1 << 63) - 1
_MICROSECONDS = np.dtype("datetime64[us]")
SKIP = advice("--on-bad-line", "skip", remark="to pass over such records")


class BadRecord(InputError):
    """One record of a block cannot be read, which need not keep the others from being read."""

    index: int  # within the block


def bad_record(place: Place, index: int, problem: str, remedy: str = "", advice: Iterable[Advice] = ()) -> BadRecord:
    error = BadRecord(f"{place(index)}: {problem}", remedy, advice)
    error.index = index
    return error


def unfilled(place: Place, missing: Array, problem: str, column: Attribute, is_weight: bool) -> BadRecord:
    """For the first missing cell of a column that has no `stand_in`."""
    return bad_record(place, int(missing.argmax()), problem, advice=[fill_advice(column, is_weight)])


def add_all_but_bad(count: int, add: Callable[[int, int], None], output: ShardOutput) -> None:
    """`add` passes on the records from a start to a stop. A part with a bad record is halved until that is alone."""
    parts = [(0, count)] if count else []
    while parts:
        start, stop = parts.pop()
        try:
            add(start, stop)
        except BadRecord:
            if stop - start == 1:
                output.totals.skipped += 1
            else:
                middle = (start + stop) // 2
                parts += [(middle, stop), (start, middle)]
            output.tick(0)


def in_column(place: Place, column: str) -> Place:
    return lambda index: f"{place(index)}, {column}"


def checked_ends(sources: Array, targets: Array, rules: Rules, place: Place, out: Ints | None = None) -> Ints:
    """Source, target, source, target and so on, in `out` if that is given."""
    ends = np.empty(2 * len(sources), np.int64) if out is None else out
    if not len(ends) or _are_plainly_in_range(sources, targets, rules, ends):
        return ends
    for end, ids in enumerate((sources, targets)):
        _check_whole(ids, place)
        if int(ids.min()) < rules.low:
            raise _outside(ids, int(ids.argmin()), end, rules, place)
        if int(ids.max()) > rules.high[end]:
            raise _outside(ids, int(ids.argmax()), end, rules, place)
        ends[end::2] = ids
        if rules.shift[end]:
            ends[end::2] += rules.shift[end]
    return ends


def _are_plainly_in_range(sources: Array, targets: Array, rules: Rules, ends: Ints) -> bool:
    """The usual case in one pass, which fills `ends`: no id is negative, and their bits together are within limits."""
    if sources.dtype != targets.dtype or sources.dtype not in (np.int32, np.int64) or rules.low > 0 or any(rules.shift):
        return False
    if not all(ids.flags.c_contiguous and ids.flags.aligned for ids in (sources, targets)):
        return False
    return 0 <= interleave(sources, targets, ends) <= min(rules.high)


def checked_weights(weights: Array, dtype: str, place: Place) -> Array:
    """As int64 or float64, whichever carries `dtype`."""
    if (at := cast_exactly(weights, dtype)[1]) is not None:
        problem = f"the weight {weights[at]} does not fit {dtype}"
        wider = "float64" if weights.dtype.kind == "f" else "int64"
        is_lossless = cast_exactly(weights, wider)[1] is None
        raise bad_record(place, at, problem, advice=[advice("--weight-dtype", wider)] if is_lossless else [])
    return _widened(weights, dtype)


def weight_dtype_for(weights: Array) -> WeightDtype:
    return "float64" if weights.dtype.kind == "f" else "int64"


def attribute_type_for(dtype: np.dtype[Any]) -> AttributeType:
    """The narrowest type that holds booleans, numbers or datetime64 of that type. Of uint64, it holds most."""
    if dtype.kind == "M":
        return "time"
    if dtype.kind == "f":
        return "float32" if dtype.itemsize <= 4 else "float64"
    return "int32" if np.can_cast(dtype, np.int32) else "int64"


def checked_attribute(
    values: Array | Names, attribute: Attribute, place: Place, time_format: str = ISO
) -> Array | Names:
    """Booleans, numbers, datetime64 or text as an entry of `Block.columns`. An empty name or NaT is missing."""
    if not len(values):
        return Names.of([]) if attribute.type == "category" else np.empty(0, np.int64)
    if attribute.type == "time":
        return _times(values, time_format, place)
    if isinstance(values, Names):
        if attribute.type != "category":
            raise InputError(f"{place(0)}: expected {attribute.type}, found text")
        _check_longest(values.lengths, place)
        _check_storable(values, place)
        return values
    if values.dtype.kind == "M":
        raise InputError(f"{place(0)}: a time cannot be kept as {attribute.type}")
    if attribute.type == "category":
        words = np.where(values, b"true", b"false") if values.dtype.kind == "b" else values.astype("S")
        return _names_of_bytes(words)
    if (at := cast_exactly(values, attribute.type)[1]) is not None:
        raise bad_record(place, at, f"the value {values[at]} does not fit {attribute.type}")
    return _widened(values, attribute.type)


def spelled(ids: Array, place: Place) -> Names:
    """Numbers as the names that a text file would have for them: 5.0 is "5"."""
    if ids.dtype.kind != "f":
        return _names_of_bytes(ids.astype("S"))
    fractional = np.isfinite(ids) & (ids != np.trunc(ids))
    whole = np.where(fractional, 0, ids)
    _check_whole(whole, place)
    words = whole.astype(np.int64).astype("S")
    return _names_of_bytes(np.where(fractional, ids.astype("S"), words) if fractional.any() else words)


def interleaved(sources: Names, targets: Names, place: Place) -> Names:
    """Source, target, source, target and so on."""
    check_lengths(sources.lengths, place)
    check_lengths(targets.lengths, place)
    by_turns = np.arange(2 * len(sources)).reshape(2, len(sources)).T.ravel()
    return Names.joined([sources, targets]).take(by_turns)


def check_lengths(lengths: Array, place: Place) -> None:
    if len(lengths) and lengths.min() == 0:
        raise bad_record(place, int(lengths.argmin()), "an id is empty")
    _check_longest(lengths, place)


def _check_longest(lengths: Array, place: Place) -> None:
    if len(lengths) and lengths.max() > LONGEST_NAME:
        limit = format_size(LONGEST_NAME)
        raise bad_record(place, int(lengths.argmax()), f"a name is longer than the limit of {limit}")


def _check_storable(categories: Names, place: Place) -> None:
    """A string of HDF5 ends at its first NUL."""
    if categories.text.min(initial=1) == 0:
        at = int(np.searchsorted(categories.offsets, categories.offsets[0] + categories.text.argmin(), "right")) - 1
        problem = f"the category {quoted(categories[at])} holds a NUL character, which HDF5 cannot store"
        raise bad_record(place, at, problem, "Remove or replace that character.")


def _check_whole(ids: Array, place: Place) -> None:
    if ids.dtype.kind != "f":
        return
    # From this size on, a float may be a neighbour of the id that was meant.
    limit = 2.0 ** min(np.finfo(ids.dtype).nmant + 1, 63)
    with np.errstate(invalid="ignore"):
        exact = (ids == np.trunc(ids)) & (abs(ids) < limit)
    if not exact.all():
        at = int(exact.argmin())
        raise bad_record(place, at, f"expected an integer id that {ids.dtype} holds exactly, found {ids[at]}")


def _outside(ids: Array, at: int, end: int, rules: Rules, place: Place) -> InputError:
    cause, remedy = rules.outside(int(ids[at]), end)
    options = [advice("--ids", "text")] if int(ids[at]) > GREATEST_INTEGER else rules.limit_advice
    return bad_record(place, at, cause, remedy, options)


def _widened(values: Array, dtype: str) -> Array:
    with np.errstate(invalid="ignore"):  # widening a signalling NaN raises that flag
        return np.ascontiguousarray(values, np.int64 if np.dtype(dtype).kind == "i" else np.float64)


def _times(values: Array | Names, time_format: str, place: Place) -> Array:
    """Numbers are read as the text that a file would have for them."""
    if not isinstance(values, Names):
        if values.dtype.kind == "M":
            return _microseconds(values, place)
        if (moments := counted_times(values, time_format)) is not None:
            return moments
        values = _names_of_bytes(_digits(values))
    try:
        parsed, missing = parse_with_missing(values, "time", time_format=time_format)
    except BadCell as cell:
        raise bad_record(place, cell.index, f"the cell {quoted(cell.text)} {cell.problem}", cell.remedy) from None
    return np.where(missing, NO_TIME, parsed)


def _digits(numbers: Array) -> Array:
    """20240314.0 has those of an integer, and NaN has none."""
    if numbers.dtype.kind != "f":
        return numbers.astype("S")
    is_whole = (numbers == np.trunc(numbers)) & (np.abs(numbers) < 2.0**63)
    words = np.where(is_whole, numbers, 0).astype(np.int64).astype("S32")
    words[~is_whole] = numbers[~is_whole].astype(np.float64).astype("S32")
    words[np.isnan(numbers)] = b""
    return words


def _microseconds(times: Array, place: Place) -> Ints:
    """Finer times are rounded down."""
    if times.dtype != _MICROSECONDS and np.can_cast(times.dtype, _MICROSECONDS):
        # Depending on its version, NumPy would wrap around or raise an error that names no record.
        farthest = np.datetime64(np.iinfo(np.int64).max, "us").astype(times.dtype).astype(np.int64)
        if (too_far := np.abs(times.astype(np.int64)) >= farthest).any():  # the size of NaT wraps to below 0
            at = int(too_far.argmax())
            raise bad_record(place, at, f"the time {times[at]} is too far from 1970 to count in microseconds")
    return np.ascontiguousarray(times, _MICROSECONDS).view(np.int64)


def _names_of_bytes(padded: Array) -> Names:
    """From NumPy's strings of one width, where these hold no zero bytes but their padding."""
    letters = np.ascontiguousarray(padded).view(np.uint8)
    return Names(letters[letters != 0], starts_of(np.strings.str_len(padded)))
