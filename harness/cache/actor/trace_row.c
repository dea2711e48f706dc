#include "harness/cache/actor/trace_row.h"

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
    note_fault(row, row->cells.items[0].position, "the row is longer than 256 KiB");
    row->is_cut = true;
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
    return byte == delimiter || byte == '\n' || byte == TEXT_STREAM_END;
}

static void skip_blanks(struct text_stream *text, int delimiter)
{
    while (is_blank(text_stream_peek(text), delimiter))
        text_stream_take(text);
}

static void read_quoted(struct trace_row *row, struct text_stream *text, int delimiter)
{
    struct position opening = text->position;
    text_stream_take(text);
    for (;;) {
        int byte = text_stream_take(text);
        if (byte == TEXT_STREAM_END || row->is_cut) {
            row->fault = NULL;
            note_fault(row, opening,
                       row->is_cut ? "this quote is not closed within a row's 256 KiB"
                                   : "this quote is never closed");
            return;
        }
        if (byte == '"' && text_stream_peek(text) != '"')
            break;
        put_byte(row, byte == '"' ? text_stream_take(text) : byte);
    }
    skip_blanks(text, delimiter);
    if (!ends_cell(text_stream_peek(text), delimiter))
        note_fault(row, text->position, "text follows a closing quote");
}

/* Gives what ended it. */
static int read_cell(struct trace_row *row, struct text_stream *text, int delimiter)
{
    skip_blanks(text, delimiter);
    struct trace_cell ignored, *cell = &ignored;
    if (row->cells.count == 0 || has_room(row))
        cell = ARRAY_ADD(row->text.allocator, &row->cells);
    *cell = (struct trace_cell){.offset = row->text.size, .position = text->position};
    if (text_stream_peek(text) == '"')
        read_quoted(row, text, delimiter);
    size_t quoted_size = row->text.size;
    int byte;
    while (!ends_cell(byte = text_stream_take(text), delimiter) && !row->is_cut)
        put_byte(row, byte);
    while (row->text.size > quoted_size && is_blank(row->text.data[row->text.size - 1], delimiter))
        row->text.size--;
    cell->size = row->text.size - cell->offset;
    return byte;
}

bool trace_row_read(struct trace_row *row, struct text_stream *text, int delimiter)
{
    while (text_stream_peek(text) != TEXT_STREAM_END) {
        row->text.size = row->cells.count = 0;
        row->fault = NULL;
        row->is_cut = false;
        buffer_extend(&row->text, 0);
        while (read_cell(row, text, delimiter) == delimiter && delimiter != NO_DELIMITER &&
               !row->is_cut)
            continue;
        if (row->text.size > 0 || row->fault)
            return true;
    }
    return false;
}
