"""The parser of text with one record to a line. Each scanner must give what reading line by line gives."""

from random import Random

import numpy as np

from edgeconv.base.arrays import Bytes, Ints
from edgeconv.base.schema import Attribute
from edgeconv.base.strings import Names
from edgeconv.ingest.shard import Rules
from edgeconv.ingest.text.decoder import ANY_COLUMNS, LineLayout
from edgeconv.ingest.text.later_headers import HeaderWatch
from edgeconv.kernels.parsing import text
from edgeconv.options import CHOICES
from fuzzing import exact, exact_copy, mutated

KERNELS = ("text",)
LINES = {
    "": [b"12 345\n", b"1234567 87654321\r\n", b"a 1 2 3\n", b"x y {'weight': 1.5}\n", b'  1  "2" 3.5 \n'],
    ",": [b"1,2,0.25\r\n", b"612963733709490475,795468041290,-1.5,2024-02-29T10:00Z\n", b'"1","2",3,\n', b"0,1,"],
    ";": [b'"a ""b""";"c\nd";1,5\n', b'"customer__3049505030";"a name of more than thirty-two bytes";"7"\n'],
    "\t": [b"1\t2\tDirected\n", b"1\t2\t3\t4\r", b"1\t2\n\n", b"007\t000000000012\t0\n"],
    "::": [b"1::1193::5::978300760\n", b"1::2::14/03/2024 9:05 PM::14 Mar 2024\n"],
    "|": [b"1|2|3|4\n", b"1|2||NA\n", b"1|2|null|\n", b'1|2|""| N/A\n', b"1|2|nan|None\n", b"1|2\n"],
}


def try_one(random: Random) -> str:
    delimiter = random.choice(list(LINES))
    kinds = random.choices(LINES[delimiter], k=random.choice([1, 1, 2]))
    content = mutated(random, b"".join(random.choices(kinds, k=random.choice([1, 5, 30, 30, 300]))))
    layout, rules = _setting(random, delimiter if random.random() < 0.9 else random.choice(list(LINES)))
    data, room = exact_copy(content), random.choice([random.randrange(1, 20), random.randrange(250, 500)])
    answers = [_read(data, layout, rules, room, scanner) for scanner in text.SCANNERS]
    assert answers.count(answers[0]) == len(answers), f"the scanners disagree on {content!r} with {layout} and {rules}"
    parser = text.Parser(layout, rules, 100, 1500)
    parser.whole_records(data)
    parser.whole_records(data, True)
    text.count_lines(data)
    return str(answers[0][0])


def _read(data: Bytes, layout: LineLayout, rules: Rules, room: int, scanner: str) -> list[object]:
    """The outcome, and all else that the parser gives."""
    types = [type for _, type in layout.value_columns(rules)]
    has_titles = len(layout.titles) > max(layout.source, layout.target)
    headers = HeaderWatch(layout.titles if has_titles else (), (layout.source, layout.target), ())
    parser = text.Parser(layout, rules, 100, 1500, scanner, headers)
    ends, values = exact(2 * room + 1, "i8"), np.empty((len(types), room + 1), np.int64)
    blob = exact(parser.blob_bytes(len(data)), "u1")
    found: list[object] = []
    at = 0
    while at < len(data):
        count, length, fault = parser.parse(data[at:], ends, values, blob)
        found.append(_cells(blob, ends, 2 * count, rules.as_text))
        found += [_cells(blob, words, count, type == "category") for type, words in zip(types, values, strict=True)]
        if fault:
            return [fault[0], fault[1:3], at + fault[3], at + fault[4], at + length, *filter(None, found)]
        at += length
    noted = parser.spellings.tobytes(), parser.titles_as_names, headers.met, parser.long_records, parser.most_swallowed
    return [
        "parsed",
        parser.skipped,
        parser.comments,
        parser.commented_records,
        parser.filled,
        noted,
        *filter(None, found),
    ]


def _cells(blob: Bytes, words: Ints, count: int, are_names: bool) -> bytes:
    if not are_names:
        return words[:count].tobytes()
    names = Names(blob, words[: count + 1])
    return names.text.tobytes() + names.lengths.tobytes()


def _setting(random: Random, delimiter: str) -> tuple[LineLayout, Rules]:
    source, target, weight = random.choice([(0, 1, 2), (0, 1, 2), (0, 1, 2), (1, 2, 3), (2, 0, 1), (0, 0, 1)])
    dtype = random.choice([None, None, None, *CHOICES["weight_dtype"]])
    types = random.choices(["int64", "int32", "float64", "float32", "time", "category"], k=random.choice([0, 0, 1, 3]))
    layout = LineLayout(
        delimiter=delimiter,
        quotes=random.random() < 0.8,
        source=source,
        target=target,
        weight=weight if dtype else None,
        weight_is_optional=random.random() < 0.2,
        attributes=tuple(random.randrange(4) for _ in types),
        comments=random.choice(["#%", "#%", "", "c1"]),
        least_columns=random.choice([1, 2, 2, 3]),
        most_columns=random.choice([2, 3, 4, 4, ANY_COLUMNS, ANY_COLUMNS]),
        point=random.choice("..,"),
        letter="a" if random.random() < 0.1 else "",
        weight_key=random.choice(["weight", ""]) if random.random() < 0.1 else None,
        direction=2 if random.random() < 0.1 else None,
        direction_word="directed",
        titles=random.choice([(), (), ("12", "345"), ("x", "y"), ("2", "1", "3")]),
    )
    rules = Rules(
        as_text=random.random() < 0.4,
        weight_dtype=dtype,
        low=random.choice([0, 0, 1, -(1 << 63)]),
        high=(random.choice([1 << 62, 1 << 62, 2000]), 1 << 62),
        shift=(0, random.choice([0, 5])),
        skip_bad_lines=random.random() < 0.6,
        attributes=tuple(Attribute(f"a{index}", type) for index, type in enumerate(types)),  # type: ignore[arg-type]
        fills={name: random.choice(["7", "-1"]) for name in ("weight", "a0", "a1", "a2") if random.random() < 0.5},
        time_formats={name: random.choice([*text.TIME_STYLES, "%d/%m/%Y"]) for name in ("a0", "a1", "a2")},
    )
    return layout, rules
