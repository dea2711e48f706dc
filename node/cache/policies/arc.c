/* ARC, after Megiddo and Modha. Keys that were used once and keys that were used again are ranked
 * apart, and each ranking has a ghost of the keys that it lost. A miss on a ghost shows that its
 * side was too small, and moves the target between the two. */
#include "node/cache/policy.h"

enum {
    RECENT,
    FREQUENT,
    RECENT_GHOSTS,
    FREQUENT_GHOSTS,
};

struct arc {
    double target; /* for the size of RECENT */
};

static size_t size_of(const struct policy *policy, size_t ranking)
{
    return policy->rankings[ranking].count;
}

static bool is_in(const struct policy *policy, const struct policy_visit *visit, size_t ranking)
{
    return visit->lines[0]->ranking == &policy->rankings[ranking];
}

static double target_after(const struct policy *policy, const struct policy_visit *visit)
{
    const struct arc *arc = policy->own;
    return MIN(MAX(arc->target + visit->note, 0), (double)policy->capacity);
}

static void update(struct policy *policy, struct policy_visit *visit)
{
    double recent = (double)size_of(policy, RECENT_GHOSTS);
    double frequent = (double)size_of(policy, FREQUENT_GHOSTS);
    if (is_in(policy, visit, RECENT_GHOSTS))
        visit->note = MAX(frequent / recent, 1);
    else if (is_in(policy, visit, FREQUENT_GHOSTS))
        visit->note = -MAX(recent / frequent, 1);
}

static struct cache_line *purge(struct policy *policy, const struct policy_visit *visit)
{
    struct cache_line *recent = policy_oldest_other(&policy->rankings[RECENT], visit);
    struct cache_line *frequent = policy_oldest_other(&policy->rankings[FREQUENT], visit);
    double size = (double)size_of(policy, RECENT), target = target_after(policy, visit);
    bool is_over = size > target || (size == target && is_in(policy, visit, FREQUENT_GHOSTS));
    if (recent && (is_over || !frequent)) {
        ranking_put_newest(&policy->rankings[RECENT_GHOSTS], recent);
        return recent;
    }
    ranking_put_newest(&policy->rankings[FREQUENT_GHOSTS], frequent);
    return frequent;
}

/* One side remembers as many keys as the cache holds, and both together twice as many. */
static void forget_ghosts(struct policy *policy)
{
    struct ranking *recent = &policy->rankings[RECENT_GHOSTS];
    struct ranking *frequent = &policy->rankings[FREQUENT_GHOSTS];
    while (recent->count && size_of(policy, RECENT) + recent->count > policy->capacity)
        policy_forget(policy, ranking_oldest(recent));
    size_t others = size_of(policy, RECENT) + size_of(policy, FREQUENT) + recent->count;
    while (frequent->count && others + frequent->count > 2 * policy->capacity)
        policy_forget(policy, ranking_oldest(frequent));
}

static void close_visit(struct policy *policy, const struct policy_visit *visit, bool succeeded)
{
    if (!succeeded)
        return;
    ((struct arc *)policy->own)->target = target_after(policy, visit);
    for (size_t i = 0; i < visit->binding->key_count; i++) {
        struct cache_line *line = visit->lines[i];
        if (line->is_held)
            ranking_put_newest(&policy->rankings[line->ranking ? FREQUENT : RECENT], line);
    }
    forget_ghosts(policy);
}

const struct policy_type arc_policy = {
    .where = policy_where_here,
    .space = policy_space_by_count,
    .update = update,
    .purge = purge,
    .close = close_visit,
    .own_bytes = sizeof(struct arc),
};
