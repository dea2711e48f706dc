#include "harness/model/durability/layout.h"

#include <assert.h>

struct durability_layout *layout_new(const struct durability_settings *settings)
{
    struct durability_layout *layout = NEW(NULL, struct durability_layout);
    struct arena *arena = &layout->arena;
    size_t nodes = settings->nodes, chunks = settings->chunks;
    size_t groups = settings->groups ? chunks * settings->groups / settings->group_size : 0;
    arena_init(arena, NULL);
    layout->settings = *settings;
    layout->nodes = arena_new(arena, nodes, sizeof *layout->nodes);
    layout->loads = arena_new(arena, nodes, sizeof *layout->loads);
    layout->data_loads = arena_new(arena, nodes, sizeof *layout->data_loads);
    layout->chunks = arena_new(arena, chunks, sizeof *layout->chunks);
    layout->holders = arena_new(arena, chunks * settings->copies, sizeof *layout->holders);
    layout->memberships = arena_new(arena, chunks * settings->groups, sizeof *layout->memberships);
    layout->group_bound = (uint32_t)groups;
    layout->members = arena_new(arena, groups * settings->group_size, sizeof *layout->members);
    layout->parities = arena_new(arena, groups * settings->parity, sizeof *layout->parities);
    layout->missing_counts = arena_new(arena, groups, sizeof *layout->missing_counts);
    layout->alive = index_set_new(arena, chunks);
    layout->lacking_copies = index_set_new(arena, chunks);
    layout->lacking_groups = index_set_new(arena, chunks);
    layout->spare = index_set_new(arena, groups);
    layout->damaged = index_set_new(arena, groups);
    layout->dependent = index_set_new(arena, groups);
    layout->unproven = index_set_new(arena, groups);
    for (uint32_t chunk = 0; chunk < chunks; chunk++)
        index_set_put(&layout->alive, chunk, true);
    for (uint32_t group = 0; group < groups; group++)
        index_set_put(&layout->spare, group, true);
    return layout;
}

void layout_free(struct durability_layout *layout)
{
    for (uint32_t node = 0; node < layout->settings.nodes; node++) {
        ARRAY_FREE(NULL, &layout->nodes[node].chunks);
        ARRAY_FREE(NULL, &layout->nodes[node].parities);
    }
    arena_clear(&layout->arena);
    memory_free(NULL, layout);
}

/* Moves the last of `count` numbers over `unwanted`, which must be among them. */
static void drop_number(uint32_t *numbers, size_t count, uint32_t unwanted)
{
    size_t at = 0;
    while (numbers[at] != unwanted)
        at++;
    numbers[at] = numbers[count - 1];
}

static void classify_chunk(struct durability_layout *layout, uint32_t chunk)
{
    struct layout_chunk counts = layout->chunks[chunk];
    bool has_copy = counts.copy_count > 0;
    index_set_put(&layout->lacking_copies, chunk,
                  has_copy && counts.copy_count < layout->settings.copies);
    index_set_put(&layout->lacking_groups, chunk,
                  has_copy && counts.group_count < layout->settings.groups);
    if (!has_copy && counts.group_count == 0)
        index_set_put(&layout->alive, chunk, false);
}

static void change_missing(struct durability_layout *layout, uint32_t group, int change)
{
    unsigned missing = (unsigned)(layout->missing_counts[group] + change);
    layout->missing_counts[group] = (uint8_t)missing;
    index_set_put(&layout->damaged, group, missing > 0);
    index_set_put(&layout->dependent, group, missing > layout->settings.parity);
}

static void change_missing_in_groups(struct durability_layout *layout, uint32_t chunk, int change)
{
    for (unsigned i = 0; i < layout->chunks[chunk].group_count; i++)
        change_missing(layout, layout_groups(layout, chunk)[i], change);
}

static void add_block(struct durability_layout *layout, uint32_t node, bool is_data)
{
    uint64_t all = ++layout->loads[node], data = layout->data_loads[node] += is_data;
    uint64_t *peaks = layout->nodes[node].peaks;
    peaks[DURABILITY_DATA_BLOCKS] = MAX(peaks[DURABILITY_DATA_BLOCKS], data);
    peaks[DURABILITY_PARITY_BLOCKS] = MAX(peaks[DURABILITY_PARITY_BLOCKS], all - data);
    peaks[DURABILITY_ALL_BLOCKS] = MAX(peaks[DURABILITY_ALL_BLOCKS], all);
}

void layout_add_copy(struct durability_layout *layout, uint32_t chunk, uint32_t node)
{
    struct layout_chunk *counts = &layout->chunks[chunk];
    assert(counts->copy_count < layout->settings.copies);
    if (counts->copy_count == 0)
        change_missing_in_groups(layout, chunk, -1);
    layout_holders(layout, chunk)[counts->copy_count++] = node;
    *ARRAY_ADD(NULL, &layout->nodes[node].chunks) = chunk;
    add_block(layout, node, true);
    classify_chunk(layout, chunk);
}

void layout_move_copy(struct durability_layout *layout, uint32_t chunk, unsigned place,
                      uint32_t node)
{
    uint32_t from = layout_holders(layout, chunk)[place];
    drop_number(layout->nodes[from].chunks.items, layout->nodes[from].chunks.count--, chunk);
    layout->loads[from]--;
    layout->data_loads[from]--;
    layout_holders(layout, chunk)[place] = node;
    *ARRAY_ADD(NULL, &layout->nodes[node].chunks) = chunk;
    add_block(layout, node, true);
}

void layout_add_group(struct durability_layout *layout, const uint32_t *chunks,
                      const uint32_t *nodes)
{
    assert(layout->spare.count > 0);
    uint32_t group = layout->spare.members[layout->spare.count - 1];
    index_set_put(&layout->spare, group, false);
    for (uint32_t i = 0; i < layout->settings.group_size; i++) {
        assert(index_set_has(&layout->lacking_groups, chunks[i]));
        layout_members(layout, group)[i] = chunks[i];
        layout_groups(layout, chunks[i])[layout->chunks[chunks[i]].group_count++] = group;
        classify_chunk(layout, chunks[i]);
    }
    for (uint32_t i = 0; i < layout->settings.parity; i++) {
        layout_parities(layout, group)[i] = (struct layout_parity){nodes[i], false};
        *ARRAY_ADD(NULL, &layout->nodes[nodes[i]].parities) = group * layout->settings.parity + i;
        add_block(layout, nodes[i], false);
    }
}

void layout_restore_parities(struct durability_layout *layout, uint32_t group)
{
    struct layout_parity *parities = layout_parities(layout, group);
    for (uint32_t i = 0; i < layout->settings.parity; i++) {
        if (!parities[i].is_lost)
            continue;
        parities[i].is_lost = false;
        add_block(layout, parities[i].node, false);
        change_missing(layout, group, -1);
    }
}

static void dissolve_group(struct durability_layout *layout, uint32_t group)
{
    for (uint32_t i = 0; i < layout->settings.group_size; i++) {
        uint32_t chunk = layout_members(layout, group)[i];
        drop_number(layout_groups(layout, chunk), layout->chunks[chunk].group_count--, group);
        classify_chunk(layout, chunk);
    }
    for (uint32_t i = 0; i < layout->settings.parity; i++) {
        struct layout_parity parity = layout_parities(layout, group)[i];
        struct layout_node *node = &layout->nodes[parity.node];
        drop_number(node->parities.items, node->parities.count--,
                    group * layout->settings.parity + i);
        layout->loads[parity.node] -= !parity.is_lost;
    }
    change_missing(layout, group, -layout->missing_counts[group]);
    index_set_put(&layout->spare, group, true);
}

static bool has_proven_group(const struct durability_layout *layout, uint32_t chunk)
{
    for (unsigned i = 0; i < layout->chunks[chunk].group_count; i++)
        if (!index_set_has(&layout->unproven, layout_groups(layout, chunk)[i]))
            return true;
    return false;
}

static bool decodes_with_help(const struct durability_layout *layout, uint32_t group)
{
    unsigned missing = layout->missing_counts[group];
    for (uint32_t i = 0; i < layout->settings.group_size; i++) {
        uint32_t chunk = layout_members(layout, group)[i];
        missing -= layout->chunks[chunk].copy_count == 0 && has_proven_group(layout, chunk);
    }
    return missing <= layout->settings.parity;
}

/* The proof starts from the groups that need no help, so two cannot vouch for each other. */
static void dissolve_hopeless_groups(struct durability_layout *layout)
{
    struct index_set *unproven = &layout->unproven;
    for (uint32_t i = 0; i < layout->dependent.count; i++)
        index_set_put(unproven, layout->dependent.members[i], true);
    for (uint32_t before = 0; unproven->count != before;) {
        before = unproven->count;
        for (uint32_t i = before; i-- > 0;)
            if (decodes_with_help(layout, unproven->members[i]))
                index_set_put(unproven, unproven->members[i], false);
    }
    while (unproven->count > 0) {
        dissolve_group(layout, unproven->members[0]);
        index_set_put(unproven, unproven->members[0], false);
    }
}

void layout_fail_node(struct durability_layout *layout, uint32_t node)
{
    struct layout_node *failed = &layout->nodes[node];
    ARRAY_EACH (chunk, &failed->chunks) {
        drop_number(layout_holders(layout, *chunk), layout->chunks[*chunk].copy_count--, node);
        if (layout->chunks[*chunk].copy_count == 0)
            change_missing_in_groups(layout, *chunk, 1);
        classify_chunk(layout, *chunk);
    }
    ARRAY_EACH (index, &failed->parities) {
        if (!layout->parities[*index].is_lost)
            change_missing(layout, *index / layout->settings.parity, 1);
        layout->parities[*index].is_lost = true;
    }
    failed->chunks.count = 0;
    layout->loads[node] = layout->data_loads[node] = 0;
    dissolve_hopeless_groups(layout);
}

enum durability_state layout_state(const struct durability_layout *layout, uint32_t chunk)
{
    struct layout_chunk counts = layout->chunks[chunk];
    if (counts.copy_count == 0)
        return counts.group_count ? DURABILITY_RECONSTRUCTING : DURABILITY_DEAD;
    bool has_groups = counts.group_count == layout->settings.groups;
    if (counts.copy_count == layout->settings.copies)
        return has_groups ? DURABILITY_ALL_DONE : DURABILITY_COPIES_DONE;
    return has_groups ? DURABILITY_REDUNDANCY_DONE : DURABILITY_INCOMPLETE;
}
