"""Tables whose first two columns are not the edges, and ordinary lists that must not be taken for such."""

import gzip
import shlex
from collections import Counter
from itertools import combinations, product
from random import Random

import pytest
from table_generator import ordinary_list, table, verdict_on

from edgeconv import InputError, convert
from edgeconv.errors import advice
from edgeconv.ingest.sniff.titles import Kinds, two_kinds
from edgeconv.options import Options
from edgeconv.run.advice import with_advice

from support import text_of


def pairs(ids, count, seed=1):
    random = Random(seed)
    return [tuple(random.sample(ids, 2)) for _ in range(count)]


def beside(edges, row):
    return [row(number, *edge) for number, edge in enumerate(edges)]


NAMES = [a + b for a, b in product(["an", "bo", "cy", "di", "ed", "flo"], ["na", "ris", "ril", "dy", "ra"])]
PEOPLE, SMALL, BADGES = pairs(NAMES, 60), pairs(range(40), 600), pairs(range(1100, 1175), 200)
SPARSE = pairs(range(10**6), 300)
ENTITIES = [(f"Q{a}", f"Q{b}") for a, b in SPARSE]
RELATIONS = ["knows", "likes", "works_with"]
ROADS = sorted(
    edge for vertex in range(1, 25) for step in (1, 5) for edge in [(vertex, vertex + step)[::way] for way in (1, -1)]
)
ROAD = [(link - link // 9, link - link // 9 + 1 + link % 3) for link in range(400)]
RATED = [(user // 3, item) for user, item in pairs(range(90), 300)]
LONG = pairs(range(400), 3000)
RATINGS = sorted((user, item) for user in range(300) for item in Random(user).sample(range(500), 8))
NEAREST = [(vertex, *Random(vertex).sample(range(50), 4)) for vertex in range(50)]
MATRIX = [[int((row + 2 * column) % 5 == 1 and row != column) for column in range(6)] for row in range(6)]
MATRIX_EDGES = [(row, column) for row in range(6) for column in range(6) if MATRIX[row][column]]

# The text, the edges that it means, whether it is refused or only doubted, and words of the message.
MISLEADING = {
    "triples": (text_of(beside(PEOPLE, lambda n, a, b: (a, RELATIONS[n % 3], b)), "\t"), PEOPLE, True, "relation"),
    "two triples": ("a knows b\nb likes c\n", [("a", "b"), ("b", "c")], False, "share their values"),
    "triples of few": ("a is b\nb is c\nb is a\n" * 5, [("a", "b"), ("b", "c")], False, "relation"),
    "triples of integers": (text_of(beside(SMALL, lambda n, a, b: (a, "_is", b))), SMALL, True, "relation"),
    "sparse triples": (text_of(beside(ENTITIES, lambda n, a, b: (a, f"P{n % 90}", b))), ENTITIES, False, "look alike"),
    "numbered relations": (text_of(beside(SMALL, lambda n, a, b: (a, n % 3, b))), SMALL, True, "relation"),
    "titled triples": ("h,r,t\na,is,b\nb,is,c\n", None, False, "share their values"),
    "a sign between": ("a = b\nc = d\n", [("a", "b"), ("c", "d")], True, "marks"),
    "seconds": (text_of(beside(SMALL, lambda n, a, b: (1240913019 + n // 3, a, b))), SMALL, True, "time"),
    "milliseconds": ("1700000000000,0,1\n1700000000950,1,2\n", [(0, 1), (1, 2)], True, "time"),
    "ticks": (text_of(beside(BADGES, lambda n, a, b: (20 * (n // 2), a, b, "MED", "ADM"))), BADGES, True, "time"),
    "uneven times": (text_of(beside(SMALL, lambda n, a, b: (500 + n * n // 50, a, b))), SMALL, True, "one range"),
    "fractions": (text_of(beside(SMALL, lambda n, a, b: (n / 8, a, b))), SMALL, True, "fractions"),
    "dates": (text_of(beside(PEOPLE, lambda n, a, b: (f"2024-01-{n % 28 + 1:02}", a, b)), ","), PEOPLE, True, "time"),
    "titled time": ("t i j\n0 1 2\n0 2 3\n1 1 3\n", [(1, 2), (2, 3), (1, 3)], False, "are a pair"),
    "titled links": ("LINK,A,B,cost\n0,1,2,6\n1,2,3,4\n2,3,1,4\n", [(1, 2), (2, 3), (3, 1)], True, "numbers the rows"),
    "numbered roads": (text_of(beside(ROADS, lambda n, a, b: (n, a, b, 0.5))), ROADS, True, "numbers the rows"),
    "numbered names": (text_of(beside(PEOPLE, lambda n, a, b: (n + 1, a, b))), PEOPLE, True, "share their values"),
    "numbered and sparse": (text_of(beside(SPARSE, lambda n, a, b: (n, a, b))), SPARSE, False, "numbers the rows"),
    "matrix": (text_of(MATRIX), MATRIX_EDGES, True, "square"),
    "triangle": ("0 1 1\n1 0 1\n1 1 0\n", [(0, 1), (0, 2), (1, 2)], True, "square"),
    "titled matrix": ("id,x,y,z\nx,0,2,0\ny,0,0,1\nz,0,0,0\n", [("x", "y"), ("y", "z")], True, "square"),
    "R matrix": ('"x" "y"\n"x" 0 2\n"y" 0 0\n', [("x", "y")], True, "square"),
    "pandas matrix": (",x,y\nx,0,2\ny,0,0\n", [("x", "y")], True, "square"),
    "ragged": ("0 1 2 3\n1 2\n2 3 4\n", [(0, 1), (0, 2), (0, 3), (1, 2), (2, 3), (2, 4)], True, "differ in length"),
    "padded": ("a,b,c,d\nb,c,d,\nc,d,,\n", list(combinations("abcd", 2)), True, "differ in length"),
    "nearest": (text_of(NEAREST), [(row[0], other) for row in NEAREST for other in row[1:]], False, "alike"),
    "trips": (
        "duration,began,start station id,end station id,bike\n"
        + text_of(beside(SMALL, lambda n, a, b: (300 + n, "2024-01-01 10:00", a, b, n % 7)), ","),
        SMALL,
        True,
        "are a pair",
    ),
    "payments": (
        "hash,amount,payer,payee,fee\n" + text_of(beside(PEOPLE, lambda n, a, b: (f"x{n}", n / 4, a, b, 1)), ","),
        PEOPLE,
        True,
        "share their values",
    ),
    "mail": (text_of(beside(PEOPLE, lambda n, a, b: (f"<{n * 7 % 61}@x>", a, b))), PEOPLE, True, "a new value"),
    "few ticks": ("20 1 2\n40 2 3\n60 3 4\n80 1 4\n100 2 4\n", [(1, 2), (2, 3), (3, 4), (1, 4), (2, 4)], False, "time"),
    "time in a comment": ("# timestamp,user_a,user_b\n0,0,1\n0,1,2\n", [(0, 1), (1, 2)], True, "time"),
    "a long road": (text_of(beside(ROAD, lambda n, a, b: (n, a, b))), ROAD, True, "numbers the rows"),
    "tagged": ("e 0 1\ne 1 2\n", [(0, 1), (1, 2)], True, "different sorts"),
    "weight first": ("0.5 0 1\n0.2 1 2\n0.7 0 2\n", [(0, 1), (1, 2), (0, 2)], True, "fractions"),
    "a key first": ("rating_id,user_id,movie_id\n0,1,1\n1,2,1\n", [(1, "1'"), (2, "1'")], True, "are a pair"),
    "unknown titles": ("who,whom\n" + text_of(ENTITIES, ","), ENTITIES, False, "may be a header"),
    "METIS": ("4 4\n2 3\n1 3 4\n1 2\n2\n", [(0, 1), (0, 2), (1, 2), (1, 3)], True, "differ in length"),
    "numbered matrix": (text_of([range(6), *MATRIX], ","), MATRIX_EDGES, True, "square"),
    "ratings": ("userId,movieId,rating\n1,1,4\n2,1,5\n", [(1, "1'"), (2, "1'")], True, "two kinds"),
    "a time before ratings": ("time,user,item\n5,1,1\n6,2,1\n", [(1, "1'"), (2, "1'")], True, "time"),
    "a number before ratings": ("id,user,item\n5,1,1\n", [(1, "1'")], True, "numbers the rows"),
    "untitled ratings": (
        text_of(beside(RATED, lambda n, a, b: (a, b, 1 + n % 5, 881250949 + a * b)), "\t"),
        [(user, f"{item}'") for user, item in RATED],
        False,
        "numbered apart",
    ),
    "LDBC": ("Person.id|Tag.id\n6|6\n", [(6, "6'")], True, "two id spaces"),
    "Neo4j": (":START_ID(User),:END_ID(Post)\n1,1\n", [(1, "1'")], True, "two id spaces"),
    "two kinds": ("person_id,city_id\n1,2\n2,1\n", [(1, "2'"), (2, "1'")], False, "two kinds"),
    "MovieLens": ("1::1::5::978300760\n", [(1, "1'")], False, "MovieLens"),
    "hashtags": ("#ai,bob\nann,bob\n", [("#ai", "bob"), ("ann", "bob")], False, "comment"),
    "hashtags below prose": (
        "# my tags\n% 2024\n#ai bob\nann bob\n",
        [("#ai", "bob"), ("ann", "bob")],
        False,
        "comment",
    ),
    "only hashtags": ("#ai,bob\n#ml,bob\n", [("#ai", "bob"), ("#ml", "bob")], True, "comments"),
    "a late hashtag": ("a b\n" * 1100 + "#c d\n", [("a", "b"), ("#c", "d")], False, "comments"),
    "zeros": ("01 1\n", [("01", "1")], False, "both occur"),
    "counts": ("4 3\n1 2\n2 3\n3 4\n", [(1, 2), (2, 3), (3, 4)], False, "counts"),
    "counts of a matrix": ("3 3 3\n0 1 5\n1 2 5\n2 0 5\n", [(0, 1), (1, 2), (2, 0)], False, "counts"),
    "counts on two lines": ("3\n2\n0 1\n1 2\n", [(0, 1), (1, 2)], True, "like most lines"),
    "hires": (
        "Hire Id,Seconds,EndDock Id,EndDock Name,StartDock Id,StartDock Name\n"
        + text_of(
            beside(BADGES, lambda n, a, b: (7000 + n, 60 * (n % 37), b, f"Dock {b}" + "*" * (n == 9), a, f"Dock {a}")),
            ",",
        ),
        BADGES,
        True,
        "are a pair",
    ),
    "ids with names": (
        text_of(beside(RATED, lambda n, a, b: (f"D{a}", NAMES[a], b, f"enzyme {b}")), "\t"),
        [(f"D{drug}", f"{enzyme}'") for drug, enzyme in RATED],
        False,
        "one thing",
    ),
    "typed titles": ("user_id:token\titem_id:token\n1\t1\n2\t1\n", [(1, "1'"), (2, "1'")], True, "two kinds"),
    "titles after a label": (
        "#fields\tts\tid.orig_h\tid.orig_p\tid.resp_h\n#types\ttime\taddr\tport\taddr\n"
        + text_of(beside(ENTITIES, lambda n, a, b: (1700000000.5 + n, a, 50000 + n, b)), "\t"),
        ENTITIES,
        True,
        '"id.orig_h"',
    ),
    "a head of one layer": (text_of(beside(LONG, lambda n, a, b: (1 + n // 1500, a, b))), LONG, True, "layer"),
    "alignments with tags": (
        text_of(beside(PEOPLE, lambda n, a, b: (a, 100 * len(a), n, "+", b, *["tag"] * (n % 3))), "\t"),
        PEOPLE,
        True,
        "share their values",
    ),
    "a trip without an end": (
        "day,from zone,fare,to zone\n2024-01-01,,3,ann\n"
        + text_of(beside(PEOPLE, lambda n, a, b: ("2024-01-01", a, 2.5, b)), ","),
        PEOPLE,
        True,
        "are a pair",
    ),
    "names below unknown titles": (
        "wie,wer,wen\n" + text_of(beside(SMALL, lambda n, a, b: ("bus", f"Q{a}", f"Q{b}")), ","),
        [(f"Q{a}", f"Q{b}") for a, b in SMALL],
        True,
        "share their values",
    ),
    "paired titles over names": ("predator,prey\n" + text_of(PEOPLE[:25], ","), PEOPLE[:25], False, "may be a header"),
    "some ends are names": (
        "link,bus0,bus1\n0,1,2_a\n" + text_of(beside(SMALL, lambda n, a, b: (n + 1, a, b)), ","),
        [(1, "2_a"), *SMALL],
        True,
        "are a pair",
    ),
    "ratings with counts": (
        text_of(beside(RATINGS, lambda n, a, b: (a, b, 1 + n * 37 % 1500))),
        [(user, f"{item}'") for user, item in RATINGS],
        False,
        "numbered apart",
    ),
    "late blanks for tabs": (
        text_of(beside(LONG[:2900], lambda n, a, b: (a, n % 9, b)), "\t") + text_of((a, 1, b) for a, b in LONG[2900:]),
        LONG,
        False,
        "one range",
    ),
    "one late line with blanks": (
        text_of(SMALL * 2, "\t").replace("\n", "\t1\n") + "77 78 1\n",
        [*SMALL, (77, 78)],
        True,
        "columns",
    ),
    "late cells below a header": (
        "from,to,weight\n" + "0,1,2\n" * 1100 + "1,2,3,x\n",
        [(0, 1), (1, 2)],
        True,
        "columns",
    ),
    "a count in a comment": (
        "# Nodes: 3 Edges: 2\n3 9\n0 1\n1 2\n",
        [(0, 1), (1, 2)],
        False,
        "declares 2 edges, not 3",
    ),
    "sorted ratings": (text_of(RATINGS), [(user, f"{item}'") for user, item in RATINGS], False, "numbered apart"),
    "a hashtag before the ends": ("tag,from,to\nx,0,1\n#y,1,2\n", [(0, 1), (1, 2)], False, "comment"),
    "colons": ("0:1\n1:2\n", [(0, 1), (1, 2)], True, "a source and a target"),
}


def edges_of(graph):
    """Unordered pairs of ids, with a prime on those of the right side."""
    left = graph.attrs.get("left_vertices", len(graph.rows))
    names = [
        str(graph.labels[row] if graph.labels else row) + ("'" if row >= left else "") for row in range(len(graph.rows))
    ]
    return {frozenset((names[row], names[other])) for row, others in enumerate(graph.rows) for other in others}


def as_keywords(text):
    options = with_advice(Options(), advice(*shlex.split(text, comments=True)))
    return {name: value for name, value in vars(options).items() if value != getattr(Options, name)}


@pytest.mark.parametrize("kind", MISLEADING)
def test_first_advice_gives_the_edges_that_were_meant(kind, read):
    text, edges, is_refused, words = MISLEADING[kind]
    if is_refused:
        with pytest.raises(InputError, match=words) as refusal:
            read(text)
        first = refusal.value.advice[0].text
    else:
        report = read(text).report
        assert words in report.warnings[0]
        first = report.advice[0]
    graph = read(text, **as_keywords(first))
    assert edges is None or edges_of(graph) == {frozenset(map(str, edge)) for edge in edges}


@pytest.mark.parametrize("kind", ["triples", "triples of integers", "ticks", "matrix", "ragged", "ratings", "LDBC"])
def test_last_advice_gives_the_plain_reading(kind, read):
    with pytest.raises(InputError) as refusal:
        read(MISLEADING[kind][0])
    report = read(MISLEADING[kind][0], **as_keywords(refusal.value.advice[-1].text)).report
    assert any(words in report.notes[0] for words in ("column 1 -> column 2", '"userId" ->', '"Person.id" ->'))


@pytest.mark.parametrize("text", ["(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", "(1, 2)\n(2, 3)\n", "('a', 1),('b', 2)\n"])
def test_ids_cut_out_of_tuples(text, read):
    with pytest.raises(InputError, match="cut out of a tuple"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "(0, 0)\t(0, 1)\n",
        "0 1 5\n1 2 3\n2 0 4\n",
        "0 1 5 9\n1 2 3 9\n2 0 4 9\n2 3 4 9\n",
        "# a comment\nann bob\n",
        "0 1\n#1 2\n",
        "4 3\n3 2\n2 1\n1 0\n",
        "001 002\n002 000\n",
        "user,item\nann,tea\nbob,tea\n",
        "user_id,friend_id\n0,1\n1,0\n",
        "0,1,5\n1,2,\n",
        "ann hub friend\nbob hub friend\ncy hub foe\n",
        "protein1 protein2 fusion database textmining score\n9606.A 9606.B 0 0 50 150\n",
        "ann hub ann\nbob hub bob\n",
        "p,q,f1,f2,f3\n0,1,7,7,1\n2,3,8,7,0\n",
        "a,b,f1,f2,f3,f4\n0,1,7,7,1,1\n1,2,8,7,0,1\n",
    ],
)
def test_look_alikes_pass(text, read):
    assert read(text).report.warnings == []


@pytest.mark.parametrize(
    ("first", "second", "kinds"),
    [
        ("Comment.id", "Post.id", Kinds.DECLARED),
        ("userid", "itemid", Kinds.KNOWN),
        ("product_id", "customer_id", Kinds.KNOWN),
        ("author", "paper", Kinds.LIKELY),
        ("StoreID", "SupplierID", Kinds.LIKELY),
        ("Person.id", "Person.id.1", None),
        (":START_ID(A)", ":END_ID(A)", None),
        ("follower_id", "followee_id", None),
        ("paper_id", "cited_paper_id", None),
        ("employee_id", "manager_id", None),
        ("id", "parent_id", None),
        ("user1_id", "user2_id", None),
        ("payer_id", "payee_id", None),
        ("u_id", "v_id", None),
        ("FromNodeId", "ToNodeId", None),
    ],
)
def test_kinds_of_thing(first, second, kinds):
    assert two_kinds(first, second) == kinds


@pytest.mark.parametrize("seed", range(4))
def test_no_false_alarm_on_ordinary_lists(seed):
    random = Random(seed)
    for _ in range(250):
        rows = ordinary_list(random)
        assert verdict_on(None, rows, Options(), is_whole=len(rows) < 1000).doubts == []


def outcome_of(made):
    """As in scripts/try_tables.py, by the sample alone."""
    try:
        doubts = verdict_on(made.titles, made.rows, Options(), is_whole=True).doubts
        choices = doubts[0].advice if doubts else None
    except InputError as refusal:
        choices = refusal.advice
    if {0, 1} in made.ends:
        return "right" if choices is None else "false alarm"
    if not choices:
        return "silent" if choices is None else "refused"
    asked = with_advice(Options(), choices[0])
    is_right = asked.source and {int(asked.source) - 1, int(asked.target) - 1} in made.ends and not asked.bipartite
    return "right after one hint" if is_right else "wrong hint"


def test_tables_with_their_columns_in_any_order():
    """Without titles, an amount or a key may happen to look like the second end, so a few in 1,000 pass in silence."""
    outcomes = Counter(outcome_of(table(Random(seed))) for seed in range(400))
    assert outcomes["right"] >= 30
    assert outcomes["right"] + outcomes["right after one hint"] >= 397
    assert not outcomes["false alarm"] + outcomes["wrong hint"]


@pytest.mark.parametrize("seed", range(12))
def test_whole_runs_on_such_tables(seed, read):
    made = table(Random(seed))
    text = text_of([made.titles, *made.rows] if made.titles else made.rows, ",")
    try:
        choices = read(text).report.advice
    except InputError as refusal:
        choices = [refusal.advice[0].text]
    graph = read(text, **as_keywords("".join(one for one in choices[:1] if one.startswith("--source"))))
    meant = [{frozenset(row[end] for end in ends) for row in made.rows} for ends in made.ends]
    assert edges_of(graph) in meant


@pytest.mark.parametrize(
    "further",
    [
        lambda n, a, b: (20 * (n // 3), 20 * (n // 3 + 1 + n % 2)),
        lambda n, a, b: (1950 + n % 60, 1950 + n % 60 + n % 7),
        lambda n, a, b: (f"K{a % 7}", f"K{b % 7}"),
        lambda n, a, b: (n * 7 % 400, n * 11 % 400),
    ],
    ids=["span", "years", "classes", "counts"],
)
@pytest.mark.parametrize("spell", [str, "v{}".format])
def test_pairs_of_features_raise_no_alarm(further, spell, read):
    rows = beside(sorted(LONG), lambda n, a, b: (spell(a), spell(b), *further(n, a, b)))
    assert read(text_of(rows)).report.warnings == []


@pytest.mark.parametrize("kind", ["hires", "a head of one layer", "sparse triples", "numbered roads"])
def test_named_columns_are_not_questioned(kind, read):
    assert read(MISLEADING[kind][0], source=1, target=2, ids="text", strict=True).report.num_edges


@pytest.mark.parametrize("options", [{"bipartite": True}, {"ids": "relabel"}, {"ids": "text"}])
def test_options_for_ids_do_not_hide_wrong_columns(options, read):
    with pytest.raises(InputError, match="Try: --source 5 --target 3"):
        read(MISLEADING["hires"][0], **options)


def test_two_id_spaces_need_loops_as_chance_has_them(read):
    crawl = [(user, item) for user, item in RATINGS * 4 if user != item]
    assert read(text_of(crawl), duplicates="keep").report.warnings == []
    assert read(text_of(RATINGS + [(user, user) for user in range(300)])).report.warnings == []
    assert read(text_of(RATINGS), bipartite=False).report.warnings == []


def test_a_table_of_vertices_shows_in_the_whole_graph(read):
    rows = [(f"k{number}", NAMES[number % 30], 1.5, 2.5, 3.5) for number in range(1500)]
    assert "as in a table of vertices" in read(text_of(rows)).report.warnings[0]
    # The sample ends within the first copy, as a compressed file cannot seek.
    rows = [(f"key{number:020}", *rest) for number in range(9000) for _, *rest in [rows[number % 30]]]
    assert read(gzip.compress(text_of(rows * 2).encode())).report.warnings == []


@pytest.mark.parametrize(
    ("declared", "first"), [(4, None), (2, None), (8, None), (3, "--skip-rows 3 --directed"), (9, "--no-header")]
)
def test_a_declared_number_of_edges(declared, first, read):
    text = f"# Directed graph\n# Nodes: 3 Edges: {declared}\n0 1\n1 0\n1 2\n2 1\n"
    assert [one.partition("    #")[0] for one in read(text).report.advice[:1]] == [first] * bool(first)
    assert read(text, header=False).report.warnings == []


def test_titles_after_a_label_are_a_header_only_where_they_must_be(read):
    assert edges_of(read("#columns: when src dst\n5\t0\t1\n", strict=True)) == {frozenset("01")}
    text = "#fields: source target weight\n0 1 5\n"
    assert (read(text).report.weighted, read(text, weight="weight").report.weighted) == (False, True)


def test_doubted_columns_lead_the_advice_for_a_later_bad_line(read):
    text = text_of((f"Q{2 * n}", f"P{n % 90}", f"Q{2 * n + 1}") for n in range(1200)) + "Q1 P2\n"
    with pytest.raises(InputError, match=r"line 1201.*\n.*there was a warning.*\n  Try: --source 1 --target 3"):
        read(text)


def test_no_false_alarm_in_whole_runs(read):
    """With --ids text, since doubts about unused rows would be true ones here."""
    random = Random(9)
    for _ in range(40):
        text = text_of(ordinary_list(random), random.choice(" \t,"))
        assert read(text, ids="text").report.warnings == [], text[:200]


def test_other_comment_marks(read):
    assert read("; made by hand\n#a b\n", comments=";").labels == ["#a", "b"]
    assert read("%a b\nc #d\n", comments="none").labels == ["#d", "%a", "b", "c"]


def test_columns_in_the_names_of_folders(tmp_path):
    for folder, text in (("by-day/day=1", "0,1\n"), ("by-source/src=0", "1,0.5\n")):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "part-0.csv").write_text(text)
    assert convert(tmp_path / "by-day", tmp_path / "a.h5").notes[0].endswith('ignoring the folders\' "day"')
    with pytest.raises(InputError, match='the column "day" is in the names of its folders'):
        convert(tmp_path / "by-day", tmp_path / "b.h5", attribute="day")
    with pytest.raises(InputError, match='the column "src" is in the names of its folders'):
        convert(tmp_path / "by-source", tmp_path / "b.h5")


def test_advice_for_badges_gives_one_row_each(read):
    with pytest.raises(InputError) as refusal:
        read(MISLEADING["ticks"][0])
    graph = read(MISLEADING["ticks"][0], **as_keywords(refusal.value.advice[0].text))
    assert (graph.labels, graph.report.warnings) == (sorted({badge for pair in BADGES for badge in pair}), [])


def test_hashtag_among_the_listed_vertices(read, tmp_path):
    (tmp_path / "all.v").write_text("#ai\nann\nbob\n")
    assert read("ann bob\n", vertices=tmp_path / "all.v").report.advice[0].startswith("--comments none")
    assert read("ann bob\n", vertices=tmp_path / "all.v", comments="none").labels == ["#ai", "ann", "bob"]
