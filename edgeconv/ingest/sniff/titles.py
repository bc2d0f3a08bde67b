"""What the titles of columns say: which hold the ends of the edges, and what kinds of thing those are."""

import re
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache

# Titles of sources and of targets, in order of precedence.
_PAIRS = [
    ("source src", "target dst dest destination tgt trg sink"),
    ("from", "to"),
    ("sender", "receiver recipient"),
    ("origin", "destination dest"),
    ("node1", "node2"),
    ("vertex1", "vertex2"),
    ("id1", "id2"),
    ("nodea", "nodeb"),
    ("startid startnode startvertex", "endid endnode endvertex"),
    ("sendcol", "receivecol"),
]
# These are also names in graphs of words, so they alone make no header of a line.
_EVERYDAY_PAIRS = [("head headentity", "tail tailentity"), ("subject subj", "object obj"), ("send", "receive")]
_FILLER = re.compile(
    r"(?<=.)(node|vertex)?_?(id|idx|index|name|label)$|(?<=.)(node|vertex)$|^(node|vertex|id)(?=[a-z]{2})"
)
_ROW_INDEX = re.compile(r"|unnamed: ?0|\.\.\.1|__index_level_0__", re.IGNORECASE)
# Neo4j writes :START_ID(Person) and weight:int, RecBole writes user_id:token, and LDBC writes Person.id.
_NEO4J_END = re.compile(r".*:(START|END)_ID(?:\((.*)\))?", re.IGNORECASE)
_DECLARED_TYPE = re.compile(r"(?<=.):(byte|short|int|long|float|double|string|token)(_seq)?$", re.IGNORECASE)
_LDBC_ID = re.compile(r"([A-Za-z]+)\d*\.id(\.\d+)?")


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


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
_MIRRORED_ROLES = [
    ("source src", "target tgt trg dst dest destination sink"),
    ("from f", "to t"),
    ("start begin init", "end stop term"),
    ("origin orig o", "dest destination resp d"),
    ("sender send", "receiver recipient receive"),
    ("pickup pu", "dropoff do"),
    ("departure dep", "arrival arr"),
    ("exporter reporter", "importer partner"),
    ("home", "away visitor"),
    ("winner w", "loser l"),
    ("white", "black"),
    ("predator consumer", "prey resource"),
    ("query q", "subject s"),
    ("bait", "prey"),
    ("parent", "child"),
    ("pre", "post"),
    ("a", "b"),
    ("i", "j"),
    ("u", "v"),
    ("0", "1"),
    ("1", "2"),
]
_TIME_WORDS = _set("t ts time timestamp datetime date year month week day hour minute second epoch step frame")
_MEASURE_WORDS = _TIME_WORDS | _set(
    "lat latitude lon lng longitude port weight score count age degree amount duration seconds distance length size "
    "cost price value rating total rank pos position bytes capacity flow fee "
    "type kind status layer relation predicate interaction"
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
    spellings = exact, [_FILLER.sub("", word) for word in exact]
    if ends := _first_pairs(spellings, _PAIRS):
        return ends
    ends = _first_pairs(spellings, _EVERYDAY_PAIRS) if everyday_words else []
    # A triple leads from head to tail, and an arc from tail to head. Either is written in its own order.
    return [(min(pair), max(pair)) if exact[pair[0]].startswith("head") else pair for pair in ends]


def names_an_end(title: str) -> bool:
    word = _FILLER.sub("", plain(title))
    return any(word in side.split() for pair in _PAIRS for side in pair)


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


def pairing(first: str, second: str, all_titles: Sequence[str]) -> float:
    """How surely two titles belong together as the ends of an edge do, in either order. From 0 to 1."""
    if names_a_measure(first) or names_a_measure(second) or name_one_thing(first, second):
        return 0
    if mirror_each_other(second, first):
        first, second = second, first
    if mirror_each_other(first, second):
        # V1 and V2 beside V3 only count the columns, and start and end alone may as well be positions.
        is_series = plain(second).translate(str.maketrans("12b", "23c")) in set(map(plain, all_titles)) - {
            plain(second)
        }
        return 0 if is_series else 1 if names_vertices(first) and plain(first) not in ("start", "end") else 0.6
    if two_kinds(first, second) in (Kinds.DECLARED, Kinds.KNOWN):
        return 1
    are_alike = names_vertices(first) and names_vertices(second) and _kind(first) & _kind(second)
    return 0.6 if are_alike else 0.4 if could_name_ends(first, second) else 0


def could_name_ends(first: str, second: str) -> bool:
    """Whether two titles fit the ends of edges, though they are not known well enough to choose columns by."""
    if (plain(first), plain(second)) in (("u", "v"), ("i", "j")) or two_kinds(first, second):
        return True
    if names_a_measure(first) or names_a_measure(second):
        return False
    kinds = _kind(first), _kind(second)
    return all(kind & (_ROLES | _THINGS) for kind in kinds) or _are_agent_and_patient(*kinds)


def two_kinds(first: str, second: str) -> Kinds | None:
    """None unless the titles name different kinds of thing, whose ids would be numbered apart."""
    spaces = [match[2] for match in map(_NEO4J_END.fullmatch, (first, second)) if match]
    if spaces:
        return Kinds.DECLARED if len(set(spaces)) == 2 and all(spaces) else None
    ours, theirs = _kind(first), _kind(second)
    if not ours or not theirs or ours & theirs or _are_agent_and_patient(ours, theirs):
        return None
    declared = _LDBC_ID.fullmatch(first) and _LDBC_ID.fullmatch(second)
    roles = (ours | theirs) & _ROLES
    if roles - {"post"}:  # a post is a thing too, unless it stands beside "pre"
        return None
    if declared:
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


def _first_pairs(spellings: tuple[list[str], ...], pairs: list[tuple[str, str]]) -> list[tuple[int, int]]:
    for words in spellings:
        for pair in pairs:
            sources, targets = ([at for at, word in enumerate(words) if word in side] for side in map(str.split, pair))
            if sources and targets:
                return [(source, target) for source in sources for target in targets]
    return []


@lru_cache(1024)
def _without_role(title: str, side: int) -> set[tuple[int, str]]:
    """Each pair of roles whose source (0) or target (1) is a word, the start or the end of the title, with the rest."""
    words, whole = _words(title), plain(title)
    found = set()
    for pair, roles in enumerate(_MIRRORED_ROLES):
        for role in roles[side].split():
            rests = ["".join(words[:at] + words[at + 1 :]) for at, word in enumerate(words) if word == role]
            found |= {(pair, rest) for rest in (*rests, whole.removeprefix(role), whole.removesuffix(role))}
    return {(pair, rest) for pair, rest in found if rest != whole}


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
    return any(
        one[:3] == other[:3] and any(word.endswith(("ee", "ed")) for word in (one, other))
        for one in ours
        for other in theirs
    )
