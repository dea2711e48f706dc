/* PROMOTE, after Gill. No key is held twice, and yet nothing is sent down: on its way up a key is
 * kept by one cache, and each hit there may promote it to the next. Popular keys thus rise.
 *
 * The chance of a promotion starts at the upper caches' share of the room. It falls while keys last
 * longer here than above, and rises again in the opposite case. Time is counted in requests. */
#include "node/cache/policy.h"

/* A difference of lives that shrinks by this share between two looks is mending by itself. */
#define MENDING 0.05

struct promote {
    uint64_t clock, next_look;
    double shortfall; /* of the chance, below its start */
    double imbalance; /* at the last look: from -1, if keys last only here, to 1 */
    struct random random;
};

static uint64_t life_of(const struct policy *policy)
{
    const struct promote *promote = policy->own;
    const struct cache_line *oldest = ranking_oldest(&policy->rankings[0]);
    return oldest ? promote->clock - oldest->note : 0;
}

static double share_above(const struct policy *policy, const struct policy_hint *above)
{
    return (double)above->capacity / ((double)above->capacity + (double)policy->capacity);
}

static void adapt(struct policy *policy, const struct policy_hint *above)
{
    struct promote *promote = policy->own;
    uint64_t life = life_of(policy);
    if (promote->clock < promote->next_look || !life || !above->life)
        return;
    promote->next_look = promote->clock + 1 + above->life / 10;
    double imbalance = ((double)above->life - (double)life) / ((double)above->life + (double)life);
    bool is_mending = imbalance > 0 ? imbalance < (1 - MENDING) * promote->imbalance
                                    : imbalance > (1 - MENDING) * promote->imbalance;
    promote->imbalance = imbalance;
    if (is_mending)
        return;
    double share = share_above(policy, above), chance = share - promote->shortfall;
    chance += chance * (1 - chance) * imbalance;
    /* From 0 it could never rise again. */
    promote->shortfall = share - MIN(MAX(chance, share / 1000), share);
}

static void update(struct policy *policy, struct policy_visit *visit)
{
    struct promote *promote = policy->own;
    promote->clock = MAX(promote->clock + !visit->from_above.capacity, visit->from_above.clock);
    if (visit->from_above.capacity)
        adapt(policy, &visit->from_above);
    visit->for_below.capacity = visit->from_above.capacity + policy->capacity;
    visit->for_below.clock = promote->clock;
    visit->for_below.life = policy->capacity ? life_of(policy) : visit->from_above.life;
}

/* A cache of another policy keeps every key, which is no reason to keep none here. */
static bool is_owned_below(struct policy *policy, const struct policy_visit *visit)
{
    if (visit->is_hit || !visit->is_kept_below)
        return false;
    const struct tier *below = &policy->hierarchy->tiers[policy_where_here(policy, visit, true)];
    return policy_types[below->options[CACHE_POLICY]] == policy->type;
}

static size_t where(struct policy *policy, const struct policy_visit *visit, bool not_me)
{
    struct promote *promote = policy->own;
    if (not_me || is_owned_below(policy, visit))
        return policy_where_here(policy, visit, true);
    if (!visit->from_above.capacity)
        return policy->me;
    double chance = share_above(policy, &visit->from_above) - promote->shortfall;
    return random_chance(&promote->random, chance) ? visit->source : policy->me;
}

static void close_visit(struct policy *policy, const struct policy_visit *visit, bool succeeded)
{
    for (size_t i = 0; succeeded && i < visit->binding->key_count; i++) {
        if (!visit->lines[i]->is_held)
            continue;
        visit->lines[i]->note = ((const struct promote *)policy->own)->clock;
        ranking_put_newest(&policy->rankings[0], visit->lines[i]);
    }
}

const struct policy_type promote_policy = {
    .where = where,
    .space = policy_space_by_count,
    .update = update,
    .purge = policy_purge_oldest,
    .close = close_visit,
    .own_bytes = sizeof(struct promote),
};
