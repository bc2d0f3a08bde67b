"""Looks at the head of every input, on one rank each, and tells all ranks what was found."""

from collections.abc import Sequence
from contextlib import ExitStack
from os import fspath

from edgeconv.ingest.io.files import File
from edgeconv.ingest.io.streams import Stream
from edgeconv.ingest.shard import Shard
from edgeconv.ingest.sniff.folders import find_files
from edgeconv.ingest.sniff.precedent import Precedent
from edgeconv.ingest.sniff.registry import VERTEX_LIST, InputFormat, load_ahead
from edgeconv.ingest.text.decoder import TextShard
from edgeconv.options import FilePath, Options
from edgeconv.parallel.team import Team


def list_files(inputs: Sequence[FilePath], team: Team, member: str | None = None) -> list[File]:
    """Collective: the files that the inputs stand for. A missing one fails here."""
    return team.once(lambda: find_files([fspath(name) for name in inputs], member))


class Heads(ExitStack):
    """Making one is collective. It holds the pipes that it has looked into, and leaving it closes them."""

    def __init__(self, files: list[File], precedent: Precedent, team: Team) -> None:
        super().__init__()
        self._team, options = team, precedent.options
        self._pipes: dict[str, Stream] = {}
        self.shards = self._described(files, precedent) if files else []
        self.listing: Shard | None = None  # the file of --vertices
        if options.vertices is not None:
            # The other options that find the records within an input say nothing about this file.
            delimiters = (one.layout.delimiter for one in self.shards if isinstance(one, TextShard) and not one.empty)
            alike = Options(
                encoding=options.encoding, comments=options.comments, delimiter=next(delimiters, "") or None
            )
            self.listing = self._described(list_files([options.vertices], team), Precedent(alike), VERTEX_LIST)[0]

    def pipe(self, file: File) -> Stream | None:
        """The content of a pipe from its start, on the rank that has looked at its head."""
        return self._pipes.get(file.name)

    def _described(self, files: list[File], precedent: Precedent, known: InputFormat | None = None) -> list[Shard]:
        team, found = self._team, {}
        first_rank = 1 if len(files) < team.size else 0  # rank 0 is still loading HDF5
        for index, file in enumerate(files):
            if team.rank == (0 if file.size is None else (first_rank + index) % team.size):
                # Only the ranks that look at a head spend the time to load detection.
                from edgeconv.ingest.sniff.detect import detect
                from edgeconv.ingest.sniff.unwrap import open_head

                head = open_head(file, precedent.options, team.tick)
                with ExitStack() as cleanup:
                    cleanup.callback(lambda head: head.stream.close(), head)
                    found[index] = detect(head, precedent, known)
                    if file.size is None:
                        self._pipes[file.name] = head.stream
                        self.push(cleanup.pop_all())
        if not found:
            load_ahead(files[0].suffix)
        everything = {index: shard for part in team.gather(found) for index, shard in part.items()}
        return [everything[index] for index in range(len(files))]
