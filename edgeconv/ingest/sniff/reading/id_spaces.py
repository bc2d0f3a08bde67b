"""Whether the ids at the two ends mean what they are taken for: one set of vertices, and integers as they stand."""

import numpy as np

from edgeconv.errors import Doubt, Gravity, advice, quoted
from edgeconv.ingest.sniff.reading.profile import Profile, Sample
from edgeconv.ingest.sniff.reading.scoring import Reading
from edgeconv.ingest.sniff.reading.signs import Sign, listed, of_pair
from edgeconv.ingest.sniff.reading.whole_graph import EndCounts
from edgeconv.ingest.sniff.titles import Kinds, have_one_kind, two_kinds
from edgeconv.ingest.source import Suspicions
from edgeconv.ingest.text.leading_zeros import AS_INTEGERS, AS_TEXT

TWO_SPACES = advice("--bipartite", remark="to number sources and targets apart")
ONE_SPACE = advice("--no-bipartite", remark="if an id means the same vertex in both columns")


def doubts(sample: Sample, source: Profile, target: Profile) -> tuple[list[Doubt], Suspicions]:
    """`EndCounts` cost time, so two id spaces are not suspected where the options or the sample show one."""
    found = [doubt for check in (_two_kinds, _padded_and_bare_integers) if (doubt := check(sample, source, target))]
    options = sample.options
    is_open = not found and all(one is None for one in (options.bipartite, options.vertices, options.num_vertices))
    if not is_open or not source.kind == target.kind == "integers" or have_one_kind(source.title, target.title):
        return found, Suspicions()
    lesser, greater = sorted(end.bounds[1] for end in (source, target))
    if greater < 1.05 * lesser or of_pair(source, target, ())[Sign.LINKED] > 0.3:
        return found, Suspicions()
    text = f"{listed(source, target)} seem to be numbered apart, as users and items are, but were read as one set"
    return found, Suspicions(two_spaces=sample.doubt(text, TWO_SPACES, ONE_SPACE))


def seem_apart(reading: Reading) -> bool:
    """Whether advice for that reading should ask for two id spaces."""
    source, target = reading.source, reading.target
    kinds = two_kinds(source.title, target.title)
    if kinds in (Kinds.DECLARED, Kinds.KNOWN) or {source.kind, target.kind} == {"words", "integers"}:
        return True
    if have_one_kind(source.title, target.title) or reading.points(Sign.SHARED_VALUES, Sign.LINKED) > 1:
        return False
    if kinds is not None or not source.kind == target.kind == "integers":
        return kinds is not None
    counts = EndCounts()
    counts.add(*(np.nan_to_num(end.numbers).clip(-1, 1 << 62).astype(np.int64) for end in (source, target)))
    return counts.show_two_spaces()


def _two_kinds(sample: Sample, source: Profile, target: Profile) -> Doubt | None:
    """User 1 is not film 1. Roles such as follower and parent pass, and so do kinds whose ids cannot meet."""
    options = sample.options
    kinds = two_kinds(source.title, target.title)
    if kinds is None or options.bipartite is not None:
        return None
    titles = f"the titles {quoted(source.title, 30)} and {quoted(target.title, 30)} {kinds.value}"
    if on_both_sides := set(map(_without_zeros, source.counts)) & set(map(_without_zeros, target.counts)):
        cause = f"{titles}, and the id {quoted(min(on_both_sides), 30)} is in both"
        if kinds is not Kinds.LIKELY and options.source is None and options.target is None:
            raise sample.refusal(cause, TWO_SPACES, ONE_SPACE)
        return sample.doubt(f"{cause}, as one vertex", TWO_SPACES, ONE_SPACE)
    if source.kind == target.kind == "integers" and not sample.is_whole:
        return sample.doubt(f"{titles}, and an id that is in both becomes one vertex", TWO_SPACES, ONE_SPACE)
    return None


def _padded_and_bare_integers(sample: Sample, source: Profile, target: Profile) -> Doubt | None:
    """01 and 1 are one integer, and two names. Ids that all have their zeros pass."""
    if sample.options.ids != "auto" or not source.kind == target.kind == "integers":
        return None
    for ids in [source.counts, target.counts] if sample.options.bipartite else [source.counts + target.counts]:
        spellings: dict[str, str] = {}
        for padded in sorted(ids):
            if (other := spellings.setdefault(_without_zeros(padded), padded)) != padded:
                text = f"the ids {quoted(other)} and {quoted(padded)} both occur, and as integers they are one vertex"
                return sample.doubt(text, AS_TEXT, AS_INTEGERS, gravity=Gravity.EDGES)
    return None


def _without_zeros(cell: str) -> str:
    return (cell.lstrip("0") or "0") if cell.isdigit() else cell
