"""Step 4: takes the first two columns, takes them with a warning, or refuses them, and puts readings into advice."""

import math
import re
from dataclasses import dataclass, field

from edgeconv.errors import Advice, Doubt, edge_shown
from edgeconv.ingest.shard import Columns
from edgeconv.ingest.sniff.columns import CHOOSE_ENDS
from edgeconv.ingest.sniff.reading import id_spaces
from edgeconv.ingest.sniff.reading.lines import starts_with_titles
from edgeconv.ingest.sniff.reading.profile import Sample
from edgeconv.ingest.sniff.reading.scoring import Reading, Readings
from edgeconv.ingest.sniff.reading.shape import AS_EDGES
from edgeconv.ingest.sniff.reading.signs import Sign, listed
from edgeconv.ingest.sniff.titles import names_a_time
from edgeconv.ingest.source import Suspicions
from edgeconv.ingest.text.decoder import SKIP_ADVICE, ends_advice

SOMEWHAT_BETTER, FAR_BETTER = 0.25, 3  # the lead of a rival that brings a warning, and a refusal
AS_GOOD = 2  # a second rival within this of the best is offered too
SUPPORT = 1.5  # the least that shows two columns to belong together
WIDE, LEAST_RECORDS = 5, 20  # of a table that may list things rather than edges
FAR_FROM_ZERO = 1000  # ids that start there would leave most rows unused


@dataclass
class Verdict:
    """The fields of a `Shard` with the same names."""

    doubts: list[Doubt] = field(default_factory=list)
    suspicions: Suspicions = field(default_factory=Suspicions)
    score: float = math.inf


def decide(sample: Sample, columns: Columns, doubts_of_shape: list[Doubt]) -> Verdict:
    """Raises if a rival is far better. Ends that the user or the titles name have none."""
    if doubts_of_shape or not sample.rows:
        return Verdict(doubts_of_shape)
    source, target = sample.column(columns.source), sample.column(columns.target)
    if not columns.are_guessed:
        return Verdict(*id_spaces.doubts(sample, source, target))
    others = {columns.weight, *(one.index for one in columns.attributes)}
    readings = Readings(sample, (source.index, target.index), others)
    taken = readings.taken
    if readings.lead > SOMEWHAT_BETTER:
        # Names beside integers would stop the run anyway, with advice that keeps these columns.
        if readings.lead > FAR_BETTER or (taken.points(Sign.UNLIKE) and "words" in (source.kind, target.kind)):
            raise sample.refusal(_cause(readings), *_choices(readings))
        return Verdict([sample.doubt(_cause(readings), *_choices(readings))], score=taken.score)
    doubts, suspicions = id_spaces.doubts(sample, source, target)
    is_close = readings.lead > -Sign.FIRST_TWO.weight and readings.rivals[0].support >= SUPPORT
    if is_close and (doubt := suspicions.two_spaces):
        # Only their place speaks for these columns, so ids that do not go together rather mean other columns.
        suspicions.two_spaces = doubt._replace(advice=(*_choices(readings)[:1], *doubt.advice))
    if sample.width >= WIDE and source.variety == source.filled >= LEAST_RECORDS and taken.support < SUPPORT:
        text = f"{source} has a new value in every record, as in a table of vertices. {CHOOSE_ENDS}"
        suspicions.key = sample.doubt(text, *_choices(readings))
    return Verdict(doubts, suspicions, taken.score)


def likeliest_advice(sample: Sample) -> Advice:
    """For where the ends must be named, since they are then no longer questioned."""
    readings = Readings(sample, (0, 1))
    return _advice(readings.rivals[0], sample) if readings.lead > SOMEWHAT_BETTER and _offered(readings) else AS_EDGES


def _offered(readings: Readings) -> list[Reading]:
    """The best rival and a close second. Among the many pairs of a wide table, one without support is a blind guess."""
    best = [rival for rival in readings.rivals[:2] if rival.score >= readings.rivals[0].score - AS_GOOD]
    return [rival for rival in best if readings.sample.width < WIDE or min(rival.support, rival.score) >= SUPPORT]


def _cause(readings: Readings) -> str:
    """The strongest sign against the taken reading, and for the offered one."""
    taken, of_rival = readings.taken, [finding for rival in _offered(readings)[:1] for finding in rival.findings]
    against = [str(one) for one in taken.findings if one.points < 0 and one not in of_rival][:1]
    in_favour = [str(one) for one in reversed(of_rival) if one.points > 0 and len(one.columns) == 2][:1]
    cause = ", and ".join((against or [f"{listed(taken.source, taken.target)} have little in common"]) + in_favour)
    return cause if _offered(readings) else f"{cause}. {CHOOSE_ENDS}"


def _choices(readings: Readings) -> list[Advice]:
    """The rivals, the best also with the column that it displaces, and last the doubted reading, which never leads."""
    taken, offered = readings.taken, _offered(readings)
    if not offered:
        return []
    choices = [_advice(rival, readings.sample) for rival in offered]
    if kept := _displaced(taken, offered[0]):
        choices.insert(0, Advice((*choices[0].options, *kept), choices[0].remark))
    as_names = ("--ids", "text") if taken.points(Sign.UNLIKE, Sign.NO_IDS) else ()
    as_taken = ends_advice(taken.source.index, taken.target.index, *as_names, remark=f"if {_edge(taken)} is right")
    return [*choices, as_taken._replace(is_proven=True)]


def _displaced(taken: Reading, rival: Reading) -> tuple[str, ...]:
    """The options that keep a relation between the rival's ends, or a time or a weight before them."""
    first, second = taken.source, taken.target
    if first in (rival.source, rival.target):
        is_label = second.kind in ("words", "integers") and not taken.points(Sign.ONE_THING)
        is_between = rival.target.index == second.index + 1
        return ("--attribute", f"relation={second.index + 1}") if is_label and is_between else ()
    signs = {finding.sign for finding in taken.findings if finding.columns == (first,)}
    if signs & {Sign.CLOCK, Sign.TIMES} or names_a_time(first.title) or (Sign.NO_IDS in signs and first.is_sorted):
        return "--attribute", f"time={first.index + 1}"
    return ("--weight", str(first.index + 1)) if first.kind == "fractions" and not first.title else ()


def _advice(reading: Reading, sample: Sample) -> Advice:
    """All that the reading needs, so that following it leads to no further warning."""
    options, ends = sample.options, (reading.source, reading.target)
    words = ["--header"] if (has_header := starts_with_titles(sample, *ends)) else []
    are_far = all(end.kind == "integers" and FAR_FROM_ZERO <= end.bounds[0] <= end.bounds[1] < 1 << 62 for end in ends)
    if options.bipartite is None and id_spaces.seem_apart(reading):
        words += ["--bipartite"]
    elif options.ids == "auto" and any(end.kind == "integers" and end.histogram[1].sum() < end.filled for end in ends):
        words += ["--ids", "text"]  # some are names
    elif are_far and (options.ids, options.id_base, options.num_vertices) == ("auto", None, None):
        words += ["--ids", "relabel"]
    if any(end.filled < len(end.cells) for end in ends) and options.on_bad_line != "skip":
        words += SKIP_ADVICE.options  # a record without an end is no edge
    advice = ends_advice(ends[0].index, ends[1].index, *words, remark=_edge(reading, start=int(has_header)))
    return advice._replace(is_proven=True)


def _edge(reading: Reading, start: int = 0) -> str:
    cells = next(filter(all, zip(reading.source.cells[start:], reading.target.cells[start:], strict=True)), ("", ""))
    ids = [int(cell) if re.fullmatch(r"0|[1-9][0-9]{0,17}", cell) else cell for cell in cells]
    return edge_shown(ids, (reading.source.title, reading.target.title))
