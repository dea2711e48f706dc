#include "harness/cache/table.h"

#include <string.h>

#include "harness/cache/actor/actor_step.h"
#include "harness/cache/checks.h"
#include "harness/cache/content.h"
#include "harness/cache/exploration.h"
#include "harness/cache/figures.h"
#include "harness/cache/notes.h"
#include "harness/cache/starter.h"
#include "node/cache/cache.h"

#define LOSSES (FAULT_BIT(FAULT_WIPE) | FAULT_BIT(FAULT_RESTORE) | FAULT_BIT(FAULT_CORRUPT))

static bool is_actor(const struct topology *topology, size_t node)
{
    return topology->node_options[node][CACHE_ROLE] == ROLE_ACTOR;
}

static bool check_node_options(const struct topology *topology, size_t node, struct error *error)
{
    int64_t role = topology->node_options[node][CACHE_ROLE];
    for (size_t option = CACHE_POLICY; option <= CACHE_FRAMES; option++) {
        struct error unused;
        const struct option_spec *spec = &cache_node_options[option];
        int64_t usual = 0;
        option_parse(spec, spec->default_text, &usual, &unused);
        bool applies = role == ROLE_CACHE || (option == CACHE_FRAMES && role == ROLE_ACTOR);
        if (!applies && topology->node_options[node][option] != usual)
            return position_error(topology->settings[node].named_at, error,
                                  "%s has role: %s, to which '%s' means nothing",
                                  topology->names[node],
                                  cache_node_options[CACHE_ROLE].choices[role], spec->name);
    }
    return true;
}

static bool complete_topology(struct topology *topology, const struct topology_source *source,
                              struct error *error)
{
    for (size_t node = 0; node < topology->node_count; node++) {
        if (!check_node_options(topology, node, error))
            return false;
    }
    struct hierarchy hierarchy = cache_hierarchy(
        &(struct history_setup){.names = topology->names,
                                .node_count = topology->node_count,
                                .node_options = (const int64_t *const *)topology->node_options,
                                .buses = topology->buses,
                                .bus_count = topology->bus_count},
        source->arena);
    size_t culprit;
    if (hierarchy_check(&hierarchy, &culprit, error))
        return true;
    struct position position = topology->settings[culprit].named_at;
    return position_blame(position.file ? position : topology_blame(source, NULL), error);
}

static bool accepts_step(const struct step *step, const struct topology *topology,
                         struct error *error)
{
    (void)topology;
    const char *key = step_is_operation(step)     ? step->operation.path
                      : step->kind == STEP_EXPECT ? step->expect.path
                                                  : NULL;
    if (key && strlen(key) > CACHE_MAX_KEY_BYTES)
        return position_error(step->position, error, "a key has at most %d bytes",
                              CACHE_MAX_KEY_BYTES);
    if (step->kind == STEP_WRITE &&
        MAX(step->operation.size, step->operation.text.size) > CACHE_MAX_VALUE_BYTES)
        return position_error(step->position, error, "a value has at most 1MiB");
    return true;
}

/* Few keys and small values, so that requests collide and caches of a few keys evict. */
static void choose_load(const struct topology *topology, bool for_stress, struct load *load)
{
    (void)topology;
    if (for_stress)
        load->sizes = (struct distribution){DISTRIBUTION_UNIFORM, .value = 8, .most = 400};
}

/* A storage and a write-back cache hold the only copy of what they have. */
static uint32_t spared_faults(const struct topology *topology, size_t node)
{
    const int64_t *options = topology->node_options[node];
    return options[CACHE_ROLE] == ROLE_STORAGE || options[CACHE_WRITE] != WRITE_THROUGH ? LOSSES
                                                                                        : 0;
}

const struct protocol cache_protocol = {
    .core = &cache_core,
    .starter = cache_starter,
    .wiring = WIRING_BUSES,
    .complete_topology = complete_topology,
    .steps = GENERAL_STEPS | (CALL_STEPS & ~STEP_BIT(STEP_APPEND)),
    .takes_calls = is_actor,
    .accepts_step = accepts_step,
    .own_steps = (const struct own_step *const[]){&actor_step},
    .own_step_count = 1,
    .find_content = cache_find_content,
    .choose_load = choose_load,
    .usual_faults = COMMON_FAULTS & ~FAULT_BIT(FAULT_CLOCK),
    .spared_faults = spared_faults,
    .checks = cache_checks,
    .check_count = CACHE_CHECK_COUNT,
    .add_figures = cache_add_figures,
    .add_sections = cache_add_sections,
    .explore_form = &cache_explore_form,
    .new_exploration = cache_exploration_new,
};
