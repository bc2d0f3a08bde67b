"""What the titles of columns say: which hold the ends of the edges, and what kinds of thing those are."""

import re
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache
from itertools import product


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


def _pairs(text: str) -> list[list[list[str]]]:
    """From "a b > c; d > e", where either of a and b goes with c: the words for sources and for targets."""
    return [[side.split() for side in pair.split(">")] for pair in text.split(";")]


# Titles that settle the ends, in order of precedence.
_PAIRS = _pairs(
    "source src > target dst dest destination tgt trg sink; from > to; sender > receiver recipient; "
    "origin > destination dest; node1 > node2; vertex1 > vertex2; id1 > id2; nodea > nodeb; "
    "startid startnode startvertex > endid endnode endvertex; sendcol > receivecol"
)
# These are also names in graphs of words, so they alone make no header of a line.
_EVERYDAY_PAIRS = _pairs("head headentity > tail tailentity; subject subj > object obj; send > receive")
# Two titles that differ in just one of these are a sign.
_MIRRORED_ROLES = _PAIRS + _pairs(
    "f > t; start begin init > end stop term; origin orig o > dest destination resp d; send > receive; "
    "pickup pu > dropoff do; departure dep > arrival arr; exporter reporter > importer partner; home > away visitor; "
    "winner w > loser l; white > black; predator consumer > prey resource; bait > prey; query q > subject s; "
    "parent > child; pre > post; a > b; i > j; u > v; 0 > 1; 1 > 2"
)
LONGEST_TITLE = 80  # that is searched for roles
_FILLER = re.compile(
    r"(?<=.)(node|vertex)?_?(id|idx|index|name|label)$|(?<=.)(node|vertex)$|^(node|vertex|id)(?=[a-z]{2})"
)
_ROW_INDEX = re.compile(r"|unnamed: ?0|\.\.\.1|__index_level_0__", re.IGNORECASE)
# Neo4j writes :START_ID(Person) and weight:int, RecBole writes user_id:token, and LDBC writes Person.id.
_NEO4J_END = re.compile(r".*:(START|END)_ID(?:\((.*)\))?", re.IGNORECASE)
_DECLARED_TYPE = re.compile(r"(?<=.):(byte|short|int|long|float|double|string|token)(_seq)?$", re.IGNORECASE)
_LDBC_ID = re.compile(r"([A-Za-z]+)\d*\.id(\.\d+)?")
_ID_WORDS = _set("id ids idx index no nr num number key code name")
_USERS = _set("user uid customer cust reviewer member visitor listener reader client shopper viewer")
_ITEMS = _set(
    "item iid movie film product asin book isbn song track artist album business anime game article video recipe joke "
    "sku merchant restaurant venue"
)
_THINGS = _USERS | _ITEMS | _set("person author actor student paper course gene disease drug city country tag group")
# A role is played by things of the same kind as those in the other column.
_ROLES = _set(
    "source src target tgt dst dest destination origin from to start end head tail subject object in out left right "
    "first second other next prev previous old new node vertex sender receiver recipient friend follower followee "
    "following followed follows parent child father mother spouse sibling ancestor descendant manager boss supervisor "
    "advisor mentor employee subordinate citing cited reference ref reply buyer seller winner loser home away caller "
    "neighbor neighbour contact partner coauthor peer related similar ego alter pre post dependency referrer opponent"
)
# Further words for vertices, which say nothing about their kind.
_PLACES = _set(
    "station stop dock airport zone bus junction state county region team club player account address host ip domain "
    "url page protein neuron species taxon entity word package company"
)
_TIME_WORDS = _set("t ts time timestamp datetime date year month week day hour minute second epoch step frame")
_MEASURE_WORDS = _TIME_WORDS | _set(
    "lat latitude lon lng longitude port weight score count age degree amount duration seconds distance length size "
    "cost price value rating total rank pos position bytes capacity flow fee "
    "type kind class status layer relation predicate interaction"
)
_NUMBERING_WORDS = _set("id index idx edge eid link arc row record line key no nr n num number")
_NAMING_WORDS = _ID_WORDS | _set("label symbol title")


class Kinds(Enum):
    """How surely two titles name different kinds of thing."""

    DECLARED = "declare two id spaces"
    KNOWN = "name two kinds of thing"
    LIKELY = "seem to name two kinds of thing"


@lru_cache(1024)
def plain(title: str) -> str:
    """A title without case, punctuation and declared type: "Source Node" and source_node:int are one."""
    if match := _NEO4J_END.fullmatch(title):
        return f"{match[1].lower()}id"
    return re.sub(r"[\W_]", "", _DECLARED_TYPE.sub("", title).casefold())


def find_ends(titles: list[str], everyday_words: bool = True) -> list[tuple[int, int]]:
    """The pairs of columns whose titles best say source and target. More than one means that the titles tie."""
    exact = [plain(title) for title in titles]
    for pairs in (_PAIRS, _EVERYDAY_PAIRS) if everyday_words else (_PAIRS,):
        for words, sides in product((exact, [_FILLER.sub("", word) for word in exact]), pairs):
            if ends := list(product(*([at for at, word in enumerate(words) if word in side] for side in sides))):
                # A triple leads from head to tail, and an arc from tail to head. Either is written in its own order.
                return [(v, u) if v < u and exact[u].startswith("head") else (u, v) for u, v in ends]
    return []


def names_an_end(title: str) -> bool:
    word = _FILLER.sub("", plain(title))
    return any(word in side for pair in _PAIRS for side in pair)


def is_row_index(title: str) -> bool:
    return bool(_ROW_INDEX.fullmatch(title))


def names_a_time(title: str) -> bool:
    return not _TIME_WORDS.isdisjoint(_words(title)) or plain(title).endswith(("time", "date"))


def names_a_measure(title: str) -> bool:
    """Or a label such as the type: anything but vertices. In port_id, the port is one."""
    return (names_a_time(title) or not _MEASURE_WORDS.isdisjoint(_words(title))) and not is_id_title(title)


def names_a_numbering(title: str) -> bool:
    """Whether it is a title for the numbers of the records, such as LINK or edge_id."""
    return title == "#" or (bool(title) and _NUMBERING_WORDS.issuperset(_words(title)))


def names_vertices(title: str) -> bool:
    return not (_THINGS | _ROLES | _PLACES | _ID_WORDS).isdisjoint(_words(title)) and not names_a_numbering(title)


def names_records(title: str) -> bool:
    """Whether it could stand above their keys, as edge or trip_id could, and station_id could not."""
    return names_a_numbering(title) or (is_id_title(title) and _kind(title).isdisjoint(_THINGS | _ROLES | _PLACES))


def name_one_thing(first: str, second: str) -> bool:
    """As drug_id and drug_name do, or id and label."""
    ours, theirs = _words(first), _words(second)
    return ours != theirs and set(ours) ^ set(theirs) <= _NAMING_WORDS


def mirror_each_other(first: str, second: str) -> bool:
    """Whether two titles differ only in opposite roles, as "start station" and "end station" or gene1 and gene2 do."""
    return not _without_role(first, 0).isdisjoint(_without_role(second, 1))


def have_one_kind(first: str, second: str) -> bool:
    """Whether the titles say that both columns hold the same kind of thing."""
    return two_kinds(first, second) is None and (bool(find_ends([first, second])) or mirror_each_other(first, second))


def pairing(first: str, second: str, all_titles: Sequence[str] = ()) -> float:
    """How surely two titles belong together as the ends of an edge do, in either order. From 0 to 1."""
    if mirror_each_other(second, first):
        first, second = second, first
    third, kinds = plain(second).translate(str.maketrans("12b", "23c")), two_kinds(first, second)
    is_series = third != plain(second) and third in map(plain, all_titles)  # as V1, V2 and V3 are
    if is_series or names_a_measure(first) or names_a_measure(second) or name_one_thing(first, second):
        return 0
    if mirror_each_other(first, second):  # start and end alone may as well be positions
        return 1 if names_vertices(first) and plain(first) != "start" else 0.4
    if names_vertices(first) and names_vertices(second) and _kind(first) & _kind(second):
        return 0.6
    return 1 if kinds in (Kinds.DECLARED, Kinds.KNOWN) else 0.4 * could_name_ends(first, second)


def could_name_ends(first: str, second: str) -> bool:
    """Whether two titles fit the ends of edges, though they are not known well enough to choose columns by."""
    if (plain(first), plain(second)) in (("u", "v"), ("i", "j")) or two_kinds(first, second):
        return True
    kinds = _kind(first), _kind(second)
    are_vertices = all(kind & (_ROLES | _THINGS) for kind in kinds) or _are_agent_and_patient(*kinds)
    return are_vertices and not (names_a_measure(first) or names_a_measure(second))


def two_kinds(first: str, second: str) -> Kinds | None:
    """None unless the titles name different kinds of thing, whose ids would be numbered apart."""
    spaces = [match[2] for match in map(_NEO4J_END.fullmatch, (first, second)) if match]
    if spaces:
        return Kinds.DECLARED if len(set(spaces)) == 2 and all(spaces) else None
    ours, theirs = _kind(first), _kind(second)
    if not ours or not theirs or ours & theirs or _are_agent_and_patient(ours, theirs):
        return None
    if (ours | theirs) & _ROLES - {"post"}:  # a post is a thing too, unless it stands beside "pre"
        return None
    if _LDBC_ID.fullmatch(first) and _LDBC_ID.fullmatch(second):
        return Kinds.DECLARED
    if (ours <= _USERS and theirs <= _ITEMS) or (ours <= _ITEMS and theirs <= _USERS):
        return Kinds.KNOWN
    are_things = all(is_id_title(title) or kind <= _THINGS for title, kind in ((first, ours), (second, theirs)))
    are_spelled_out = all(len(word) > 2 for word in ours | theirs)
    return Kinds.LIKELY if are_things and are_spelled_out and not names_a_numbering(first) else None


def is_id_title(title: str) -> bool:
    """As person_id, personId and id_person are."""
    words = _words(title)
    return len(words) > 1 and "id" in (words[0], words[-1])


@lru_cache(1024)
def _without_role(title: str, side: int) -> set[tuple[int, str]]:
    """Each pair of roles whose source (0) or target (1) is a word, the start or the end of the title, with the rest."""
    words, whole = _words(title[:LONGEST_TITLE]), plain(title[:LONGEST_TITLE])
    splits = [(word, "".join(words[:at] + words[at + 1 :])) for at, word in enumerate(words)]
    splits += [split for at in range(1, len(whole)) for split in ((whole[:at], whole[at:]), (whole[at:], whole[:at]))]
    return {(pair, rest) for role, rest in splits for pair, roles in enumerate(_MIRRORED_ROLES) if role in roles[side]}


@lru_cache(1024)
def _words(title: str) -> list[str]:
    """The one place where titles are split. In lower case; a number is a word, and so is the end of "userid"."""
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+", _DECLARED_TYPE.sub("", title))
    words = [word.lower() for word in words]
    if words and words[-1].endswith("id") and words[-1][:-2] in _THINGS | _ROLES:
        words[-1:] = words[-1][:-2], "id"
    return words


def _kind(title: str) -> frozenset[str]:
    words = (word for word in _words(title) if word not in _ID_WORDS and not word.isdigit())
    return frozenset(word[:-1] if word.endswith("s") and word[:-1] in _THINGS | _ROLES else word for word in words)


def _are_agent_and_patient(ours: frozenset[str], theirs: frozenset[str]) -> bool:
    """As payer and payee, or liker and liked, are."""
    return any(a[:3] == b[:3] and not {a[-2:], b[-2:]}.isdisjoint(("ee", "ed")) for a, b in product(ours, theirs))
