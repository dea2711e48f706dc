#include "harness/model/durability/repair.h"

#include "node/store/erasure.h"

/* For each member of a new group. It bounds the work where millions wait and few fit together. */
#define MOST_CANDIDATES 1024

struct model_repairer repairer_new(struct durability_layout *layout, struct random *random)
{
    const struct durability_settings *settings = &layout->settings;
    size_t group_nodes = (size_t)settings->group_size * settings->copies + settings->parity;
    uint32_t *excluded = arena_new(
        &layout->arena, settings->copies + settings->groups * group_nodes, sizeof *excluded);
    struct placement_request request = {.policy = settings->placement,
                                        .node_count = settings->nodes,
                                        .loads = layout->loads,
                                        .excluded = excluded};
    struct model_repairer repairer = {layout, random, request, request, excluded, 0, false};
    /* Parities neither count against a node's capacity nor are refused by it. */
    repairer.for_data.capacity = durability_capacity(settings);
    repairer.for_data.used = layout->data_loads;
    return repairer;
}

static void exclude_holders(struct model_repairer *repairer, uint32_t chunk)
{
    const uint32_t *holders = layout_holders(repairer->layout, chunk);
    uint32_t *to = repairer->excluded + repairer->excluded_count;
    unsigned count = repairer->layout->chunks[chunk].copy_count;
    for (unsigned i = 0; i < count; i++)
        to[i] = holders[i];
    repairer->excluded_count += count;
}

static void exclude_group(struct model_repairer *repairer, uint32_t group)
{
    const struct durability_layout *layout = repairer->layout;
    for (uint32_t i = 0; i < layout->settings.group_size; i++)
        exclude_holders(repairer, layout_members(layout, group)[i]);
    for (uint32_t i = 0; i < layout->settings.parity; i++)
        repairer->excluded[repairer->excluded_count++] = layout_parities(layout, group)[i].node;
}

bool repair_copy(struct model_repairer *repairer, uint32_t chunk)
{
    struct durability_layout *layout = repairer->layout;
    unsigned group_count = layout->chunks[chunk].group_count;
    repairer->excluded_count = 0;
    if (group_count == 0)
        exclude_holders(repairer, chunk);
    for (unsigned i = 0; i < group_count; i++)
        exclude_group(repairer, layout_groups(layout, chunk)[i]);
    repairer->for_data.excluded_count = repairer->excluded_count;
    uint32_t node;
    if (!placement_pick(&repairer->for_data, repairer->random, &node))
        return false;
    layout_add_copy(layout, chunk, node);
    return true;
}

/* A chunk that is in the new group already is never apart from it. */
static bool is_apart(struct model_repairer *repairer, uint32_t chunk)
{
    const uint32_t *holders = layout_holders(repairer->layout, chunk);
    repairer->for_parity.excluded_count = repairer->excluded_count;
    for (unsigned i = 0; i < repairer->layout->chunks[chunk].copy_count; i++)
        if (!placement_is_eligible(&repairer->for_parity, holders[i]))
            return false;
    return true;
}

static bool move_apart(struct model_repairer *repairer, uint32_t chunk)
{
    struct durability_layout *layout = repairer->layout;
    size_t taken_count = repairer->for_parity.excluded_count = repairer->excluded_count;
    for (unsigned i = 0; i < layout->chunks[chunk].copy_count; i++) {
        if (placement_is_eligible(&repairer->for_parity, layout_holders(layout, chunk)[i]))
            continue;
        exclude_holders(repairer, chunk);
        repairer->for_data.excluded_count = repairer->excluded_count;
        repairer->excluded_count = taken_count;
        uint32_t node;
        if (!placement_pick(&repairer->for_data, repairer->random, &node))
            return false;
        layout_move_copy(layout, chunk, i, node);
    }
    return true;
}

static bool may_move(const struct model_repairer *repairer, const uint32_t *members, uint32_t count)
{
    if (!repairer->moves_copies || repairer->layout->chunks[members[count]].group_count)
        return false;
    for (uint32_t i = 0; i < count; i++)
        if (members[i] == members[count])
            return false;
    return true;
}

/* Adds one to the first `count` members. */
static bool find_partner(struct model_repairer *repairer, uint32_t *members, uint32_t count)
{
    uint32_t *partner = &members[count];
    const struct index_set *waiting = &repairer->layout->lacking_groups;
    uint64_t first = random_below(repairer->random, waiting->count);
    for (uint32_t i = 0; i < MIN(waiting->count, MOST_CANDIDATES); i++) {
        *partner = waiting->members[(first + i) % waiting->count];
        if (is_apart(repairer, *partner) ||
            (may_move(repairer, members, count) && move_apart(repairer, *partner)))
            return true;
    }
    return false;
}

bool repair_form_group(struct model_repairer *repairer, uint32_t chunk)
{
    const struct durability_settings *settings = &repairer->layout->settings;
    uint32_t members[ERASURE_BLOCKS_MAX] = {chunk};
    repairer->excluded_count = 0;
    exclude_holders(repairer, chunk);
    for (uint32_t i = 1; i < settings->group_size; i++) {
        if (!find_partner(repairer, members, i))
            return false;
        exclude_holders(repairer, members[i]);
    }
    uint32_t *parity_nodes = repairer->excluded + repairer->excluded_count;
    for (uint32_t i = 0; i < settings->parity; i++) {
        repairer->for_parity.excluded_count = repairer->excluded_count + i;
        if (!placement_pick(&repairer->for_parity, repairer->random, &parity_nodes[i]))
            return false;
    }
    layout_add_group(repairer->layout, members, parity_nodes);
    return true;
}

void repair_rebuild(struct model_repairer *repairer, uint32_t group)
{
    struct durability_layout *layout = repairer->layout;
    layout_restore_parities(layout, group);
    for (uint32_t i = 0; i < layout->settings.group_size && layout->missing_counts[group]; i++) {
        uint32_t chunk = layout_members(layout, group)[i];
        if (layout->chunks[chunk].copy_count == 0)
            repair_copy(repairer, chunk);
    }
}

void repair_populate(struct model_repairer *repairer)
{
    struct durability_layout *layout = repairer->layout;
    const struct durability_settings *settings = &layout->settings;
    for (uint32_t chunk = 0; chunk < settings->chunks; chunk++)
        layout_add_copy(layout, chunk, chunk % settings->nodes);
    if (settings->start != DURABILITY_START_PROTECTED)
        return;
    /* Groups come first, since single copies fit together most easily. */
    for (uint32_t round = 0; round < settings->groups; round++)
        for (uint32_t chunk = 0; chunk < settings->chunks; chunk++)
            if (index_set_has(&layout->lacking_groups, chunk))
                repair_form_group(repairer, chunk);
    for (uint32_t round = 1; round < settings->copies; round++)
        for (uint32_t chunk = 0; chunk < settings->chunks; chunk++)
            repair_copy(repairer, chunk);
}
