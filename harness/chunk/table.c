#include "harness/chunk/table.h"

#include "harness/chunk/checks.h"
#include "harness/chunk/content.h"
#include "harness/chunk/exploration.h"
#include "harness/chunk/figures.h"
#include "harness/chunk/roles.h"
#include "harness/chunk/siege.h"
#include "harness/chunk/starter.h"
#include "harness/chunk/stripes/stripes_step.h"
#include "harness/chunk/survival/attrition.h"
#include "node/chunk/chunk.h"

/* Files of a few chunks, unless those are large. */
static void choose_load(const struct topology *topology, bool for_stress, struct load *load)
{
    uint64_t unit = MIN((uint64_t)topology->options[CHUNK_SIZE], 64 * KIB);
    load->sizes.value = MIN(load->sizes.value, unit);
    load->offsets = (struct distribution){DISTRIBUTION_UNIFORM, .most = 3 * unit};
    if (!for_stress)
        return;
    load->mix = (struct mix){
        {[MIX_WRITE] = 3, [MIX_PATCH] = 3, [MIX_APPEND] = 4, [MIX_READ] = 6, [MIX_DELETE] = 1}};
    /* One in five is more than a chunk: a write of several, or a record that must be refused. */
    load->sizes = (struct distribution){DISTRIBUTION_LOG_NORMAL, .value = (unit + 1) / 2,
                                        .most = 4 * unit, .shape = 0.8};
    if (topology->options[CHUNK_GROUPS]) /* which need more chunks than a few files have */
        load->keys.most *= 2;
}

/* The master's database is the only copy of the namespace, and a client stores nothing. */
static uint32_t spared_faults(const struct topology *topology, size_t node)
{
    return chunk_is_server(topology, node)
               ? 0
               : FAULT_BIT(FAULT_WIPE) | FAULT_BIT(FAULT_RESTORE) | FAULT_BIT(FAULT_CORRUPT);
}

static const struct own_step *const own_steps[] = {&stripes_step, &attrition_step};

const struct protocol chunk_protocol = {
    .core = &chunk_core,
    .starter = chunk_starter,
    .wiring = WIRING_DERIVED,
    .complete_topology = chunk_complete_topology,
    .steps = GENERAL_STEPS | CALL_STEPS,
    .has_offsets = true,
    .takes_calls = chunk_is_client,
    .own_steps = own_steps,
    .own_step_count = COUNT_OF(own_steps),
    .find_content = chunk_find_content,
    .choose_load = choose_load,
    .vary_stress = chunk_vary_stress,
    .usual_faults = COMMON_FAULTS & ~FAULT_BIT(FAULT_RESTORE),
    .spared_faults = spared_faults,
    .collects_at_end = true,
    .checks = chunk_checks,
    .check_count = CHUNK_CHECK_COUNT,
    .explore_form = &chunk_explore_form,
    .new_exploration = chunk_exploration_new,
    .add_figures = chunk_add_figures,
    .add_sections = chunk_add_sections,
};
