/* The baseline: Belady's optimum for one cache as large as all of a hierarchy's together, on the
 * requests that were made. No policy, and no division into levels, misses less. */
#include "harness/cache/belady.h"
#include "harness/cache/figures.h"

struct optimum {
    double misses, cost;
};

size_t past_references(const struct past_requests *past, size_t family, uint32_t **keys,
                       struct arena *arena)
{
    size_t count = 0;
    *keys = arena_new(arena, past->requests.count, sizeof **keys);
    ARRAY_EACH (request, &past->requests) {
        if (request->origin == ORIGIN_RUN && past->hierarchy.tiers[request->node].family == family)
            (*keys)[count++] = request->keys[0];
    }
    return count;
}

/* The bound is proved only for plain requests that succeed, one at a time in each hierarchy, and
 * only if no call has warmed the caches for them. Calls that come after them do no harm. */
static bool is_comparable(const struct past_requests *past, bool *is_serial)
{
    int64_t *free_ns = arena_new(past->arena, past->hierarchy.count, sizeof *free_ns);
    int64_t all_free_ns = 0;
    bool has_call = false;
    *is_serial = true;
    ARRAY_EACH (request, &past->requests) {
        has_call |= request->origin == ORIGIN_CALL;
        if (request->origin == ORIGIN_UNREPORTED)
            return false;
        if (request->origin != ORIGIN_RUN)
            continue;
        size_t family = past->hierarchy.tiers[request->node].family;
        if (has_call || request->outcome != CACHE__OUTCOME__SUCCESS ||
            (request->verb != VERB_READ && request->verb != VERB_WRITE &&
             request->verb != VERB_PUT && request->verb != VERB_CREATE) ||
            request->start_ns < free_ns[family])
            return false;
        *is_serial &= request->start_ns >= all_free_ns;
        all_free_ns = free_ns[family] = request->end_ns;
    }
    return true;
}

/* The least that a node of this height is charged for a request that reaches it: for taking it in
 * and applying it, and for its two messages at both ends. */
static double visit_cost(const struct hierarchy *hierarchy, size_t family, size_t height)
{
    double least = -1;
    for (size_t node = 0; node < hierarchy->count; node++) {
        const struct tier *upper = &hierarchy->tiers[node];
        ARRAY_EACH (index, &upper->below) {
            const struct tier *tier = &hierarchy->tiers[*index];
            struct cache_prices own = cache_prices_of(tier->options);
            struct cache_prices above = cache_prices_of(upper->options);
            double cost = 2 * (double)(own.message + own.event + above.message +
                                       (upper->role == ROLE_ACTOR ? above.event : 0));
            if (tier->family == family && tier->height == height && (least < 0 || cost < least))
                least = cost;
        }
    }
    return MAX(least, 0);
}

/* Each level is reached at least as often as the optimum for all levels above it misses. */
static void add_family(struct optimum *optimum, const struct past_requests *past, size_t family)
{
    const struct hierarchy *hierarchy = &past->hierarchy;
    uint32_t *keys;
    size_t count = past_references(past, family, &keys, past->arena);
    struct belady belady = belady_of(keys, count, past->keys.count, past->arena);
    size_t entry = HIERARCHY_MAX_HEIGHT; /* no request enters lower */
    ARRAY_EACH (run, &past->runs) {
        if (hierarchy->tiers[run->node].family == family)
            entry = MIN(entry, hierarchy->tiers[run->node].height - 1);
    }
    uint64_t capacity_above = 0;
    for (size_t height = HIERARCHY_MAX_HEIGHT + 1; count && height-- > 0;) {
        double reached = height <= entry ? (double)belady_misses(&belady, capacity_above) : 0;
        optimum->cost += reached * visit_cost(hierarchy, family, height);
        optimum->misses += height == 0 ? reached : 0;
        for (const struct tier *tier = hierarchy->tiers; tier < hierarchy->tiers + hierarchy->count;
             tier++) {
            if (tier->family == family && tier->role == ROLE_CACHE && tier->height == height)
                capacity_above += (uint64_t)tier->options[CACHE_CAPACITY];
        }
    }
}

void cache_add_optimum(struct result *result, const struct past_requests *past, struct arena *arena)
{
    bool is_serial;
    if (!is_comparable(past, &is_serial))
        return;
    struct optimum optimum = {0};
    for (size_t node = 0; node < past->hierarchy.count; node++) {
        if (past->hierarchy.tiers[node].family == node)
            add_family(&optimum, past, node);
    }
    double requests = 0;
    ARRAY_EACH (run, &past->runs)
        requests += (double)run->reported_count;
    result_add_figure(result, "optimum.misses", optimum.misses, arena);
    result_add_figure(result, "optimum.hit_ratio", 1 - optimum.misses / requests, arena);
    if (is_serial)
        result_add_figure(result, "optimum.cost_per_request", optimum.cost / requests, arena);
}
