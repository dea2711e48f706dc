/* The rows of a CSV file: quotes as in RFC 4180, and blanks around a cell dropped. */
#pragma once

#include "base/array.h"
#include "base/system/text_stream.h"

/* A row is then one cell. */
#define NO_DELIMITER '\n'

struct trace_cell {
    size_t offset, size;
    struct position position;
};

struct trace_row {
    struct buffer text;
    ARRAY(struct trace_cell) cells;
    const char *fault; /* why it cannot be read as it stands; or NULL */
    struct position fault_position;
    bool is_cut; /* it was too long to read to its end, so what follows is no row */
};

/* Reads the next row that has anything in it. False at the end. Set the text's allocator first. */
bool trace_row_read(struct trace_row *row, struct text_stream *text, int delimiter);

static inline struct bytes trace_row_cell(const struct trace_row *row, size_t column)
{
    return bytes_of(row->text.data + row->cells.items[column].offset,
                    row->cells.items[column].size);
}
