#include "harness/scenario/form.h"

#include <string.h>

#include "base/array.h"
#include "base/yaml/access.h"
#include "node/core/option.h"

const struct form form_any = {.kind = FORM_ANY};
const struct form form_nothing = {.kind = FORM_NOTHING};
const struct form form_text = {FORM_TEXT, .name = "text"};
const struct form form_truth = {FORM_TRUTH, .name = "truth"};
const struct form form_mode = {FORM_MODE, .name = "mode"};
const struct form form_count = {FORM_COUNT, .name = "count"};
const struct form form_number = {FORM_NUMBER, .name = "number"};
const struct form form_share = {FORM_SHARE, .name = "share"};
const struct form form_duration = {FORM_DURATION, .name = "duration"};
const struct form form_offset = {FORM_OFFSET, .name = "offset"};
const struct form form_size = {FORM_SIZE, .name = "size"};
const struct form form_bandwidth = {FORM_BANDWIDTH, .name = "bandwidth"};
const struct form form_path = {FORM_TEXT, "path", "^(?!/|(.*/)?\\.\\.(/|$))",
                               .hint = "A path starts at the node's folder, and has no '..'."};
const struct form form_node = {FORM_TEXT, "node", "^[A-Za-z0-9][A-Za-z0-9_-]*$",
                               .hint = "A node's name has letters, digits, '-' and '_'."};
const struct form form_nodes = {FORM_SOME, "nodes", .item = &form_node, .least = 1};

const struct form *form_keep(const struct form *form, struct arena *arena)
{
    struct form *copy = arena_new(arena, 1, sizeof *copy);
    *copy = *form;
    if (!form->parts)
        return copy;
    ARRAY(const struct form *) parts = {0};
    for (const struct form *const *part = form->parts; *part; part++)
        *ARRAY_ADD(&arena->allocator, &parts) = *part;
    *ARRAY_ADD(&arena->allocator, &parts) = NULL;
    copy->parts = parts.items;
    return copy;
}

void key_list_add(struct key_list *list, struct key key, struct arena *arena)
{
    *ARRAY_ADD(&arena->allocator, list) = key;
    *ARRAY_ADD(&arena->allocator, list) = (struct key){0};
    list->count--;
}

void key_list_add_all(struct key_list *list, const struct key *keys, struct arena *arena)
{
    for (; keys && keys->name; keys++)
        key_list_add(list, *keys, arena);
}

static const struct form *option_form(const struct option_spec *spec, struct arena *arena)
{
    switch (spec->kind) {
    case OPTION_CHOICE:
        return form_keep(WORD_OF(spec->choices), arena);
    case OPTION_COUNT:
        return form_keep(
            FORM(COUNT, .least = (uint64_t)spec->minimum, .most = (uint64_t)spec->maximum), arena);
    default:
        return spec->kind == OPTION_SIZE ? &form_size : &form_duration;
    }
}

void key_list_add_options(struct key_list *list, const struct option_spec *specs, size_t count,
                          struct arena *arena)
{
    static const char *const words[] = {"auto", NULL};
    static const struct form automatic = {FORM_WORD, .words = words};
    for (const struct option_spec *spec = specs; count--; spec++) {
        const struct form *form = option_form(spec, arena);
        if (spec->takes_auto)
            form = form_keep(EITHER(form, &automatic), arena);
        key_list_add(list,
                     (struct key){spec->name, form, spec->help, .default_text = spec->default_text},
                     arena);
    }
}

const struct form *key_list_form(const struct key_list *list, struct arena *arena)
{
    return form_keep(MAP_OF(list->items), arena);
}

const struct key *key_table_find(const struct key *keys, const char *name)
{
    while (keys->name && strcmp(keys->name, name) != 0)
        keys++;
    return keys->name ? keys : NULL;
}

const char **key_table_names(const struct key *keys, struct arena *arena)
{
    ARRAY(const char *) names = {0};
    for (; keys && keys->name; keys++)
        *ARRAY_ADD(&arena->allocator, &names) = keys->name;
    *ARRAY_ADD(&arena->allocator, &names) = NULL;
    return names.items;
}

bool key_table_check(const struct yaml *map, const char *what, const struct key *keys,
                     struct error *error)
{
    size_t count = 0;
    while (keys[count].name)
        count++;
    const char **names = memory_new(NULL, (count + 1) * sizeof *names);
    for (size_t i = 0; i <= count; i++)
        names[i] = keys[i].name;
    bool ok = yaml_check_keys(map, what, names, error);
    memory_free(NULL, (void *)names);
    return ok;
}

bool key_table_require(const struct yaml *map, const char *what, const struct key *keys,
                       struct error *error)
{
    for (; keys->name; keys++) {
        if (keys->required && !yaml_require(map, what, keys->name, error))
            return false;
    }
    return true;
}
