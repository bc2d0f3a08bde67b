"""What a format's module gets to write with. Methods are collective unless they say otherwise.

The arcs are cut into blocks that do not depend on the number of ranks. The ranks take them in turns, and their results
go to the file in order, so the bytes are the same for any number.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from edgeconv.base.arrays import Array, Buffer, Ints, as_bytes, cast_exactly
from edgeconv.base.schema import GraphSchema
from edgeconv.errors import InputError
from edgeconv.export import FORMATS, ExportOptions
from edgeconv.options import Options
from edgeconv.parallel.team import Team
from edgeconv.run.context import RunContext
from edgeconv.run.destination import Destination
from edgeconv.store.arcs import BLOCK_ITEMS, ArcBlock, arc_blocks, row_offsets
from edgeconv.store.layout import Header
from edgeconv.store.reader import GraphFile
from edgeconv.store.shared_file import SharedFile

TURN_BLOCKS = 4  # that a rank prepares between two meetings with the others
USUAL_NAME_BYTES = 32  # for longer names, blocks have fewer arcs


@dataclass
class ExportJob:
    """`header` describes the graph as it is exported, whose weights may be absent or of another type."""

    file: GraphFile
    subject: str  # what errors call the graph
    header: Header
    format: str
    output: str  # as the user named it
    options: ExportOptions
    path: str  # of the unfinished file
    out: SharedFile
    context: RunContext
    warnings: list[str] = field(default_factory=list)
    memory: Buffer = field(default_factory=Buffer)  # for the text of one block
    _turn: Buffer = field(default_factory=Buffer)

    @property
    def schema(self) -> GraphSchema:
        return self.header.schema

    @property
    def team(self) -> Team:
        return self.context.team

    @property
    def block_size(self) -> int:
        name_bytes = (self.header.label_bytes or 0) // max(1, self.header.num_vertices)
        return max(1, BLOCK_ITEMS // (1 + name_bytes // USUAL_NAME_BYTES + len(self.schema.columns) // 2))

    def blocks(self, arcs: range, file: GraphFile | None = None, *, once: bool = False) -> Iterator[ArcBlock]:
        """Not collective: those arcs as they are exported. With `once`, an undirected edge is one of them."""
        dtype, columns = self.schema.weight_dtype, FORMATS[self.format].columns
        for block in arc_blocks(
            file or self.file, arcs.start, arcs.stop, self.block_size, weights=bool(dtype), columns=columns, once=once
        ):
            yield replace(block, weights=self.typed(np.asarray(block.weights), dtype)) if dtype else block
            self.team.tick()

    def typed(self, weights: Array, dtype: DTypeLike) -> Array:
        """Not collective: weights in another type. Only rounding to float32 may change them."""
        typed, misfit = cast_exactly(weights, dtype)
        if misfit is not None:
            raise InputError(
                f"{self.subject} has the weight {weights[misfit]}, which does not fit {typed.dtype}",
                "To leave the weights out, use --no-weights.",
            )
        return typed

    def put(self, values: bytes | ArrayLike, dtype: DTypeLike = np.uint8) -> None:
        """Write what all ranks have."""
        array = np.frombuffer(values, np.uint8) if isinstance(values, bytes) else np.ascontiguousarray(values, dtype)
        self.out.append(as_bytes(array if self.team.rank == 0 else array[:0]))

    def turns(self, total: int, size: int) -> Iterator[range]:
        """Not collective: this rank's share of 0 to `total` in each round. All ranks get equally many."""
        for first in range(0, total, size * self.team.size):
            start = min(first + size * self.team.rank, total)
            yield range(start, min(start + size, total))

    def put_parts(self, total: int, render: Callable[[range], Iterator[Array]]) -> None:
        """Write the arrays that `render` yields for each part of 0 to `total`. They may share their memory."""
        for part in self.turns(total, TURN_BLOCKS * self.block_size):
            data, size = self._turn(0), 0
            for array in render(part) if part else ():
                piece, earlier = as_bytes(np.ascontiguousarray(array)), data[:size]
                data = self._turn(size + len(piece))
                if not np.may_share_memory(data, earlier):
                    data[:size] = earlier
                data[size:], size = piece, len(data)
            self.out.append(data[:size])
            self.team.tick(len(part))

    def put_arcs(
        self, render: Callable[[ArcBlock], Array], file: GraphFile | None = None, *, once: bool = False
    ) -> None:
        self.put_parts(self.header.num_arcs, lambda arcs: map(render, self.blocks(arcs, file, once=once)))

    def put_row_ends(self, render: Callable[[Ints], Array], file: GraphFile | None = None) -> None:
        """`render` gets where each of some rows ends among the arcs."""

        def ends(rows: range) -> Iterator[Array]:
            yield render(row_offsets(file or self.file, rows.start, rows.stop)[1:])

        self.put_parts(self.header.num_vertices, ends)

    def write_alone(self, write: Callable[[BinaryIO], None]) -> None:
        """For a format that is one stream: rank 0 writes the whole file."""
        if self.team.rank == 0:
            with open(self.path, "wb") as out:
                write(out)
        self.team.sync()

    def refusal(self, what: str, remedy: str) -> InputError:
        """Not collective."""
        return InputError(f"{self.subject} has {what}, which the format {self.format} cannot express", remedy)

    @contextmanager
    def transposed(self) -> Iterator[GraphFile]:
        """The graph with its arcs reversed, converted into a file beside the output, within the run's budget."""
        from edgeconv.run.convert import convert

        path, run = f"{self.path}.transposed", self.context.options
        options = Options(
            transpose=True,
            no_weights=self.schema.weight_dtype is None,
            merge="spill" if run.merge == "auto" else run.merge,
            memory=run.memory,
            scratch=run.scratch,
            no_sync=True,
        )
        try:
            with self.team.agreement():
                convert([self.file.path], Destination(path), options, RunContext(self.team, options))
                with GraphFile(path) as file:
                    yield file
        finally:
            if self.team.rank == 0:
                with suppress(OSError):
                    os.unlink(path)
