# Reads a time by a pattern of strptime, which `options.parse_time_format` has checked and spelled out.
#
# Where it and Python's strptime both read a cell, they agree. It is stricter in one point: numbers that touch, as in
# %Y%m%d, need all their digits, since 2024111 could be two days. A pattern without an hour lets a time of day follow.

from libc.stdint cimport int64_t, uint8_t

from edgeconv.kernels.parsing.time_words cimport (
    full_year, hour_of_day, lower, read_any_zone, read_digits, read_month_name, take_blanks, take_half_of_day, take_utc,
    take_weekday,
)
from edgeconv.kernels.parsing.times cimport Cursor, days_since_1970, read_fraction
from edgeconv.kernels.parsing.written_times cimport read_time_of_day

cdef struct Parts:
    int year, month, day, hour, half, minute, second
    int day_of_year  # or -1
    int64_t fraction, zone
    bint has_hour


cdef inline bint is_number(const uint8_t *pattern) noexcept:
    # Whether the directive of a number starts there.
    return pattern[0] == b"%" and pattern[1] in b"YymdjHIMSf"


cdef inline void read_part(Cursor *text, uint8_t directive, bint touches, Parts *parts) noexcept:
    cdef int least = 2 if touches else 1
    cdef bint is_there = True
    if directive == b"Y":
        parts.year = read_digits(text, 4, 4)
    elif directive == b"y":
        parts.year = full_year(read_digits(text, 2, 2))
    elif directive == b"m":
        parts.month = read_digits(text, least, 2)
    elif directive in b"bB":
        parts.month = read_month_name(text)
    elif directive == b"d":
        parts.day = read_digits(text, least, 2)
    elif directive == b"j":
        parts.day_of_year = read_digits(text, 3 if touches else 1, 3)
    elif directive in b"HI":
        parts.hour, parts.has_hour = read_digits(text, least, 2), True
    elif directive == b"M":
        parts.minute = read_digits(text, least, 2)
    elif directive == b"S":
        parts.second = read_digits(text, least, 2)
    elif directive == b"f":
        parts.fraction = read_fraction(text)
    elif directive == b"z":
        parts.zone = read_any_zone(text)
    elif directive == b"p":
        parts.half = take_half_of_day(text)
        is_there = parts.half > 0
    elif directive == b"Z":
        is_there = take_utc(text)
    else:
        is_there = directive in b"aA" and take_weekday(text)
    if not is_there:
        text.failed = True


cdef inline int64_t days_of(Cursor *text, const Parts *parts) noexcept:
    if parts.day_of_year < 0:
        return days_since_1970(text, parts.year, parts.month, parts.day)
    cdef int64_t days = days_since_1970(text, parts.year, 1, 1) + parts.day_of_year - 1
    if parts.day_of_year == 0 or days > days_since_1970(text, parts.year, 12, 31):
        text.failed = True
    return days


cdef inline int64_t read_by_pattern(Cursor *text, const uint8_t *pattern) noexcept:
    # As microseconds since 1970 in UTC. The pattern ends in NUL.
    cdef Parts parts = Parts(0, 1, 1, 0, 0, 0, 0, -1, 0, 0, False)
    cdef bint follows_number = False, is_at_number
    while pattern[0] and not text.failed:
        is_at_number = is_number(pattern)
        if pattern[0] == b"%" and pattern[1] not in b"%\0":
            read_part(text, pattern[1], follows_number or is_number(pattern + 2), &parts)
            pattern += 2
        elif pattern[0] == b" ":
            text.failed = not take_blanks(text)
            pattern += 1
        elif text.at < text.stop and lower(text.at[0]) == lower(pattern[0]):
            text.at += 1
            pattern += 2 if pattern[0] == b"%" and pattern[1] else 1
        else:
            text.failed = True
        follows_number = is_at_number
    if parts.minute > 59 or parts.second > 59:
        text.failed = True
    cdef int64_t hours = 24 * days_of(text, &parts) + hour_of_day(text, parts.hour, parts.half)
    cdef int64_t seconds = 60 * (60 * hours + parts.minute - parts.zone) + parts.second
    return 1000000 * seconds + (parts.fraction if parts.has_hour else read_time_of_day(text))
