"""What ingest hands to the pipeline: a description that is equal on all ranks, and each rank's blocks of records."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

from edgeconv.arrays import Array, Ints, Names
from edgeconv.options import Duplicates, Ids, WeightDtype


@dataclass(frozen=True)
class Block:
    """Consecutive records. The arrays are contiguous, and may be reused for the next block.

    `ends` holds source, target, source, target and so on: rows (id - base, checked to be in range) for ids that are
    kept, the ids as written for `auto` and `relabel`, and valid UTF-8 for `text`.
    `weights` is float64, or int64 for an integer weight type, and every value fits that type.
    Record i comes `order + i`-th in the input. These numbers ascend through the whole input, with gaps.
    """

    ends: Ints | Names
    weights: Array | None = None
    order: int = 0


@dataclass
class Description:
    """The inputs and the options taken together."""

    directed: bool
    ids: Ids  # "auto": integers, and the pipeline chooses between keeping and relabelling once it has seen all
    weight_dtype: WeightDtype | None = None  # None: blocks carry no weights
    duplicates: Duplicates = "first"
    id_base: int = 0
    num_vertices: int | None = None  # the least that the graph has, if ids are kept and anything declares it
    left_vertices: int | None = None  # bipartite only
    in_rank_order: bool = True  # every record of rank r precedes those of rank r + 1, and blocks come in order
    size: int | None = None  # what the ranks' `Team.tick` amounts will add up to, in bytes
    files: list[str] = field(default_factory=list)  # every file that is read, with folders expanded
    notes: list[str] = field(default_factory=list)  # what was guessed, for the summary
    warnings: list[str] = field(default_factory=list)
    skipped_lines: int = 0


class Source(ABC):
    """Inputs that are ready to be read."""

    description: Description

    @abstractmethod
    def read(self, records: Callable[[Block], None], vertices: Callable[[Ints | Names], None]) -> None:
        """Collective: pass this rank's share to the callbacks, then bring the description up to date.

        `vertices` gets ids that are vertices whether or not a record names them, and only if ids are relabelled.
        The callbacks run no collectives, and may raise.
        """
