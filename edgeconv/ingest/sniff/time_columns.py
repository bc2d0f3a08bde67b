"""Settles which columns of some inputs hold times and in which format, from their samples and from `--time-format`.

The inputs share what their samples show of a column, but one column never speaks for another.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import median

from edgeconv.base.missing import NO_TIME
from edgeconv.base.schema import Attribute
from edgeconv.errors import Advice, InputError, UsageError, advice, quoted
from edgeconv.ingest.missing import typed_value
from edgeconv.ingest.shard import Shard
from edgeconv.ingest.sniff.precedent import Precedent
from edgeconv.ingest.sniff.titles import names_a_time
from edgeconv.ingest.times import EVIDENT, ISO, ORDERS, TimeSample, iso_text, moments_of, spelled_out
from edgeconv.options import ANY_COLUMN, TIME_UNITS, Options

_USUAL_MOMENTS = range(315_532_800 * 10**6, 4_102_444_800 * 10**6)  # 1980 to 2099
_APART = "Convert each by itself, and then join the graph files."


@dataclass
class SettledTimes:
    """Each by the name of a column. The last two are as in `History`."""

    names: list[str] = field(default_factory=list)  # of all that hold times
    orders: dict[str, str] = field(default_factory=dict)
    values: dict[str, dict[str, str]] = field(default_factory=dict)

    def fills(self, options: Options) -> dict[str, str]:
        """Those of the options, with times in ISO 8601."""
        return {name: self.values.get(name, {}).get(value, value) for name, value in options.fills().items()}


@dataclass
class _Column:
    """An attribute, or a column that is only tested, in all inputs."""

    name: str
    samples: list[tuple[Shard, TimeSample]] = field(default_factory=list)
    is_time: bool = False  # by the type that it has in some input
    is_kept: bool = False
    given: str | None = None  # its --time-format
    is_forced: bool = False  # that holds even for an input whose sample speaks against it

    @property
    def first(self) -> tuple[Shard, TimeSample]:
        return next((pair for pair in self.samples if pair[1].cells), self.samples[0])

    @property
    def holds_numbers(self) -> bool:
        return any(sample.holds_numbers for _, sample in self.samples)

    def fits(self, time_format: str) -> bool:
        return any(_fits(sample, time_format) for _, sample in self.samples)

    def is_usual_as(self, time_format: str) -> bool:
        return any(_is_usual(sample, time_format) for _, sample in self.samples)


def settle_times(
    shards: Sequence[Shard], options: Options, precedent: Precedent | None = None, *, insists: bool
) -> SettledTimes:
    """Gives the shards their `time_formats`, and the type time where an option calls for that.

    `precedent` tells of a graph file to which they add. `insists` says that the formats of the options can be meant
    for no other inputs, so that one which fits nothing here leads to an error.
    """
    precedent, columns = precedent or Precedent(options), _columns_of(shards)
    earlier = precedent.history
    _assign_formats([column for column in columns if column.samples], options, insists)
    times = [column for column in columns if column.is_time or column.given]
    settled, unclear = SettledTimes([column.name for column in times], values=dict(earlier.time_values)), []
    for column in times:
        orders = _possible_orders(column, earlier.time_orders.get(column.name), precedent.origin)
        if len(orders) > 1:
            unclear.append((column, orders))
        elif orders:
            settled.orders[column.name] = orders[0]
    if unclear:
        raise _unclear_order(unclear, by_name=len(times) > 1 or not insists or bool(options.time_format))
    for column in times:
        order = settled.orders.get(column.name)
        for shard, sample in column.samples:
            _apply(shard, column, _format_for(shard, sample, column, order, options))
        values = _respelled(_values_for(column.name, shards, options), column.given or order)
        if values := values | earlier.time_values.get(column.name, {}):
            settled.values[column.name] = values
    for shard in shards:
        shard.time_values = settled.values
    return settled


def check_time_formats(options: Options, names: Sequence[str]) -> None:
    """Refuse a `--time-format` for none of these columns, which are all that hold times."""
    remedy = "Keep a column with --attribute or --vertex-attribute, and name it as in --time-format NAME=FORMAT."
    for name, time_format in options.time_formats().items():
        if name == ANY_COLUMN and not names:
            raise UsageError(f"--time-format {quoted(time_format)} fits none of the columns that are read", remedy)
        if name not in (ANY_COLUMN, *names):
            raise UsageError(f"--time-format names {quoted(name)}, and no such column is read as times", remedy)


def time_names(columns: Iterable[Attribute]) -> list[str]:
    return [column.name for column in columns if column.type == "time"]


def _columns_of(shards: Sequence[Shard]) -> list[_Column]:
    columns: dict[str, _Column] = {}
    for shard in (shard for shard in shards if not shard.empty):
        kept = {one.name: one.type for one in shard.schema.columns}
        for name, type in ({one.name: one.type for one in shard.subjects if one.is_unkept} | kept).items():
            column = columns.setdefault(name, _Column(name))
            column.is_time |= type == "time"
            column.is_kept |= name in kept
            column.samples += [(shard, shard.time_samples[name])] if name in shard.time_samples else []
    return list(columns.values())


def _fits(sample: TimeSample, time_format: str) -> bool:
    if time_format in TIME_UNITS and sample.is_iso:  # such as 20240229
        return False
    return 2 * len(sample.moments(time_format)) >= max(1, len(sample.cells))


def _is_usual(sample: TimeSample, time_format: str) -> bool:
    return _fits(sample, time_format) and int(median(sample.moments(time_format))) in _USUAL_MOMENTS


def _assign_formats(columns: list[_Column], options: Options, insists: bool) -> None:
    formats = options.time_formats()
    for column in columns:
        column.given = formats.get(column.name)
        column.is_forced = insists and column.given is not None and not column.fits(column.given)
    if (common := formats.get(ANY_COLUMN)) is None:
        return
    is_needed = insists and not any(column.given for column in columns)
    chosen = _served_by(common, columns, options, is_needed)
    if not chosen:  # Then the reader is to name a cell that contradicts it.
        swapped = common.replace("%d", "%_").replace("%m", "%d").replace("%_", "%m")
        times = [column for column in columns if column.is_time and not column.given]
        chosen = [one for one in times if is_needed or (one.fits(swapped) and not one.fits(EVIDENT))]
        if is_needed and not chosen and len(columns) == 1 and columns[0].holds_numbers:
            chosen = columns
        for column in chosen:
            column.is_forced = is_needed
    for column in chosen:
        column.given = common


def _served_by(time_format: str, columns: list[_Column], options: Options, is_needed: bool) -> list[_Column]:
    """A format without a name is for the columns that it fits, but plain numbers must show that they are times."""
    fitting = [column for column in columns if not column.given and column.fits(time_format)]
    numbers = [column for column in fitting if column.holds_numbers and not column.is_time]
    chosen = [column for column in fitting if column.is_time or not column.holds_numbers]
    chosen += [column for column in numbers if not column.is_kept and _is_compared_with_times(column, options)]
    if any(column.holds_numbers and (column.is_time or column.given) for column in columns):
        return chosen  # the user has said which numbers are times
    return chosen + _likeliest([column for column in numbers if column.is_kept], time_format, is_needed and not chosen)


def _is_compared_with_times(column: _Column, options: Options) -> bool:
    values = (condition.value for condition in options.conditions() if condition.name == column.name)
    return any(typed_value(value, "float64") is None for value in values)


def _likeliest(numbers: list[_Column], time_format: str, is_needed: bool) -> list[_Column]:
    """At most one of these columns of numbers, since a rating or a price must not become a time unasked."""
    usual = [column for column in numbers if column.is_usual_as(time_format)]
    likely = usual or ([one for one in numbers if names_a_time(one.name)] or numbers if is_needed else [])
    if len(likely) > 1:
        names = [column.name for column in likely]
        ways = [_naming({name: time_format}, f"if only {quoted(name)} does") for name in names]
        cause = f"--time-format {time_format} does not say which of {', '.join(map(quoted, names))} hold times"
        raise likely[0].first[0].error(cause, "", [_naming(dict.fromkeys(names, time_format), "if all do"), *ways])
    for column in likely if not usual else ():
        shard, sample = next(pair for pair in column.samples if _fits(pair[1], time_format))
        text = f"--time-format {time_format} was taken to be for {quoted(column.name)}, which then has times such as "
        meant = _naming({column.name: time_format}, "if that is meant")
        shard.doubts.append(shard.doubt(text + spelled_out(sample.moments(time_format)[0]), meant))
    return likely


def _possible_orders(column: _Column, remembered: str | None, origin: str) -> list[str]:
    """Those that suit all inputs, or none if no order is needed. Raises if the inputs contradict each other."""
    if column.given:
        return []
    orders, settler = ([remembered], f"the inputs of {origin}") if remembered else ([], "")
    for shard, sample in column.samples:
        if not sample.orders:
            continue
        common = [order for order in sample.orders if order in (orders or ORDERS)]
        if not common:
            cause = f"the inputs do not match: {quoted(column.name)} has the {orders[0]} in {settler}"
            raise InputError(f"{cause}, but is {quoted(sample.witness)} in {shard.file.name}", _APART)
        if common != orders:
            orders, settler = common, f"{shard.file.name} ({quoted(sample.witness)})"
    return orders


def _unclear_order(unclear: list[tuple[_Column, list[str]]], by_name: bool) -> InputError:
    """Each piece of advice settles all these columns."""
    firsts = {column.name: next(pair for pair in column.samples if pair[1].orders) for column, _ in unclear}
    (shard, sample), ways = firsts[unclear[0][0].name], []
    for order in unclear[0][1]:
        patterns = {
            column.name: dict(firsts[column.name][1].patterns)[order if order in orders else orders[0]]
            for column, orders in unclear
        }
        remark = _reading(sample.witness, order)
        ways.append(_naming(patterns if by_name else {ANY_COLUMN: next(iter(patterns.values()))}, remark))
    parts = "day, month and year" if ORDERS[-1] in unclear[0][1] else "day and month"
    cause = f"the dates of {', '.join(map(quoted, firsts))}, such as {quoted(sample.witness)}, do not show"
    return shard.error(f"{cause} the order of {parts}", "Give it with --time-format.", ways)


def _format_for(shard: Shard, sample: TimeSample, column: _Column, order: str | None, options: Options) -> str:
    """An input whose dates are evident needs no format, whatever the others have."""
    is_evident = _fits(sample, EVIDENT)
    if column.given and (column.is_forced or not is_evident or _fits(sample, column.given)):
        return column.given
    if order and (sample.orders or not is_evident):
        return order
    if sample.holds_numbers and not sample.moments(EVIDENT) and _is_time_in(shard, column.name):
        units = [unit for unit in TIME_UNITS if _is_usual(sample, unit)] or list(TIME_UNITS)
        ways = [_naming({column.name: unit}, remark) for unit in units if (remark := _reading(sample.cells[0], unit))]
        cause = f"expected a date or a time, found the number {sample.cells[0]} in {quoted(column.name)}"
        raise shard.error(cause, "Give its unit with --time-format, or keep it as a number.", ways)
    # Releases have skipped any other form among ISO times, and such a command must go on giving the same graph.
    return ISO if sample.is_iso and options.on_bad_line == "skip" else EVIDENT


def _is_time_in(shard: Shard, name: str) -> bool:
    return name in [*time_names(shard.schema.columns), *(one.name for one in shard.subjects if one.type == "time")]


def _apply(shard: Shard, column: _Column, time_format: str) -> None:
    name = column.name
    shard.time_formats[name] = time_format
    if column.given:
        shard.declare(columns=tuple(replace(c, type="time") if c.name == name else c for c in shard.schema.columns))
        shard.subjects = tuple(
            replace(one, type="time") if one.name == name and one.is_unkept else one for one in shard.subjects
        )
        shard.valueless -= {name}
    if time_format not in (ISO, EVIDENT):
        how = f"with the {time_format}" if time_format in ORDERS else f"as {quoted(time_format)}"
        shard.notes.append(f"times of {quoted(name, 30)} {how}")


def _values_for(name: str, shards: Sequence[Shard], options: Options) -> list[str]:
    """What `--fill` and `--where` give for that column."""
    subjects = (one for shard in shards for one in shard.subjects if not one.tests_weight)
    names = {name, *(one.name for one in subjects if one.attribute == name)}
    fills = [value for filled, value in options.fills().items() if filled == name]
    return fills + [condition.value for condition in options.conditions() if condition.name in names]


def _respelled(values: Iterable[str], time_format: str | None) -> dict[str, str]:
    """In ISO 8601, those that are written like the cells, or in any other way that has only one meaning."""
    respelled = {}
    for value in values:
        for formats in ([time_format or EVIDENT], [EVIDENT], ORDERS):
            if len(moments := {int(moments_of([value], one)[0]) for one in formats} - {NO_TIME}) == 1:
                if moments != {typed_value(value, "time")}:
                    respelled[value] = iso_text(moments.pop())
                break
    return respelled


def _reading(cell: str, time_format: str) -> str:
    moment = int(moments_of([cell], time_format)[0])
    return "" if moment == NO_TIME else f"{cell} is {spelled_out(moment)}"


def _naming(formats: Mapping[str, str], remark: str) -> Advice:
    """It has been tried on the samples. A trial on the heads would drop it for any other fault that they have."""
    values = (f"{name}={one}" if name != ANY_COLUMN else one for name, one in formats.items())
    return advice(*(word for one in values for word in ("--time-format", one)), remark=remark)._replace(is_proven=True)
