# The numbers and the English words that dates and times are written with. Case and the locale play no part.

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcmp

from edgeconv.kernels.parsing.times cimport Cursor, at_digit, read_offset, take


cdef inline uint8_t lower(uint8_t byte) noexcept:
    return byte | 32 if 65 <= byte <= 90 else byte


cdef inline bint at_letter(const Cursor *text) noexcept:
    return text.at < text.stop and 97 <= lower(text.at[0]) <= 122


cdef inline int count_digits(const Cursor *text) noexcept:
    # Those that come next, up to 5.
    cdef int count = 0
    while count < 5 and text.at + count < text.stop and 48 <= text.at[count] <= 57:
        count += 1
    return count


cdef inline int read_digits(Cursor *text, int least, int most) noexcept:
    cdef int count = 0, value = 0
    while count < most and at_digit(text):
        value = 10 * value + text.at[0] - 48
        text.at, count = text.at + 1, count + 1
    if count < least:
        text.failed = True
    return value


cdef inline bint take_blanks(Cursor *text) noexcept:
    # Spaces that do not break count too. Browsers and phones put one before AM and PM.
    cdef const uint8_t *start = text.at
    while True:
        if text.stop - text.at >= 3 and memcmp(text.at, b"\xe2\x80\xaf", 3) == 0:
            text.at += 3
        elif text.stop - text.at >= 2 and memcmp(text.at, b"\xc2\xa0", 2) == 0:
            text.at += 2
        elif not (take(text, b" ") or take(text, b"\t")):
            return text.at > start


cdef inline int take_name(Cursor *text, const char *names) noexcept:
    # `names` are in lower case, and each ends in a blank. Passes over the first that comes next, and returns its number
    # from 1, or else 0. A name may be cut to three letters.
    cdef int number = 0, length
    while names[0]:
        number, length = number + 1, 0
        while names[length] != b" " and text.at + length < text.stop and lower(text.at[length]) == names[length]:
            length += 1
        if names[length] == b" " or length >= 3:
            text.at += length if names[length] == b" " else 3
            return number
        while names[0] != b" ":
            names += 1
        names += 1
    return 0


cdef inline int read_month_name(Cursor *text) noexcept:
    cdef const uint8_t *start = text.at
    cdef int month = take_name(
        text, b"january february march april may june july august september october november december "
    )
    if month == 9 and text.at - start == 3:
        take(text, b"t")
    if month == 0:
        text.failed = True
    return month


cdef inline bint take_weekday(Cursor *text) noexcept:
    return take_name(text, b"monday tuesday wednesday thursday friday saturday sunday ") > 0


cdef inline int take_half_of_day(Cursor *text) noexcept:
    # 1 for AM, 2 for PM, and 0 for neither.
    cdef int half = take_name(text, b"am pm a.m p.m ")
    if half > 2:
        take(text, b".")
    return half - 2 if half > 2 else half


cdef inline int hour_of_day(Cursor *text, int hour, int half) noexcept:
    # From 0 to 23. `half` is from `take_half_of_day`.
    if (hour > 23) if half == 0 else not 1 <= hour <= 12:
        text.failed = True
    return hour if half == 0 else hour % 12 + 12 * (half - 1)


cdef inline int full_year(int year) noexcept:
    # Of two digits, as POSIX has it.
    return year + (1900 if year >= 69 else 2000)


cdef inline bint take_utc(Cursor *text) noexcept:
    return take_name(text, b"utc gmt z ") > 0


cdef inline int64_t read_any_zone(Cursor *text) noexcept:
    # As minutes ahead of UTC.
    return 0 if take_utc(text) else read_offset(text)
