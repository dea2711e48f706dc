#include "harness/scenario/step_table.h"

#include <string.h>

#include "base/suggest.h"
#include "base/yaml/access.h"
#include "base/yaml/write.h"
#include "harness/scenario/own_step.h"

_Static_assert((int)STEP_MOVE_IN + 1 == (int)OPERATION_KIND_COUNT &&
                   (int)STEP_RENAME == (int)OPERATION_RENAME,
               "file steps are in the order of their operations");

const char *step_name(enum step_kind kind)
{
    return step_types[kind].name;
}

const char *step_title(const struct step *step)
{
    return step->own ? step->own->name : step_name(step->kind);
}

bool steps_fault_disks(const struct step_list *steps)
{
    ARRAY_EACH (step, steps) {
        if (step->kind == STEP_DISK || step->kind == STEP_POWER_CUT ||
            step_draws_disk_faults(step) || steps_fault_disks(&step->steps))
            return true;
    }
    return false;
}

static bool find_kind(const struct yaml *name, const struct protocol *protocol, struct step *step,
                      struct error *error)
{
    struct suggestion suggestion = {.typed = name->text};
    for (step->kind = 0; step->kind < STEP_OWN; step->kind++) {
        if (strcmp(step_name(step->kind), name->text) == 0)
            return true;
    }
    for (size_t i = 0; i < protocol->own_step_count; i++) {
        step->own = protocol->own_steps[i];
        if (strcmp(step->own->name, name->text) == 0)
            return true;
        suggest_offer(&suggestion, step->own->name);
    }
    for (enum step_kind other = 0; other < STEP_OWN; other++) {
        if (protocol->steps & STEP_BIT(other))
            suggest_offer(&suggestion, step_name(other));
    }
    suggest_refuse(&suggestion, "step", error);
    if (suggestion.best && strncmp(name->text, suggestion.best, strlen(suggestion.best)) == 0 &&
        strchr(": ", name->text[strlen(suggestion.best)]))
        error_input(error, "a step's name needs a colon and a space after it, as in '%s: ...'",
                    suggestion.best);
    return position_blame(name->position, error);
}

/* Gives the step's keys as a map, in whichever form they were written. */
static const struct yaml *arguments_of(const struct step *step, struct yaml *given,
                                       struct arena *arena)
{
    const struct step_type *type = &step_types[step->kind];
    bool is_bare = !given || given->kind == YAML_NOTHING;
    if (!is_bare && (given->kind == YAML_MAP || !type->has_short_form))
        return given;
    struct yaml *map = yaml_new(arena, YAML_MAP);
    map->position = step->position;
    if (!is_bare)
        yaml_put(arena, map, type->fields[0].key, given);
    return map;
}

static const struct own_keys *own_keys_of(const struct step *step, const struct protocol *protocol)
{
    if (step->kind == STEP_EXPECT && protocol->own_expectation)
        return &protocol->own_expectation->keys;
    return step->own ? &step->own->keys : NULL;
}

static bool check_keys(const struct step *step, const struct yaml *map,
                       const struct step_context *context, struct error *error)
{
    const struct protocol *protocol = context->topology->protocol;
    const struct own_keys *own = own_keys_of(step, protocol);
    size_t own_count = 0, count = 0;
    while (own && own->table[own_count].name)
        own_count++;
    const char **keys = memory_new(NULL, (STEP_MAX_FIELDS + own_count + 1) * sizeof *keys);
    bool ok = true;
    FIELD_EACH (field, &step_types[step->kind]) {
        const struct yaml *given = yaml_get(map, field->key);
        if (field_is_supported(field, protocol))
            keys[count++] = field->key;
        else if (given && ok)
            ok = position_error(given->position, error, "%s takes no '%s' under the protocol %s",
                                step_title(step), field->key, protocol->core->name);
    }
    for (size_t i = 0; i < own_count; i++)
        keys[count++] = own->table[i].name;
    ok = ok && yaml_check_keys(map, step_title(step), keys, error);
    memory_free(NULL, (void *)keys);
    return ok;
}

static bool parse_own_keys(struct step *step, const struct yaml *map,
                           const struct step_context *context, struct error *error)
{
    const struct own_keys *own = own_keys_of(step, context->topology->protocol);
    if (!own)
        return true;
    struct yaml *arguments = yaml_new(context->arena, YAML_MAP);
    arguments->position = map->position;
    ARRAY_EACH (item, map) {
        if (key_table_find(own->table, item->key->text))
            *ARRAY_ADD(&context->arena->allocator, arguments) = *item;
    }
    if (!step->own && arguments->count == 0)
        return true;
    step->arguments = arguments;
    return !own->resolve || own->resolve(step, arguments, context, error);
}

static bool parse_fields(struct step *step, const struct yaml *map,
                         const struct step_context *context, struct error *error)
{
    const struct step_type *type = &step_types[step->kind];
    if (!check_keys(step, map, context, error))
        return false;
    if (step_is_operation(step))
        step->operation.kind = (enum operation_kind)step->kind;
    FIELD_EACH (field, type) {
        if (!field_parse(field, step, map, context, error))
            return false;
    }
    return (!type->validate || type->validate(step, map, error)) &&
           parse_own_keys(step, map, context, error);
}

bool step_parse(struct step *step, const struct yaml *tree, const struct step_context *context,
                struct error *error)
{
    *step = (struct step){.position = tree->position};
    if (tree->kind == YAML_LIST) {
        step->kind = STEP_REPEAT;
        step->count = 1;
        return step_list_parse(&step->steps, tree, context, error);
    }
    bool is_map = tree->kind == YAML_MAP;
    if (tree->kind == YAML_NOTHING || (is_map && tree->count == 0))
        return position_error(tree->position, error, "this step is empty");
    if (!find_kind(is_map ? tree->items[0].key : tree, context->topology->protocol, step, error) ||
        !step_is_supported(step, context->topology, error))
        return false;
    if (tree->count > 1)
        return position_error(tree->items[1].key->position, error,
                              "a step has one name; indent this key under '%s', or put a dash "
                              "before it to start another step",
                              step_title(step));
    const struct yaml *map =
        arguments_of(step, is_map ? tree->items[0].value : NULL, context->arena);
    return parse_fields(step, map, context, error) &&
           step_fits_topology(step, context->topology, error);
}

bool step_list_parse(struct step_list *list, const struct yaml *tree,
                     const struct step_context *context, struct error *error)
{
    if (!yaml_expect(tree, YAML_LIST, "steps", error))
        return false;
    *list = (struct step_list){arena_new(context->arena, tree->count, sizeof *list->items),
                               tree->count, tree->count};
    for (size_t i = 0; i < tree->count; i++) {
        if (!step_parse(&list->items[i], tree->items[i].value, context, error))
            return false;
    }
    return true;
}

bool step_parse_text(struct step *step, const char *origin, const char *text,
                     const struct step_context *context, struct error *error)
{
    const struct yaml *tree = yaml_load(context->arena, origin, bytes_of_text(text), error);
    return tree && step_parse(step, tree, context, error);
}

static struct yaml *step_to_yaml(const struct step *step, const struct topology *topology,
                                 struct arena *arena)
{
    const struct step_type *type = &step_types[step->kind];
    struct yaml *arguments = yaml_new(arena, YAML_MAP);
    FIELD_EACH (field, type)
        field_write(field, step, topology, arguments, arena);
    for (size_t i = 0; step->arguments && i < step->arguments->count; i++)
        *ARRAY_ADD(&arena->allocator, arguments) = step->arguments->items[i];
    if (arguments->count == 0)
        return yaml_new_text(arena, type->name);
    /* `kill: a` explains itself, but `converge: 10s` is clearer with its key. */
    const struct field *first = &type->fields[0];
    if (type->has_short_form && arguments->count == 1 &&
        (first->required || first->type == FIELD_NODES))
        arguments = arguments->items[0].value;
    struct yaml *map = yaml_new(arena, YAML_MAP);
    yaml_put(arena, map, step_title(step), arguments);
    return map;
}

struct yaml *step_list_to_yaml(const struct step_list *list, const struct topology *topology,
                               struct arena *arena)
{
    struct yaml *steps = yaml_new(arena, YAML_LIST);
    ARRAY_EACH (step, list)
        yaml_append(arena, steps, step_to_yaml(step, topology, arena));
    return steps;
}

void step_format(struct buffer *to, const struct step *step, const struct topology *topology)
{
    struct arena arena;
    arena_init(&arena, NULL);
    yaml_write_line(to, step_to_yaml(step, topology, &arena));
    arena_clear(&arena);
}

/* Goes on with a list of keys, in a new line if this one is full. */
static void list_key(struct buffer *to, size_t *line_start, const char *key, bool is_required)
{
    if (to->size - *line_start > 80) {
        *line_start = to->size;
        buffer_printf(to, "\n%14s", "");
    }
    buffer_printf(to, is_required ? " %s" : " [%s]", key);
}

static void list_own_steps(struct buffer *to, const struct protocol *protocol)
{
    for (size_t i = 0; i < protocol->own_step_count; i++) {
        const struct own_step *own = protocol->own_steps[i];
        buffer_printf(to, "  %-10s %s: %s\n", own->name, protocol->core->name, own->help);
        size_t line_start = to->size;
        buffer_printf(to, "%14s node", "");
        for (const struct key *key = own->keys.table; key->name; key++)
            list_key(to, &line_start, key->name, key->required);
        buffer_append_text(to, "\n");
    }
}

void step_help(struct buffer *to)
{
    buffer_append_text(to, "Steps, with their keys (those in brackets may be left out):\n");
    for (const struct step_type *type = step_types; type < step_types + STEP_OWN; type++) {
        buffer_printf(to, "  %-10s %s\n", type->name, type->help);
        if (type->has_short_form && type->fields[0].type == FIELD_NODE && !type->fields[1].key)
            continue;
        size_t line_start = to->size;
        buffer_printf(to, "%14s", "");
        FIELD_EACH (field, type)
            list_key(to, &line_start, field->key, field->required);
        buffer_append_text(to, "\n");
    }
    for (size_t i = 0; protocol_at(i); i++)
        list_own_steps(to, protocol_at(i));
}
