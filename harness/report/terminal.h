/* Colour for people. Each function gives "" unless the stream is a terminal that wants it. */
#pragma once

#include <stdio.h>

#include "harness/check/check.h"

enum style {
    STYLE_PLAIN, /* ends any other */
    STYLE_BOLD,
    STYLE_DIM,
    STYLE_GOOD,
    STYLE_BAD,
    STYLE_DOUBTFUL,
};

/* Whether a line on the stream can be rewritten in place. */
bool terminal_is_interactive(FILE *stream);
/* Its width, or 100 if it has none. */
size_t terminal_columns(FILE *stream);
const char *terminal_style(FILE *stream, enum style style);
const char *terminal_verdict_style(FILE *stream, enum verdict verdict);

/* Prints cells in columns. They are given row by row, and the first row is the headings. The first
 * `left_columns` are for names, and the rest for numbers. */
void terminal_print_table(FILE *stream, const char *const *cells, size_t rows, size_t columns,
                          size_t left_columns);
