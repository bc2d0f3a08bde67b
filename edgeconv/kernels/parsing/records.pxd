# Turns the cells of one record into its ends and values, or finds what is wrong with it.

from libc.stdint cimport int64_t, uint8_t

from edgeconv.kernels.parsing.cell_text cimport (
    CATEGORY, Cell, Word, copy_name, find_value, is_blank, is_integer, is_missing, is_utf8, pack_cell, read_value, trim,
)
from edgeconv.kernels.parsing.lines cimport Record, Syntax, line_end, skip_blanks, split_cells
from edgeconv.kernels.parsing.numbers cimport EMPTY, NO_NUMBER, NUMBER, TOO_LARGE, Reading, read_integer
from edgeconv.kernels.parsing.spellings cimport Spellings, note_spelling
from edgeconv.kernels.parsing.time_formats cimport TimeFormat
from edgeconv.kernels.parsing.titles cimport Titles

cdef enum:
    ANY_COLUMNS = 1 << 30

cdef enum Fault:  # in the order of `text.FAULTS`
    NO_FAULT, LONG_LINE, UNCLOSED_QUOTE, TEXT_AFTER_QUOTE, COLUMNS, LETTER, EMPTY_ID, LONG_NAME, ENCODING, NOT_AN_ID
    LARGE_ID, ID_RANGE, OTHER_HEADER, DIRECTION, NOT_A_DICTIONARY, LATE_WEIGHT, NO_VALUE, BAD_VALUE, VALUE_RANGE

cdef struct ValueColumn:  # the weight or an attribute
    int column
    int kind
    bint is_weight
    bint may_be_missing
    int64_t stand_in  # the word for a missing cell, unless this is a category
    int64_t filled  # the missing cells of an integer column so far; those of other types can be told later
    TimeFormat time_format

cdef struct Plan:  # what is wanted of each record; the pairs are for the source and the target
    Syntax syntax
    int end_columns[2]
    ValueColumn *values  # the weight comes first
    int value_count
    bint weighted
    bint weight_is_optional  # a line that ends before it has the weight 1
    bint as_text
    int least_columns, most_columns
    int64_t low
    int64_t high[2]
    int64_t shift[2]
    int64_t longest_name
    uint8_t point
    uint8_t letter  # that every record starts with, or 0
    int direction_column  # or -1
    uint8_t direction  # the first letter of its cells, in lower case
    Word weight_key
    Titles titles
    Spellings *spellings  # of the source, the target and each value

cdef struct Batch:  # the text of one call, and the records read from it so far
    const uint8_t *start
    const uint8_t *end
    int64_t count, room
    int64_t *ends  # two per record: ids, or where names stop in `blob`; then ends[-1] is 0
    uint8_t *blob
    int64_t *values  # value v of record r is at v * value_stride + r
    int64_t value_stride

cdef struct Culprit:  # where a fault is
    Cell cell
    int column  # for the fault COLUMNS, the number of them
    int value  # the index in `Plan.values`, or -1


cdef inline Fault check_name(const Plan *plan, Cell cell) noexcept:
    if cell.stop - cell.start > plan.longest_name:
        return LONG_NAME
    return NO_FAULT if is_utf8(cell.start, cell.stop) else ENCODING


cdef inline Fault convert_end(const Plan *plan, const Batch *batch, Cell cell, int side, int64_t *out) noexcept:
    cdef Reading reading
    cdef Fault fault
    if cell.start == cell.stop:
        return EMPTY_ID
    if plan.as_text:
        fault = check_name(plan, cell)
        if fault == NO_FAULT:
            out[0] = copy_name(cell, batch.blob + (out - 1)[0]) - batch.blob
        return fault
    trim(&cell)
    reading = read_integer(cell.start, cell.stop, batch.end, plan.point, out)
    if reading != NUMBER:
        return LARGE_ID if reading == TOO_LARGE else NOT_AN_ID
    if not plan.low <= out[0] <= plan.high[side]:
        return ID_RANGE
    out[0] += plan.shift[side]
    return NO_FAULT


cdef inline Fault convert_value(
    const Plan *plan, const Batch *batch, Cell cell, const ValueColumn *value, int64_t *out
) noexcept:
    if value.kind == CATEGORY:
        out[0] = pack_cell(cell, batch.start)
        return check_name(plan, cell)
    cdef Reading reading = read_value(cell, batch.end, plan.point, value.kind, &value.time_format, out)
    if reading == NUMBER:
        return NO_FAULT
    if reading == EMPTY and value.may_be_missing:
        out[0] = value.stand_in
        return NO_FAULT
    return NO_VALUE if reading == EMPTY else BAD_VALUE if reading == NO_NUMBER else VALUE_RANGE


cdef inline bint is_integer_attribute(const ValueColumn *value) noexcept:
    return is_integer(value.kind) and not value.is_weight


cdef inline bint counts_fills(const ValueColumn *value) noexcept:
    return value.may_be_missing and is_integer(value.kind)


cdef inline bint is_implied(const Plan *plan, const ValueColumn *value, int columns) noexcept:
    # Whether it is an optional weight that a line of so many columns leaves out.
    return value.column >= columns and value.is_weight and plan.weight_is_optional


cdef inline void write_one(int kind, int64_t *out) noexcept:
    cdef const uint8_t *one = b"1"
    read_value(Cell(one, one + 1, False), one + 1, b".", kind, NULL, out)


cdef inline bint has_other_direction(const Plan *plan, Cell cell) noexcept:
    return cell.start < cell.stop and (cell.start[0] | 32) != plan.direction


cdef inline Fault check_shape(const Plan *plan, const Record *record, Culprit *culprit) noexcept:
    if record.unclosed or record.junk:
        return UNCLOSED_QUOTE if record.unclosed else TEXT_AFTER_QUOTE
    cdef bint cut_off = not record.ended and record.columns < plan.most_columns < ANY_COLUMNS
    if record.columns < plan.least_columns or record.filled > plan.most_columns:
        culprit.column = record.columns
        return COLUMNS
    if cut_off and not plan.syntax.dictionary:
        culprit.column = record.columns
        return COLUMNS
    if plan.letter and skip_blanks(&plan.syntax, culprit.cell.start, culprit.cell.stop)[0] != plan.letter:
        return LETTER
    return NO_FAULT


cdef inline Cell blame(const Record *record, int column, Culprit *culprit) noexcept:
    # Returns the cell, and notes it for any fault that follows. One that the record lacks is empty.
    culprit.column = column
    if column < record.columns:
        culprit.cell = record.cells[column]
    else:
        culprit.cell.start = culprit.cell.stop
    return culprit.cell


cdef inline Fault convert(const Plan *plan, const Batch *batch, Record *record, Culprit *culprit) noexcept:
    # Writes record number `batch.count`. `culprit` starts as the whole line.
    cdef int side, index
    cdef Cell cell
    cdef Fault fault = check_shape(plan, record, culprit)
    if fault != NO_FAULT:
        return fault
    for side in range(2):
        cell = blame(record, plan.end_columns[side], culprit)
        fault = convert_end(plan, batch, cell, side, &batch.ends[2 * batch.count + side])
        if fault != NO_FAULT:
            return fault
    if plan.direction_column >= 0 and has_other_direction(plan, blame(record, plan.direction_column, culprit)):
        return DIRECTION
    if plan.syntax.dictionary and record.columns > 2:
        fault = open_dictionary(plan, blame(record, 2, culprit), &record.cells[2])
        if fault != NO_FAULT:
            return fault
    for index in range(plan.value_count):
        culprit.value = index
        cell = blame(record, plan.values[index].column, culprit)
        if is_implied(plan, &plan.values[index], record.columns):
            write_one(plan.values[index].kind, &batch.values[batch.count])
            continue
        fault = convert_value(
            plan, batch, cell, &plan.values[index], &batch.values[index * batch.value_stride + batch.count]
        )
        if fault != NO_FAULT:
            return fault
    return NO_FAULT


cdef inline void note_integers(const Plan *plan, const Record *record) noexcept:
    # Notes the spellings and the filled cells in a record that has been converted.
    cdef int index
    cdef ValueColumn *value
    for index in range(0 if plan.as_text else 2):
        note_spelling(plan.spellings[index], record.cells[plan.end_columns[index]])
    for index in range(plan.value_count):
        value = &plan.values[index]
        if value.column >= record.columns:
            value.filled += counts_fills(value) and not is_implied(plan, value, record.columns)
            continue
        if is_integer_attribute(value):
            note_spelling(plan.spellings[2 + index], record.cells[value.column])
        if counts_fills(value):
            value.filled += is_missing(record.cells[value.column], value.kind)


cdef inline Fault open_dictionary(const Plan *plan, Cell cell, Cell *weight) noexcept:
    # Finds the weight in a Python dictionary. It is empty if the dictionary has none.
    if cell.stop - cell.start < 2 or cell.start[0] != b"{" or (cell.stop - 1)[0] != b"}":
        return NOT_A_DICTIONARY
    if plan.weight_key.length == 0 or not find_value(&cell, plan.weight_key.text, plan.weight_key.length):
        cell.start = cell.stop
    elif not plan.weighted:
        return LATE_WEIGHT
    weight[0] = cell
    return NO_FAULT


cdef inline bint is_commented_record(const Plan *plan, const uint8_t *mark, const uint8_t *end) noexcept:
    # Whether a comment could as well be a record whose first name starts with the mark, as "#python,#rust" could.
    cdef Record record
    end = line_end(mark, end)
    if not plan.as_text or end - mark < 2 or mark[1] == b" " or (is_blank(mark[1]) and plan.syntax.stop_a == b" "):
        return False
    record.kept = 0
    split_cells(&plan.syntax, mark, end, &record, False)
    return plan.least_columns <= record.columns and record.filled <= plan.most_columns
