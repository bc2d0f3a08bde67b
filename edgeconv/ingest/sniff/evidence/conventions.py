"""Checks for what a suffix or a delimiter usually stands for, where the file is not read that way."""

from edgeconv.errors import advice
from edgeconv.ingest.sniff.evidence import ids
from edgeconv.ingest.sniff.evidence.sample import Sample
from edgeconv.ingest.text.decoder import TextShard
from edgeconv.options import Options


def weigh_conventions(shard: TextShard, cells: Sample, options: Options) -> None:
    ends = shard.layout.source, shard.layout.target
    if shard.file.suffix == ".wel" and 2 in ends and shard.layout.weight is None and not options.no_weights:
        others = [column for column in reversed(range(min(cells.width, 4))) if column not in ends]
        choices = [advice("--weight", column + 1) for column in others] + [advice("--no-weights")]
        shard.doubts.append(shard.doubt("a .wel file has its weights in column 3, and that holds ids here", *choices))
    is_like_ratings = shard.layout.delimiter == "::" and cells.width == 4 and not cells.titles
    if is_like_ratings and options.bipartite is None and not shard.doubts:
        text = "it is written like the ratings of MovieLens, where user 1 is not film 1"
        shard.doubts.append(cells.doubt(text, ids.TWO_SPACES, ids.ONE_SPACE))
