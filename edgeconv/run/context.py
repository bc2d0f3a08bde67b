"""What any command runs with: its ranks, its progress, and for heavy work a budget, scratch space and a meter."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module

from edgeconv.base.arc_layout import ArcLayout
from edgeconv.base.claims import Ledger, Need
from edgeconv.options import RunOptions, Tuning
from edgeconv.parallel import memory
from edgeconv.parallel.team import Team
from edgeconv.parallel.world import node_name
from edgeconv.report import Phase, Rank
from edgeconv.run.progress import Progress
from edgeconv.scratch.budget import Budget, limit_for_heads, limits_for
from edgeconv.scratch.storage import Storage


class Meter:
    def __init__(self, team: Team, storage: Storage, progress: Progress, base_memory: int) -> None:
        self._team, self._storage, self._progress = team, storage, progress
        self._rank, self._shared_at_base = Rank(node_name(), base_memory), memory.shared()

    @contextmanager
    def phase(self, name: str, total: int | None, unit: str) -> Iterator[Phase]:
        """Collective. Entering a phase a second time adds to its figures."""
        phase = self._rank.phases.setdefault(name, Phase())
        with self._progress.phase(name, total, unit):
            before = self._readings()
            yield phase
            after = self._readings()
        phase.seconds += after.seconds - before.seconds
        phase.cpu_seconds += after.cpu_seconds - before.cpu_seconds
        phase.user_seconds += max(0, after.user_seconds - before.user_seconds)
        phase.collectives += after.collectives - before.collectives
        phase.bytes_sent += after.bytes_sent - before.bytes_sent
        phase.bytes_spilled += after.bytes_spilled - before.bytes_spilled
        phase.peak_memory = self._rank.peak_memory = memory.peak()
        memory.give_back()

    def all_ranks(self) -> list[Rank]:
        self._rank.shared_memory = max(0, memory.shared() - self._shared_at_base)
        return self._team.gather(self._rank)

    def _readings(self) -> Phase:
        """The totals since the process began."""
        return Phase(
            seconds=time.perf_counter(),
            cpu_seconds=self._team.cpu_seconds,
            user_seconds=self._team.user_seconds,
            collectives=self._team.collectives,
            bytes_sent=self._team.bytes_sent,
            bytes_spilled=self._storage.bytes_spilled,
        )


class RunContext:
    """One rank's. `shown` says whether progress is.

    A new graph has a partition for each rank, or with `one_partition` just one, as if one process had written it.
    """

    # These exist within `budgeted`.
    budget: Budget
    storage: Storage
    meter: Meter

    def __init__(self, team: Team, options: RunOptions, shown: bool = False, *, one_partition: bool = False) -> None:
        self.team, self.options, self.progress = team, options, Progress(team, shown)
        self.ledger, self.one_partition = Ledger(), one_partition
        self._peak_before_heads: int | None = None

    @contextmanager
    def looking_at_heads(self) -> Iterator[None]:
        """Collective. Open the inputs within it, so that what they force on their readers counts from the start."""
        self._peak_before_heads = memory.peak()
        with self.ledger.under(limit_for_heads(self.options, self.team)):
            yield

    @contextmanager
    def budgeted(self, layout: ArcLayout, folder: str) -> Iterator[None]:
        """Collective: work on such arcs within `--memory`, spilling to `--scratch` or else to `folder`.

        Enter it once the inputs have loaded their libraries, since what is resident then counts against the budget.
        """
        if self.options.memory is not None:
            import_module("hashlib")  # which the checksum would load only at the end, and a tight budget must count
        memory.give_back()
        team, options, base = self.team, self.options, memory.resident()
        scratch = folder if options.scratch is None else os.fspath(options.scratch)
        resident_limit, scratch_limit = limits_for(options, scratch, team)
        bases, needs, head_peaks = zip(*team.gather((base, self.ledger.foreseen, self._head_peak())), strict=True)
        self.ledger.foreseen, self._peak_before_heads = Need(), None
        self.budget = Budget(resident_limit, max(bases), layout, Tuning.from_environment(), max(needs), max(head_peaks))
        self.storage = Storage(scratch, self.budget.storage, options.merge != "message", scratch_limit)
        self.ledger.new_scratch = partial(self.storage.spool, "uint8")
        self.meter = Meter(team, self.storage, self.progress, base)
        # The ranks agree on an error before any removes its scratch files, whose absence would hide the real cause.
        with self.storage, self.ledger.under(self.budget), team.agreement():
            if options.scratch is not None:
                self.storage.check_folder()
            yield

    def _head_peak(self) -> int:
        """The peak that looking at the heads has reached, or 0. It counts only against an explicit `--memory`."""
        peak, before = memory.peak(), self._peak_before_heads
        return peak if self.options.memory is not None and before is not None and peak > before else 0
