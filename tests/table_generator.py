"""Seeded tables whose ends are known: plain lists, and wider tables with their columns in any order."""

from dataclasses import dataclass
from itertools import combinations

from edgeconv import InputError
from edgeconv.ingest.sniff.columns import choose_columns
from edgeconv.ingest.sniff.reading import shape
from edgeconv.ingest.sniff.reading.decision import decide
from edgeconv.ingest.sniff.reading.profile import Sample

END_TITLES = [
    ("start_station_id", "end_station_id"),
    ("Home Team", "Away Team"),
    ("payer", "payee"),
    ("id.orig_h", "id.resp_h"),
    ("gene1", "gene2"),
    ("caller", "other_party"),
    ("rakete", "ziel"),
]
SPELLINGS = [str, lambda id: str(id + 1), lambda id: str(3100 + 7 * id), "N{}".format, lambda id: word(id)]
# For each kind of column: titles, and the makers of a cell from the generator and the number of the record.
OTHER_COLUMNS = {
    "key": (
        ["id", "trip_id", "Reference", "nummer"],
        [lambda r, n: n, lambda r, n: 70000 + 3 * n + r.randrange(3), lambda r, n: f"{r.getrandbits(64):016x}x"],
    ),
    "time": (
        ["time", "Date", "wann"],
        [
            lambda r, n: 1_700_000_000 + 20 * (n // 2),
            lambda r, n: f"2024-{1 + n // 300 % 12:02}-{1 + n // 11 % 28:02}",
            lambda r, n: f"2024-03-01T{r.randrange(24):02}:{r.randrange(60):02}:00",
        ],
    ),
    "amount": (
        ["amount", "Duration", "menge"],
        [lambda r, n: round(r.lognormvariate(3, 1), 2), lambda r, n: int(r.lognormvariate(8, 1))],
    ),
    "label": (
        ["type", "layer", "art"],
        [lambda r, n: r.choice(["bus", "tram", "ferry"]), lambda r, n: r.randint(1, 3)],
    ),
}


@dataclass
class Table:
    titles: list[str] | None
    rows: list[list[str]]
    ends: list[set[int]]  # the columns of the ids, and then those of their names if both have one


def word(number):
    """A different name for each number, without digits."""
    return "".join("ba ko ri mu te sa lo ni".split()[int(digit)] for digit in f"{number + 64:o}").title()  # noqa: SIM905


def table(random):
    """Two ends among a key, their names, a time, an amount and a label, some of which it lacks."""
    records, vertices = random.choice([60, 300, 1500]), random.choice([25, 80, 300])
    skew, spell = random.choice([1, 2]), random.choice(SPELLINGS)
    places = random.sample(range(vertices), vertices)
    edges = [tuple(places[int(vertices * random.random() ** skew)] for _ in "uv") for _ in range(records)]
    edges = edges if random.random() < 0.5 else [(u, v) for u, v in edges if u != v]
    columns = []  # the role, the title and the cells of each
    for kind in random.sample(list(OTHER_COLUMNS), random.randint(1, 4)):
        title, cell = map(random.choice, OTHER_COLUMNS[kind])
        columns.append((kind, title, [cell(random, number) for number in range(len(edges))]))
    edges = sorted(edges) if random.random() < 0.4 else edges
    titles, has_names, groups = random.choice(END_TITLES), random.random() < 0.25, [[column] for column in columns]
    for end, title in enumerate(titles):
        names = ("name", title.removesuffix("_id") + "_name", [f"The {word(edge[end] + 999)}" for edge in edges])
        groups.append([("end", title, [spell(edge[end]) for edge in edges]), *[names] * has_names])
    random.shuffle(groups)
    roles, all_titles, cells = zip(*(column for group in groups for column in group), strict=True)
    ends = [{at for at, role in enumerate(roles) if role == wanted} for wanted in ("end", "name")]
    rows = [list(map(str, row)) for row in zip(*cells, strict=True)]
    return Table(list(all_titles) if random.random() < 0.6 else None, rows, list(filter(None, ends)))


def ordinary_list(random):
    size = random.choice([2, 3, 4, 5, 8, 12, 30, 100, 300, 1000, 10**5])
    count, side = min(size, 1000), max(2, min(int(size**0.5), 40))
    scattered = [(random.randrange(size), random.randrange(size)) for _ in range(random.choice([1, 3, 4, count, 1000]))]
    edges = random.choice(
        [
            scattered,
            sorted(scattered),
            sorted(scattered, key=lambda edge: edge[1]),
            [(0, leaf) for leaf in range(1, count)],
            [(leaf, 0) for leaf in range(1, count)],
            [(vertex, vertex + 1) for vertex in range(count)],
            [(vertex, (vertex + 1) % count) for vertex in range(count)],
            [(vertex, random.randrange(vertex)) for vertex in range(1, count)],
            [(vertex, vertex + step) for vertex in range(side * side) for step in (1, side)],
            list(combinations(range(side), 2)),
        ]
    )[:1000]
    third = random.choice(
        [
            None,
            lambda number: 1,
            lambda number: random.randint(1, 5),
            lambda number: random.randint(1, 10),
            lambda number: random.randint(1, 100),
            lambda number: round(random.random(), 3),
            lambda number: number,
            lambda number: 1_700_000_000 + 60 * number,
            lambda number: f"2024-02-{1 + number % 28:02}",
        ]
    )
    spell = random.choice(
        [str, str, lambda id: str(id + 1), lambda id: str(10 * id), "v{}".format, lambda id: str(id + 10**9)]
    )
    return [[spell(a), spell(b), *([str(third(number))] if third else [])] for number, (a, b) in enumerate(edges)]


def verdict_on(titles, rows, options, is_whole):
    """What edgeconv makes of those cells."""
    sample = Sample("table", titles, rows, options, is_whole)
    return decide(sample, choose_columns(titles, len(rows[0]), options, InputError), shape.doubts(sample))
