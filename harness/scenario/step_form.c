#include "harness/scenario/step_form.h"

#include "harness/scenario/distribution_field.h"
#include "harness/scenario/own_step.h"
#include "harness/scenario/step_table.h"

static const struct form by_the_seed = {FORM_WORD, .words = (const char *const[]){"random", NULL}};

static const struct form *build_mix(const struct protocol *protocol, struct arena *arena)
{
    struct key_list weights = {0};
    for (enum mix_kind kind = 0; kind < MIX_KIND_COUNT; kind++) {
        if (protocol->core->has_folder || step_can_mix(protocol, kind))
            key_list_add(&weights, (struct key)KEY(mix_names[kind], &form_number, "its weight"),
                         arena);
    }
    const struct form *name = form_keep(WORD_OF(key_table_names(weights.items, arena)), arena);
    return form_keep(
        EITHER(&by_the_seed, form_keep(SOME_OF(name), arena), key_list_form(&weights, arena)),
        arena);
}

/* Those that stand for a link's keys are in its table. */
static const struct form *const forms_by_type[FIELD_LINKS] = {
    [FIELD_NODE] = &form_node,
    [FIELD_NODES] = &form_nodes,
    [FIELD_GROUPS] = FORM(LIST, .item = &form_nodes, .least = 1),
    [FIELD_STEPS] = &step_list_form,
    [FIELD_TEXT] = &form_text,
    [FIELD_PATH] = &form_path,
    [FIELD_SUBTREE] = &form_path,
    [FIELD_DIRECTORY] = &form_text,
    [FIELD_BYTES] = &form_text,
    [FIELD_FLAG] = &form_truth,
    [FIELD_NEGATION] = &form_truth,
    [FIELD_DATABASE] = WORD_OF(wiped_part_names),
    [FIELD_DAMAGE] = WORD_OF(damage_names),
    [FIELD_COUNT] = &form_count,
    [FIELD_SIZE] = &form_size,
    [FIELD_MODE] = &form_mode,
    [FIELD_RATE] = &form_number,
    [FIELD_DURATION] = &form_duration,
    [FIELD_PERIOD] = &form_duration,
    [FIELD_OFFSET] = &form_offset,
    [FIELD_MIX] = BUILT_BY(build_mix),
    [FIELD_FAULTS] = EITHER(
        &by_the_seed, SOME_OF(FORM(WORD, .words = fault_names, .word_count = FAULT_KIND_COUNT))),
    [FIELD_ARRIVALS] = WORD_OF(arrivals_names),
    [FIELD_DISK_STATE] = WORD_OF(disk_state_names),
    [FIELD_TRAP] = WORD_OF(&trap_names[TRAP_KILL]),
    [FIELD_SIZES] = &distribution_of_sizes_form,
    [FIELD_KEYS] = &distribution_of_keys_form,
    [FIELD_MAYBE_FLAG] = &form_truth,
    [FIELD_MAYBE_COUNT] = &form_count,
    [FIELD_MAYBE_SIZE] = &form_size,
    [FIELD_MAYBE_MODE] = &form_mode,
    [FIELD_MAYBE_DURATION] = &form_duration,
    [FIELD_CONTENT_SIZE] = &form_size,
    [FIELD_CONTENT_SEED] = &form_count,
    [FIELD_CONTENT_OFFSET] = &form_size,
};

static struct key_list keys_of(enum step_kind kind, const struct protocol *protocol,
                               struct arena *arena)
{
    struct key_list keys = {0};
    FIELD_EACH (field, &step_types[kind]) {
        if (field->type >= FIELD_LINKS)
            key_list_add(&keys, *key_table_find(link_keys, field->key), arena);
        else if (field_is_supported(field, protocol))
            key_list_add(&keys,
                         (struct key){field->key, forms_by_type[field->type], field->help,
                                      .required = field->required},
                         arena);
    }
    if (kind == STEP_EXPECT && protocol->own_expectation)
        key_list_add_all(&keys, protocol->own_expectation->keys.table, arena);
    return keys;
}

static bool may_be_bare(enum step_kind kind)
{
    const struct step_type *type = &step_types[kind];
    FIELD_EACH (field, type) {
        if (field->required)
            return false;
    }
    struct error unused;
    return !type->validate ||
           type->validate(&(struct step){.kind = kind}, &(struct yaml){.kind = YAML_MAP}, &unused);
}

const struct form *step_arguments_form(enum step_kind kind, const struct protocol *protocol,
                                       struct arena *arena)
{
    struct key_list keys = keys_of(kind, protocol, arena);
    bool is_optional = may_be_bare(kind);
    const struct form *parts[4] = {
        form_keep(FORM(MAP, .keys = keys.items, .least = !is_optional), arena)};
    size_t count = 1;
    if (step_types[kind].has_short_form && keys.count > 0)
        parts[count++] = keys.items[0].form;
    if (is_optional)
        parts[count++] = &form_nothing;
    const char *name = arena_printf(arena, "%s-step", step_name(kind));
    return form_keep(FORM(EITHER, .name = name, .parts = parts), arena);
}

static const struct form *build_step(const struct protocol *protocol, struct arena *arena)
{
    struct key_list steps = {0};
    const char **words = arena_new(arena, STEP_OWN + 1, sizeof *words);
    const char **helps = arena_new(arena, STEP_OWN, sizeof *helps);
    size_t bare_count = 0;
    for (enum step_kind kind = 0; kind < STEP_OWN; kind++) {
        const struct step_type *type = &step_types[kind];
        if (!(protocol->steps & STEP_BIT(kind)))
            continue;
        const struct form *form = step_arguments_form(kind, protocol, arena);
        key_list_add(&steps, (struct key)KEY(type->name, form, type->help), arena);
        if (may_be_bare(kind)) {
            words[bare_count] = type->name;
            helps[bare_count++] = type->help;
        }
    }
    for (size_t i = 0; i < protocol->own_step_count; i++) {
        const struct own_step *own = protocol->own_steps[i];
        struct key_list keys = keys_of(STEP_OWN, protocol, arena);
        key_list_add_all(&keys, own->keys.table, arena);
        key_list_add(&steps, (struct key)KEY(own->name, key_list_form(&keys, arena), own->help),
                     arena);
    }
    return form_keep(EITHER(form_keep(FORM(MAP, .keys = steps.items, .least = 1, .most = 1), arena),
                            form_keep(FORM(WORD, .words = words, .word_helps = helps), arena),
                            &step_list_form),
                     arena);
}

const struct form step_list_form = {FORM_LIST, "steps", .item = BUILT_BY(build_step)};
