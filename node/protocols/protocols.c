#include "node/protocols/protocols.h"

#include <string.h>

#include "base/suggest.h"
#include "base/yaml/access.h"
#include "node/folder/folder.h"

const struct core_type *const protocols[] = {&folder_core, NULL};

const struct core_type *protocol_find(const char *name, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (const struct core_type *const *type = protocols; *type; type++) {
        if (strcmp((*type)->name, name) == 0)
            return *type;
        suggest_offer(&suggestion, (*type)->name);
    }
    suggest_refuse(&suggestion, "protocol", error);
    return NULL;
}

int64_t *protocol_read_options(const struct core_type *type, const struct yaml *map,
                               struct arena *arena, struct error *error)
{
    const char **names = arena_new(arena, type->option_count + 1, sizeof *names);
    for (size_t i = 0; i < type->option_count; i++)
        names[i] = type->options[i].name;
    if (!yaml_check_keys(map, "options", names, error))
        return NULL;

    int64_t *values = arena_new(arena, type->option_count + 1, sizeof *values);
    for (size_t i = 0; i < type->option_count; i++) {
        const struct yaml *given = yaml_get(map, names[i]);
        const char *text = type->options[i].default_text;
        if (!yaml_as_text(given, &text, error))
            return NULL;
        if (!option_parse(&type->options[i], text, &values[i], error)) {
            position_blame(given ? given->position : (struct position){0}, error);
            return NULL;
        }
    }
    return values;
}

struct yaml *protocol_write_options(const struct core_type *type, const int64_t *values,
                                    struct arena *arena)
{
    struct yaml *map = yaml_new(arena, YAML_MAP);
    for (size_t i = 0; i < type->option_count; i++) {
        struct buffer text = {.allocator = &arena->allocator};
        option_format(&type->options[i], values[i], &text);
        yaml_put(arena, map, type->options[i].name, yaml_new_bytes(arena, buffer_bytes(&text)));
    }
    return map;
}
