"""How much memory a rank may take, and how that is divided among the buffers of each phase.

Above the interpreter and a margin, up to half is for the buffers of the phase at work and an eighth for reading the
input. What these do not need may hold arcs and results. Labels are numbered while no arcs are being grouped or
merged, and may take three quarters.

What an input forces on its reader is claimed: see base/claims.py. A claim that the heads foresee comes off the top,
before the rest is divided. Any other takes the place of arcs, labels and categories, which go to scratch files.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from edgeconv.base.arc_layout import ArcLayout
from edgeconv.base.claims import ORDINARY_BYTES, Need
from edgeconv.errors import ResourceError
from edgeconv.options import RunOptions, Tuning, format_size, parse_size
from edgeconv.parallel import memory
from edgeconv.parallel.shortage import OverBudget, shell_limits
from edgeconv.parallel.team import Team

MIB = 1 << 20
MARGIN = 16 * MIB  # MPI's own buffers, HDF5's, and small arrays
LEAST_ROOM = 16 * MIB
UNLIMITED = 1 << 62
LEAST_BATCH = 1 << 14
MOST_READING = 256 * MIB
SPILLING_RANK_BYTES = 256 << 20  # that a rank keeps resident once its arcs are in scratch files
DRIFT = 4 * MIB  # of the interpreter's size between runs
STILL_TO_LOAD = 32 * MIB  # of libraries, at most, while the heads are looked at
CLAIM_STEP = 2 * MIB  # in which room is made


@dataclass(frozen=True)
class Shares:
    """In bytes, of the memory that the buffers for reading leave."""

    set_aside: int  # for claims
    categories: int  # the most that their tables take
    labels: int  # likewise


@dataclass(frozen=True)
class HeadLimits:
    """The `Limits` of claims while the heads of the inputs are looked at, and there is no `Budget` yet."""

    limit: int

    @property
    def covered(self) -> int:
        return max(ORDINARY_BYTES, min(self.limit // 16, MOST_READING // 2))

    def allows(self, claimed: int) -> bool:
        if claimed <= ORDINARY_BYTES:
            return True
        memory.give_back()  # what a look at an earlier column or input has freed
        return memory.resident() + claimed + MARGIN <= self.limit

    def refusal(self, need: Need, claimed: int) -> ResourceError:
        enough = memory.resident() + STILL_TO_LOAD + MARGIN + LEAST_ROOM + claimed - ORDINARY_BYTES
        return _too_small(self.limit, need.cause, enough, need.remedy)


@dataclass(frozen=True)
class Budget:
    """`limit` is the peak resident memory of a rank that starts at `base`. It is also the `Limits` of claims."""

    limit: int
    base: int
    layout: ArcLayout
    wanted: Tuning
    foreseen: Need = field(default_factory=Need)
    head_peak: int = 0  # that looking at the heads has reached, if that is to count

    def __post_init__(self) -> None:
        # The heads are looked at again after the run, to try advice.
        enough = max(self.limit - self.room + LEAST_ROOM, self.head_peak + MARGIN + LEAST_ROOM)
        if self.limit - self.base - MARGIN < LEAST_ROOM:
            cause = f"the interpreter, its libraries and the data that it holds already take {format_size(self.base)}"
            raise _too_small(self.limit, cause, enough)
        if self.room < LEAST_ROOM:
            raise _too_small(self.limit, self.foreseen.cause, enough, self.foreseen.remedy)
        if self.head_peak > self.limit:
            cause = f"the first lines of an input are so large that looking at them took {format_size(self.head_peak)}"
            raise _too_small(self.limit, cause, enough)

    @property
    def room(self) -> int:
        return self.limit - self.base - MARGIN - max(0, self.foreseen.size - ORDINARY_BYTES)

    @property
    def reading(self) -> int:
        return min(self.room // 8, MOST_READING)

    @property
    def tuning(self) -> Tuning:
        """The wanted sizes, cut down to fit."""
        wanted, work = self.wanted, self.room // 2
        return replace(
            wanted,
            block_bytes=min(wanted.block_bytes, self.reading // 32),
            deal_bytes=min(wanted.deal_bytes, self.reading // 8),
            run_records=min(wanted.run_records, work // self._per_record),
            spill_bytes=min(wanted.spill_bytes, work),
            batch_arcs=min(self._cached_batch, work // self._per_batch_arc),
            message_bytes=min(wanted.message_bytes, work // 6),
            label_bytes=min(wanted.label_bytes, self.room * 3 // 4),
        )

    @property
    def storage(self) -> int:
        """Bytes left for arcs and results."""
        tuning = self.tuning
        work = max(
            tuning.run_records * self._per_record, tuning.batch_arcs * self._per_batch_arc + tuning.message_bytes
        )
        return max(0, self.room - self.reading - work)

    @property
    def covered(self) -> int:
        return ORDINARY_BYTES + self.reading // 2

    def allows(self, claimed: int) -> bool:
        return claimed <= self._planned + self._spare

    def refusal(self, need: Need, claimed: int) -> ResourceError:
        return self._refusal(need, claimed, lambda budget: budget.allows(claimed))

    def require(self, need: Need, kept: int) -> None:
        """Raise unless the need fits once all is read, and `kept` bytes of it to the end of the run."""

        def fits(budget: Budget) -> bool:
            return budget.allows(need.size) and kept <= budget._spare

        if not fits(self):
            raise self._refusal(need, need.size, fits)

    def shares(self, claimed: int, has_categories: bool) -> Shares:
        """While the input is read, with that many bytes claimed."""
        set_aside = -(-max(0, claimed - self._planned) // CLAIM_STEP) * CLAIM_STEP
        categories = max(CLAIM_STEP, (self._spare - set_aside) * 2 // 3) if has_categories else 0
        labels = max(CLAIM_STEP, self.room - self.reading - set_aside - categories)
        return Shares(set_aside, min(categories, self.tuning.label_bytes), min(labels, self.tuning.label_bytes))

    def shares_after_reading(self, kept: int) -> Shares:
        """With `kept` bytes that last to the end of the run."""
        return Shares(kept, 0, min(self.tuning.label_bytes, max(CLAIM_STEP, self.room - self.reading - kept)))

    def batch_for(self, largest_row: int, held: int) -> int | None:
        """The arcs to merge at a time, with `held` bytes in storage; None if the largest row cannot fit."""
        spare = self.room - held - self.tuning.message_bytes - largest_row * self._per_row_arc
        batch = min(self.tuning.batch_arcs, spare // self._per_batch_arc)
        return batch if batch >= min(LEAST_BATCH, self.tuning.batch_arcs) else None

    def longest_whole_row(self, largest_row: int, most: int, held: int = 0) -> int:
        """The arcs above which a row is merged in pieces. If the largest must be, so is any that exceeds a batch.

        `held` bytes stay in memory even if the arcs spill.
        """
        most = min(self.wanted.row_arcs, most)
        if largest_row <= most and self.batch_for(largest_row, held) is not None:
            return largest_row
        return min(most, self.tuning.batch_arcs // 2)

    def row_bytes(self, largest_row: int) -> int:
        return largest_row * self._per_row_arc

    def _refusal(self, need: Need, size: int, fits: Callable[["Budget"], bool]) -> ResourceError:
        """It names the least limit that `fits`. Over a quarter of any further room is spare."""
        limits = range(self.limit, self.limit + 4 * size + DRIFT, MIB)
        enough = limits[bisect_left(limits, True, key=lambda limit: fits(replace(self, limit=limit)))]
        return _too_small(self.limit, need.cause, enough + DRIFT, need.remedy)

    @property
    def _planned(self) -> int:
        """The claims that take nothing from the rest."""
        return self.covered + max(0, self.foreseen.size - ORDINARY_BYTES)

    @property
    def _spare(self) -> int:
        """What reading and grouping leave free, once all that can is in scratch files."""
        tuning = self.tuning
        return self.room - self.reading - max(tuning.run_records * self._per_record, tuning.spill_bytes)

    @property
    def _cached_batch(self) -> int:
        """Wider arcs come in smaller batches, which stay in the last cache as plain ones do."""
        return max(1, self.wanted.batch_arcs // (1 + min(self.layout.words, 3)))

    @property
    def _per_record(self) -> int:
        return 40 + 3 * self.layout.payload_bytes  # staged, then as two arcs

    @property
    def _per_batch_arc(self) -> int:
        """Received, sorted and picked. A batch may be twice its size."""
        return (80 if self.layout.words else 40) + 6 * self.layout.payload_bytes

    @property
    def _per_row_arc(self) -> int:
        return 3 * self.layout.widest_arc  # received, placed and sorted


def _too_small(limit: int, cause: str, enough: int, remedy: str = "") -> ResourceError:
    if limits := shell_limits():
        remedy = f"{remedy} The process is also held to {limits}, which may have to rise.".strip()
    return OverBudget(
        f"a memory budget of {format_size(max(limit, 0))} per rank is too small: {cause}",
        f"--memory {(enough + DRIFT) // MIB}M would do. {remedy}".strip(),
    )


def limit_for_heads(options: RunOptions, team: Team) -> HeadLimits:
    """Collective."""
    if options.memory is not None:
        return HeadLimits(parse_size(options.memory))
    return HeadLimits(UNLIMITED if options.merge == "message" else memory.rank_limit(team)[0])


def limits_for(options: RunOptions, scratch: str, team: Team) -> tuple[int, int | None]:
    """Collective: the bytes that a rank may keep resident, and those that its node may spill to a folder in memory."""
    asked = None if options.memory is None else parse_size(options.memory)
    if options.merge == "message":
        return UNLIMITED if asked is None else asked, None
    in_memory = memory.is_in_memory(scratch)
    if not team.any(in_memory):
        return memory.rank_limit(team)[0] if asked is None else asked, None
    # The first spill copies all that a rank holds before it lets go of any, so both copies must fit.
    available, processes = memory.rank_limit(team)[0], memory.processes_on_node(team)
    resident = max(available // 2, min(available, SPILLING_RANK_BYTES)) if asked is None else asked
    return resident, max(0, available - min(resident, SPILLING_RANK_BYTES)) * processes if in_memory else None
