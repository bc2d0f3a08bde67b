/* Arranges the lines of a window as the rows of a table.
 *
 *   text    1 2 , 3 4 5 , x \r\n 6 , 7 , y \r\n
 *   stops       2       6   8     11  13  15        width 3, ending "\r\n"
 *
 * The cell in row r and column c ends at stops[r * width + c], and starts a fixed gap after the stop before it. Lines
 * that are alike have that form as they are. Lines that differ in length or ending get their first stops copied.
 */
#pragma once
#include "window.h"

ALWAYS_INLINE int is_line_break(uint8_t byte) { return byte == '\n' || byte == '\r'; }

ALWAYS_INLINE uint64_t first_bytes(int count) { return count == 8 ? ~0ULL : (1ULL << (8 * count)) - 1; }

/* Takes the width and the ending from the first line. Returns the break bytes in that ending, or 0 if it has none. */
ALWAYS_INLINE int measure_first_line(Window *window, int stop_count) {
    int block = 0, width = 0;
    while (block < window->blocks && !window->breaks[block]) block++;
    if (block == window->blocks) return 0;
    int first_break = 64 * block + __builtin_ctzll(window->breaks[block]), next_line = first_break;
    while (width < stop_count && window->stops[width] <= first_break) width++;
    if (width == 0) return 0;
    while (next_line - first_break <= LONGEST_ENDING && is_line_break(window->text[next_line])) next_line++;
    window->columns = window->width = width;
    window->gap = window->delimiter_length ? window->delimiter_length : 1;
    window->ending_length = next_line - window->stops[width - 1];
    window->stops[-1] = -window->ending_length;
    return window->ending_length <= LONGEST_ENDING ? next_line - first_break : 0;
}

/* The leading rows whose last stop starts the same ending as that of the first. */
ALWAYS_INLINE int rows_with_ending(const Window *window, int rows) {
    const uint8_t *text = window->text;
    const size_t width = window->width;
    const int16_t *last = window->stops + width - 1;
    const uint64_t wanted = first_bytes(window->ending_length), ending = load_word(text + *last);
    uint64_t differences = 0;
#pragma GCC unroll 4
    for (size_t row = 0; row < (size_t)rows; row++) differences |= load_word(text + last[row * width]) ^ ending;
    if (!(differences & wanted)) return rows;
    int row = 0;
    while (!((load_word(text + last[row * width]) ^ ending) & wanted)) row++;
    return row;
}

/* Whether the first `rows` rows hold no line breaks besides their endings. */
ALWAYS_INLINE int rows_are_lines(const Window *window, int rows, int breaks_in_ending) {
    const size_t stop = window->stops[rows * window->width - 1];
    int breaks = __builtin_popcountll(window->breaks[stop / 64] & ((1ULL << (stop % 64)) - 1));
#pragma GCC unroll 4
    for (size_t block = 0; block < stop / 64; block++) breaks += __builtin_popcountll(window->breaks[block]);
    return breaks == (rows - 1) * breaks_in_ending;
}

/* The masks know only the first byte of a long delimiter. Returns the leading rows in which the rest follows it. */
ALWAYS_INLINE int rows_with_long_delimiter(const Window *window, int rows) {
    const int length = window->delimiter_length;
    const uint64_t wanted = first_bytes(length), delimiter = load_word(window->delimiter);
    for (int row = 0; row < rows; row++) {
        const int16_t *stops = window->stops + row * window->width;
        for (int column = 0; column < window->width - 1; column++) {
            const uint8_t *at = window->text + stops[column];
            int runs_on = at[length] == at[0] || stops[column + 1] < stops[column] + length;
            if ((load_word(at) & wanted) != delimiter || runs_on) return row;
        }
    }
    return rows;
}

/* The leading lines that have the same number of cells and the same ending. */
ALWAYS_INLINE int rows_alike(Window *window, int stop_count) {
    int breaks_in_ending = measure_first_line(window, stop_count);
    if (!breaks_in_ending) return 0;
    int rows = rows_with_ending(window, stop_count / window->width);
    if (rows_are_lines(window, rows, breaks_in_ending)) return rows;
    int good = 0, bad = rows;
    while (bad - good > 1) {
        int middle = (good + bad) / 2;
        if (rows_are_lines(window, middle, breaks_in_ending)) good = middle;
        else bad = middle;
    }
    return good;
}

/* Makes rows of the leading lines that have an allowed number of cells, and passes over blank lines. A row gets the
 * first stops of its line, and then the place of the last line break before the next row. */
ALWAYS_INLINE int rows_copied(Window *window, int stop_count) {
    const int columns = window->least_columns, most = window->most_columns;
    int16_t *stops = window->stops, *first = window->room_for_copies + 8, *out = first;
    stops[stop_count] = INT16_MAX;
    out[-1] = -1;
    window->stops = first;
    window->columns = columns;
    window->width = columns + 1;
    window->gap = window->ending_length = 1;
    for (int block = 0; block < window->blocks; block++) {
        for (uint64_t breaks = window->breaks[block]; breaks; breaks &= breaks - 1) {
            int line_break = 64 * block + __builtin_ctzll(breaks), cells = 0;
            while (stops[cells] <= line_break) cells++;
            if (cells) {
                if (cells < columns || cells > most) return (out - first) / window->width;
                for (int column = 0; column < columns; column += 8) memcpy(out + column, stops + column, 16);
                out += columns + 1;
                stops += cells;
            }
            out[-1] = line_break;
        }
    }
    return (out - first) / window->width;
}

/* Arranges the leading lines of the window as rows, and returns their number. The cost is linear in its bytes. */
ALWAYS_INLINE int find_rows(Window *window, MakeMask *make_mask) {
    const int blanks = window->delimiter_length == 0;
    const uint8_t first = window->delimiter[0];
    const uint8_t a = blanks ? ' ' : first, b = blanks ? '\t' : first;
    window->has_quotes = window->allows_quotes && memchr(window->text, '"', 64 * window->blocks);
    mark(window, make_mask, '\n', '\r', window->breaks);
    mark(window, make_mask, a, b, window->delimiters);
    if (window->has_quotes) mark(window, make_mask, '"', '"', window->quotes);
    window->doubled_quotes = 0;
    if (window->has_quotes) apply_quotes(window);

    window->stops = window->room_for_stops + 8;
    int stop_count = list_stops(window), rows = rows_alike(window, stop_count);
    if (window->delimiter_length > 1) return rows_with_long_delimiter(window, rows);
    /* Copies cannot stand for lines that lack wanted cells, or that have empty ones to spare. */
    int can_copy = rows == 0 || (window->least_columns <= window->width && window->width <= window->most_columns);
    return can_copy && 2 * rows * window->width < stop_count ? rows_copied(window, stop_count) : rows;
}
