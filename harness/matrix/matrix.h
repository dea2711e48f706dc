/* A matrix: scenarios down the side, protocols along the top, and a run in each cell. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "harness/run/result.h"

enum mark {
    MARK_NOT_RUN,
    MARK_PASS,
    MARK_FAIL,
    MARK_DOCUMENTED, /* it failed, and a trait of the tool accounts for each check that did */
    MARK_SLOW,       /* nothing is wrong but that the tool was not done in time */
    MARK_UNDECIDED,
    MARK_REFUSED, /* the protocol cannot take the scenario */
    MARK_COUNT,
};

extern const char *const mark_names[MARK_COUNT];

/* Plain bytes, so that a worker can fill it in. */
struct cell {
    enum mark mark;
    char checks[160]; /* the names of those that failed, with ", " between */
    char detail[900];
    char version[200];
    _Atomic bool has_ended; /* set last of all */
    bool is_shown;
};

struct matrix_row {
    const char *name, *description; /* the latter may be NULL */
    const char *directory;          /* from the matrix's, within each column's */
    struct scenario *scenarios;     /* one for each column that has not refused it */
};

struct matrix_column {
    const char *name;
    const char *directory;
};

struct matrix {
    struct arena *arena;
    const char *directory;
    ARRAY(struct matrix_row) rows;
    ARRAY(struct matrix_column) columns;
    struct cell *cells; /* row by row */
};

static inline struct cell *matrix_cell(const struct matrix *matrix, size_t row, size_t column)
{
    return &matrix->cells[row * matrix->columns.count + column];
}

void cell_of_result(struct cell *cell, const struct result *result);
void cell_of_error(struct cell *cell, enum mark mark, const char *why);
/* "pass", "FAIL no-lost-write" or the like. */
const char *cell_words(const struct cell *cell, struct arena *arena);

/* Where a cell's run is, from the matrix's directory. */
const char *matrix_run_path(const struct matrix *matrix, size_t row, size_t column);
/* A failure if any run failed, documented or not. Refusals do not count. */
enum verdict matrix_verdict(const struct matrix *matrix);

/* In draw.c. */
void matrix_print(const struct matrix *matrix, FILE *stream);
json_t *matrix_to_json(const struct matrix *matrix);
/* Writes matrix.json, matrix.md and matrix.html in its directory. */
bool matrix_save(const struct matrix *matrix, struct error *error);
