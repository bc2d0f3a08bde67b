"""Puts the named index of a pandas frame before its columns, where its user sees it. pandas stores it after them.

`groupby(["payer", "payee"]).sum()` has its ends in the index. But an index may also just label the rows, by a time or a
key, and then it stays where it is stored.
"""

from collections.abc import Callable
from contextlib import suppress

from edgeconv.errors import InputError, UsageError, quoted
from edgeconv.ingest.sniff.columns import MakeError, choose_columns
from edgeconv.ingest.sniff.reading.profile import Sample
from edgeconv.ingest.sniff.reading.scoring import Readings
from edgeconv.ingest.tables.arrow_batches import UnreadableType
from edgeconv.ingest.tables.layout import TableHead
from edgeconv.options import Options

BOTH_ENDS = 3  # the use of the index by a choice that takes the source and the target from it, and nothing else


def order_as_seen(head: TableHead, options: Options, error: MakeError) -> list[int]:
    """The stored columns, in the order in which they are counted and guessed."""
    stored = list(range(head.width))
    if not head.index or not head.titles or not head.rows:
        return stored
    # An index that is a range has one level and no column, so it counts as a further one.
    numbers = place if isinstance(place := head.index[0].place, range) else range(0)
    titles = [*head.titles, head.index[0].title] if numbers else list(head.titles)

    def score(*order: int) -> float:
        """Of reading the first two of these columns."""
        cells = (head.column(at).texts() if at < head.width else map(str, numbers) for at in order[:2])
        sample = Sample("", [titles[at] for at in order[:2]], list(zip(*cells, strict=False)), Options(), False)
        return Readings(sample, (0, 1)).taken.score

    levels = [level.place if isinstance(level.place, int) else head.width for level in head.index]
    others = [at for at in range(len(titles)) if at not in levels]
    if _only_labels_rows(levels, others, score) or not _is_used_better_first(levels, others, titles, options):
        return stored
    if numbers:
        cause = f"its pandas index {quoted(titles[-1], 30)} seems to hold the sources, and is not stored as a column"
        raise error(cause, "Save it after reset_index(), or name other columns with --source and --target.")
    return levels + others


def _only_labels_rows(levels: list[int], others: list[int], score: Callable[..., float]) -> bool:
    """Whether the first two columns are likelier ends without the index than with it."""
    with suppress(InputError, UnreadableType):
        return len(others) > 1 and score(*others) > score(*levels, *others)
    return True  # as an index of periods does


def _is_used_better_first(levels: list[int], others: list[int], titles: list[str], options: Options) -> bool:
    """A caller may count the columns as they are stored. Its ends then lie in the index only in that order."""

    def use_of_index(order: list[int]) -> int | None:
        with suppress(InputError, UsageError):
            chosen = choose_columns([titles[at] for at in order], len(order), options, InputError)
            worth = {"source": 2, "target": 1}
            return sum(worth.get(role, -1) for role, at in chosen.by_role.items() if order[at] in levels)
        return None

    first, last = use_of_index(levels + others), use_of_index(list(range(len(titles))))
    if last is None:
        return True
    if first is None:  # The refusal is the better outcome if the stored order has only one end in the index.
        return 0 < last < BOTH_ENDS
    return first > last or first == BOTH_ENDS
