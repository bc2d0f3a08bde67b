# Reads dates and times as people write them, without a pattern. Nothing outside the cursor is looked at.

from libc.stdint cimport int64_t, uint8_t

from edgeconv.kernels.parsing.time_words cimport (
    at_letter, count_digits, full_year, hour_of_day, read_any_zone, read_digits, read_month_name, take_blanks,
    take_half_of_day, take_name, take_weekday,
)
from edgeconv.kernels.parsing.times cimport Cursor, at_digit, days_since_1970, read_fraction, take, two_digits

cdef enum:  # the order of a date's parts
    EVIDENT = 1  # the date shows it, by the name of its month or by starting with a year of four digits
    DAY_FIRST = 2
    MONTH_FIRST = 3
    YEAR_FIRST = 4  # of two digits


cdef inline int read_year(Cursor *text) noexcept:
    # POSIX puts 50 to 68 in this century, where people often mean the last. So those need a pattern.
    if count_digits(text) == 4:
        return read_digits(text, 4, 4)
    cdef int year = two_digits(text, 99)
    if 50 <= year <= 68:
        text.failed = True
    return full_year(year)


cdef inline uint8_t read_separator(Cursor *text) noexcept:
    if take(text, b"/") or take(text, b".") or take(text, b"-"):
        return (text.at - 1)[0]
    text.failed = True
    return 0


cdef inline void read_gap(Cursor *text) noexcept:
    # What stands beside the name of a month, if anything does.
    take(text, b".")
    if not (take(text, b"-") or take(text, b"/")):
        take(text, b",")
        take_blanks(text)


cdef inline int read_day(Cursor *text) noexcept:
    # 14 or 14th
    cdef int day = read_digits(text, 1, 2)
    if at_digit(text):
        text.failed = True
    take_name(text, b"st nd rd th ")
    return day


cdef inline int64_t read_ordered_date(Cursor *text, int order) noexcept:
    # 14/03/2024, 3-14-24 or 24.03.14, as days since 1970.
    if count_digits(text) > 2:
        text.failed = True
    cdef int first = read_year(text) if order == YEAR_FIRST else read_digits(text, 1, 2)
    cdef uint8_t separator = read_separator(text)
    cdef int second = read_digits(text, 1, 2)
    if read_separator(text) != separator:
        text.failed = True
    if order == YEAR_FIRST:
        return days_since_1970(text, first, second, read_digits(text, 1, 2))
    if order == DAY_FIRST:
        return days_since_1970(text, read_year(text), second, first)
    return days_since_1970(text, read_year(text), first, second)


cdef inline int64_t read_evident_date(Cursor *text) noexcept:
    # 2024/3/14, 2024-Mar-14, March 14, 2024 or 14-Mar-24, as days since 1970.
    cdef int year, month, day
    cdef uint8_t separator
    if count_digits(text) == 4:
        year = read_digits(text, 4, 4)
        separator = read_separator(text)
        month = read_month_name(text) if at_letter(text) else read_digits(text, 1, 2)
        if read_separator(text) != separator:
            text.failed = True
        return days_since_1970(text, year, month, read_digits(text, 1, 2))
    if at_letter(text):
        month = read_month_name(text)
        read_gap(text)
        day = read_day(text)
    else:
        day = read_day(text)
        read_gap(text)
        month = read_month_name(text)
    read_gap(text)
    return days_since_1970(text, read_year(text), month, day)


cdef inline int64_t read_time_of_day(Cursor *text) noexcept:
    # All that follows a date, such as ", 9:05 PM" or " 09:05:59.25 +0100", as microseconds after its midnight in UTC.
    if text.at == text.stop:
        return 0
    take(text, b",")
    if not (take_blanks(text) or take(text, b"T")):
        text.failed = True
    cdef int hour = read_digits(text, 1, 2)
    cdef int64_t seconds = 0, fraction = 0
    cdef bint has_minutes = take(text, b":")
    if has_minutes:
        seconds = 60 * two_digits(text, 59)
        if take(text, b":"):
            seconds += two_digits(text, 59)
            if take(text, b".") or take(text, b","):
                fraction = read_fraction(text)
    take_blanks(text)
    cdef int half = take_half_of_day(text)
    if not (has_minutes or half):
        text.failed = True
    seconds += 3600 * hour_of_day(text, hour, half)
    take_blanks(text)
    if text.at < text.stop:
        seconds -= 60 * read_any_zone(text)
    return 1000000 * seconds + fraction


cdef inline int64_t read_written_time(Cursor *text, int order) noexcept:
    # As microseconds since 1970 in UTC.
    if at_letter(text) and take_weekday(text):
        read_gap(text)
    cdef int64_t days = read_evident_date(text) if order == EVIDENT else read_ordered_date(text, order)
    return days * 86400 * 1000000 + read_time_of_day(text)
