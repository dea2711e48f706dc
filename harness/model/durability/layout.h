/* Which node holds which block, and what the failure of a node destroys. It knows nothing of time
 * or chance.
 *
 * A chunk with no copy stays alive while one of its groups can be decoded, if need be with chunks
 * that other groups give back first. A group that cannot be decoded is dissolved at once. So every
 * group that exists can be rebuilt. */
#pragma once

#include "base/array.h"
#include "harness/model/durability/index_set.h"
#include "harness/model/durability/settings.h"

enum durability_state {
    DURABILITY_INCOMPLETE, /* it lacks both copies and groups */
    DURABILITY_COPIES_DONE,
    DURABILITY_REDUNDANCY_DONE,
    DURABILITY_ALL_DONE,
    DURABILITY_RECONSTRUCTING, /* it has no copy, but a group can give it back */
    DURABILITY_DEAD,
    DURABILITY_STATE_COUNT,
};

enum durability_blocks {
    DURABILITY_DATA_BLOCKS,
    DURABILITY_PARITY_BLOCKS,
    DURABILITY_ALL_BLOCKS,
    DURABILITY_BLOCK_KINDS,
};

struct layout_chunk {
    uint8_t copy_count, group_count;
};

/* A lost parity is rebuilt where it was, so it keeps its node. */
struct layout_parity {
    uint32_t node;
    bool is_lost;
};

struct layout_node {
    ARRAY(uint32_t) chunks, parities; /* the latter index the layout's, lost ones too */
    uint64_t peaks[DURABILITY_BLOCK_KINDS];
};

struct durability_layout {
    struct durability_settings settings;
    struct arena arena;
    struct layout_node *nodes;
    uint64_t *loads, *data_loads; /* by node, in blocks */
    struct layout_chunk *chunks;
    uint32_t *holders, *memberships; /* k nodes and p groups for each chunk */
    uint32_t group_bound;
    uint32_t *members;              /* g chunks for each group */
    struct layout_parity *parities; /* h for each group */
    uint8_t *missing_counts;        /* by group */
    /* Of chunks. One with no copy lacks nothing but a rebuild. */
    struct index_set alive, lacking_copies, lacking_groups;
    /* Of groups: the numbers not in use, those that miss a block, and those that miss over h. */
    struct index_set spare, damaged, dependent;
    struct index_set unproven; /* empty between calls */
};

/* All chunks are alive, and each must get a copy before a node fails. */
struct durability_layout *layout_new(const struct durability_settings *settings);
void layout_free(struct durability_layout *layout);

void layout_add_copy(struct durability_layout *layout, uint32_t chunk, uint32_t node);
/* The copy in that place among the chunk's holders goes to another node. */
void layout_move_copy(struct durability_layout *layout, uint32_t chunk, unsigned place,
                      uint32_t node);
/* Of g chunks that each have a copy and lack a group, with parities on h nodes. */
void layout_add_group(struct durability_layout *layout, const uint32_t *chunks,
                      const uint32_t *nodes);
void layout_restore_parities(struct durability_layout *layout, uint32_t group);
/* The node loses all that it holds, and goes on empty. */
void layout_fail_node(struct durability_layout *layout, uint32_t node);

enum durability_state layout_state(const struct durability_layout *layout, uint32_t chunk);

static inline uint32_t *layout_holders(const struct durability_layout *layout, uint32_t chunk)
{
    return &layout->holders[(size_t)chunk * layout->settings.copies];
}

static inline uint32_t *layout_groups(const struct durability_layout *layout, uint32_t chunk)
{
    return &layout->memberships[(size_t)chunk * layout->settings.groups];
}

static inline uint32_t *layout_members(const struct durability_layout *layout, uint32_t group)
{
    return &layout->members[(size_t)group * layout->settings.group_size];
}

static inline struct layout_parity *layout_parities(const struct durability_layout *layout,
                                                    uint32_t group)
{
    return &layout->parities[(size_t)group * layout->settings.parity];
}
