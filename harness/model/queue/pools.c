#include "harness/model/queue/pools.h"

#include <math.h>

/* A pool of the station's that is closed, or else the open one; NO_INDEX if it only routes. */
static uint32_t station_pool(const struct net_station *station, const struct place_loads *loads,
                             uint32_t open_pool)
{
    uint32_t pool = loads->pool_of[station->places.items[0]];
    ARRAY_EACH (place, &station->places)
        pool = loads->pool_of[*place] == open_pool ? pool : loads->pool_of[*place];
    return pool;
}

/* Group 0 has the stations that only open traffic visits. */
static void form_groups(struct pool_weights *weights, uint32_t open_pool, struct arena *arena)
{
    const struct net *net = weights->net;
    const struct place_loads *loads = weights->loads;
    uint32_t *leaders = arena_new(arena, loads->pool_count, sizeof *leaders);
    uint32_t *group_of = arena_new(arena, loads->pool_count, sizeof *group_of);
    for (uint32_t i = 0; i < loads->pool_count; i++) {
        leaders[i] = i;
        weights->pools[i] = (struct token_pool){.group = NO_INDEX, .log_growth = -INFINITY};
    }
    ARRAY_EACH (station, &net->stations) {
        uint32_t pool = station_pool(station, loads, open_pool);
        ARRAY_EACH (place, &station->places) {
            if (loads->pool_of[*place] != open_pool && loads->pool_of[*place] != NO_INDEX)
                leaders[set_leader(leaders, loads->pool_of[*place])] = set_leader(leaders, pool);
        }
    }
    (void)ARRAY_ADD(&arena->allocator, &weights->groups);
    for (size_t i = 0; i < net->places.count; i++) {
        uint32_t pool = loads->pool_of[i];
        if (pool == NO_INDEX || pool == open_pool || weights->pools[pool].group != NO_INDEX)
            continue;
        uint32_t *index = &group_of[set_leader(leaders, pool)];
        if (*index == 0) {
            *index = (uint32_t)weights->groups.count;
            (void)ARRAY_ADD(&arena->allocator, &weights->groups);
        }
        struct pool_group *group = &weights->groups.items[*index];
        weights->pools[pool].group = *index;
        weights->pools[pool].rank = (uint32_t)group->mva.class_count++;
        *ARRAY_ADD(&arena->allocator, &group->pools) = pool;
    }
}

static bool add_station(struct pool_weights *weights, uint32_t index, uint32_t open_pool,
                        struct arena *arena, struct error *error)
{
    const struct net_station *station = &weights->net->stations.items[index];
    const struct place_loads *loads = weights->loads;
    uint32_t home = station_pool(station, loads, open_pool);
    if (home == NO_INDEX)
        return true;
    struct pool_group *group =
        &weights->groups.items[home == open_pool ? 0 : weights->pools[home].group];
    struct mva_station added = {station->servers, 0,
                                arena_new(arena, group->pools.count, sizeof(double))};
    ARRAY_EACH (place, &station->places) {
        uint32_t pool = loads->pool_of[*place];
        *(pool == open_pool ? &added.open_load : &added.loads[weights->pools[pool].rank]) +=
            exp(loads->logs[*place]);
    }
    *ARRAY_ADD(&arena->allocator, &group->mva.stations) = added;
    *ARRAY_ADD(&arena->allocator, &group->stations) = index;
    if (station->servers == NET_INFINITE_SERVERS)
        return true;
    if (added.open_load >= FULL_LOAD * station->servers)
        return position_error(weights->net->places.items[station->places.items[0]].at, error,
                              "the model is unstable: '%s' would have a utilisation of %.4g, so "
                              "its queue grows without bound",
                              station->id, added.open_load / station->servers);
    ARRAY_EACH (place, &station->places) {
        struct token_pool *pool = &weights->pools[loads->pool_of[*place]];
        double growth = loads->logs[*place] - log(station->servers - added.open_load);
        if (growth > pool->log_growth) {
            pool->log_growth = growth;
            pool->bottleneck = *place;
        }
    }
    return true;
}

bool pools_prepare(struct pool_weights *weights, const struct rate_equations *equations,
                   const struct place_loads *loads, struct arena *arena, struct error *error)
{
    const struct net *net = equations->net;
    *weights = (struct pool_weights){
        net, loads, .pools = arena_new(arena, loads->pool_count, sizeof(struct token_pool))};
    form_groups(weights, equations->open_circuit, arena);
    ARRAY_EACH (group, &weights->groups)
        group->mva.most = arena_new(arena, group->pools.count, sizeof(uint32_t));
    for (uint32_t i = 0; i < net->stations.count; i++) {
        if (!add_station(weights, i, equations->open_circuit, arena, error))
            return false;
    }
    return true;
}

void pools_free(struct pool_weights *weights)
{
    ARRAY_EACH (group, &weights->groups)
        mva_free(&group->mva);
}

bool pools_cover(struct pool_weights *weights, const uint32_t *levels, struct error *error)
{
    ARRAY_EACH (group, &weights->groups) {
        struct mva *mva = &group->mva;
        bool is_new = mva->point_count == 0, has_grown = false;
        for (size_t i = 0; i < group->pools.count; i++) {
            uint32_t level = levels[group->pools.items[i]];
            if (level > mva->most[i]) {
                mva->most[i] = is_new ? level : level + level / 2 + 4;
                has_grown = true;
            }
        }
        if ((!is_new && !has_grown) || mva_solve(mva))
            continue;
        const struct net *net = weights->net;
        const struct net_station *station = &net->stations.items[group->stations.items[0]];
        return net_decline(net->places.items[station->places.items[0]].at, error,
                           "too many states for mean-value analysis: the populations that pass "
                           "through '%s' have too many combinations",
                           station->id);
    }
    return true;
}

static size_t point_of(const struct pool_group *group, const uint32_t *levels)
{
    size_t point = 0;
    for (size_t i = 0; i < group->pools.count; i++)
        point += levels[group->pools.items[i]] * group->mva.strides[i];
    return point;
}

double pools_log_weight(const struct pool_weights *weights, const uint32_t *levels)
{
    double sum = 0;
    ARRAY_EACH (group, &weights->groups)
        sum += group->mva.log_constants[point_of(group, levels)];
    return sum;
}

static void accumulate_station(const struct pool_weights *weights, const struct pool_group *group,
                               size_t rank, const uint32_t *levels, double chance,
                               struct net_averages *averages)
{
    const struct mva *mva = &group->mva;
    uint32_t index = group->stations.items[rank];
    const struct net_station *station = &weights->net->stations.items[index];
    size_t point = point_of(group, levels);
    double busy_servers = 0;
    ARRAY_EACH (place, &station->places) {
        uint32_t pool = weights->loads->pool_of[*place];
        bool is_open = weights->pools[pool].group == NO_INDEX;
        if (!is_open && levels[pool] == 0)
            continue;
        /* A closed job sees the network without itself. */
        size_t seen = is_open ? point : point - mva->strides[weights->pools[pool].rank];
        double served = exp(weights->loads->logs[*place] + mva->log_constants[seen] -
                            mva->log_constants[point]);
        averages->tokens[*place] +=
            chance * served * mva->stretches[seen * mva->stations.count + rank];
        busy_servers += served;
    }
    averages->busy[index] += chance * (station->servers == NET_INFINITE_SERVERS
                                           ? MAX(0, 1 - mva_idle_chance(mva, point, rank))
                                           : busy_servers / station->servers);
}

void pools_accumulate(const struct pool_weights *weights, const uint32_t *levels, double chance,
                      struct net_averages *averages)
{
    ARRAY_EACH (group, &weights->groups) {
        for (size_t i = 0; i < group->stations.count; i++)
            accumulate_station(weights, group, i, levels, chance, averages);
    }
}
