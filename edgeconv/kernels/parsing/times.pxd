# Reads ISO 8601 dates and times. Nothing outside `at` to `stop` is looked at.

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcmp

cdef struct Cursor:
    const uint8_t *at
    const uint8_t *stop
    bint failed


cdef inline bint at_digit(const Cursor *text) noexcept:
    return text.at < text.stop and 48 <= text.at[0] <= 57


cdef inline bint take(Cursor *text, uint8_t byte) noexcept:
    # Passes over `byte` if it comes next.
    if text.at < text.stop and text.at[0] == byte:
        text.at += 1
        return True
    return False


cdef inline int two_digits(Cursor *text, int most) noexcept:
    cdef unsigned tens, ones
    if text.stop - text.at >= 2:
        tens, ones = text.at[0] - 48, text.at[1] - 48
        if tens <= 9 and ones <= 9 and <int>(10 * tens + ones) <= most:
            text.at += 2
            return 10 * tens + ones
    text.failed = True
    return 0


cdef inline int64_t days_since_1970(Cursor *text, int year, int month, int day) noexcept:
    # In the Gregorian calendar. The text fails if there is no such day.
    cdef int month_length = 30 if month in (4, 6, 9, 11) else 31
    if month == 2:
        month_length = 29 if year % 4 == 0 and (year % 100 != 0 or year % 400 == 0) else 28
    if year == 0 or not 1 <= month <= 12 or not 1 <= day <= month_length:
        text.failed = True
    # Years are counted from March, which puts the leap day last and gives every five months 153 days.
    if month <= 2:
        year, month = year - 1, month + 12
    cdef int64_t days_before_year = 365 * year + year // 4 - year // 100 + year // 400
    cdef int64_t days_before_month = (153 * (month - 3) + 2) // 5
    return days_before_year + days_before_month + (day - 1) - 719468  # from 1 March of the year 0 to 1970


cdef inline int64_t read_days(Cursor *text) noexcept:
    # 2024-02-29 or 20240229, as days since 1970.
    cdef int year = 100 * two_digits(text, 99)
    year += two_digits(text, 99)
    cdef bint dashes = take(text, b"-")
    cdef int month = two_digits(text, 12)
    if take(text, b"-") != dashes:
        text.failed = True
    return days_since_1970(text, year, month, two_digits(text, 31))


cdef inline int64_t read_fraction(Cursor *text) noexcept:
    # The digits after the point of a second, as microseconds. Those past the sixth are cut off.
    cdef int64_t fraction = 0, unit = 100000
    if not at_digit(text):
        text.failed = True
    while at_digit(text):
        fraction += unit * (text.at[0] - 48)
        text.at, unit = text.at + 1, unit // 10
    return fraction


cdef inline int64_t read_clock(Cursor *text) noexcept:
    # 13, 13:45, 13:45:59.25 or 134559.25, as microseconds.
    cdef int64_t seconds = 3600 * two_digits(text, 23), fraction = 0
    cdef bint colons = take(text, b":")
    if colons or at_digit(text):
        seconds += 60 * two_digits(text, 59)
        if take(text, b":") if colons else at_digit(text):
            seconds += two_digits(text, 59)
            if take(text, b".") or take(text, b","):
                fraction = read_fraction(text)
    return 1000000 * seconds + fraction


cdef inline int64_t read_offset(Cursor *text) noexcept:
    # +02, +0200 or +02:00, as minutes ahead of UTC.
    cdef bint behind = take(text, b"-")
    if not (behind or take(text, b"+")):
        text.failed = True
    cdef int64_t minutes = 60 * two_digits(text, 23)
    if take(text, b":") or at_digit(text):
        minutes += two_digits(text, 59)
    return -minutes if behind else minutes


cdef inline int64_t read_zone(Cursor *text) noexcept:
    # Z, UTC or an offset, perhaps after a blank.
    take(text, b" ")
    if take(text, b"Z") or take(text, b"z"):
        return 0
    if text.stop - text.at == 3 and memcmp(text.at, b"UTC", 3) == 0:
        text.at += 3
        return 0
    return read_offset(text)


cdef inline bint read_time(const uint8_t *at, const uint8_t *stop, int64_t *microseconds) noexcept:
    # Whether the text is a date or a time. `microseconds` count from 1970 in UTC, which is also the zone if none is
    # given.
    cdef Cursor text = Cursor(at, stop, False)
    microseconds[0] = read_days(&text) * 86400 * 1000000
    if take(&text, b"T") or take(&text, b" ") or take(&text, b"t"):
        microseconds[0] += read_clock(&text)
        if text.at < stop:
            microseconds[0] -= read_zone(&text) * 60 * 1000000
    return text.at == stop and not text.failed
