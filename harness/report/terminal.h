/* What is printed for people: colour and progress only on a terminal, and less under --quiet. */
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
/* Each gives "" unless the stream is a terminal that wants colour. */
const char *terminal_style(FILE *stream, enum style style);
const char *terminal_verdict_style(FILE *stream, enum verdict verdict);

void terminal_set_quiet(bool is_quiet);
bool terminal_is_quiet(void);
/* A line on standard error that the user could do without, and so not under --quiet. */
void terminal_note(const char *format, ...) PRINTF_LIKE(1);

/* Whether standard error is interactive, and there is no --quiet. */
bool terminal_shows_progress(void);
/* If so, shows this in place of the last, cut to the width. Clear it before printing more. */
void terminal_progress(const char *format, ...) PRINTF_LIKE(1);
void terminal_clear_progress(void);
/* Ends the text with "..." if it is wider. */
void terminal_cut(struct buffer *text, size_t columns);

/* A path as one argument of a command that the user may paste into a shell. */
const char *terminal_path_word(struct arena *arena, const char *path);

/* Prints cells in columns. They are given row by row, and the first row is the headings. The first
 * `left_columns` are for names, and the rest for numbers. */
void terminal_print_table(FILE *stream, const char *const *cells, size_t rows, size_t columns,
                          size_t left_columns);
