"""Step 5a: brings each owner the partial lists of its next batch, by messages or straight from spill files."""

import resource
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from edgeconv.base.arc_layout import ArcLayout
from edgeconv.base.arrays import Buffer, Bytes, allocate
from edgeconv.errors import explained
from edgeconv.kernels.arcs.pages import bytes_of_lone_arc
from edgeconv.options import Tuning
from edgeconv.parallel.team import Parcels, Team
from edgeconv.phases.balance import Batch, Plan
from edgeconv.phases.local_lists import Cursor, LocalLists
from edgeconv.scratch.arena import Arena
from edgeconv.scratch.hole_punching import HolePuncher
from edgeconv.scratch.spill_file import SpillFile, SpillReader, page_buffer
from edgeconv.scratch.spool import SpentMemory
from edgeconv.store.files import is_visible

MOST_OPEN_FILES = 64  # beyond this, all ranks opening all files would also strain the file system


@dataclass(frozen=True)
class Delivery:
    """All arcs of a batch, or for one that is merged in pieces, the next few. The bundles last until the next."""

    batch: Batch
    bundles: list[Bytes]  # in rank order
    senders: list[int]  # of each bundle, if the batch is in pieces
    is_last: bool = True


Deliveries = Generator[Delivery, None, None]


def by_messages(
    lists: LocalLists, reuse: Callable[[SpentMemory], None] | None, plan: Plan, team: Team, tuning: Tuning
) -> Deliveries:
    """Collective. Arcs that are sent give up their scratch space, or their memory to `reuse`."""
    with HolePuncher() as puncher:
        cursors = [lists.cursor(start, puncher) for start in plan.boundaries[:-1]]
        if reuse:
            reuse(lists.memory_behind(cursors))
        yield from _rounds(cursors, lists, plan, team, tuning)


def _rounds(cursors: list[Cursor], lists: LocalLists, plan: Plan, team: Team, tuning: Tuning) -> Deliveries:
    """One Alltoallv per batch, or more where a rank has over `message_bytes` to send or a row comes in pieces."""
    least_room = 2 * lists.page_bytes
    outbox_bytes, spare_inbox = max(tuning.message_bytes, least_room), Buffer()
    piece_room = max(_piece_bytes(lists.layout, plan) // team.size, least_room)
    for step in range(plan.rounds):
        batch, (_, stops, _, in_pieces) = plan.batch(team.rank, step), plan.batches(step)
        owners = list(zip(cursors, stops.tolist(), np.where(in_pieces, piece_room, outbox_bytes).tolist(), strict=True))
        waiting: list[tuple[int, Bytes]] = []
        more = True
        while more:
            with _exchanged(owners, lists.arena, outbox_bytes, spare_inbox, team) as parcels:
                more = parcels.more
                if not (more or waiting or batch.in_pieces):
                    yield Delivery(batch, parcels.joined(), [])
                    break
                keep, received = more and not batch.in_pieces, enumerate(parcels.by_sender())
                waiting += [(rank, _kept(part) if keep else part) for rank, part in received if len(part)]
                if not keep:
                    waiting.sort(key=lambda part: part[0])
                    yield Delivery(batch, [part for _, part in waiting], [rank for rank, _ in waiting], not more)
                    waiting = []


@contextmanager
def _exchanged(
    owners: list[tuple[Cursor, int, int]], arena: Arena, outbox_bytes: int, spare_inbox: Buffer, team: Team
) -> Iterator[Parcels]:
    """One Alltoallv. Each owner has a cursor, the row at which its batch stops, and the most bytes that it may get."""
    with arena.lend("outbox") as sending:
        outbox, lengths, used = sending.take(outbox_bytes), [], 0
        for cursor, stop, room in owners:
            lengths.append(cursor.read(outbox[used : used + room], stop))
            used += lengths[-1]
        sending.take(used)
        unsent = any(cursor.row < stop for cursor, stop, _ in owners)
        with arena.lend("inbox") as receiving:
            inbox = partial(receiving.take_or, spare_inbox)
            yield team.deliver(outbox, np.array(lengths, np.int64), inbox, more=unsent)


def from_spill_files(own: SpillFile, layout: ArcLayout, plan: Plan, team: Team) -> Deliveries:
    """Collective at its start and end only: each owner streams its slices from every rank's file."""
    with ExitStack() as files:
        readers, pages, inbox = [], page_buffer(own.catalogue.page_bytes), Buffer()
        for catalogue in team.gather(own.catalogue):
            with explained("read the spill file", catalogue.path):
                descriptor = files.enter_context(open(catalogue.path, "r+b", buffering=0)).fileno()
            readers.append(SpillReader(catalogue, descriptor, pages))
        puncher = files.enter_context(HolePuncher())
        cursors = [reader.cursor(plan.batch(team.rank, 0).start, puncher) for reader in readers]
        least_room = 2 * own.catalogue.page_bytes
        team.sync()
        for step in range(plan.rounds):
            batch = plan.batch(team.rank, step)
            if batch.in_pieces:
                out = inbox(max(_piece_bytes(layout, plan), least_room))
                for sender, cursor in enumerate(cursors):
                    while cursor.row < batch.stop:
                        yield Delivery(batch, [out[: cursor.read(out, batch.stop)]], [sender], is_last=False)
                yield Delivery(batch, [], [])
            else:
                # There is room for the worst case, and only the part that is used costs memory.
                out, used, parts = inbox(bytes_of_lone_arc(layout) * batch.arcs + least_room), 0, []
                for cursor in cursors:
                    parts.append(out[used : used + cursor.read(out[used:], batch.stop)])
                    used += len(parts[-1])
                yield Delivery(batch, parts, list(range(team.size)))
        team.sync()


def needs_relay(own: SpillFile, team: Team, tuning: Tuning) -> bool:
    """Collective: whether spilled arcs must travel by messages. Each rank looks for the next one's file."""
    own.publish()
    visible = is_visible(team.gather(own.catalogue.path)[(team.rank + 1) % team.size])
    descriptors, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    too_many = team.size > MOST_OPEN_FILES or 0 <= descriptors < 2 * team.size + 64
    return team.any(bool(tuning.relay) or too_many or not visible)


def _piece_bytes(layout: ArcLayout, plan: Plan) -> int:
    """Of a row that comes in pieces, an owner gets this much at a time: an eighth of a batch."""
    return plan.limits.arcs * layout.narrowest_arc // 8


def _kept(bundle: Bytes) -> Bytes:
    copy = allocate(len(bundle))
    copy[:] = bundle
    return copy
