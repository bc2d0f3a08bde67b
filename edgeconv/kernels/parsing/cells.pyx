"""Splits lines that have any number of cells: adjacency lists, SIF, matrices and N-Triples.

    text    "a b c\\n# note\\nd"    blob      abcd         the cells, end to end and unescaped
                                   offsets   0 1 2 3 4    cell i is blob[offsets[i]:offsets[i + 1]]
                                   firsts    0 3 4        line k has the cells firsts[k] to firsts[k + 1]
                                   starts    0 13         where line k starts in the text
                                   flaws     0 0          1 for a line that breaks the syntax

Blank lines and comments are left out. For n bytes of text, `blob` needs n bytes, `offsets` n + 2 words, and the others
n // 2 + 2 items. Each function takes time linear in the bytes, and reads nothing outside its input.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcmp, memcpy, memset

from edgeconv.kernels.parsing.numbers cimport NUMBER, Reading, WeightType, find_stop, read_integer, read_weight

from edgeconv.kernels.parsing.text import WEIGHT_TYPES

cdef enum:  # what a byte may be
    SEPARATOR = 1
    BLANK = 2
    COMMENT = 4

cdef enum Term:
    NO_TERM, IRI, BLANK_NODE, LITERAL

cdef struct Output:
    uint8_t *blob
    int64_t *offsets
    int64_t cells
    int64_t size  # of the blob so far, the unfinished cell included


cdef inline void put(Output *out, const uint8_t *start, const uint8_t *stop) noexcept:
    memcpy(out.blob + out.size, start, stop - start)
    out.size += stop - start


cdef inline void end_cell(Output *out) noexcept:
    out.cells += 1
    out.offsets[out.cells] = out.size


cdef inline void take_back(Output *out, int64_t cells) noexcept:
    out.cells, out.size = cells, out.offsets[cells]


cdef inline const uint8_t *content_of(const uint8_t *at, const uint8_t *stop) noexcept:
    # A file that was appended to another may bring its byte-order mark, and DOS ended files with 1A.
    if stop - at >= 3 and memcmp(at, b"\xef\xbb\xbf", 3) == 0:
        return at + 3
    return stop if stop - at == 1 and at[0] == 0x1A else at


def split_cells(
    const uint8_t[::1] text, bytes separators, bytes comments, bint empty_cells, bint quotes, bint late_comments,
    uint8_t[::1] blob, int64_t[::1] offsets, int64_t[::1] firsts, int64_t[::1] starts, uint8_t[::1] flaws,
):
    """Split whole lines at any of `separators`, and drop the blanks around each cell.

    Inputs:
        comments        the bytes that start a comment: in a line's first cell, or with `late_comments` in any
        empty_cells     whether they count; if not, a run of separators is one
        quotes          whether a cell may be quoted as in CSV, within one line
    Returns the number of lines, and of the comments whose mark is joined to a word and so may be a name.
    """
    cdef uint8_t kinds[256]
    cdef const uint8_t *start = &text[0]
    cdef const uint8_t *end = start + text.shape[0]
    cdef const uint8_t *line = start
    cdef const uint8_t *stop
    cdef const uint8_t *at
    cdef Output out = Output(&blob[0], &offsets[0], 0, 0)
    cdef int64_t lines = 0, doubtful_comments = 0
    cdef bint flawed
    cdef uint8_t byte
    memset(kinds, 0, 256)
    kinds[32] = kinds[9] = BLANK
    for byte in comments:
        kinds[byte] = COMMENT
    for byte in separators:
        kinds[byte] = SEPARATOR if empty_cells else SEPARATOR | BLANK
    offsets[0] = firsts[0] = 0
    while line < end:
        stop = find_stop(line, end, b"\n", b"\n", True)
        at, flawed = content_of(line, stop), False
        while True:
            while at < stop and kinds[at[0]] & BLANK:
                at += 1
            if at < stop and kinds[at[0]] & COMMENT and (late_comments or out.cells == firsts[lines]):
                if stop - at > 1 and not kinds[at[1]] & (BLANK | COMMENT):
                    doubtful_comments += 1
                break
            if at == stop and not empty_cells:
                break
            if quotes and at < stop and at[0] == b'"':
                at = quoted_cell(at + 1, stop, kinds, &out, &flawed)
            else:
                at = plain_cell(at, stop, kinds, &out)
            end_cell(&out)
            if at == stop:
                break
            at += 1
        if flawed or out.size > offsets[firsts[lines]]:
            starts[lines], flaws[lines] = line - start, flawed
            lines += 1
            firsts[lines] = out.cells
        else:
            take_back(&out, firsts[lines])
        line = stop + 1 if stop < end else end  # The LF of a CRLF is then an empty line.
    return lines, doubtful_comments


cdef inline const uint8_t *plain_cell(
    const uint8_t *at, const uint8_t *stop, const uint8_t *kinds, Output *out
) noexcept:
    # Returns the separator after the cell, or `stop`.
    cdef int64_t first = out.size, size = out.size
    cdef uint8_t *blob = out.blob
    while at < stop and not kinds[at[0]] & SEPARATOR:
        blob[size] = at[0]
        at, size = at + 1, size + 1
    while size > first and kinds[blob[size - 1]] & BLANK:
        size -= 1
    out.size = size
    return at


cdef const uint8_t *quoted_cell(
    const uint8_t *at, const uint8_t *stop, const uint8_t *kinds, Output *out, bint *flawed
) noexcept:
    # Starts after the opening quote. Returns the separator after the cell, or `stop`.
    while at < stop:
        if at[0] == b'"':
            at += 1
            if at == stop or at[0] != b'"':
                while at < stop and kinds[at[0]] == BLANK:
                    at += 1
                if at == stop or kinds[at[0]] & SEPARATOR:
                    return at
                break
        put(out, at, at + 1)
        at += 1
    flawed[0] = True
    return stop


def split_triples(
    const uint8_t[::1] text, bint quads,
    uint8_t[::1] blob, int64_t[::1] offsets, int64_t[::1] firsts, int64_t[::1] starts, uint8_t[::1] flaws,
):
    """Split whole lines of N-Triples into subject, predicate and object. An IRI loses its angle brackets.

    With `quads`, the name of a graph may follow, and is left out. A flawed line has no cells.
    Returns the number of lines, and of those that are left out because their object is a literal.
    """
    cdef const uint8_t *start = &text[0]
    cdef const uint8_t *end = start + text.shape[0]
    cdef const uint8_t *line = start
    cdef const uint8_t *stop
    cdef const uint8_t *at
    cdef Output out = Output(&blob[0], &offsets[0], 0, 0)
    cdef int64_t lines = 0, literals = 0
    cdef Term object_
    offsets[0] = firsts[0] = 0
    while line < end:
        stop = find_stop(line, end, b"\n", b"\n", True)
        at = after_blanks(content_of(line, stop), stop)
        if at < stop and at[0] != b"#":
            object_ = read_statement(at, stop, quads, &out)
            if object_ == NO_TERM or object_ == LITERAL:
                take_back(&out, firsts[lines])
            if object_ == LITERAL:
                literals += 1
            else:
                starts[lines], flaws[lines] = line - start, object_ == NO_TERM
                lines += 1
                firsts[lines] = out.cells
        line = stop + 1 if stop < end else end
    return lines, literals


cdef inline const uint8_t *after_blanks(const uint8_t *at, const uint8_t *stop) noexcept:
    while at < stop and (at[0] == b" " or at[0] == b"\t"):
        at += 1
    return at


cdef Term read_statement(const uint8_t *at, const uint8_t *stop, bint quads, Output *out) noexcept:
    # Returns the kind of its object, or NO_TERM if the line is no statement.
    cdef Term object_
    cdef int64_t cells
    if read_term(&at, stop, out) not in (IRI, BLANK_NODE) or read_term(&at, stop, out) != IRI:
        return NO_TERM
    object_ = read_term(&at, stop, out)
    if object_ != NO_TERM and quads and at < stop and at[0] != b".":
        cells = out.cells
        if read_term(&at, stop, out) not in (IRI, BLANK_NODE):
            return NO_TERM
        take_back(out, cells)
    if at == stop or at[0] != b".":
        return NO_TERM
    at = after_blanks(at + 1, stop)
    return object_ if at == stop or at[0] == b"#" else NO_TERM


cdef Term read_term(const uint8_t **cursor, const uint8_t *stop, Output *out) noexcept:
    # Makes a cell of an IRI or a blank node, and moves the cursor past the term and the blanks after it.
    cdef const uint8_t *start = cursor[0]
    cdef const uint8_t *at = start
    cdef Term term
    if stop - at < 2:
        return NO_TERM
    if at[0] == b"<":
        term, at = IRI, read_iri(at + 1, stop, out)
    elif at[0] == b'"':
        term, at = LITERAL, after_literal(at + 1, stop)
    elif at[0] == b"_" and at[1] == b":":
        while at < stop and at[0] not in b' \t<"#':
            at += 1
        while (at - 1)[0] == b".":  # A label may hold a full stop, but not end in one.
            at -= 1
        term = BLANK_NODE
        put(out, start, at)
    else:
        return NO_TERM
    if at == NULL or (term != LITERAL and at - start < 3):  # <> and _: name nothing.
        return NO_TERM
    if term != LITERAL:
        end_cell(out)
    cursor[0] = after_blanks(at, stop)
    return term


cdef const uint8_t *read_iri(const uint8_t *at, const uint8_t *stop, Output *out) noexcept:
    # Starts after "<". Returns the byte after ">", or NULL.
    cdef const uint8_t *piece
    while True:
        piece, at = at, find_stop(at, stop, b">", b"\\", True)
        put(out, piece, at)
        if at == stop:
            return NULL
        if at[0] == b">":
            return at + 1
        at = read_escape(at + 1, stop, out)
        if at == NULL:
            return NULL


cdef const uint8_t *read_escape(const uint8_t *at, const uint8_t *stop, Output *out) noexcept:
    # Starts after the backslash of \uXXXX or \UXXXXXXXX, and writes the character in UTF-8. NULL if it is none.
    cdef int digits, following, i
    cdef uint32_t code = 0
    cdef uint8_t letter
    if at == stop or at[0] not in b"uU":
        return NULL
    digits = 4 if at[0] == b"u" else 8
    if stop - at <= digits:
        return NULL
    for i in range(1, digits + 1):
        letter = at[i] | 32
        if b"0" <= at[i] <= b"9":
            code = 16 * code + (at[i] - 48)
        elif b"a" <= letter <= b"f":
            code = 16 * code + (letter - 87)
        else:
            return NULL
    if code == 0 or code > 0x10FFFF or 0xD800 <= code < 0xE000:
        return NULL
    following = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000)
    for i in range(following, 0, -1):
        out.blob[out.size + i] = 0x80 | (code & 0x3F)
        code >>= 6
    out.blob[out.size] = code if following == 0 else code | ((0xFF80 >> following) & 0xFF)
    out.size += following + 1
    return at + digits + 1


cdef const uint8_t *after_literal(const uint8_t *at, const uint8_t *stop) noexcept:
    # Starts after the opening quote. Returns the byte after the literal with its type or language, or NULL.
    while True:
        at = find_stop(at, stop, b'"', b"\\", True)
        if stop - at < 2:
            return NULL
        if at[0] == b'"':
            break
        at += 2
    at += 1
    if stop - at >= 3 and memcmp(at, b"^^<", 3) == 0:
        at = find_stop(at, stop, b">", b">", True)
        return at + 1 if at < stop else NULL
    if at[0] == b"@":
        while at < stop and at[0] not in b" \t.<":
            at += 1
    return at


def read_numbers(
    const uint8_t[::1] blob, const int64_t[::1] offsets, str dtype, uint8_t point, int64_t[::1] values,
    uint8_t[::1] misfits,
):
    """Read every cell as a number of the weight type `dtype`, or as an id if that is None.

    Outputs, with an item for each cell:
        values      the bits of an int64 or a float64; 0 for a misfit
        misfits     1 where the cell is no such number
    """
    cdef const uint8_t *text = &blob[0]
    cdef const uint8_t *end = text + blob.shape[0]
    cdef bint as_ids = dtype is None
    cdef WeightType kind = WEIGHT_TYPES.index(dtype or "int64")
    cdef Reading reading
    cdef int64_t i
    for i in range(offsets.shape[0] - 1):
        if offsets[i] == offsets[i + 1]:
            values[i], misfits[i] = 0, True
            continue
        if as_ids:
            reading = read_integer(text + offsets[i], text + offsets[i + 1], end, point, &values[i])
        else:
            reading = read_weight(text + offsets[i], text + offsets[i + 1], end, point, kind, &values[i])
        misfits[i] = reading != NUMBER
        if misfits[i]:
            values[i] = 0
