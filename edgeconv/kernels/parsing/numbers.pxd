# Exact reading of the number that fills `at` to `stop`. Bytes up to `end` may be looked at.

from libc.math cimport INFINITY, NAN, isinf
from libc.stdint cimport INT32_MAX, INT32_MIN, INT64_MAX, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

cdef extern from "Python.h":
    double PyOS_string_to_double(const char *text, char **stop, void *overflow)
    int PyOS_strnicmp(const char *a, const char *b, Py_ssize_t size)

cdef extern from "scan.h" nogil:
    bint plain_digits(const uint8_t *at, size_t count, uint64_t *value)
    const uint8_t *read_digits(const uint8_t *at, const uint8_t *stop, const uint8_t *end, uint64_t *value)
    const uint8_t *find_stop(const uint8_t *at, const uint8_t *end, uint8_t a, uint8_t b, bint wide)
    double nearest_double(uint64_t digits, int exponent)

cdef enum Reading:
    NUMBER, NO_NUMBER, FRACTION, TOO_LARGE, EMPTY

cdef enum WeightType:
    FLOAT64, FLOAT32, INT64, INT32

cdef enum:
    LONGEST_NUMBER = 1100  # bytes; the exact decimal form of any double is shorter

cdef struct Decimal:
    bint negative
    const uint8_t *first  # the digits, with the point among them
    const uint8_t *stop
    int64_t count
    uint64_t digits  # valid if count <= 19
    int64_t exponent  # of the last digit
    bint fortran  # its exponent follows a D


cdef inline bint read_decimal(
    const uint8_t *at, const uint8_t *stop, const uint8_t *end, uint8_t point, Decimal *number
) noexcept:
    # Whether the text has the form of a decimal number, and its parts.
    cdef const uint8_t *after
    cdef int64_t power = 0, sign = 1
    number.negative = at < stop and at[0] == b"-"
    if number.negative or (at < stop and at[0] == b"+"):
        at += 1
    number.first, number.digits, number.exponent = at, 0, 0
    at = read_digits(at, stop, end, &number.digits)
    number.count = at - number.first
    if at < stop and at[0] == point:
        after = read_digits(at + 1, stop, end, &number.digits)
        number.exponent = at + 1 - after
        number.count, at = number.count - number.exponent, after
    number.stop = at
    # Fortran always writes a point or the exponent's sign, which tells its 1.0D+00 from a code such as 12d4.
    number.fortran = stop - at >= 2 and at[0] in b"Dd" and (at - number.first > number.count or at[1] in b"+-")
    if number.fortran or (stop - at >= 2 and at[0] in b"Ee"):
        at += 1
        if stop - at >= 2 and (at[0] == b"-" or at[0] == b"+"):
            sign, at = -1 if at[0] == b"-" else 1, at + 1
        while at < stop and 48 <= at[0] <= 57:
            power, at = min(power * 10 + at[0] - 48, 1 << 40), at + 1
        number.exponent += sign * power
    return at == stop and number.count > 0


cdef inline Reading read_integer(
    const uint8_t *at, const uint8_t *stop, const uint8_t *end, uint8_t point, int64_t *value
) noexcept:
    if end - at >= 8 and plain_digits(at, stop - at, <uint64_t *>value) and value[0] >= 0:
        return NUMBER
    return read_spelled_integer(at, stop, end, point, value)


cdef inline Reading read_spelled_integer(
    const uint8_t *at, const uint8_t *stop, const uint8_t *end, uint8_t point, int64_t *value
) noexcept:
    # 8.38e+02 and 7.0 count, and never pass through a float.
    cdef Decimal number
    cdef uint64_t whole = 0, most
    cdef int64_t place
    cdef bint large = False
    if not read_decimal(at, stop, end, point, &number) or number.fortran:
        return NO_NUMBER
    most = <uint64_t>INT64_MAX + number.negative
    if number.exponent == 0 and number.count <= 19:
        whole = number.digits
    else:
        place, at = number.count + number.exponent, number.first  # digits that are left of the true point
        while at < number.stop:
            if at[0] != point:
                if place > 0:
                    large = large or whole > most // 10
                    whole = whole * 10 + (at[0] - 48)
                elif at[0] != b"0":
                    return FRACTION
                place -= 1
            at += 1
        while place > 0 and whole and not large:
            large, whole, place = whole > most // 10, whole * 10, place - 1
    if large or whole > most:
        return TOO_LARGE
    value[0] = <int64_t>(-whole if number.negative else whole)
    return NUMBER


cdef inline Reading read_real(
    const uint8_t *at, const uint8_t *stop, const uint8_t *end, uint8_t point, double *value
) noexcept:
    # What Python's float() gives, but a finite number too large for a double is refused.
    cdef Decimal number
    cdef char text[LONGEST_NUMBER + 1]
    cdef int64_t i, size
    cdef bint valid = read_decimal(at, stop, end, point, &number)
    at, size = number.first, stop - number.first
    if not valid:
        if (size == 3 or size == 8) and PyOS_strnicmp(<const char *>at, "infinity", size) == 0:
            value[0] = INFINITY
        elif size == 3 and PyOS_strnicmp(<const char *>at, "nan", 3) == 0:
            value[0] = NAN
        else:
            return NO_NUMBER
    else:
        while number.count > 19 and (at[0] == b"0" or at[0] == point):
            if at[0] != point:
                number.count -= 1  # a leading zero
            at += 1
        if number.count <= 19 and -27 <= number.exponent <= 27:
            value[0] = nearest_double(number.digits, number.exponent) if number.digits else 0
        elif size > LONGEST_NUMBER:
            return NO_NUMBER
        else:
            for i in range(size):
                text[i] = b"." if number.first[i] == point else number.first[i]
            if number.fortran:
                text[number.stop - number.first] = b"e"
            text[size] = 0
            value[0] = PyOS_string_to_double(text, NULL, NULL)
            if isinf(value[0]):
                return TOO_LARGE
    if number.negative:
        value[0] = -value[0]
    return NUMBER


cdef inline Reading read_weight(
    const uint8_t *at, const uint8_t *stop, const uint8_t *end, uint8_t point, WeightType kind, int64_t *word
) noexcept:
    # Writes an int64 or a float64 that fits `kind`.
    cdef double real = 0
    cdef Reading reading
    if kind == INT64 or kind == INT32:
        reading = read_integer(at, stop, end, point, word)
        if reading == NUMBER and kind == INT32 and not INT32_MIN <= word[0] <= INT32_MAX:
            return TOO_LARGE
        return reading
    reading = read_real(at, stop, end, point, &real)
    memcpy(word, &real, 8)
    if reading == NUMBER and kind == FLOAT32 and isinf(<float>real) and not isinf(real):
        return TOO_LARGE
    return reading
