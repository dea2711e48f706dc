/* LRU: the key that has gone unused for longest is the first to go. */
#include "node/cache/policy.h"

const struct policy_type lru_policy = {
    .where = policy_where_here,
    .space = policy_space_by_count,
    .update = policy_update_nothing,
    .purge = policy_purge_oldest,
    .close = policy_close_by_recency,
};
