"""The parser of edge lists in text, one record to a line. It is linear in the bytes, and reads none outside its input.

Two ways of reading take turns, and give the same records:

    scanner.pxd             a window of ordinary lines, a column at a time, by way of masks.h, window.h, rows.h
                            and columns.h
    lines.pxd, records.pxd  one line of any kind, which is also how every fault is found

Both leave single cells to cell_text.pxd, numbers.pxd and time_formats.pxd. On the way they note what can only be judged
when all is read: leading zeros (spellings.pxd), titles among the names (titles.pxd), and records of several lines.
"""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport INT64_MAX, INT64_MIN, int64_t, uint8_t

from edgeconv.kernels.parsing.cell_text cimport CATEGORY, TIME, Cell, Word, copy_name, read_value, unpack_cell
from edgeconv.kernels.parsing.lines cimport (
    Record, Syntax, is_break, line_end, skip_empty_lines, split, split_cells, swallowed_lines, whole_records_end,
)
from edgeconv.kernels.parsing.numbers cimport EMPTY, NO_NUMBER, NUMBER, Reading
from edgeconv.kernels.parsing.records cimport (
    LONG_LINE, NO_FAULT, OTHER_HEADER, Batch, Culprit, Fault, Plan, ValueColumn, convert, is_commented_record,
    note_integers,
)
from edgeconv.kernels.parsing.scanner cimport Scanner, prepare, scan
from edgeconv.kernels.parsing.spellings cimport DIGITS, WIDTHS, Integers, Spellings, note_spelling
from edgeconv.kernels.parsing.time_formats cimport PATTERN, TimeFormat
from edgeconv.kernels.parsing.titles cimport NO_TITLE, find_title, index_titles
from edgeconv.kernels.parsing.window cimport Routines, fastest_routines, routines_portable

from collections import Counter

import numpy as np

WEIGHT_TYPES = ("float64", "float32", "int64", "int32")
VALUE_TYPES = (*WEIGHT_TYPES, "time", "category")
# In the order of time_formats.pxd. Any other format of times is a pattern.
TIME_STYLES = ("iso", "evident", "day first", "month first", "year first", "s", "ms", "us", "ns", "excel")
FAULTS = (
    None, "long line", "unclosed quote", "text after quote", "columns", "letter", "empty id", "long name", "encoding",
    "not an id", "large id", "id range", "other header", "direction", "not a dictionary", "late weight", "no value",
    "bad value", "value range",
)
# What spreadsheets write for a formula that fails. At the start of a line it is a record, not a comment.
FAILED_CELLS = (b"#N/A", b"#REF!", b"#VALUE!", b"#DIV/0!", b"#NAME?", b"#NUM!", b"#NULL!")
# What stands for a missing cell among numbers or times. `cell_text.is_missing` spells them out.
MISSING_WORDS = ("NA", "N/A", "None", "null", "NULL")
# The ways of making masks that this processor has, with the fastest first. "none" reads every line singly.
SCANNERS = tuple(dict.fromkeys([fastest_routines().name.decode(), "portable", "none"]))
UNSEEN = INT64_MAX


def spelling_tables(int columns):
    """Empty tables, indexed by column, digits and width. See spellings.pxd."""
    return np.full((columns, DIGITS, WIDTHS), UNSEEN, np.int64)


def note_spellings(
    const uint8_t[::1] blob, const int64_t[::1] offsets, const int64_t[::1] cells, int64_t[:, ::1] table
):
    """Note in one column's table how the cells with these indices are written. The cost is linear in their bytes."""
    cdef const uint8_t *start = &blob[0]
    cdef int64_t at, i
    if table.shape[0] != DIGITS or table.shape[1] != WIDTHS:
        raise ValueError("the table does not have the right shape")
    for at in range(cells.shape[0]):
        i = cells[at]
        note_spelling((<Spellings *>&table[0, 0])[0], Cell(start + offsets[i], start + offsets[i + 1], False))


def count_lines(const uint8_t[::1] text):
    """The line breaks in `text`, of which a CRLF is one."""
    cdef const uint8_t *at = &text[0]
    cdef int64_t size = text.shape[0], start, i, total = 0
    cdef uint8_t few
    for start in range(0, size - 1, 128):
        few = 0
        for i in range(start, min(start + 128, size - 1)):
            few += (at[i] == b"\n") | ((at[i] == b"\r") & (at[i + 1] != b"\n"))
        total += few
    return total + (size > 0 and is_break(at[size - 1]))


cdef TimeFormat time_format_of(bytes text):
    # It points into `text`.
    name = text.decode()
    return TimeFormat(TIME_STYLES.index(name) if name in TIME_STYLES else PATTERN, <const uint8_t *><const char *>text)


def try_times(const uint8_t[::1] blob, const int64_t[::1] offsets, str time_format, str point, int64_t[::1] values):
    """Like `read_cells` for times, but it goes on past a cell that is bad or missing, which gets the least int64."""
    cdef const uint8_t *start = &blob[0]
    cdef bytes spelled = time_format.encode()
    cdef TimeFormat times = time_format_of(spelled)
    cdef uint8_t mark = ord(point)
    cdef int64_t i
    cdef Cell cell
    for i in range(offsets.shape[0] - 1):
        cell = Cell(start + offsets[i], start + offsets[i + 1], False)
        if read_value(cell, cell.stop, mark, TIME, &times, &values[i]) != NUMBER:
            values[i] = INT64_MIN


def read_cells(
    const uint8_t[::1] blob, const int64_t[::1] offsets, str value_type, str point, int64_t[::1] values,
    uint8_t[::1] missing, str time_format="iso",
):
    """Read cells as `Parser` reads a column of them. Returns None, or (fault, index) of the first that is bad.

    blob, offsets  cell i is `blob[offsets[i]:offsets[i + 1]]`, without quotes
    value_type     one of `VALUE_TYPES`, but not "category"
    point          the decimal mark
    values         gets a word per cell: the bits of a float64 for a float type, else an int64
    missing        gets 1 for a missing cell, whose word is then 0, and 0 for any other
    time_format    one of `TIME_STYLES`, or a pattern as time_patterns.pxd takes it

    The cost is linear in the bytes of the cells.
    """
    cdef const uint8_t *start = &blob[0]
    cdef const uint8_t *end = start + blob.shape[0]
    cdef int kind = VALUE_TYPES[:CATEGORY].index(value_type)
    cdef uint8_t mark = ord(point)
    cdef int64_t i
    cdef Reading reading
    cdef bytes spelled = time_format.encode()
    cdef TimeFormat times = time_format_of(spelled)
    cdef Cell cell
    for i in range(offsets.shape[0] - 1):
        cell = Cell(start + offsets[i], start + offsets[i + 1], False)
        reading = read_value(cell, end, mark, kind, &times, &values[i])
        missing[i] = reading == EMPTY
        if reading == EMPTY:
            values[i] = 0
        elif reading != NUMBER:
            return "bad value" if reading == NO_NUMBER else "value range", i
    return None


cdef void *zeros(size_t count, size_t size) except NULL:
    cdef void *memory = PyMem_Calloc(count, size)
    if memory == NULL:
        raise MemoryError
    return memory


cdef const Routines *routines_named(str name) except? NULL:
    if name not in SCANNERS:
        raise ValueError(f"this processor has no scanner {name!r}")
    if name == "none":
        return NULL
    if name == "portable":
        return &routines_portable
    return fastest_routines()


cdef void set_syntax(Syntax *syntax, layout, bint as_text) except *:
    delimiter = layout.delimiter.encode()
    if len(delimiter) > 8:
        raise ValueError(f"the delimiter {layout.delimiter!r} is too long")
    for i, byte in enumerate(delimiter):
        syntax.delimiter[i] = byte
    syntax.delimiter_length = len(delimiter)
    syntax.stop_a, syntax.stop_b = (delimiter[0], delimiter[0]) if delimiter else b" \t"
    syntax.quotes, syntax.dictionary = layout.quotes, layout.weight_key is not None
    syntax.indented_comments = not as_text
    for byte in (layout.comments + ("cn" if layout.letter else "")).encode("ascii"):
        syntax.starts_comment[<uint8_t>byte] = True


cdef class Parser:
    """Reads text that is laid out as an `ingest.text.decoder.LineLayout` says, under an `ingest.shard.Rules`.

    A record's values are its weight, if the rules want one, and then its attributes. `headers` is an
    `ingest.text.later_headers.HeaderWatch`, which is asked about each line that may be a header.
    """

    cdef Plan plan
    cdef Scanner scanner
    cdef Record record
    cdef list words  # that the plan points to
    cdef int64_t longest_line, copies_of_a_cell
    cdef bint skip_bad_lines
    cdef readonly int64_t skipped, comments, commented_records
    cdef readonly int64_t lines_read_singly
    cdef object headers
    cdef readonly object spellings  # a table each for the source, the target and the values
    cdef readonly int64_t long_records  # that span lines
    cdef readonly int64_t swallowing_records  # among those, whose lines look like records themselves
    cdef readonly tuple most_swallowed  # the number of lines in the longest of them, and its first line

    def __cinit__(self, layout, rules, longest_name, longest_line, scanner=SCANNERS[0], headers=None):
        cdef Plan *plan = &self.plan
        set_syntax(&plan.syntax, layout, rules.as_text)
        self.words, self.longest_line, self.skip_bad_lines = [], longest_line, rules.skip_bad_lines
        plan.as_text, plan.weighted, plan.longest_name = rules.as_text, rules.weight_dtype is not None, longest_name
        plan.low, plan.high, plan.shift = rules.low, rules.high, rules.shift
        plan.point, plan.letter = ord(layout.point), ord(layout.letter or "\0")
        plan.end_columns = layout.source, layout.target
        plan.weight_is_optional = layout.weight_is_optional
        plan.least_columns, plan.most_columns = layout.needed_columns, layout.most_columns
        plan.direction_column = -1 if layout.direction is None else layout.direction
        plan.direction = ord(layout.direction_word[:1] or "\0")
        ignores_weights = layout.weight is not None and not plan.weighted
        plan.weight_key = self.word(b"" if ignores_weights else (layout.weight_key or "").encode())
        self.watch_for(headers)

        values = layout.value_columns(rules)
        time_formats = [rules.time_format(one).encode() for one, _ in rules.values]
        self.words += time_formats
        cdef ValueColumn *value
        plan.values, plan.value_count = <ValueColumn *>zeros(len(values), sizeof(ValueColumn)), len(values)
        for index, ((column, value_type), word) in enumerate(zip(values, rules.stand_in_words)):
            is_weight = plan.weighted and index == 0
            value = &plan.values[index]
            value.column, value.kind, value.is_weight = column, VALUE_TYPES.index(value_type), is_weight
            value.may_be_missing, value.stand_in = word is not None, word or 0
            value.time_format = time_format_of(time_formats[index])
        self.spellings, self.most_swallowed = spelling_tables(2 + len(values)), (0, b"")
        cdef int64_t[:, :, ::1] tables = self.spellings
        plan.spellings = <Spellings *>&tables[0, 0, 0]
        self.scanner.integers = <Integers *>zeros(2 + len(values), sizeof(Integers))

        ends = [layout.source, layout.target]
        used = {*ends, *[column for column, _ in values]}
        names = [column for column, value_type in values if value_type == "category"] + (ends if plan.as_text else [])
        self.copies_of_a_cell = max(Counter(names).values(), default=0)
        # Where every column holds numbers, an open quote is one bad line and not the start of a long cell.
        plan.syntax.multiline = layout.quotes and (len(names) > 0 or layout.most_columns > len(used))
        self.record.kept = max(max(*used, plan.direction_column, 2) + 1, len(layout.titles))
        self.record.cells = <Cell *>zeros(self.record.kept, sizeof(Cell))
        prepare(&self.scanner, plan, routines_named(scanner), longest_line)

    def __dealloc__(self):
        PyMem_Free(self.plan.values)
        PyMem_Free(self.plan.titles.words)
        PyMem_Free(self.plan.titles.are_names)
        PyMem_Free(self.scanner.integers)
        PyMem_Free(self.record.cells)

    cdef Word word(self, bytes text):
        self.words.append(text)
        return Word(<const uint8_t *><const char *>text, len(text))

    cdef watch_for(self, headers):
        words = headers.words if headers else ()
        self.headers, self.plan.titles.count = headers, len(words)
        self.plan.titles.words = <Word *>zeros(len(words), sizeof(Word))
        self.plan.titles.are_names = <uint8_t *>zeros(len(words), 1)
        for index, word in enumerate(words):
            self.plan.titles.words[index] = self.word(word)
        index_titles(&self.plan.titles)

    @property
    def titles_as_names(self):
        """The words of `headers` that a record has had as its source."""
        return {self.headers.words[i] for i in range(self.plan.titles.count) if self.plan.titles.are_names[i]}

    @property
    def filled(self):
        """For each value, the missing cells that have become an integer."""
        return [self.plan.values[index].filled for index in range(self.plan.value_count)]

    @property
    def multiline(self):
        return self.plan.syntax.multiline

    def blob_bytes(self, int64_t text_bytes):
        """The room that `parse` needs for the names in so much text."""
        return self.copies_of_a_cell * text_bytes

    def whole_records(self, const uint8_t[::1] text, bint in_quotes=False):
        """The length of the records that surely end within `text`, which starts a record or a line within quotes.

        It splits only the last lines, unless those make sense both within quotes and outside.
        """
        cdef const uint8_t *start = &text[0]
        cdef int64_t size = text.shape[0]
        if size == 0:
            return 0
        if start[size - 1] == b"\r":
            size -= 1  # its LF may be yet to come
        return whole_records_end(&self.plan.syntax, start, start + size, in_quotes) - start

    def parse(self, const uint8_t[::1] text, int64_t[::1] ends, int64_t[:, ::1] values, uint8_t[::1] blob):
        """Read whole records until `text` ends, the outputs are full or a line is bad.

        ends    two words per record and one more; gets ids, or the offsets of names in `blob`
        values  a row per value, with a word per record and one more; gets the bits of a float64 for a float type, the
                offsets of names in `blob` for a category, and else an int64
        blob    `blob_bytes(len(text))` long; gets the names

        Returns the records and the bytes read, and None or (fault, column, value, start, stop). There `fault` is one
        of `FAULTS`, `value` is a row of `values` or -1, and the bytes from `start` to `stop` are the cell or the line.
        """
        cdef Batch batch
        cdef Culprit culprit
        cdef Fault fault = NO_FAULT
        batch.start = &text[0]
        batch.end, batch.count, batch.room = batch.start + text.shape[0], 0, (ends.shape[0] - 1) // 2
        batch.ends, batch.blob = &ends[1 if self.plan.as_text else 0], &blob[0]
        batch.values, batch.value_stride = &values[0, 0], values.shape[1]
        if values.shape[0] != self.plan.value_count or values.shape[1] <= batch.room or ends.shape[0] == 0:
            raise ValueError("the outputs do not have the right shapes")
        if blob.shape[0] < self.blob_bytes(text.shape[0]):
            raise ValueError("there is too little room for names")
        ends[0] = 0

        cdef const uint8_t *at = batch.start
        cdef int pause = 0
        while at < batch.end and batch.count < batch.room and fault == NO_FAULT:
            if is_break(at[0]):
                at = skip_empty_lines(at, batch.end)
            elif pause == 0:
                at = scan(&self.scanner, &self.plan, &batch, at)
                pause = self.scanner.pause
            else:
                fault = self.read_line(&batch, &at, &culprit)
                pause -= 1
        self.copy_categories(&batch)
        if fault == NO_FAULT:
            return batch.count, at - batch.start, None
        place = culprit.cell.start - batch.start, culprit.cell.stop - batch.start
        return batch.count, at - batch.start, (FAULTS[fault], culprit.column, culprit.value, *place)

    cdef inline Fault read_line(self, Batch *batch, const uint8_t **at, Culprit *culprit) except *:
        # Reads a line of any kind, and moves `at` past it unless it has a fault that cannot be skipped.
        cdef Record *record = &self.record
        cdef const uint8_t *after = split(&self.plan.syntax, at[0], batch.end, record)
        cdef bint bad_quotes = record.unclosed or record.junk
        cdef Fault fault
        cdef str verdict = "record"
        self.lines_read_singly += 1
        culprit[0] = Culprit(Cell(at[0], after, False), 0, -1)
        if after - at[0] > self.longest_line:
            return LONG_LINE
        if record.comment != NULL:
            self.comments += 1
            self.commented_records += is_commented_record(&self.plan, record.comment, after)
            self.note_comment(record.comment, after)
        elif record.filled > 0 or bad_quotes:
            fault = convert(&self.plan, batch, record, culprit)
            if record.spans_lines:
                self.note_long_record(at[0], after)
            if self.may_be_header(fault == NO_FAULT):
                verdict = self.headers.judge(self.cells(), fault == NO_FAULT)
            if verdict == "repeat":
                pass
            elif verdict == "reordered" and fault != NO_FAULT:
                return OTHER_HEADER  # skipping it would read the lines below it by the wrong titles
            elif fault == NO_FAULT:
                self.note_record(verdict == "record")
                batch.count += 1
            elif self.skip_bad_lines and not (bad_quotes and self.plan.syntax.multiline):
                self.skipped += 1
            else:
                return fault  # with bad quotes, skipping could swallow the good lines that follow
        at[0] = after
        return NO_FAULT

    cdef inline int title_in(self, int column) noexcept:
        if column >= self.record.columns:
            return NO_TITLE
        return find_title(&self.plan.titles, self.record.cells[column])

    cdef inline bint may_be_header(self, bint is_readable) noexcept:
        # Among integers, a header is never readable. Among names, it has titles for both ends.
        cdef const int *ends = self.plan.end_columns
        cdef int column
        if is_readable:
            return self.plan.as_text and self.title_in(ends[0]) != NO_TITLE and self.title_in(ends[1]) != NO_TITLE
        for column in range(self.record.kept):
            if self.title_in(column) != NO_TITLE:
                return not (self.record.unclosed or self.record.junk)
        return False

    cdef list cells(self):
        cdef const Cell *cells = self.record.cells
        cdef int column, count = min(self.record.columns, self.record.kept)
        return [cells[column].start[:cells[column].stop - cells[column].start] for column in range(count)]

    cdef inline void note_record(self, bint is_no_header) noexcept:
        cdef int title = self.title_in(self.plan.end_columns[0]) if self.plan.as_text else NO_TITLE
        if title != NO_TITLE and is_no_header:
            self.plan.titles.are_names[title] = True
        note_integers(&self.plan, &self.record)

    cdef inline note_comment(self, const uint8_t *mark, const uint8_t *stop):
        # NumPy and SNAP write their headers as comments.
        if self.plan.titles.count:
            split_cells(&self.plan.syntax, mark + 1, stop, &self.record, False)
            if self.may_be_header(False):
                self.headers.judge_comment(self.cells(), self.record.columns)

    cdef note_long_record(self, const uint8_t *start, const uint8_t *stop):
        cdef int64_t lines = swallowed_lines(&self.plan.syntax, start, stop, self.record.columns)
        self.long_records += 1
        if lines:
            self.swallowing_records += 1
            self.most_swallowed = max(self.most_swallowed, (lines, start[:min(line_end(start, stop) - start, 400)]))

    cdef void copy_categories(self, const Batch *batch) noexcept:
        # Their names follow those of the ends, a column after the other, and their offsets replace the packed cells.
        cdef int64_t used = batch.ends[2 * batch.count - 1] if self.plan.as_text else 0, row
        cdef int64_t *words
        cdef int index
        cdef Cell cell
        for index in range(self.plan.value_count):
            if self.plan.values[index].kind == CATEGORY:
                words = batch.values + index * batch.value_stride
                for row in range(batch.count):
                    cell, words[row] = unpack_cell(words[row], batch.start), used
                    used = copy_name(cell, batch.blob + used) - batch.blob
                words[batch.count] = used
