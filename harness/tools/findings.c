#include "harness/tools/findings.h"

#include <stdlib.h>

#include "base/text.h"
#include "harness/tools/cluster/record.h"

/* A list is one line of words. */
static const char *words_of(const json_t *value, struct arena *arena)
{
    struct buffer words = {.allocator = &arena->allocator};
    if (json_is_string(value))
        text_make_printable(&words, bytes_of_text(json_string_value(value)));
    if (json_is_integer(value))
        buffer_printf(&words, "%lld", json_integer_value(value));
    for (size_t i = 0; i < json_array_size(value); i++)
        buffer_printf(&words, "%s%s", i ? " " : "", words_of(json_array_get(value, i), arena));
    return buffer_text(&words);
}

void tool_add_figures(struct result *result, const struct history *history, struct arena *arena)
{
    json_t *record = record_read(history);
    char *text = json_dumps(record, 0);
    const json_t *version = json_object_get(record, "version");
    if (text) {
        result->tool = memory_copy_text(&arena->allocator, text);
        *ARRAY_ADD(&arena->allocator, &result->digests) = (struct figure_digest){
            "tool",
            arena_printf(arena, "  %-12s%s\n", "tool",
                         words_of(version ? version : json_object_get(record, "name"), arena))};
    }
    free(text);
    json_decref(record);
}

static void put_rows(const struct sheet *sheet, json_t *object)
{
    const char *key;
    json_t *value;
    json_object_foreach (object, key, value) {
        const char *words = words_of(value, sheet->arena);
        if (json_is_object(value))
            put_rows(sheet, value);
        else if (*words)
            html_printf(sheet->to, "<tr><th>%s<td>%s\n", key, words);
    }
}

void tool_add_sections(const struct sheet *sheet)
{
    json_t *record = record_read(sheet->run->history);
    if (!record)
        return;
    page_section(sheet->to, "tool", "The tool");
    html_table_begin(sheet->to, "Setting|Value");
    put_rows(sheet, record);
    html_table_end(sheet->to);
    json_decref(record);
}
