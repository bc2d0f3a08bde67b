"""Numbers the distinct labels of all ranks in ascending order, by a sample sort in rounds.

A round takes the next labels from every sorted segment, up to a bound that all ranks share, and divides them among
the ranks. Each rank numbers its part, keeps those labels for the output, and tells the senders their rows.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from edgeconv.arrays import Array, Ints, starts_of
from edgeconv.errors import InputError, quoted
from edgeconv.names import Names, integers_in
from edgeconv.parallel.team import Team
from edgeconv.phases.interning import Interned
from edgeconv.phases.storage import Counts, Storage
from edgeconv.store.writer import Span

SAMPLES = 32  # per rank and round


@dataclass(frozen=True)
class _Part:
    """The labels that this rank numbered in one round."""

    first_row: int
    count: int
    first_byte: int  # among all labels
    kept: range  # in this rank's spool


class Labels:
    """This rank's parts of the sorted, distinct labels."""

    def __init__(self, storage: Storage, as_text: bool) -> None:
        self.as_text = as_text
        self.count = self.text_bytes = 0  # over all ranks
        self.own_count = 0
        self._text, self._lengths = storage.spool(np.uint8), Counts(storage)
        self._parts: list[_Part] = []

    def extend(self, labels: Names, team: Team) -> int:
        """Collective: append each rank's labels in rank order, and return the row of this rank's first."""
        (row, count), (byte, size) = team.prefix(len(labels)), team.prefix(len(labels.text))
        row, byte, kept = self.count + row, self.text_bytes + byte, len(self._text)
        self.count, self.text_bytes = self.count + count, self.text_bytes + size
        self.own_count += len(labels)
        if len(labels):
            self._text.append(labels.text)
            self._lengths.append(labels.lengths)
            self._parts.append(_Part(row, len(labels), byte, range(kept, len(self._text))))
        return row

    def spans(self) -> dict[str, list[Span]]:
        """What this rank writes, apart from the first offset."""
        texts = [self._text.chunks(part.kept.start, part.kept.stop) for part in self._parts]
        parts = list(zip(self._parts, texts, strict=True))
        if not self.as_text:
            return {"labels": [Span(part.first_row, part.count, map(integers_in, text)) for part, text in parts]}
        lengths = iter(self._lengths)

        def ends(part: _Part) -> Iterator[Array]:
            yield starts_of(next(lengths))[1:] + part.first_byte

        return {
            "label_bytes": [Span(part.first_byte, len(part.kept), text) for part, text in parts],
            "label_offsets": [Span(part.first_row + 1, part.count, ends(part)) for part in self._parts],
        }


def relabel(
    interned: Interned,
    listed: Interned,
    vertex_file: str | None,
    labels: Labels,
    take: Callable[[Ints, Ints], None],
    team: Team,
    storage: Storage,
    round_bytes: int,
) -> None:
    """Collective: fill `labels`, and pass the records to `take` as rows. With a `vertex_file`, all must be `listed`."""
    for holder in (interned, listed):
        holder.end_segment()
    unnumbered = [(holder, segment.labels) for holder in (interned, listed) for segment in holder.segments]
    rows = storage.spool(np.int64)
    answers: list[list[range]] = [[] for _ in unnumbered]  # where in `rows` each segment's rows are
    while team.any(any(places for _, places in unnumbered)):
        taken = _next_round(unnumbered, round_bytes // 4, team)
        parts = [holder.labels(places) for (holder, _), places in zip(unnumbered, taken, strict=True)]
        starts = starts_of([len(part) for part in parts]).tolist()
        local, places = (parts[0], np.arange(starts[1])) if len(parts) == 1 else Names.joined(parts).distinct()
        del parts
        is_listed = np.zeros(len(local), bool)
        is_listed[places[starts[len(interned.segments)] :]] = True
        offset = len(rows)
        rows.append(_number(local, is_listed, vertex_file, labels, team)[places])
        for index, (start, stop) in enumerate(pairwise(starts)):
            if start < stop:
                answers[index].append(range(offset + start, offset + stop))
                unnumbered[index] = unnumbered[index][0], unnumbered[index][1][stop - start :]
    listed.close()
    for segment, stretches in zip(interned.segments, answers, strict=False):
        segment_rows = np.concatenate([rows.read(stretch.start, stretch.stop) for stretch in stretches])
        for ends, payload in interned.records(segment, segment_rows):
            take(ends, payload)
            team.tick(len(payload))
    interned.close()
    rows.close()


def _next_round(unnumbered: list[tuple[Interned, range]], size: int, team: Team) -> list[range]:
    """Each segment's labels up to the highest bound for which no rank takes much more than `size` bytes."""
    quota = size // max(1, sum(bool(places) for _, places in unnumbered))
    heads = [(holder, places, holder.head(places, quota)) for holder, places in unnumbered]
    own = min((holder.label(head[-1]) for holder, places, head in heads if head != places), default=None)
    bound = min((label for label in team.gather(own) if label is not None), default=None)
    return [head if bound is None else head[: bisect_right(head, bound, key=holder.label)] for holder, _, head in heads]


def _number(local: Names, is_listed: Array, vertex_file: str | None, labels: Labels, team: Team) -> Ints:
    """The rows of this rank's sorted, distinct labels."""
    everything = range(len(local))
    splits = [0, *(bisect_left(everything, at, key=local.__getitem__) for at in _splitters(local, team)), len(local)]
    parts = [local.between(start, stop) for start, stop in pairwise(splits)]
    lengths = team.exchange([part.lengths.astype(np.uint32) for part in parts])
    texts = team.exchange([part.text for part in parts])
    own, places = Names(np.concatenate(texts), starts_of(np.concatenate(lengths))).distinct()
    if vertex_file is not None:
        known = np.zeros(len(own), bool)
        known[places[np.concatenate(team.exchange(np.split(is_listed, splits[1:-1])))]] = True
        if not known.all():
            label = own.take(np.flatnonzero(~known)[:1])
            shown = quoted(label[0]) if labels.as_text else integers_in(label.text)[0]
            raise InputError(f"an edge names the id {shown}, which {vertex_file} does not list", "Add it there.")
    places += labels.extend(own, team)
    return np.concatenate(team.exchange(np.split(places, starts_of([len(part) for part in lengths])[1:-1])))


def _splitters(local: Names, team: Team) -> list[bytes]:
    """P - 1 labels that divide all ranks' labels about evenly. Each rank samples at an offset of its own."""
    count = min(SAMPLES, len(local))
    places = [int((i + (team.rank + 0.5) / team.size) * len(local) / count) for i in range(count)]
    gathered = team.gather([(local[place], len(local) / count) for place in places])
    samples = sorted(sample for part in gathered for sample in part)
    weights = np.cumsum([weight for _, weight in samples])
    return [samples[at][0] for at in np.searchsorted(weights, weights[-1] * np.arange(1, team.size) / team.size)]
