#include "node/protocols/protocols.h"

#include <string.h>

#include "base/array.h"
#include "base/suggest.h"
#include "base/yaml/access.h"
#include "node/cache/cache.h"
#include "node/chunk/chunk.h"
#include "node/folder/folder.h"

const struct core_type *const protocols[] = {&folder_core, &chunk_core, &cache_core, NULL};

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

static int64_t *read_values(const struct option_spec *specs, size_t count, const struct yaml *map,
                            struct arena *arena, struct error *error)
{
    int64_t *values = arena_new(arena, count + 1, sizeof *values);
    for (size_t i = 0; i < count; i++) {
        const struct yaml *given = yaml_get(map, specs[i].name);
        const char *text = specs[i].default_text;
        if (!yaml_as_text(given, &text, error))
            return NULL;
        if (!option_parse(&specs[i], text, &values[i], error)) {
            position_blame(given ? given->position : (struct position){0}, error);
            return NULL;
        }
    }
    return values;
}

/* `others` are keys that the map may have besides. */
static bool check_names(const struct option_spec *specs, size_t count, const char *const *others,
                        const struct yaml *map, const char *what, struct arena *arena,
                        struct error *error)
{
    ARRAY(const char *) names = {0};
    for (size_t i = 0; i < count; i++)
        *ARRAY_ADD(&arena->allocator, &names) = specs[i].name;
    for (; others && *others; others++)
        *ARRAY_ADD(&arena->allocator, &names) = *others;
    *ARRAY_ADD(&arena->allocator, &names) = NULL;
    return yaml_check_keys(map, what, names.items, error);
}

int64_t *protocol_read_options(const struct core_type *type, const struct yaml *map,
                               struct arena *arena, struct error *error)
{
    return check_names(type->options, type->option_count, NULL, map, "options", arena, error)
               ? read_values(type->options, type->option_count, map, arena, error)
               : NULL;
}

int64_t *protocol_read_node_options(const struct core_type *type, const struct yaml *map,
                                    const char *const *other_keys, struct arena *arena,
                                    struct error *error)
{
    if (map && map->kind == YAML_NOTHING)
        map = NULL;
    return check_names(type->node_options, type->node_option_count, other_keys, map,
                       "a node's settings", arena, error)
               ? read_values(type->node_options, type->node_option_count, map, arena, error)
               : NULL;
}

static void write_value(const struct option_spec *spec, int64_t value, struct yaml *map,
                        struct arena *arena)
{
    struct buffer text = {.allocator = &arena->allocator};
    option_format(spec, value, &text);
    yaml_put(arena, map, spec->name, yaml_new_bytes(arena, buffer_bytes(&text)));
}

struct yaml *protocol_write_options(const struct core_type *type, const int64_t *values,
                                    struct arena *arena)
{
    struct yaml *map = yaml_new(arena, YAML_MAP);
    for (size_t i = 0; i < type->option_count; i++)
        write_value(&type->options[i], values[i], map, arena);
    return map;
}

struct yaml *protocol_write_node_options(const struct core_type *type, const int64_t *values,
                                         uint32_t always, struct arena *arena)
{
    struct yaml *map = yaml_new(arena, YAML_MAP);
    for (size_t i = 0; i < type->node_option_count; i++) {
        const struct option_spec *spec = &type->node_options[i];
        struct error unused;
        int64_t usual = 0;
        if (always >> i & 1 || !option_parse(spec, spec->default_text, &usual, &unused) ||
            values[i] != usual)
            write_value(spec, values[i], map, arena);
    }
    return map;
}
