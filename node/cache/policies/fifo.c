/* FIFO: keys go in the order in which they came, however they are used. */
#include "node/cache/policy.h"

static void close_visit(struct policy *policy, const struct policy_visit *visit, bool succeeded)
{
    for (size_t i = 0; succeeded && i < visit->binding->key_count; i++) {
        if (visit->lines[i]->is_held && !visit->lines[i]->ranking)
            ranking_put_newest(&policy->rankings[0], visit->lines[i]);
    }
}

const struct policy_type fifo_policy = {
    .where = policy_where_here,
    .space = policy_space_by_count,
    .update = policy_update_nothing,
    .purge = policy_purge_oldest,
    .close = close_visit,
};
