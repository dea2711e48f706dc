#include "harness/cache/trace_row.h"

#define MOST_ROW_BYTES (256 * KIB)

static void note_fault(struct trace_row *row, struct position position, const char *fault)
{
    if (row->fault)
        return;
    row->fault = fault;
    row->fault_position = position;
}

static bool has_room(struct trace_row *row)
{
    if (row->text.size + row->cells.count < MOST_ROW_BYTES)
        return true;
    note_fault(row, row->cells.items[0].position, "the row is longer than 256KiB");
    return false;
}

static void put_byte(struct trace_row *row, int byte)
{
    if (!has_room(row))
        return;
    if (row->text.size + 1 < row->text.capacity)
        row->text.data[row->text.size++] = (uint8_t)byte;
    else
        *buffer_extend(&row->text, 1) = (uint8_t)byte;
}

static bool is_blank(int byte, int delimiter)
{
    return (byte == ' ' || byte == '\t') && byte != delimiter;
}

static bool ends_cell(int byte, int delimiter)
{
    return byte == delimiter || byte == '\n' || byte == TRACE_TEXT_END;
}

static void skip_blanks(struct trace_text *text, int delimiter)
{
    while (is_blank(trace_text_peek(text), delimiter))
        trace_text_take(text);
}

static void read_quoted(struct trace_row *row, struct trace_text *text, int delimiter)
{
    struct position opening = text->position;
    trace_text_take(text);
    for (;;) {
        int byte = trace_text_take(text);
        if (byte == TRACE_TEXT_END) {
            row->fault = NULL;
            note_fault(row, opening, "this quote is never closed");
            return;
        }
        if (byte == '"' && trace_text_peek(text) != '"')
            break;
        put_byte(row, byte == '"' ? trace_text_take(text) : byte);
    }
    skip_blanks(text, delimiter);
    if (!ends_cell(trace_text_peek(text), delimiter))
        note_fault(row, text->position, "text follows a closing quote");
}

/* Gives what ended it. */
static int read_cell(struct trace_row *row, struct trace_text *text, int delimiter)
{
    skip_blanks(text, delimiter);
    struct trace_cell ignored, *cell = &ignored;
    if (row->cells.count == 0 || has_room(row))
        cell = ARRAY_ADD(row->text.allocator, &row->cells);
    *cell = (struct trace_cell){.offset = row->text.size, .position = text->position};
    if (trace_text_peek(text) == '"')
        read_quoted(row, text, delimiter);
    size_t quoted_size = row->text.size;
    int byte;
    while (!ends_cell(byte = trace_text_take(text), delimiter))
        put_byte(row, byte);
    while (row->text.size > quoted_size && is_blank(row->text.data[row->text.size - 1], delimiter))
        row->text.size--;
    cell->size = row->text.size - cell->offset;
    return byte;
}

bool trace_row_read(struct trace_row *row, struct trace_text *text, int delimiter)
{
    while (trace_text_peek(text) != TRACE_TEXT_END) {
        row->text.size = row->cells.count = 0;
        row->fault = NULL;
        buffer_extend(&row->text, 0);
        while (read_cell(row, text, delimiter) == delimiter && delimiter != NO_DELIMITER)
            continue;
        if (row->text.size > 0 || row->fault)
            return true;
    }
    return false;
}
