#include "harness/history/jsonl.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

bool jsonl_open(struct jsonl *jsonl, const char *path, bool reading, struct error *error)
{
    *jsonl = (struct jsonl){.reading = reading, .path = path, .error = error};
    if (!reading) {
        jsonl->file = fopen(path, "we");
        return jsonl->file || error_errno(error, errno, "%s", path);
    }
    text_stream_open(&jsonl->text, path, NULL);
    text_stream_peek(&jsonl->text);
    return !jsonl->text.has_failed || jsonl_close(jsonl);
}

void jsonl_fail(struct jsonl *jsonl, const char *format, ...)
{
    if (jsonl->failed)
        return;
    struct buffer cause = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&cause, format, arguments);
    va_end(arguments);
    error_input(jsonl->error, "%s:%zu:1: %s", jsonl->path, MAX(jsonl->line_number, 1),
                buffer_text(&cause));
    buffer_free(&cause);
    jsonl->failed = true;
}

static void fail_system(struct jsonl *jsonl)
{
    if (!jsonl->failed)
        error_errno(jsonl->error, errno, "%s", jsonl->path);
    jsonl->failed = true;
}

static void end_line(struct jsonl *jsonl)
{
    if (jsonl->line && !jsonl->reading &&
        (json_dumpf(jsonl->line, jsonl->file, JSON_COMPACT) != 0 || putc('\n', jsonl->file) < 0))
        fail_system(jsonl);
    json_decref(jsonl->line);
    jsonl->line = NULL;
}

static bool take_line(struct jsonl *jsonl)
{
    do {
        jsonl->line_number = jsonl->text.position.line;
        if (jsonl->failed ||
            !text_stream_line(&jsonl->text, JSONL_MOST_LINE_BYTES, &jsonl->spelling))
            return false;
    } while (strspn(buffer_text(&jsonl->spelling), " \t") == jsonl->spelling.size);
    return true;
}

static void note_text_failure(struct jsonl *jsonl)
{
    if (jsonl->text.has_failed && !jsonl->failed) {
        *jsonl->error = jsonl->text.failure;
        jsonl->failed = true;
    }
}

static json_t *read_line(struct jsonl *jsonl)
{
    if (!take_line(jsonl)) {
        note_text_failure(jsonl);
        return NULL;
    }
    json_error_t fault;
    json_t *line = json_loadb(buffer_text(&jsonl->spelling), jsonl->spelling.size,
                              JSON_REJECT_DUPLICATES, &fault);
    if (!line) {
        struct buffer cause = {0};
        text_make_printable(&cause, bytes_of_text(fault.text));
        jsonl_fail(jsonl, "expected a JSON object; the line is malformed at column %d: %s",
                   MAX(fault.column, 1), buffer_text(&cause));
        buffer_free(&cause);
    } else if (!json_is_object(line)) {
        jsonl_fail(jsonl, "expected a JSON object");
    }
    return line;
}

json_t *jsonl_next(struct jsonl *jsonl)
{
    end_line(jsonl);
    jsonl->line_number++;
    jsonl->line = jsonl->reading ? read_line(jsonl) : json_object();
    return jsonl->reading && jsonl->failed ? NULL : jsonl->line;
}

bool jsonl_close(struct jsonl *jsonl)
{
    end_line(jsonl);
    if (jsonl->file && fclose(jsonl->file) != 0)
        fail_system(jsonl);
    note_text_failure(jsonl);
    text_stream_close(&jsonl->text);
    buffer_free(&jsonl->spelling);
    return !jsonl->failed;
}

/* A reader's field, or NULL if it is absent or is not what it should be. */
static json_t *field(struct jsonl *jsonl, json_t *object, const char *key, json_type type,
                     const char *expected)
{
    json_t *value = json_object_get(object, key);
    if (!value || json_typeof(value) == type)
        return value;
    jsonl_fail(jsonl, "\"%s\" must be %s", key, expected);
    return NULL;
}

void jsonl_format(struct jsonl *jsonl, json_t *object, int version)
{
    int64_t found = jsonl_integer(jsonl, object, "format", version);
    if (found == 0)
        jsonl_fail(jsonl, "the first line must give the \"format\"");
    else if (found != version)
        jsonl_fail(jsonl, "format %lld is not known to this version, which reads format %d",
                   (long long)found, version);
}

void jsonl_flag(struct jsonl *jsonl, json_t *object, const char *key, bool *value)
{
    if (jsonl->reading)
        *value = !json_is_false(json_object_get(object, key)) &&
                 field(jsonl, object, key, JSON_TRUE, "true or false");
    else if (*value)
        json_object_set_new_nocheck(object, key, json_true());
}

int64_t jsonl_integer(struct jsonl *jsonl, json_t *object, const char *key, int64_t value)
{
    if (jsonl->reading)
        return json_integer_value(field(jsonl, object, key, JSON_INTEGER, "an integer"));
    if (value)
        json_object_set_new_nocheck(object, key, json_integer(value));
    return value;
}

/* About nine years. */
#define LONGEST_NS (INT64_C(1) << 58)

static int64_t bounded(struct jsonl *jsonl, json_t *object, const char *key, int64_t value_ns,
                       int64_t most_ns)
{
    value_ns = jsonl_integer(jsonl, object, key, value_ns);
    if (!jsonl->reading || (value_ns >= -LONGEST_NS && value_ns <= most_ns))
        return value_ns;
    jsonl_fail(jsonl, "\"%s\" is out of the range of any run", key);
    return 0;
}

int64_t jsonl_time(struct jsonl *jsonl, json_t *object, const char *key, int64_t time_ns)
{
    return bounded(jsonl, object, key, time_ns, NEVER / 2);
}

int64_t jsonl_duration(struct jsonl *jsonl, json_t *object, const char *key, int64_t duration_ns)
{
    return bounded(jsonl, object, key, duration_ns, LONGEST_NS);
}

uint64_t jsonl_count(struct jsonl *jsonl, json_t *object, const char *key, uint64_t value)
{
    return (uint64_t)jsonl_integer(jsonl, object, key, (int64_t)value);
}

/* Text that needs no escaping. A reader gives NULL if it is absent. */
static const char *plain(struct jsonl *jsonl, json_t *object, const char *key, const char *value)
{
    if (jsonl->reading)
        return json_string_value(field(jsonl, object, key, JSON_STRING, "a string"));
    if (value)
        json_object_set_new_nocheck(object, key, json_string(value));
    return value;
}

unsigned jsonl_word(struct jsonl *jsonl, json_t *object, const char *key, const char *const *words,
                    size_t count, size_t value)
{
    const char *word = plain(jsonl, object, key, jsonl->reading ? NULL : words[value]);
    for (unsigned i = 0; word && i < count; i++) {
        if (strcmp(word, words[i]) == 0)
            return i;
    }
    jsonl_fail(jsonl, "\"%s\" is missing or has an unknown value", key);
    return 0;
}

void jsonl_text(struct jsonl *jsonl, json_t *object, const char *key, const char **value)
{
    struct buffer text = {0};
    if (jsonl->reading) {
        const char *escaped = plain(jsonl, object, key, NULL);
        if (escaped && !text_unescape(&text, bytes_of_text(escaped)))
            jsonl_fail(jsonl, "\"%s\" has a bad escape", key);
        *value = escaped ? memory_copy_text(&jsonl->arena->allocator, buffer_text(&text)) : NULL;
    } else if (*value) {
        text_escape(&text, bytes_of_text(*value));
        plain(jsonl, object, key, buffer_text(&text));
    }
    buffer_free(&text);
}

void jsonl_required_text(struct jsonl *jsonl, json_t *object, const char *key, const char **value)
{
    jsonl_text(jsonl, object, key, value);
    if (jsonl->reading && !*value) {
        jsonl_fail(jsonl, "\"%s\" is missing", key);
        *value = "";
    }
}

void jsonl_digest(struct jsonl *jsonl, json_t *object, const char *key, struct digest *value)
{
    char digits[2 * DIGEST_BYTES + 1];
    if (jsonl->reading) {
        const char *text = plain(jsonl, object, key, NULL);
        if (text &&
            (strlen(text) != sizeof digits - 1 || !text_unhex(value->bytes, DIGEST_BYTES, text)))
            jsonl_fail(jsonl, "\"%s\" must be 64 hexadecimal digits", key);
    } else if (!digest_equal(value, &(struct digest){0})) {
        text_hex(digits, bytes_of(value->bytes, DIGEST_BYTES));
        plain(jsonl, object, key, digits);
    }
}

enum file_type jsonl_file_type(struct jsonl *jsonl, json_t *object, enum file_type type)
{
    static const char *const words[] = {"file", "directory", "link", "special"};
    return jsonl_word(jsonl, object, "type", words, COUNT_OF(words), type);
}

uint16_t jsonl_mode(struct jsonl *jsonl, json_t *object, uint16_t mode)
{
    char digits[8];
    snprintf(digits, sizeof digits, "%03o", mode & 0777U);
    const char *text = plain(jsonl, object, "mode", mode ? digits : NULL);
    if (text && (strlen(text) != 3 || strspn(text, "01234567") != 3))
        jsonl_fail(jsonl, "\"mode\" must be three octal digits");
    return text ? (uint16_t)strtoul(text, NULL, 8) : 0;
}

void jsonl_entry(struct jsonl *jsonl, json_t *object, struct file_entry *entry)
{
    entry->exists = true;
    entry->type = (uint8_t)jsonl_file_type(jsonl, object, entry->type);
    entry->mode = jsonl_mode(jsonl, object, entry->mode);
    entry->size = jsonl_count(jsonl, object, "size", entry->size);
    entry->mtime_ns = jsonl_integer(jsonl, object, "mtime_ns", entry->mtime_ns);
    jsonl_digest(jsonl, object, "sha256", &entry->digest);
    jsonl_flag(jsonl, object, "unreadable", &entry->unreadable);
}

json_t *jsonl_object(struct jsonl *jsonl, json_t *object, const char *key, bool present)
{
    if (!jsonl->reading && present)
        json_object_set_new_nocheck(object, key, json_object());
    return field(jsonl, object, key, JSON_OBJECT, "an object");
}

json_t *jsonl_objects(struct jsonl *jsonl, json_t *object, const char *key, size_t *count)
{
    if (!jsonl->reading && *count)
        json_object_set_new_nocheck(object, key, json_array());
    json_t *array = field(jsonl, object, key, JSON_ARRAY, "an array");
    for (size_t i = 0; !jsonl->reading && i < *count; i++)
        json_array_append_new(array, json_object());
    *count = json_array_size(array);
    for (size_t i = 0; i < *count; i++) {
        if (!json_is_object(json_array_get(array, i)))
            jsonl_fail(jsonl, "\"%s\" must hold objects", key);
    }
    return array;
}

void *jsonl_items(struct jsonl *jsonl, const void *items, size_t count, size_t item_size)
{
    return jsonl->reading ? arena_new(jsonl->arena, count, item_size) : (void *)items;
}
