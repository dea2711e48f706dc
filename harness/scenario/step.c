#include "harness/scenario/step_table.h"

#include <string.h>

#include "base/suggest.h"
#include "base/yaml/access.h"
#include "base/yaml/write.h"
#include "node/folder/folder.h"

_Static_assert((int)STEP_MOVE_IN + 1 == (int)OPERATION_KIND_COUNT &&
                   (int)STEP_RENAME == (int)OPERATION_RENAME,
               "file steps are in the order of their operations");

const char *step_name(enum step_kind kind)
{
    return step_types[kind].name;
}

static bool find_kind(const struct yaml *name, enum step_kind *kind, struct error *error)
{
    struct suggestion suggestion = {.typed = name->text};
    for (*kind = 0; *kind < STEP_OWN; (*kind)++) {
        if (strcmp(step_name(*kind), name->text) == 0)
            return true;
    }
    for (enum step_kind other = 0; other < STEP_OWN; other++)
        suggest_offer(&suggestion, step_name(other));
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

static bool parse_fields(struct step *step, const struct yaml *map,
                         const struct step_context *context, struct error *error)
{
    const struct step_type *type = &step_types[step->kind];
    const char *keys[STEP_MAX_FIELDS + 1] = {0};
    FIELD_EACH (field, type)
        keys[field - type->fields] = field->key;
    if (!yaml_check_keys(map, type->name, keys, error))
        return false;
    if (step_is_operation(step))
        step->operation.kind = (enum operation_kind)step->kind;
    FIELD_EACH (field, type) {
        if (!field_parse(field, step, map, context, error))
            return false;
    }
    return !type->validate || type->validate(step, map, error);
}

bool step_fits_topology(const struct step *step, const struct topology *topology,
                        struct error *error)
{
    if (step->kind == STEP_SYNC && !topology_has_edge(topology, step->peer, step->node))
        return position_error(step->position, error, "sync: no edge leads from %s to %s",
                              topology->names[step->peer], topology->names[step->node]);
    if (step->kind == STEP_SYNC && (step->only || step->count) &&
        topology_option(topology, "sync") != SYNC_MANUAL)
        return position_error(step->position, error,
                              "sync: 'only' and 'records' need the topology's option sync: manual");
    return link_choice_fits(&step->links, topology) ||
           position_error(step->position, error, "%s: the topology has no edge between these nodes",
                          step_name(step->kind));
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
    if (!find_kind(is_map ? tree->items[0].key : tree, &step->kind, error))
        return false;
    if (tree->count > 1)
        return position_error(tree->items[1].key->position, error,
                              "a step has one name; indent this key under '%s', or put a dash "
                              "before it to start another step",
                              step_name(step->kind));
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

struct yaml *step_to_yaml(const struct step *step, const struct topology *topology,
                          struct arena *arena)
{
    const struct step_type *type = &step_types[step->kind];
    struct yaml *arguments = yaml_new(arena, YAML_MAP);
    FIELD_EACH (field, type)
        field_write(field, step, topology, arguments, arena);
    if (arguments->count == 0)
        return yaml_new_text(arena, type->name);
    /* `kill: a` explains itself, but `converge: 10s` is clearer with its key. */
    const struct field *first = &type->fields[0];
    if (type->has_short_form && arguments->count == 1 &&
        (first->required || first->type == FIELD_NODES))
        arguments = arguments->items[0].value;
    struct yaml *map = yaml_new(arena, YAML_MAP);
    yaml_put(arena, map, type->name, arguments);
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

void step_help(struct buffer *to)
{
    buffer_append_text(to, "Steps, with their keys (those in brackets may be left out):\n");
    for (const struct step_type *type = step_types; type < step_types + STEP_OWN; type++) {
        buffer_printf(to, "  %-10s %s\n", type->name, type->help);
        if (type->has_short_form && type->fields[0].type == FIELD_NODE && !type->fields[1].key)
            continue;
        size_t line_start = to->size;
        buffer_printf(to, "%14s", "");
        FIELD_EACH (field, type) {
            if (to->size - line_start > 80) {
                line_start = to->size;
                buffer_printf(to, "\n%14s", "");
            }
            buffer_printf(to, field->required ? " %s" : " [%s]", field->key);
        }
        buffer_append_text(to, "\n");
    }
}
