"""Tries the advice of errors and doubts on the heads of the inputs, and keeps what reads them."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from typing import Any

from edgeconv.errors import Advice, Doubt, EdgeconvError, Interrupted
from edgeconv.ingest.appending import inherited_options
from edgeconv.ingest.io.files import File
from edgeconv.ingest.reconcile import reconcile, rules_for
from edgeconv.ingest.rehearsal import BeyondRecording, RecordedPipe, rehearse
from edgeconv.ingest.survey import Survey, list_files
from edgeconv.options import FilePath, Options
from edgeconv.parallel.team import Team

TRIED_BYTES = 1 << 16  # of each shard
MOST_TRIED_FILES = 4  # beside the one that the message names
MOST_CANDIDATES = 12
# These make almost any file readable, so their success says nothing for the advice that they would be added to.
_CURES_FOR_ALL = ("--on-bad-line", "--ids", "--no-header", "--skip-rows", "--delimiter")
_SWITCHES = {
    "--directed": ("directed", True),
    "--undirected": ("directed", False),
    "--bipartite": ("bipartite", True),
    "--no-bipartite": ("bipartite", False),
    "--header": ("header", True),
    "--no-header": ("header", False),
    "--no-weights": ("no_weights", True),
    "--transpose": ("transpose", True),
    "--edge-ids": ("edge_ids", True),
}
_COUNTS = ("id_base", "num_vertices", "skip_rows")


def with_advice(options: Options, advice: Advice) -> Options | None:
    """The options of the command with the advice added, or None if it has a flag that is not about the conversion."""
    changes: dict[str, Any] = {}
    words, known = list(advice.options), {field.name for field in fields(Options)}
    while words:
        word = words.pop(0)
        name = word.removeprefix("--").replace("-", "_")
        if word in _SWITCHES:
            name, value = _SWITCHES[word]
            changes[name] = value
        elif name not in known or not words:
            return None
        elif name == "attribute":
            changes[name] = (*changes.get(name, options.attribute), words.pop(0))
        else:
            changes[name] = int(words.pop(0)) if name in _COUNTS else words.pop(0)
    return replace(options, **changes)


class Adviser:
    """Knows the inputs and the options of one run. Without inputs, as for arrays, it checks only the options."""

    def __init__(self, inputs: Sequence[FilePath], options: Options, team: Team) -> None:
        self._inputs, self._options, self._team = inputs, options, team
        self._pipes: dict[str, RecordedPipe] = {}

    def recording_pipes(self, files: list[File]) -> list[File]:
        """The files as the run must open them, so that advice can be tried on pipes too."""
        self._pipes = {file.name: RecordedPipe.of(file) for file in files if file.size is None}
        return [self._pipes.get(file.name, file) for file in files]

    def for_error(self, error: EdgeconvError) -> tuple[Advice, ...]:
        """Collective."""
        return self.for_doubts([Doubt(error.cause, error.advice)])

    def for_doubts(self, doubts: Iterable[Doubt]) -> tuple[Advice, ...]:
        """Collective: the advice that works. Each doubt's likeliest comes before any other, and graver doubts first."""
        ordered = sorted((doubt for doubt in doubts if doubt.advice), key=lambda doubt: -doubt.gravity)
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
            likeliest += working[:1]
            others += working[1:]
        return tuple({advice.options: advice for advice in likeliest + others}.values())

    def _tried(self, advice: Advice, message: str, may_extend: bool) -> Advice | None:
        """The advice if it works. If it leads to a second refusal, it is tried together with the advice for that."""
        try:
            options = with_advice(self._options, advice)
            if options is None or advice.is_proven:
                return advice
            contradicts = self._options.directed not in (None, options.directed)
            if options == self._options or contradicts or not self._reads(options, message):
                return None
        except Interrupted:
            raise
        except BeyondRecording:
            return advice  # as for a later member of an archive in a pipe
        except EdgeconvError as error:
            further = error.advice[0] if may_extend and error.advice else None
            if further is None or any(word in _CURES_FOR_ALL for word in further.options):
                return None
            if any(word.startswith("--") and word in advice.options for word in further.options):
                return None
            return self._tried(advice._replace(options=advice.options + further.options), message, may_extend=False)
        return advice

    def _reads(self, options: Options, message: str) -> bool:
        """Raise what a run would raise for the heads, and return whether it would read more lines than it skips."""
        if not self._inputs:
            return True
        if options.vertices is not None and not os.path.isfile(options.vertices):
            options = replace(options, vertices=None)  # a pipe, which is used up
        alone = Team()
        files = list_files(self._inputs, alone, options.member)
        options = inherited_options(files, options)
        named = [file for file in files[MOST_TRIED_FILES:] if file.name in message]
        files = [self._replayed(file) for file in files[:MOST_TRIED_FILES] + named[-2:]]
        with Survey(files, options, alone) as survey:
            description = reconcile(survey.shards, survey.listing, options)
            results = [
                rehearse(shard, rules_for(shard, description, options), survey.pipe(shard.file), TRIED_BYTES)
                for shard in survey.shards
                if not shard.empty
            ]
        records, skipped = sum(one.records for one in results), sum(one.skipped for one in results)
        if not records:
            return description.num_vertices is not None
        return records >= skipped

    def _replayed(self, file: File) -> File:
        return self._pipes[file.name].replay() if file.name in self._pipes else file
