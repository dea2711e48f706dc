#include "harness/scenario/overrides.h"

#include <string.h>

#include "base/array.h"
#include "base/units.h"

static void place(struct yaml *node, struct position at)
{
    node->position = at;
    ARRAY_EACH (item, node) {
        if (item->key)
            place(item->key, at);
        place(item->value, at);
    }
}

/* `shape` and `edges` say the same thing in two ways, so setting one drops the other. */
static bool is_displaced(const struct yaml *key, const char *by)
{
    return key && ((strcmp(key->text, "shape") == 0 && strcmp(by, "edges") == 0) ||
                   (strcmp(key->text, "edges") == 0 && strcmp(by, "shape") == 0));
}

/* A copy of `node`, which may be NULL, with `value` at the dotted path. */
static struct yaml *with_value(const struct yaml *node, const char *path, struct yaml *value,
                               struct arena *arena, struct error *error)
{
    size_t size = strcspn(path, ".");
    const char *key = memory_copy(&arena->allocator, path, size);
    bool is_list = node && node->kind == YAML_LIST;
    uint64_t index = 0;
    if (is_list && (!units_parse_count(key, &index, error) || index >= node->count)) {
        position_error(value->position, error, "'%s' must be an index below %zu, into a list", key,
                       node->count);
        return NULL;
    }
    const struct yaml *old = is_list ? node->items[index].value : yaml_get(node, key);
    struct yaml *child = path[size] ? with_value(old, path + size + 1, value, arena, error) : value;
    if (!child)
        return NULL;

    struct yaml *copy = yaml_new(arena, is_list ? YAML_LIST : YAML_MAP);
    copy->position = node ? node->position : value->position;
    for (size_t i = 0; node && i < node->count; i++) {
        if (!is_displaced(node->items[i].key, key))
            *ARRAY_ADD(&arena->allocator, copy) = node->items[i];
    }
    if (is_list && copy->items)
        copy->items[index].value = child;
    else
        yaml_put(arena, copy, key, child);
    return copy;
}

static struct yaml *assign(const struct yaml *map, const char *assignment, struct arena *arena,
                           struct error *error)
{
    struct position at = {.file = arena_printf(arena, "--set %s", assignment)};
    const char *equals = strchr(assignment, '=');
    const char *path =
        memory_copy(&arena->allocator, assignment, equals ? (size_t)(equals - assignment) : 0);
    size_t dots = 0;
    for (const char *letter = path; *letter; letter++)
        dots += *letter == '.';
    if (!equals || !path[0] || dots > YAML_MAX_DEPTH) {
        position_error(at, error, "write PATH=VALUE, as in options.tombstone_ttl=1h");
        return NULL;
    }
    struct yaml *value = yaml_load(arena, at.file, bytes_of_text(equals + 1), error);
    if (!value)
        return NULL;
    place(value, at);
    return with_value(map, path, value, arena, error);
}

const struct yaml *overrides_apply(const struct overrides *overrides, const struct yaml *map,
                                   struct arena *arena, struct error *error)
{
    for (size_t i = 0; map && i < overrides->assignment_count; i++)
        map = assign(map, overrides->assignments[i], arena, error);
    if (!map || !overrides->protocol)
        return map;
    struct yaml *name = yaml_new_text(arena, overrides->protocol);
    name->position.file = "--protocol";
    return with_value(map, "protocol", name, arena, error);
}
