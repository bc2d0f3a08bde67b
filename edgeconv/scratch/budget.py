"""How much memory a rank may take, and how that is divided among the buffers of each phase.

Above the interpreter and a margin, up to half is for the buffers of the phase at work and an eighth for reading the
input. What these do not need may hold arcs and results. Labels are numbered while no arcs are being grouped or
merged, and may take three quarters.
"""

from dataclasses import dataclass, replace

from edgeconv.base.arc_layout import ArcLayout
from edgeconv.errors import ResourceError
from edgeconv.options import RunOptions, Tuning, format_size, parse_size
from edgeconv.parallel import memory
from edgeconv.parallel.team import Team

MIB = 1 << 20
MARGIN = 16 * MIB  # MPI's own buffers, HDF5's, and small arrays
LEAST_ROOM = 16 * MIB
UNLIMITED = 1 << 62
LEAST_BATCH = 1 << 14
MOST_READING = 256 * MIB
SPILLING_RANK_BYTES = 256 << 20  # that a rank keeps resident once its arcs are in scratch files


@dataclass(frozen=True)
class Budget:
    """`limit` is the peak resident memory of a rank that starts at `base`."""

    limit: int
    base: int
    layout: ArcLayout
    wanted: Tuning

    def __post_init__(self) -> None:
        if self.room < LEAST_ROOM:
            raise self._refusal(f"the interpreter and its libraries alone take {format_size(self.base)}", LEAST_ROOM)

    @property
    def room(self) -> int:
        return self.limit - self.base - MARGIN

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

    def batch_for(self, largest_row: int, held: int) -> int | None:
        """The arcs to merge at a time, with `held` bytes in storage; None if the largest row cannot fit."""
        spare = self.room - held - self.tuning.message_bytes - largest_row * self._per_row_arc
        batch = min(self.tuning.batch_arcs, spare // self._per_batch_arc)
        return batch if batch >= min(LEAST_BATCH, self.tuning.batch_arcs) else None

    def longest_whole_row(self, largest_row: int, most: int) -> int:
        """The arcs above which a row is merged in pieces. If the largest must be, so is any that exceeds a batch."""
        most = min(self.wanted.row_arcs, most)
        if largest_row <= most and self.batch_for(largest_row, 0) is not None:
            return largest_row
        return min(most, self.tuning.batch_arcs // 2)

    def row_bytes(self, largest_row: int) -> int:
        return largest_row * self._per_row_arc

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

    def _refusal(self, cause: str, room: int) -> ResourceError:
        enough = (self.base + MARGIN + room) // MIB + 4  # the interpreter's size varies a little between runs
        return ResourceError(
            f"a memory budget of {format_size(max(self.limit, 0))} per rank is too small: {cause}",
            f"--memory {enough}M would do.",
        )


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
