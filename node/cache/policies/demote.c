/* DEMOTE, after Wong and Wilkes. A cache hands what it evicts to the cache below, which in turn
 * keeps nothing that it sends up. So no key is held twice, and the levels act as one long LRU. */
#include "node/cache/policy.h"

static size_t where(struct policy *policy, const struct policy_visit *visit, bool not_me)
{
    if (!not_me && visit->from_above.demotes)
        return visit->source;
    return policy_where_here(policy, visit, not_me);
}

static void update(struct policy *policy, struct policy_visit *visit)
{
    visit->for_below.demotes = policy->capacity > 0 || visit->from_above.demotes;
}

const struct policy_type demote_policy = {
    .where = where,
    .space = policy_space_by_count,
    .update = update,
    .purge = policy_purge_oldest,
    .close = policy_close_by_recency,
    .demotes = true,
};
