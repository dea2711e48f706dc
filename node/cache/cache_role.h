/* A cache. `cache_role.c` listens and keeps house, `worker.c` carries out jobs, and `holding.c`
 * admits lines, keeps their changes durable, and sends them down. */
#pragma once

#include "node/cache/jobs.h"
#include "node/cache/node.h"

struct cache_tier {
    struct cache_node node;
    struct cache_lines lines;
    struct policy policy;
    struct job_manager jobs;
    bool writes_back;

    struct list wanting_room; /* jobs; only the first may evict, so that none starves */
    struct list transfers, spare_transfers;
    bool is_listed; /* ROWS_LISTED shows its lines */
    struct buffer effect, output, states[CACHE_MAX_KEYS], scratch[2];

    uint64_t hit_count, miss_count, eviction_count, write_back_count, demotion_count;
    size_t most_held;
};

static inline struct cache_tier *cache_tier_of(struct cache_node *node)
{
    return CONTAINER_OF(node, struct cache_tier, node);
}
