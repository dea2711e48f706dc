#include "tests/fuzz/text_mutation.h"

#include <ctype.h>
#include <string.h>

struct span {
    size_t start, end;
};

static bool is_in_word(uint8_t byte)
{
    return isalnum(byte) || byte == '_' || byte == '-' || byte == '.';
}

static bool is_in_line(uint8_t byte)
{
    return byte != '\n';
}

static bool is_in_number(uint8_t byte)
{
    return isdigit(byte);
}

/* The first run of such bytes at or after a random place. It is empty if there is none. */
static struct span pick(const struct buffer *text, bool (*is_inside)(uint8_t byte),
                        struct random *random)
{
    size_t at = random_below(random, text->size + 1);
    while (at < text->size && !is_inside(text->data[at]))
        at++;
    struct span span = {at, at};
    while (span.start > 0 && is_inside(text->data[span.start - 1]))
        span.start--;
    while (span.end < text->size && is_inside(text->data[span.end]))
        span.end++;
    return span;
}

static struct span pick_line(const struct buffer *text, struct random *random)
{
    struct span line = pick(text, is_in_line, random);
    line.end += line.end < text->size;
    return line;
}

static struct bytes content(const struct buffer *text, struct span span)
{
    return bytes_of(text->data + span.start, span.end - span.start);
}

/* The text is in an arena, so what was read from it stays valid. */
static void replace(struct buffer *text, struct span span, struct bytes with)
{
    struct buffer changed = {.allocator = text->allocator};
    buffer_text(&changed);
    buffer_append(&changed, text->data, span.start);
    buffer_append(&changed, with.data, with.size);
    buffer_append(&changed, text->data + span.end, text->size - span.end);
    *text = changed;
}

static struct bytes odd_number(struct random *random)
{
    static const char *const numbers[] = {
        "0",
        "1",
        "2",
        "3",
        "-1",
        "0.5",
        "64",
        "255",
        "257",
        "65536",
        "1000000",
        "2147483648",
        "4294967295",
        "4294967296",
        "1e30",
        "1e308",
        "1e-320",
        "nan",
        "inf",
        "9223372036854775807",
        "-9223372036854775808",
        "18446744073709551615",
    };
    return bytes_of_text(numbers[random_below(random, COUNT_OF(numbers))]);
}

static void mutate_span(struct buffer *text, struct span span, struct mutation *mutation)
{
    struct bytes old = content(text, span);
    size_t most = old.size + 32;
    uint8_t *data = memcpy(arena_new(mutation->arena, most, 1), old.data, old.size);
    replace(text, span, bytes_of(data, mutation->mutate_bytes(data, old.size, most)));
}

void text_mutate(struct buffer *text, struct mutation *mutation)
{
    struct random *random = &mutation->random;
    buffer_text(text);
    struct span line = pick_line(text, random), word = pick(text, is_in_word, random);
    struct bytes moved = content(text, line);
    uint64_t choice = random_below(random, 10);
    if (choice < 2)
        replace(text, line, (struct bytes){0});
    if (choice == 1 || choice == 2) {
        size_t start = pick_line(text, random).start;
        replace(text, (struct span){start, start}, moved);
    } else if (choice == 3 || choice == 4) {
        replace(text, word, content(text, pick(text, is_in_word, random)));
    } else if (choice == 5 || choice == 6) {
        struct span number = pick(text, is_in_number, random);
        replace(text, number, odd_number(random));
    } else if (choice > 6) {
        mutate_span(text, choice == 7 ? word : line, mutation);
    }
}
