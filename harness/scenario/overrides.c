#include "harness/scenario/overrides.h"

#include <string.h>

#include "base/array.h"
#include "base/units.h"

#define STEPS_PREFIX "steps."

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

/* Gives the value of one of the assignments, or NULL. */
static struct yaml *read_assignment(const struct overrides *overrides, size_t index,
                                    const char **path, struct arena *arena, struct error *error)
{
    const char *assignment = overrides->assignments[index], *equals = strchr(assignment, '=');
    bool is_varied = index + overrides->varied_count >= overrides->assignment_count;
    struct position at = {
        .file = arena_printf(arena, "--%s %s", is_varied ? "vary" : "set", assignment)};
    *path = memory_copy(&arena->allocator, assignment, equals ? (size_t)(equals - assignment) : 0);
    size_t dots = 0;
    for (const char *letter = *path; *letter; letter++)
        dots += *letter == '.';
    if (!equals || !**path || dots > YAML_MAX_DEPTH) {
        position_error(at, error, "write PATH=VALUE, as in options.tombstone_ttl=1h");
        return NULL;
    }
    struct yaml *value = yaml_load(arena, at.file, bytes_of_text(equals + 1), error);
    if (value)
        place(value, at);
    return value;
}

static bool is_for_steps(const char *assignment)
{
    return strncmp(assignment, STEPS_PREFIX, strlen(STEPS_PREFIX)) == 0;
}

/* A change to every step of one kind. */
struct edit {
    const char *kind, *path;
    struct yaml *value;
    size_t count; /* of the steps that it has changed */
    struct arena *arena;
    struct error *error;
};

/* A copy of a step, or of a list of them, or of what holds such a list; or NULL. */
static struct yaml *edit_steps(struct edit *edit, const struct yaml *node, bool is_step)
{
    struct yaml *copy = yaml_new(edit->arena, node->kind);
    *copy = (struct yaml){node->kind, node->position, .text = node->text, .size = node->size};
    ARRAY_EACH (item, node) {
        struct yaml_item *kept = ARRAY_ADD(&edit->arena->allocator, copy);
        *kept = *item;
        const char *key = item->key ? item->key->text : NULL;
        if (!key || !strcmp(key, "parallel") || !strcmp(key, "repeat") || !strcmp(key, "steps"))
            kept->value = edit_steps(edit, item->value, !key);
        if (!kept->value)
            return NULL;
    }
    if (!is_step || !(yaml_get(copy, edit->kind) || strcmp(copy->text, edit->kind) == 0))
        return copy;
    edit->count++;
    return with_value(copy, edit->path, edit->value, edit->arena, edit->error);
}

static const struct yaml *assign_in_steps(const struct yaml *steps, const char *path,
                                          struct yaml *value, struct arena *arena,
                                          struct error *error)
{
    if (path[0] >= '0' && path[0] <= '9')
        return with_value(steps, path, value, arena, error);
    const char *kind = memory_copy(&arena->allocator, path, strcspn(path, "."));
    struct edit edit = {kind, path, value, 0, arena, error};
    steps = *kind ? edit_steps(&edit, steps, false) : steps;
    if (!steps || edit.count > 0)
        return steps;
    position_error(value->position, error, "the scenario has no step called '%s'", kind);
    return NULL;
}

const struct yaml *overrides_apply_to_steps(const struct overrides *overrides,
                                            const struct yaml *steps, struct arena *arena,
                                            struct error *error)
{
    for (size_t i = 0; steps && i < overrides->assignment_count; i++) {
        if (!is_for_steps(overrides->assignments[i]))
            continue;
        const char *path;
        struct yaml *value = read_assignment(overrides, i, &path, arena, error);
        steps =
            value ? assign_in_steps(steps, path + strlen(STEPS_PREFIX), value, arena, error) : NULL;
    }
    return steps;
}

/* So that `nodes.NAME.KEY` also reaches a node that is only listed, or counted. */
static const struct yaml *with_nodes_as_map(const struct yaml *map, const char *path,
                                            struct arena *arena, struct error *error)
{
    const struct yaml *nodes = yaml_get(map, "nodes");
    uint64_t count = nodes ? nodes->count : 0;
    if (strncmp(path, "nodes.", 6) != 0 || !strchr(path + 6, '.') || !nodes ||
        nodes->kind == YAML_MAP ||
        (nodes->kind == YAML_TEXT && !units_parse_count(nodes->text, &count, error)))
        return map;
    struct yaml *named = yaml_new(arena, YAML_MAP);
    named->position = nodes->position;
    for (size_t i = 0; i < MIN(count, TOPOLOGY_MAX_NODES + 1); i++) {
        struct yaml *name = nodes->kind == YAML_LIST
                                ? nodes->items[i].value
                                : yaml_new_text(arena, arena_printf(arena, "n%zu", i + 1));
        *ARRAY_ADD(&arena->allocator, named) = (struct yaml_item){name, yaml_new(arena, YAML_MAP)};
    }
    return with_value(map, "nodes", named, arena, error);
}

const struct yaml *overrides_apply(const struct overrides *overrides, const struct yaml *map,
                                   struct arena *arena, struct error *error)
{
    for (size_t i = 0; map && i < overrides->assignment_count; i++) {
        if (overrides->has_steps && is_for_steps(overrides->assignments[i]))
            continue;
        const char *path;
        struct yaml *value = read_assignment(overrides, i, &path, arena, error);
        map = value ? with_value(with_nodes_as_map(map, path, arena, error), path, value, arena,
                                 error)
                    : NULL;
    }
    if (!map || !overrides->protocol)
        return map;
    struct yaml *name = yaml_new_text(arena, overrides->protocol);
    name->position.file = "--protocol";
    return with_value(map, "protocol", name, arena, error);
}
