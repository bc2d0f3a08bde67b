"""Tries the advice of errors and doubts on the heads of the inputs, and keeps what reads them."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from itertools import groupby
from typing import Any

from edgeconv.errors import Advice, Doubt, EdgeconvError, Interrupted, UsageError, gravest_first
from edgeconv.ingest.inputs import Held, Inputs
from edgeconv.ingest.io.files import File
from edgeconv.ingest.shard import Shard
from edgeconv.ingest.sniff.heads import list_files
from edgeconv.ingest.sources.graph_files import graph_files_among
from edgeconv.ingest.trial_read import BeyondRecording, RecordedPipe
from edgeconv.options import REPEATABLE, TABLE_OPTIONS, FilePath, Options, flag
from edgeconv.parallel.team import Team

TRIED_BYTES = 1 << 16  # of each shard
MOST_TRIED_FILES = 4  # beside the one that the message names
MOST_CANDIDATES = 12
LIKELY_SCORE = 3  # of a reading with nothing against it
MOST_FILLS = 8  # in one piece of advice
# These make almost any file readable, so their success says nothing for the advice that they would be added to.
_CURES_FOR_ALL = ("--on-bad-line", "--ids", "--no-header", "--skip-rows", "--delimiter")


def with_advice(options: Options, advice: Advice) -> Options | None:
    """The options of the command with the advice added, or None if it has a flag that is not about the conversion."""
    changes: dict[str, Any] = {}
    words, by_flag = list(advice.options), {flag(field.name): field for field in fields(Options)}
    while words:
        word = words.pop(0)
        field = by_flag.get(word) or by_flag.get(re.sub("^--(no-|un)", "--", word))
        if field is None:
            return None
        if field.type in (bool, bool | None):
            changes[field.name] = word in by_flag
        elif field.name in REPEATABLE:
            changes[field.name] = (*changes.get(field.name, getattr(options, field.name)), words.pop(0))
        else:
            changes[field.name] = int(words.pop(0)) if field.type == int | None else words.pop(0)
    return replace(options, **changes)


class Adviser:
    """Knows the inputs and the options of one run. If any input is held in memory, it checks only the options."""

    def __init__(self, inputs: Sequence[FilePath | Held], options: Options, team: Team) -> None:
        self._inputs, self._options, self._team = inputs, options, team
        self._pipes: dict[str, RecordedPipe] = {}
        self._unlikely_members: set[Advice] = set()  # whose columns do not look like edges

    def listed_inputs(self) -> list[File | Held]:
        """Collective: the inputs with their folders expanded. Pipes record their start, to try advice on it too."""
        if not self._inputs:
            raise UsageError("no input was given")
        listed: list[File | Held] = []
        for is_held, group in groupby(self._inputs, callable):
            some: list[Any] = list(group)
            listed += some if is_held else list_files(some, self._team, self._options.member)
        self._pipes = {one.name: RecordedPipe.of(one) for one in listed if isinstance(one, File) and one.size is None}
        return [self._pipes.get(one.name, one) if isinstance(one, File) else one for one in listed]

    def for_error(self, error: EdgeconvError) -> tuple[Advice, ...]:
        """Collective."""
        return self.for_doubts([Doubt(error.cause, error.advice)])

    def for_doubts(self, doubts: Iterable[Doubt]) -> tuple[Advice, ...]:
        """Collective: the advice that works. Each doubt's likeliest comes before any other, and graver doubts first."""
        ordered = gravest_first(doubt for doubt in doubts if doubt.advice)
        return self._team.once(lambda: self._working(ordered)) if ordered else ()

    def _working(self, doubts: list[Doubt]) -> tuple[Advice, ...]:
        trials: dict[tuple[str, ...], Advice | None] = {}
        likeliest: list[Advice] = []
        others: list[Advice] = []
        for doubt in doubts:
            for advice in doubt.advice:
                if advice.options not in trials and len(trials) < MOST_CANDIDATES:
                    trials[advice.options] = self._tried(advice, doubt.text, may_extend=True)
            working = [tried for advice in doubt.advice if (tried := trials.get(advice.options))]
            working.sort(key=self._unlikely_members.__contains__)
            likeliest += working[:1]
            others += working[1:]
        return tuple({advice.options: advice for advice in likeliest + others}.values())

    def _tried(self, advice: Advice, message: str, may_extend: bool = False) -> Advice | None:
        """The advice if it works. If it leads to a refusal or to doubted columns, the advice for that is added."""
        try:
            options = with_advice(self._options, advice)
            # Columns are proven on the sample of one input only.
            is_proven = advice.is_proven and (len(self._inputs) < 2 or "--source" not in advice.options)
            if options is None or is_proven:
                return advice
            contradicts = self._options.directed not in (None, options.directed)
            if options == self._options or contradicts or (shards := self._read(options, message)) is None:
                return None
        except Interrupted:
            raise
        except BeyondRecording:
            return advice  # as for a later member of an archive in a pipe
        except EdgeconvError as error:
            if advice.options[0] == "--fill":  # It is needed whatever else is wrong, and so are those of other columns.
                fill = next((one.options for one in error.advice if one.options[0] == "--fill"), None)
                is_last = fill is None or fill[1] in advice.options or len(advice.options) >= 2 * MOST_FILLS
                return advice if is_last else self._tried(Advice(advice.options + (fill or ()), advice.remark), message)
            return self._extended(advice, error.advice, message) if may_extend else None
        if advice.options[0] == "--member" and any(shard.score < LIKELY_SCORE for shard in shards):
            self._unlikely_members.add(advice)
        readings = (doubt.advice for shard in shards for doubt in shard.doubts)
        better = next((choices for choices in readings if any(one.is_proven for one in choices)), ())
        return (may_extend and self._extended(advice, better, message)) or advice

    def _extended(self, advice: Advice, choices: Sequence[Advice], message: str) -> Advice | None:
        """With the likeliest choice, unless that would make any advice work, or would overrule this one."""
        is_reading = any(one.is_proven for one in choices)  # of the sample, which may offer a plainer one second
        for options, remark, _ in choices[: 1 + is_reading]:
            overrules = any(word.startswith("--") and word in advice.options for word in options)
            is_toss_up = "--time-format" in options  # which only the user can settle
            if not (overrules or is_toss_up) and (is_reading or set(options).isdisjoint(_CURES_FOR_ALL)):
                both = Advice(advice.options + options, remark if is_reading else advice.remark)
                if tried := self._tried(both, message):
                    return tried
        return None

    def _read(self, options: Options, message: str) -> Sequence[Shard] | None:
        """Raise what a run would raise for the heads. Returns their shards, unless it would skip most lines."""
        paths = [one for one in self._inputs if not callable(one)]
        if not paths or len(paths) < len(self._inputs):
            return ()
        table = options.vertices_path or ""  # a pipe or a data frame cannot be read again
        if options.vertices is not None and not (os.path.isfile(table) or os.path.isdir(table)):
            if options.vertex_attribute and options.fill:
                return ()  # without the table, a fill for one of its columns would be refused
            options = replace(options, **{name: getattr(Options, name) for name in ("vertices", *TABLE_OPTIONS)})
        files = list_files(paths, alone := Team(), options.member)
        further = files[MOST_TRIED_FILES:]
        named = [file for file in further if file.name in message][-2:] + graph_files_among(further, options)[:1]
        some = files[:MOST_TRIED_FILES] + named
        tried = [self._pipes[file.name].replay() if file.name in self._pipes else file for file in some]
        with Inputs(tried, options, alone, heads_only=True) as inputs:
            results = [inputs.trial_read(shard, TRIED_BYTES) for shard in inputs.shards if not shard.empty]
        records, skipped = sum(one.records for one in results), sum(one.skipped for one in results)
        is_read = records >= skipped if records else inputs.description.schema.num_vertices is not None
        return inputs.shards if is_read else None
