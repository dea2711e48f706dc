#include "harness/linearize/jepsen/edn.h"

#include <string.h>

#include "base/position.h"
#include "base/text.h"

enum {
    MOST_DEPTH = 200,
    MOST_PARTS = 1000000,
    MOST_QUOTED_BYTES = 40,
};

static const char openers[] = "[({", closers[] = "])}";

bool edn_refuse(const struct edn_reader *reader, const char *at, struct error *error,
                const char *format, ...)
{
    size_t offset = (size_t)(at - reader->text);
    va_list arguments;
    va_start(arguments, format);
    position_verror(position_in(reader->path, bytes_of(reader->text, offset), offset), error,
                    format, arguments);
    va_end(arguments);
    return false;
}

static bool is_space(char letter)
{
    return letter == ' ' || letter == ',' || (letter >= '\t' && letter <= '\r');
}

bool edn_has_more(struct edn_reader *reader)
{
    for (bool in_comment = false; reader->at < reader->end; reader->at++) {
        in_comment = *reader->at == ';' || (in_comment && *reader->at != '\n');
        if (!in_comment && !is_space(*reader->at))
            return true;
    }
    return false;
}

static void pass_word(struct edn_reader *reader)
{
    reader->at += *reader->at == '\\' && reader->at + 1 < reader->end ? 2 : 1;
    while (reader->at < reader->end && !is_space(*reader->at) && !strchr("[](){}\";", *reader->at))
        reader->at++;
}

static bool pass_string(struct edn_reader *reader, struct error *error)
{
    const char *start = reader->at++;
    while (reader->at < reader->end) {
        char letter = *reader->at++;
        if (letter == '"')
            return true;
        reader->at += letter == '\\' && reader->at < reader->end;
    }
    return edn_refuse(reader, start, error, "this string never ends");
}

static struct edn *read_value(struct edn_reader *reader, unsigned depth, struct error *error);

static bool is_discard(const struct edn_reader *reader)
{
    return reader->end - reader->at >= 2 && memcmp(reader->at, "#_", 2) == 0;
}

static bool read_members(struct edn_reader *reader, struct edn *value, unsigned depth,
                         struct error *error)
{
    const char *opener = reader->at++;
    const struct edn **link = &value->first;
    while (edn_has_more(reader) && *reader->at != closers[strchr(openers, *opener) - openers]) {
        bool is_kept = !is_discard(reader);
        reader->at += is_kept ? 0 : 2;
        struct edn *member = read_value(reader, depth + 1, error);
        if (!member)
            return false;
        if (is_kept) {
            *link = member;
            link = &member->next;
            value->count++;
        }
    }
    if (reader->at == reader->end)
        return edn_refuse(reader, opener, error, "this '%c' is never closed", *opener);
    reader->at++;
    return value->kind != EDN_MAP || value->count % 2 == 0 ||
           edn_refuse(reader, opener, error, "a key of this map has no value");
}

static bool may_read_value(struct edn_reader *reader, unsigned depth, struct error *error)
{
    if (depth > MOST_DEPTH)
        return edn_refuse(reader, reader->at, error, "this is nested too deeply: over %d levels",
                          MOST_DEPTH);
    if (++reader->part_count > MOST_PARTS)
        return edn_refuse(reader, reader->at, error, "an event has at most %d values", MOST_PARTS);
    return edn_has_more(reader) || edn_refuse(reader, reader->at, error, "a value is missing");
}

static struct edn *read_value(struct edn_reader *reader, unsigned depth, struct error *error)
{
    if (!may_read_value(reader, depth, error))
        return NULL;
    const char *start = reader->at;
    char second = (char)(start + 1 < reader->end ? start[1] : ' ');
    bool is_set = *start == '#' && second == '{';
    if (*start == '#' && !is_set && second != '#' && second != '_' && second != '\'') {
        pass_word(reader);
        return read_value(reader, depth + 1, error);
    }
    struct edn *value = arena_new(reader->arena, 1, sizeof *value);
    bool is_read = true;
    if (is_set || strchr(openers, *start)) {
        value->kind = *start == '{' ? EDN_MAP : EDN_SEQUENCE;
        reader->at += is_set;
        is_read = read_members(reader, value, depth, error);
    } else if (strchr(closers, *start)) {
        is_read = edn_refuse(reader, start, error, "this '%c' matches nothing", *start);
    } else if (*start == '"') {
        is_read = pass_string(reader, error);
    } else {
        pass_word(reader);
    }
    value->start = start;
    value->end = reader->at;
    return is_read ? value : NULL;
}

const struct edn *edn_read(struct edn_reader *reader, struct error *error)
{
    reader->part_count = 0;
    return read_value(reader, 0, error);
}

bool edn_is(const struct edn *value, const char *spelling)
{
    size_t size = strlen(spelling);
    return value && (size_t)(value->end - value->start) == size &&
           memcmp(value->start, spelling, size) == 0;
}

const struct edn *edn_get(const struct edn *map, const char *key)
{
    for (const struct edn *member = map->first; member; member = member->next->next) {
        if (edn_is(member, key))
            return member->next;
    }
    return NULL;
}

const char *edn_quote(const struct edn_reader *reader, const struct edn *value)
{
    size_t size = (size_t)(value->end - value->start);
    struct buffer text = {.allocator = &reader->arena->allocator};
    text_make_printable(&text, bytes_of(value->start, MIN(size, MOST_QUOTED_BYTES)));
    buffer_append_text(&text, size > MOST_QUOTED_BYTES ? "..." : "");
    return buffer_text(&text);
}
