# Reads a cell as a time in the format of its column. Nothing outside `at` to `stop` is looked at.

from libc.math cimport llround
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport strchr

from edgeconv.kernels.parsing.numbers cimport NUMBER, Decimal, read_decimal, read_real
from edgeconv.kernels.parsing.time_patterns cimport read_by_pattern
from edgeconv.kernels.parsing.times cimport Cursor, read_time
from edgeconv.kernels.parsing.written_times cimport EVIDENT, read_written_time

cdef enum:  # in the order of `text.TIME_STYLES`; the orders of written_times.pxd are 1 to 4
    ISO = 0
    SECONDS = 5  # and then milliseconds, microseconds and nanoseconds
    EXCEL = 9
    PATTERN = 10

cdef struct TimeFormat:
    int style
    const uint8_t *pattern


cdef inline bint read_count(const uint8_t *at, const uint8_t *stop, uint8_t point, int shift, int64_t *out) noexcept:
    # A number times 10^shift, as microseconds within the years 1 to 9999. It is exact, and rounded down.
    cdef Decimal number
    if not read_decimal(at, stop, stop, point, &number):
        return False
    cdef int64_t place = number.count + number.exponent + shift  # digits that are left of the point
    cdef int64_t whole = 0, limit = 253402300800000000
    cdef bint has_rest = False
    at = number.first
    while at < number.stop and whole < limit:
        if at[0] != point:
            if place > 0:
                whole = 10 * whole + (at[0] - 48)
            else:
                has_rest = has_rest or at[0] != b"0"
            place -= 1
        at += 1
    while place > 0 and 0 < whole < limit:
        whole, place = 10 * whole, place - 1
    out[0] = -whole - has_rest if number.negative else whole
    return -62135596800000000 <= out[0] < limit


cdef inline bint read_serial(const uint8_t *at, const uint8_t *stop, uint8_t point, int64_t *out) noexcept:
    # Excel's days, to the millisecond as it shows them. Day 1 is 1 January 1900, and day 60 never was.
    cdef double days = 0
    if read_real(at, stop, stop, point, &days) != NUMBER or not 1 <= days < 2958466 or 60 <= days < 61:
        return False
    out[0] = 1000 * llround((days - (25568 if days < 60 else 25569)) * 86400000)
    return True


cdef inline bint is_whole_float(const uint8_t *at, const uint8_t *stop) noexcept:
    # Such as 20240314.0, which pandas makes of integers among missing cells.
    while at < stop and 48 <= at[0] <= 57:
        at += 1
    return stop - at == 2 and at[0] == b"." and at[1] == b"0"


cdef inline bint read_other_time(
    const uint8_t *at, const uint8_t *stop, uint8_t point, const TimeFormat *format, int64_t *out
) noexcept:
    cdef Cursor text = Cursor(at, stop, False)
    if format.style == PATTERN:
        if is_whole_float(at, stop) and strchr(<const char *>format.pattern, ord(".")) == NULL:
            text.stop -= 2
        out[0] = read_by_pattern(&text, format.pattern)
    elif format.style == EXCEL:
        return read_serial(at, stop, point, out)
    elif format.style >= SECONDS:
        return read_count(at, stop, point, 6 - 3 * (format.style - SECONDS), out)
    else:
        out[0] = read_written_time(&text, format.style)
    return text.at == text.stop and not text.failed


cdef inline bint read_formatted_time(
    const uint8_t *at, const uint8_t *stop, uint8_t point, const TimeFormat *format, int64_t *microseconds
) noexcept:
    # Whether the text is such a time. `microseconds` count from 1970 in UTC.
    if format.style <= EVIDENT and read_time(at, stop, microseconds):
        return True
    return format.style != ISO and read_other_time(at, stop, point, format, microseconds)
