/* Where a block goes. The master and the durability model both ask here, so the model predicts the
 * placement that is shipped. Nodes are numbered from 0. Nothing is kept between calls. */
#pragma once

#include "base/random.h"

enum placement_policy {
    PLACEMENT_POWER_OF_CHOICE, /* the less loaded of two eligible nodes */
    PLACEMENT_RANDOM,          /* any eligible node, each as likely */
};

/* As users write them, by policy, with NULL after the last. */
extern const char *const placement_policy_names[];

/* A node is eligible if it is up, has room, and is not excluded. */
struct placement_request {
    enum placement_policy policy;
    uint32_t node_count;
    const uint64_t *loads; /* by node, in any unit */
    const bool *is_down;   /* by node; NULL if all are up */
    uint64_t capacity;     /* a node has room while it has used less; 0 for no limit */
    const uint64_t *used;  /* by node, what counts against the capacity; NULL for `loads` */
    /* The nodes that hold a copy of the block, or any block of one of its groups. In any order, and
     * repeats do no harm. */
    const uint32_t *excluded;
    size_t excluded_count;
};

bool placement_is_eligible(const struct placement_request *request, uint32_t node);
/* False only if no node is eligible. It takes a few draws while a fair share of the nodes are, and
 * otherwise looks at them all. */
bool placement_pick(const struct placement_request *request, struct random *random, uint32_t *node);

/* The fewest nodes on which each chunk can have its copies and its groups. No two blocks of one
 * group share a node, but blocks of different groups may, so more groups need no more nodes.
 * A chunk's groups can then leave no node for its copy, unless there are k + p * (k * (g - 1) + h).
 */
uint64_t placement_nodes_needed(uint32_t copies, uint32_t groups, uint32_t group_size,
                                uint32_t parity);
