#include "harness/scenario/mentions.h"

#include <string.h>

#include "harness/scenario/step_table.h"

static void add_words(struct mentions *mentions, const struct yaml *tree, struct arena *arena)
{
    if (tree && tree->kind == YAML_TEXT)
        *ARRAY_ADD(&arena->allocator, mentions) = tree;
    for (size_t i = 0; tree && tree->kind == YAML_LIST && i < tree->count; i++)
        add_words(mentions, tree->items[i].value, arena);
}

static void add_link(struct mentions *mentions, const struct yaml *map, struct arena *arena)
{
    static const char *const keys[] = {LINK_CHOICE_KEYS};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        add_words(mentions, yaml_get(map, keys[i]), arena);
}

void mentions_in_links(struct mentions *mentions, const struct yaml *links, struct arena *arena)
{
    for (size_t i = 0; links && i < links->count; i++)
        add_link(mentions, links->items[i].value, arena);
}

static void add_step(struct mentions *mentions, const struct yaml_item *step, struct arena *arena)
{
    const struct step_type *type = step_types;
    while (type < &step_types[STEP_OWN] && strcmp(type->name, step->key->text) != 0)
        type++;
    bool is_short = step->value->kind != YAML_MAP;
    FIELD_EACH (field, type) {
        const struct yaml *value = is_short ? step->value : yaml_get(step->value, field->key);
        if (field->type == FIELD_STEPS)
            mentions_in_steps(mentions, value, arena);
        else if (field->type == FIELD_LINKS && !is_short)
            add_link(mentions, step->value, arena);
        else if (field->type == FIELD_NODE || field->type == FIELD_NODES ||
                 field->type == FIELD_GROUPS || field->type == FIELD_LINKS)
            add_words(mentions, value, arena);
        if (is_short)
            break;
    }
}

void mentions_in_steps(struct mentions *mentions, const struct yaml *steps, struct arena *arena)
{
    if (steps && steps->kind == YAML_MAP && steps->count > 0)
        add_step(mentions, &steps->items[0], arena);
    for (size_t i = 0; steps && steps->kind == YAML_LIST && i < steps->count; i++)
        mentions_in_steps(mentions, steps->items[i].value, arena);
}
