"""Step 4: takes the first two columns, takes them with a warning, or refuses them, and puts readings into advice."""

import math
import re
from dataclasses import dataclass, field

from edgeconv.errors import Advice, Doubt, edge_shown
from edgeconv.ingest.shard import Columns
from edgeconv.ingest.sniff.reading import id_spaces
from edgeconv.ingest.sniff.reading.lines import starts_with_titles
from edgeconv.ingest.sniff.reading.profile import Sample
from edgeconv.ingest.sniff.reading.scoring import Reading, Readings
from edgeconv.ingest.sniff.reading.shape import AS_EDGES
from edgeconv.ingest.sniff.reading.signs import Sign, listed
from edgeconv.ingest.sniff.titles import names_a_time
from edgeconv.ingest.source import Suspicions
from edgeconv.ingest.text.decoder import SKIP_ADVICE, ends_advice

SOMEWHAT_BETTER, FAR_BETTER = 0.25, 4  # the lead of a rival that brings a warning, and a refusal
AS_GOOD = 2  # a second rival within this of the best is offered too
SUPPORT = 1.5  # the least that shows two columns to belong together
WIDE, LEAST_RECORDS = 5, 20  # of a table that may list things rather than edges
CHOOSE = "Choose the ends with --source and --target."
FAR_FROM_ZERO = 1000
_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,17}")


@dataclass
class Verdict:
    """The fields of a `Shard` with the same names."""

    doubts: list[Doubt] = field(default_factory=list)
    suspicions: Suspicions = field(default_factory=Suspicions)
    score: float = math.inf


def decide(sample: Sample, columns: Columns, of_shape: list[Doubt]) -> Verdict:
    """Raises if a rival is far better. Ends that the user or the titles name have none."""
    if of_shape or not sample.rows:
        return Verdict(of_shape)
    ends = columns.source, columns.target
    if not columns.are_guessed:
        return _of_ids(sample, *ends)
    readings = Readings(sample, ends, {columns.weight, *(one.index for one in columns.attributes)})
    if readings.lead > SOMEWHAT_BETTER:
        return Verdict([_doubt_of_better(readings)], score=readings.taken.score)
    verdict = _of_ids(sample, *ends)
    if readings.lead > -Sign.FIRST_TWO.weight and readings.rivals[0].support > readings.taken.support:
        # The columns were taken only for their place, so ids that do not go together may mean other columns.
        verdict.suspicions.two_spaces = _with_rival(verdict.suspicions.two_spaces, readings)
    verdict.suspicions.key, verdict.score = _doubt_of_key(readings), readings.taken.score
    return verdict


def likeliest_advice(sample: Sample) -> Advice:
    """For where the ends must be named, since they are then no longer questioned."""
    readings = Readings(sample, (0, 1))
    return _advice(readings.rivals[0], sample) if readings.lead > SOMEWHAT_BETTER and _offered(readings) else AS_EDGES


def _of_ids(sample: Sample, *ends: int) -> Verdict:
    source, target = map(sample.column, ends)
    doubts = id_spaces.doubts(sample, source, target)
    return Verdict(doubts, Suspicions(two_spaces=None if doubts else id_spaces.suspicion(sample, source, target)))


def _with_rival(doubt: Doubt | None, readings: Readings) -> Doubt | None:
    return doubt and doubt._replace(advice=(_advice(readings.rivals[0], readings.sample), *doubt.advice))


def _doubt_of_better(readings: Readings) -> Doubt:
    sample, taken, offered = readings.sample, readings.taken, _offered(readings)
    against = min(taken.findings, key=lambda one: 0 if offered and one in offered[0].findings else one.points)
    cause = str(against) if against.points < 0 else f"{listed(taken.source, taken.target)} have little in common"
    if offered and offered[0].support:
        cause += (
            f", and {max((one for one in offered[0].findings if len(one.columns) == 2), key=lambda one: one.points)}"
        )
    # Names beside integers would stop the run anyway, with advice that keeps these columns.
    if readings.lead > FAR_BETTER or (taken.points(Sign.UNLIKE) and "words" in (taken.source.kind, taken.target.kind)):
        raise sample.refusal(cause, *_choices(readings), remedy=CHOOSE)
    return sample.doubt(cause if offered else f"{cause}. {CHOOSE}", *_choices(readings))


def _doubt_of_key(readings: Readings) -> Doubt | None:
    """Any large and sparse graph has a new source in each of its first records, so only the whole one can tell."""
    sample, source = readings.sample, readings.taken.source
    if sample.width < WIDE or not source.variety == source.filled >= LEAST_RECORDS or readings.taken.support >= SUPPORT:
        return None
    return sample.doubt(
        f"{source} has a new value in every record, as in a table of vertices. {CHOOSE}", *_choices(readings)
    )


def _offered(readings: Readings) -> list[Reading]:
    """The best rival and a close second. Among the many pairs of a wide table, one without support is a blind guess."""
    best = [rival for rival in readings.rivals[:2] if rival.score >= readings.rivals[0].score - AS_GOOD]
    return [one for one in best if readings.sample.width < WIDE or (one.support >= SUPPORT and one.score > SUPPORT)]


def _choices(readings: Readings) -> list[Advice]:
    """The rivals, the best also with the column that it displaces, and last the doubted reading, which never leads."""
    sample, taken, offered = readings.sample, readings.taken, _offered(readings)
    if not offered:
        return []
    choices = [_advice(rival, sample) for rival in offered]
    if kept := _displaced(taken, offered[0]):
        choices.insert(0, choices[0]._replace(options=(*choices[0].options, *kept), is_proven=False))
    as_names = ("--ids", "text") if taken.points(Sign.UNLIKE, Sign.NO_IDS) else ()
    remark = f"if {_first_edge(taken)} is right"
    as_taken = ends_advice(taken.source.index, taken.target.index, *as_names, remark=remark)
    return [*choices, as_taken._replace(is_proven=True)]


def _displaced(taken: Reading, rival: Reading) -> tuple[str, ...]:
    """The options that keep a time or a weight before the rival's ends, or a relation between them."""
    first, second = taken.source, taken.target
    signs = {finding.sign for finding in taken.findings if finding.columns == (first,)}
    if first in (rival.source, rival.target):
        is_label = second.kind in ("words", "integers") and not taken.points(Sign.FOLLOWS, Sign.ONE_THING)
        return (
            ("--attribute", f"relation={second.index + 1}")
            if is_label and rival.target.index == second.index + 1
            else ()
        )
    if signs & {Sign.CLOCK, Sign.TIMES} or names_a_time(first.title) or (Sign.NO_IDS in signs and first.is_sorted):
        return "--attribute", f"time={first.index + 1}"
    return ("--weight", str(first.index + 1)) if first.kind == "fractions" and not first.title else ()


def _advice(reading: Reading, sample: Sample) -> Advice:
    """All that the reading needs, so that following it leads to no further warning."""
    options, source, target = sample.options, reading.source, reading.target
    has_header = starts_with_titles(sample, source, target)
    words = ["--header"] if has_header else []
    if options.bipartite is None and id_spaces.seem_apart(reading):
        words.append("--bipartite")
    elif (options.ids, options.id_base, options.num_vertices) == ("auto", None, None):
        bounds = [bound for one in (source, target) for bound in (one.bounds if one.kind == "integers" else (0,))]
        words += ["--ids", "relabel"] if min(bounds) >= FAR_FROM_ZERO and max(bounds) < 1 << 62 else []
    if min(source.filled, target.filled) < len(source.cells) and options.on_bad_line != "skip":
        words += SKIP_ADVICE.options  # a record without an end is no edge
    remark = _first_edge(reading, record=int(has_header))
    return ends_advice(source.index, target.index, *words, remark=remark)._replace(is_proven=True)


def _first_edge(reading: Reading, record: int = 0) -> str:
    ends = (reading.source, reading.target)
    cells = (end.cells[record] for end in ends)
    ids = [int(cell) if _PLAIN_INTEGER.fullmatch(cell) else cell for cell in cells]
    return edge_shown(ids, [end.title for end in ends])
