/* A trace file, streamed: CSV with named columns, or a key on each line. What could mean two things
 * is an input error with its place in the file. */
#pragma once

#include "base/arena.h"
#include "harness/cache/actor/trace_row.h"
#include "node/cache/operations.h"

struct trace_format {
    const char *path;
    const char *key_column;       /* NULL for a key on each line */
    const char *operation_column; /* NULL if all requests are reads */
    ARRAY(const char *) write_codes;
    /* Whether the first line is no key. Until the user has said so, rows that may be titles, units
     * or totals are refused. */
    bool has_header, is_header_given;
};

struct trace_reader {
    const struct trace_format *format;
    struct text_stream text;
    struct trace_row row;
    int delimiter;
    size_t column_count, key_column, operation_column;
    struct buffer header; /* its cells, end to end */
    bool has_failed;
};

/* It lives in the arena, and the format outlives it. */
bool trace_open(struct trace_reader *reader, const struct trace_format *format, struct arena *arena,
                struct error *error);
/* Gives a read or a write with no value, valid until the next call. False at the end, or with
 * `has_failed` set and an error. */
bool trace_next(struct trace_reader *reader, struct binding *binding, struct error *error);
