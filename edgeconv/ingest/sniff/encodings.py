"""Tells the encoding of text from its head, and whether the guess cp1252 is believable."""
# ruff: noqa: RUF001

import codecs
import re

from edgeconv.errors import Doubt, advice, quoted
from edgeconv.ingest.io.head import HEAD_BYTES, Head
from edgeconv.options import ReadingOptions

GUESS = "cp1252"
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
_MOST_WORDS = 2000
_MOST_ADVICE = 3
_WORD_BEYOND_ASCII = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][A-Za-z\x80-\xff]*+")
# Western words seldom have three such characters in a row, a symbol among their letters, or a byte that cp1252 lacks.
_ODD_IN_WESTERN_WORD = re.compile(
    r"[^\0-\x7f]{3}|[A-Za-z][£¥¦¨¯±³¹¼½¾¿÷ƒ†‡ˆ‰˜][A-Za-z]|^[£¥¯³¹][a-z]{2}|[a-z]{3}[³¹¿¾]$|\ufffd"
)
# Other encodings, each with its script and the characters that are frequent in it.
_RIVALS = {
    "cp1251": ("Cyrillic", "[оеаинтсрвлкмдпуяьіА-Я]"),
    "koi8-r": ("Cyrillic", "[оеаинтсрвлкмдпуяьА-Я]"),
    "cp866": ("Cyrillic", "[оеаинтсрвлкмдпуяьА-Я]"),
    "cp1250": ("Central European", "[ąćęłńóśźżčěřšžůýáéíőűöüŁŚŻČŠŽ]"),
    "iso8859-2": ("Central European", "[ąćęłńóśźżčěřšžůýáéíőűöüŁŚŻČŠŽ]"),
    "euc-kr": ("Korean", "[가-힣]"),
    "gbk": ("Chinese", "[一-龥]"),
    "cp932": ("Japanese", "[ぁ-ヶー一-龥]"),
    "big5": ("Chinese", "[一-龥]"),
    "cp1253": ("Greek", "[αοιετνηυσςρκπμλάέίόήΑ-Ω]"),
    "cp1255": ("Hebrew", "[יוהאלרמבתשנדםן]"),
    "cp1256": ("Arabic", "[اليمونرتبةعدسح]"),
}
# Almost any two bytes are some ideograph, but these encodings keep the common ones together.
_COMMON_FIRST_BYTES = {"gbk": range(0xB0, 0xD8), "big5": range(0xA4, 0xC7), "cp932": range(0x81, 0x99)}


def settle_encoding(head: Head, options: ReadingOptions) -> None:
    """For an input that is taken for text."""
    if head.data.startswith(codecs.BOM_UTF8):
        return
    given = options.encoding and codecs.lookup(options.encoding).name
    known = marked_encoding(head.data) or given
    encoding = known or guess_encoding(head.data[:HEAD_BYTES], len(head.data) < HEAD_BYTES)
    if encoding in ("utf-8", "utf-8-sig", "ascii"):
        return
    head.notes.append(known or f"{encoding} (a guess; see --encoding)")
    if is_single_byte(encoding):
        head.encoding = encoding
    else:
        head.recode_from(encoding)
    if not known and encoding == GUESS:
        marks = tuple(mark.encode() for mark in head.comments)
        records = (line for line in re.split(rb"[\r\n]+", head.data[:HEAD_BYTES]) if not line.startswith(marks))
        head.file.encoding_doubt = doubt_about_guess(head.file.name, b"\n".join(records))


def marked_encoding(data: bytes) -> str | None:
    """What a byte order mark says, other than that of UTF-8."""
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)


def guess_encoding(data: bytes, is_whole: bool) -> str:
    start = data[:4096]
    even_zeros, odd_zeros = start[0::2].count(0), start[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(start) * 0.4 and min(even_zeros, odd_zeros) == 0:
        return "utf-16-be" if even_zeros else "utf-16-le"
    if data.isascii():
        return "utf-8"
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(data, is_whole)
    invalid = len(re.findall("[\udc80-\udcff]", text))
    valid = len(re.findall("[^\0-\x7f\udc80-\udcff]", text))
    # Mostly valid UTF-8 is damaged UTF-8, and the parser names the line.
    return GUESS if invalid > valid else "utf-8"


def is_single_byte(encoding: str) -> bool:
    """Whether each byte is one character and ASCII stays as it is, so that lines can be found before decoding."""
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    try:
        letters = [decoder.decode(bytes([byte])) for byte in range(256)]
    except UnicodeError:
        return False
    return all(len(letter) == 1 for letter in letters) and "".join(letters[:128]).encode() == bytes(range(128))


def doubt_about_guess(name: str, records: bytes) -> Doubt | None:
    """A doubt if a quarter of the words beyond ASCII look like no Western language in cp1252."""
    words = list(dict.fromkeys(_WORD_BEYOND_ASCII.findall(records)))[:_MOST_WORDS]
    readings = [word.decode(GUESS, "replace") for word in words]
    odd = [reading for reading in readings if _ODD_IN_WESTERN_WORD.search(reading)]
    if not odd or 4 * len(odd) < len(words):
        return None
    fits = {encoding: _fit(records, encoding) for encoding in _RIVALS}
    likely = [encoding for encoding in sorted(fits, key=lambda rival: -fits[rival]) if fits[encoding] > 0.5]
    tries = [advice("--encoding", rival, remark=f"if it is {_RIVALS[rival][0]}") for rival in likely[:_MOST_ADVICE]]
    tries.append(advice("--encoding", GUESS, remark="if that is right"))
    text = f"{name}: the text is not UTF-8, and the guess {GUESS} gives unlikely words such as {quoted(odd[0], 30)}"
    return Doubt(text, tuple(tries))


def _fit(records: bytes, encoding: str) -> float:
    """The share of frequent characters among those beyond ASCII. Capitals within a word count against it."""
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(records[: 1 << 14])
    except UnicodeError:
        return 0.0
    letters, first_bytes = re.findall(_RIVALS[encoding][1], text), _COMMON_FIRST_BYTES.get(encoding, range(256))
    frequent = sum(letter.encode(encoding, "replace")[0] in first_bytes for letter in letters)
    inner_capitals = len(re.findall(r"\B[А-ЯΑ-Ω]", text))
    # Only the Central European encodings are for a script that mixes with ASCII letters.
    mixed = 0 if _RIVALS[encoding][0] == "Central European" else len(re.findall("[a-z][^\0-\x7f]", text))
    return (frequent - inner_capitals / 3 - mixed) / max(1, len(re.findall("[^\0-\x7f]", text)))
