#include "harness/cache/actor/trace.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/suggest.h"
#include "base/text.h"

enum {
    MOST_TITLE_ROWS = 32,
    COMPARED_ROWS = 8, /* with the first, to tell whether that is a key */
};

#define NO_COLUMN SIZE_MAX

static const char delimiters[] = ",;\t|";

static bool is_named(struct bytes cell, const char *name)
{
    return cell.size == strlen(name) && strncasecmp((const char *)cell.data, name, cell.size) == 0;
}

static const char *printable(const struct trace_reader *reader, struct bytes cell)
{
    return text_escaped(reader->header.allocator, bytes_of(cell.data, MIN(cell.size, 60)));
}

static bool text_is_whole(const struct trace_reader *reader, struct error *error)
{
    if (reader->text.has_failed)
        *error = reader->text.failure;
    return !reader->text.has_failed;
}

/* A header line may be marked as a comment. */
static struct bytes heading(const struct trace_row *row, size_t column)
{
    struct bytes cell = trace_row_cell(row, column);
    while (column == 0 && cell.size > 1 && (cell.data[0] == '#' || cell.data[0] == ' '))
        cell = bytes_of(cell.data + 1, cell.size - 1);
    return cell;
}

/* Gives how many rows lead up to the first that names the key, or 0 if none does. Stops there. */
static size_t seek_header(struct trace_reader *reader, int delimiter)
{
    const struct trace_row *row = &reader->row;
    text_stream_rewind(&reader->text);
    for (size_t count = 1;
         count <= MOST_TITLE_ROWS && trace_row_read(&reader->row, &reader->text, delimiter);
         count++) {
        for (size_t i = 0; !row->fault && i < row->cells.count; i++) {
            if (is_named(heading(row, i), reader->format->key_column))
                return count;
        }
        if (row->is_cut)
            break;
    }
    return 0;
}

static bool refuse_column(struct trace_reader *reader, const char *name, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < reader->row.cells.count; i++)
        suggest_offer(&suggestion, printable(reader, heading(&reader->row, i)));
    suggest_refuse(&suggestion, "column", error);
    return position_blame(reader->row.cells.items[0].position, error);
}

/* Takes the first of the widest rows for the header, to say what columns there are. */
static bool refuse_missing_header(struct trace_reader *reader, struct error *error)
{
    size_t widest = 0, widest_row = 0;
    for (const char *delimiter = delimiters; *delimiter; delimiter++) {
        text_stream_rewind(&reader->text);
        for (size_t i = 0;
             i < MOST_TITLE_ROWS && trace_row_read(&reader->row, &reader->text, *delimiter); i++) {
            if (reader->row.cells.count > widest) {
                widest = reader->row.cells.count;
                widest_row = i;
                reader->delimiter = (unsigned char)*delimiter;
            }
            if (reader->row.is_cut)
                break;
        }
    }
    if (!text_is_whole(reader, error))
        return false;
    if (widest == 0)
        return error_input(error, "%s: the trace is empty", reader->format->path);
    text_stream_rewind(&reader->text);
    for (size_t i = 0; i <= widest_row; i++)
        trace_row_read(&reader->row, &reader->text, reader->delimiter);
    if (reader->row.fault)
        return position_error(reader->row.fault_position, error, "%s", reader->row.fault);
    return refuse_column(reader, reader->format->key_column, error);
}

/* The same letter case counts first. */
static bool find_column(struct trace_reader *reader, const char *name, size_t *column,
                        struct error *error)
{
    const struct trace_row *row = &reader->row;
    *column = NO_COLUMN;
    for (int is_exact = 1; is_exact >= 0 && *column == NO_COLUMN; is_exact--) {
        for (size_t i = 0; i < row->cells.count; i++) {
            struct bytes cell = heading(row, i);
            if (is_exact ? bytes_compare(cell, bytes_of_text(name)) != 0 : !is_named(cell, name))
                continue;
            if (*column != NO_COLUMN)
                return position_error(row->cells.items[i].position, error,
                                      "two columns are named '%s'", printable(reader, cell));
            *column = i;
        }
    }
    return *column != NO_COLUMN || refuse_column(reader, name, error);
}

/* The delimiter is the one under which the header has most columns. */
static bool read_header(struct trace_reader *reader, struct error *error)
{
    const struct trace_format *format = reader->format;
    for (const char *delimiter = delimiters; *delimiter; delimiter++) {
        if (seek_header(reader, *delimiter) && reader->row.cells.count > reader->column_count) {
            reader->column_count = reader->row.cells.count;
            reader->delimiter = (unsigned char)*delimiter;
        }
    }
    if (reader->column_count == 0)
        return refuse_missing_header(reader, error);
    seek_header(reader, reader->delimiter);
    buffer_append(&reader->header, reader->row.text.data, reader->row.text.size);
    return find_column(reader, format->key_column, &reader->key_column, error) &&
           (!format->operation_column ||
            find_column(reader, format->operation_column, &reader->operation_column, error));
}

static bool has_any(struct bytes cell, const char *letters)
{
    for (size_t i = 0; i < cell.size; i++) {
        if (strchr(letters, cell.data[i]))
            return true;
    }
    return false;
}

static struct bytes key_of_row(const struct trace_reader *reader)
{
    return reader->key_column < reader->row.cells.count
               ? trace_row_cell(&reader->row, reader->key_column)
               : (struct bytes){0};
}

/* Whether it is words where the next few have none, or no number where they all start as one. */
static bool first_line_stands_out(struct trace_reader *reader, struct bytes first)
{
    bool has_words = has_any(first, " "), is_no_number = !isdigit(first.data[0]);
    size_t count = 0;
    for (; count < COMPARED_ROWS && trace_row_read(&reader->row, &reader->text, reader->delimiter);
         count++) {
        struct bytes key = key_of_row(reader);
        has_words &= !has_any(key, " ");
        is_no_number &= key.size && isdigit(key.data[0]);
    }
    return count >= 2 && (has_words || is_no_number);
}

/* Reads on, so the caller must go back to the start. */
static bool check_first_row(struct trace_reader *reader, struct error *error)
{
    if (reader->format->is_header_given ||
        !trace_row_read(&reader->row, &reader->text, reader->delimiter) || reader->row.fault)
        return true;
    struct bytes first = key_of_row(reader);
    if (first.size == 0 || has_any(first, delimiters))
        return true;
    struct position position = reader->row.cells.items[reader->key_column].position;
    first.data = memory_copy(reader->header.allocator, first.data, first.size);
    return !first_line_stands_out(reader, first) ||
           position_error(
               position, error, "'%s' %s", printable(reader, first),
               reader->format->key_column
                   ? "may be a unit or a key; remove the row, or give `header: true` to play it"
                   : "may be a title or a key; give `header: true` or `header: false`");
}

static bool start_lines(struct trace_reader *reader, struct error *error)
{
    reader->delimiter = NO_DELIMITER;
    reader->column_count = 1;
    if (!check_first_row(reader, error))
        return false;
    text_stream_rewind(&reader->text);
    return !reader->format->has_header ||
           !trace_row_read(&reader->row, &reader->text, NO_DELIMITER) || !reader->row.is_cut ||
           position_error(reader->row.fault_position, error, "%s", reader->row.fault);
}

static bool start_rows(struct trace_reader *reader, struct error *error)
{
    return read_header(reader, error) && check_first_row(reader, error) &&
           (seek_header(reader, reader->delimiter) || refuse_missing_header(reader, error));
}

bool trace_open(struct trace_reader *reader, const struct trace_format *format, struct arena *arena,
                struct error *error)
{
    *reader = (struct trace_reader){.format = format,
                                    .row.text.allocator = &arena->allocator,
                                    .operation_column = NO_COLUMN,
                                    .header.allocator = &arena->allocator};
    text_stream_open(&reader->text, format->path, &arena->allocator);
    return (format->key_column ? start_rows(reader, error) : start_lines(reader, error)) &&
           text_is_whole(reader, error);
}

/* As a spreadsheet writes a long number, of which it has dropped digits: 4.29E+07. */
static bool is_rounded(struct bytes key)
{
    return key.size >= 7 && isdigit(key.data[0]) && (key.data[1] == '.' || key.data[1] == ',') &&
           memcmp(key.data + key.size - 4, "E+", 2) == 0;
}

static bool check_key(struct trace_reader *reader, struct error *error)
{
    struct bytes key = trace_row_cell(&reader->row, reader->key_column);
    struct position position = reader->row.cells.items[reader->key_column].position;
    if (key.size == 0 || key.size > CACHE_MAX_KEY_BYTES)
        return position_error(position, error, "a key has 1 to %d bytes, and this one has %zu",
                              CACHE_MAX_KEY_BYTES, key.size);
    if (is_rounded(key))
        return position_error(position, error, "'%s' has been rounded, so keys may have merged",
                              printable(reader, key));
    if (!reader->format->key_column && !reader->format->is_header_given && has_any(key, delimiters))
        return position_error(position, error,
                              "'%s' may be several columns; name one with `key`, or give `header: "
                              "false` to take each whole line as a key",
                              printable(reader, key));
    return true;
}

static bool check_row(struct trace_reader *reader, struct error *error)
{
    const struct trace_row *row = &reader->row;
    if (row->fault)
        return position_error(row->fault_position, error, "%s", row->fault);
    size_t count = row->cells.count;
    while (count > reader->column_count && row->cells.items[count - 1].size == 0)
        count--;
    if (count > reader->column_count || count <= reader->key_column ||
        (reader->operation_column != NO_COLUMN && count <= reader->operation_column))
        return position_error(row->cells.items[0].position, error,
                              "this row has %zu column%s, and the header %zu", count,
                              count == 1 ? "" : "s", reader->column_count);
    if (count > 1 && !reader->format->is_header_given &&
        is_named(trace_row_cell(row, 0), "total") && text_stream_peek(&reader->text) < ' ')
        return position_error(
            row->cells.items[0].position, error,
            "this may be a row of totals; remove it, or give `header: true` to play it");
    return check_key(reader, error);
}

static bool is_write(const struct trace_reader *reader)
{
    ARRAY_EACH (code, &reader->format->write_codes) {
        if (is_named(trace_row_cell(&reader->row, reader->operation_column), *code))
            return true;
    }
    return false;
}

bool trace_next(struct trace_reader *reader, struct binding *binding, struct error *error)
{
    bool has_row;
    /* Files that were joined repeat their header. */
    while ((has_row = trace_row_read(&reader->row, &reader->text, reader->delimiter)) &&
           reader->header.size &&
           bytes_compare(buffer_bytes(&reader->row.text), buffer_bytes(&reader->header)) == 0)
        continue;
    reader->has_failed = !text_is_whole(reader, error) || (has_row && !check_row(reader, error));
    if (!has_row || reader->has_failed)
        return false;
    *binding = (struct binding){is_write(reader) ? VERB_WRITE : VERB_READ,
                                1,
                                {trace_row_cell(&reader->row, reader->key_column)},
                                {0}};
    return true;
}
