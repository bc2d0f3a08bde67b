"""What any command runs with: its ranks, its progress, and for heavy work a budget, scratch space and a meter."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from edgeconv.base.arc_layout import ArcLayout
from edgeconv.options import RunOptions, Tuning
from edgeconv.parallel import memory
from edgeconv.parallel.team import Team
from edgeconv.run.meter import Meter
from edgeconv.run.progress import Progress
from edgeconv.scratch.budget import Budget
from edgeconv.scratch.limits import limits_for
from edgeconv.scratch.storage import Storage


class RunContext:
    """One rank's. `shown` says whether progress is."""

    # These exist within `budgeted`.
    budget: Budget
    storage: Storage
    meter: Meter

    def __init__(self, team: Team, options: RunOptions, shown: bool = False) -> None:
        self.team, self.options, self.progress = team, options, Progress(team, shown)

    @contextmanager
    def budgeted(self, layout: ArcLayout, folder: str) -> Iterator[None]:
        """Collective: work on such arcs within `--memory`, spilling to `--scratch` or else to `folder`.

        Enter it once the inputs have loaded their libraries, since what is resident then counts against the budget.
        """
        team, options, base = self.team, self.options, memory.resident()
        scratch = folder if options.scratch is None else os.fspath(options.scratch)
        limits = limits_for(options, scratch, team)
        self.budget = Budget(limits.resident, team.max(base), layout, Tuning.from_environment())
        self.storage = Storage(scratch, self.budget.storage, options.merge != "message", limits.scratch)
        self.meter = Meter(team, self.storage, self.progress, base)
        # The ranks agree on an error before any removes its scratch files, whose absence would hide the real cause.
        with self.storage, team.agreement():
            if options.scratch is not None:
                self.storage.check_folder()
            yield
