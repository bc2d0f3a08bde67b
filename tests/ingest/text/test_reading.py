"""Tables whose first two columns are not the edges, and ordinary lists that must not be taken for such."""

import shlex
from itertools import combinations, product
from random import Random

import pytest
from table_generator import ordinary_list, verdict_on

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
NEAREST = [(vertex, *Random(vertex).sample(range(50), 4)) for vertex in range(50)]
MATRIX = [[int((row + 2 * column) % 5 == 1 and row != column) for column in range(6)] for row in range(6)]
MATRIX_EDGES = [(row, column) for row in range(6) for column in range(6) if MATRIX[row][column]]

# The text, the edges that it means, whether it is refused or only doubted, and words of the message.
MISLEADING = {
    "triples": (text_of(beside(PEOPLE, lambda n, a, b: (a, RELATIONS[n % 3], b)), "\t"), PEOPLE, True, "relation"),
    "two triples": ("a knows b\nb likes c\n", [("a", "b"), ("b", "c")], True, "relation"),
    "triples of integers": (text_of(beside(SMALL, lambda n, a, b: (a, "_is", b))), SMALL, True, "relation"),
    "sparse triples": (text_of(beside(ENTITIES, lambda n, a, b: (a, f"P{n % 90}", b))), ENTITIES, False, "relation"),
    "numbered relations": (text_of(beside(SMALL, lambda n, a, b: (a, n % 3, b))), SMALL, False, "relation"),
    "titled triples": ("h,r,t\na,is,b\nb,is,c\n", None, True, "relation"),
    "a sign between": ("a = b\nc = d\n", [("a", "b"), ("c", "d")], True, 'only "="'),
    "seconds": (text_of(beside(SMALL, lambda n, a, b: (1240913019 + n // 3, a, b))), SMALL, True, "time"),
    "milliseconds": ("1700000000000,0,1\n1700000000950,1,2\n", [(0, 1), (1, 2)], True, "time"),
    "ticks": (text_of(beside(BADGES, lambda n, a, b: (20 * (n // 2), a, b, "MED", "ADM"))), BADGES, True, "time"),
    "uneven times": (text_of(beside(SMALL, lambda n, a, b: (500 + n * n // 50, a, b))), SMALL, True, "time"),
    "fractions": (text_of(beside(SMALL, lambda n, a, b: (n / 8, a, b))), SMALL, True, "time"),
    "dates": (text_of(beside(PEOPLE, lambda n, a, b: (f"2024-01-{n % 28 + 1:02}", a, b)), ","), PEOPLE, True, "time"),
    "titled time": ("t i j\n0 1 2\n0 2 3\n1 1 3\n", [(1, 2), (2, 3), (1, 3)], True, "time"),
    "titled links": ("LINK,A,B,cost\n0,1,2,6\n1,2,3,4\n2,3,1,4\n", [(1, 2), (2, 3), (3, 1)], True, "numbers the rows"),
    "numbered roads": (text_of(beside(ROADS, lambda n, a, b: (n, a, b, 0.5))), ROADS, True, "numbers the rows"),
    "numbered names": (text_of(beside(PEOPLE, lambda n, a, b: (n + 1, a, b))), PEOPLE, True, "numbers the rows"),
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
        "none of the titles",
    ),
    "payments": (
        "hash,amount,payer,payee,fee\n" + text_of(beside(PEOPLE, lambda n, a, b: (f"x{n}", n / 4, a, b, 1)), ","),
        PEOPLE,
        True,
        "none of the titles",
    ),
    "mail": (text_of(beside(PEOPLE, lambda n, a, b: (f"<{n * 7 % 61}@x>", a, b))), PEOPLE, False, "share no values"),
    "few ticks": ("20 1 2\n40 2 3\n60 3 4\n80 1 4\n100 2 4\n", [(1, 2), (2, 3), (3, 4), (1, 4), (2, 4)], True, "time"),
    "time in a comment": ("# timestamp,user_a,user_b\n0,0,1\n0,1,2\n", [(0, 1), (1, 2)], True, "time"),
    "a long road": (text_of(beside(ROAD, lambda n, a, b: (n, a, b))), ROAD, False, "numbers the rows"),
    "tagged": ("e 0 1\ne 1 2\n", [(0, 1), (1, 2)], True, "no integers"),
    "weight first": ("0.5 0 1\n0.2 1 2\n0.7 0 2\n", [(0, 1), (1, 2), (0, 2)], True, "no integers"),
    "a key first": ("rating_id,user_id,movie_id\n0,1,1\n1,2,1\n", [(1, "1'"), (2, "1'")], False, "more like a pair"),
    "unknown titles": ("who,whom\n" + text_of(ENTITIES, ","), ENTITIES, False, "may be a header"),
    "METIS": ("4 4\n2 3\n1 3 4\n1 2\n2\n", [(0, 1), (0, 2), (1, 2), (1, 3)], True, "differ in length"),
    "numbered matrix": (text_of([range(6), *MATRIX], ","), MATRIX_EDGES, True, "square"),
    "ratings": ("userId,movieId,rating\n1,1,4\n2,1,5\n", [(1, "1'"), (2, "1'")], True, "two kinds"),
    "a time before ratings": ("time,user,item\n5,1,1\n6,2,1\n", [(1, "1'"), (2, "1'")], True, "time"),
    "a number before ratings": ("id,user,item\n5,1,1\n", [(1, "1'")], True, "number the rows"),
    "untitled ratings": (
        text_of(beside(RATED, lambda n, a, b: (a, b, 1 + n % 5, 881250949 + a * b)), "\t"),
        [(user, f"{item}'") for user, item in RATED],
        False,
        "ratings",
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
