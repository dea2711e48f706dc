#include "harness/model/queue/raid.h"

#include <math.h>

enum {
    MOST_DISKS = 100000
};

static uint32_t start_count(const struct raid *raid, const struct raid_stripe *stripe)
{
    return stripe->size == raid->disks ? 1 : raid->disks;
}

static bool check_stripe(const struct raid *raid, const struct raid_stripe *stripe,
                         struct error *error)
{
    if (stripe->size < 1 || stripe->size > raid->disks)
        return position_error(stripe->at, error, "a stripe of '%s' must have from 1 to %u disks",
                              raid->name, raid->disks);
    if (raid->is_fork_join && stripe->rate > 0)
        return position_error(stripe->at, error,
                              "a fork-join's stripes have no rate: its disks serve their tasks");
    return stripe->rate > 0 || raid->service_time > 0 ||
           position_error(stripe->at, error, "'%s' needs a service time, or this stripe a rate",
                          raid->name);
}

static bool check_raid(const struct raid *raid, struct error *error)
{
    double shares = 0, arcs = 0;
    if (raid->disks < 1 || raid->disks > MOST_DISKS)
        return position_error(raid->at, error, "'%s' must have from 1 to %d disks", raid->name,
                              MOST_DISKS);
    for (const struct raid_stripe *stripe = raid->stripes;
         stripe < raid->stripes + raid->stripe_count; stripe++) {
        if (!check_stripe(raid, stripe, error))
            return false;
        shares += stripe->share;
        arcs += 2.0 * start_count(raid, stripe) * stripe->size;
    }
    if (arcs > NET_MOST_ARCS)
        return position_error(raid->at, error, "the stripes of '%s' need %.0f arcs; the most is %d",
                              raid->name, arcs, NET_MOST_ARCS);
    return fabs(shares - 1) <= PROBABILITY_TOLERANCE ||
           position_error(raid->at, error,
                          "the probabilities of the stripes of '%s' sum to %.9g, not 1", raid->name,
                          shares);
}

static struct net_transition *add_entry(struct net *inner, const char *id,
                                        const struct net_bag *places, double share,
                                        struct position at, struct error *error)
{
    struct net_transition *entry = net_add_transition(inner, id, at, error);
    if (entry) {
        entry->is_immediate = true;
        entry->rate = share;
        entry->outputs = *places;
    }
    return entry;
}

bool block_add_stripe(struct net *inner, const char *id, const struct net_bag *places, double share,
                      double rate, struct position at, struct error *error)
{
    if (!add_entry(inner, id, places, share, at, error))
        return false;
    struct net_transition *exit =
        net_add_transition(inner, arena_printf(inner->arena, "%s'", id), at, error);
    if (exit) {
        exit->rate = rate;
        exit->inputs = *places;
    }
    return exit != NULL;
}

/* The slowest of k exponential tasks takes 1 + 1/2 + … + 1/k times as long as one. */
static double stripe_rate(const struct raid *raid, const struct raid_stripe *stripe)
{
    double harmonic = 0;
    for (uint32_t i = 1; i <= stripe->size; i++)
        harmonic += 1.0 / i;
    return stripe->rate > 0 ? stripe->rate : 1 / (harmonic * raid->service_time);
}

static bool add_stripes(struct net *inner, const struct raid *raid,
                        const struct raid_stripe *stripe, struct error *error)
{
    uint32_t starts = stripe->share > 0 ? start_count(raid, stripe) : 0;
    bool ok = true;
    for (uint32_t first = 0; ok && first < starts; first++) {
        struct net_bag places = {0};
        for (uint32_t i = 0; i < stripe->size; i++)
            net_bag_add(inner->arena, &places, (first + i) % raid->disks, 1);
        const char *id =
            arena_printf(inner->arena, stripe->size > 1 ? "%s.%u-%u" : "%s.%u", raid->name,
                         first + 1, (first + stripe->size - 1) % raid->disks + 1);
        if (raid->is_fork_join) {
            net_bag_add(inner->arena, &places, inner->blocks.items[0].requests, 1);
            ok = add_entry(inner, id, &places, stripe->share / starts, stripe->at, error) != NULL;
        } else {
            ok = block_add_stripe(inner, id, &places, stripe->share / starts,
                                  stripe_rate(raid, stripe), stripe->at, error);
        }
    }
    return ok;
}

static bool add_fork_join(struct net *inner, const struct raid *raid, struct error *error)
{
    struct arena *arena = inner->arena;
    struct net_block block = {raid->name, raid->at, raid->disks, raid->disks + 1};
    *ARRAY_ADD(&arena->allocator, &inner->blocks) = block;
    for (uint32_t i = 0; i < raid->disks; i++) {
        struct net_transition *service = net_add_transition(
            inner, arena_printf(arena, "%s.serve", inner->places.items[i].id), raid->at, error);
        if (!service)
            return false;
        service->rate = 1 / raid->service_time;
        net_bag_add(arena, &service->inputs, i, 1);
        inner->places.items[i].block = 0;
    }
    if (!net_add_place(inner, arena_printf(arena, "%s.requests", raid->name), raid->at, error) ||
        !net_add_place(inner, arena_printf(arena, "%s.finished", raid->name), raid->at, error))
        return false;
    inner->places.items[block.requests].is_helper = true;
    inner->places.items[block.finished].is_helper = true;
    struct net_transition *join =
        net_add_transition(inner, arena_printf(arena, "%s.join", raid->name), raid->at, error);
    if (!join)
        return false;
    join->is_immediate = true;
    net_bag_add(arena, &join->inputs, block.requests, 1);
    net_bag_add(arena, &join->inputs, block.finished, 1);
    return true;
}

static const char *disk_id(const struct raid *raid, uint32_t disk, struct arena *arena)
{
    return arena_printf(arena, "%s-%u", raid->name, disk + 1);
}

bool raid_add(struct network *network, const struct raid *raid, struct error *error)
{
    struct network_block block = {raid->name, raid->at,
                                  net_new(network->arena, raid->name, raid->at), 0};
    bool ok = check_raid(raid, error);
    for (uint32_t i = 0; ok && i < raid->disks; i++)
        ok = net_add_place(block.inner, disk_id(raid, i, network->arena), raid->at, error) != NULL;
    ok = ok && (!raid->is_fork_join || add_fork_join(block.inner, raid, error));
    for (size_t i = 0; ok && i < raid->stripe_count; i++) {
        const struct raid_stripe *stripe = &raid->stripes[i];
        ok = add_stripes(block.inner, raid, stripe, error);
        if (raid->is_fork_join)
            block.busiest_disk_time +=
                stripe->share * stripe->size / raid->disks * raid->service_time;
    }
    *ARRAY_ADD(&network->arena->allocator, &network->blocks) = block;
    return ok;
}

bool raid_predict(const struct raid *raid, double arrivals_per_second,
                  const struct queue_settings *settings, struct arena *arena,
                  struct raid_prediction *prediction, struct error *error)
{
    struct network network = {arena, raid->name, .at = raid->at};
    struct network_workload *requests = ARRAY_ADD(&arena->allocator, &network.workloads);
    *requests = (struct network_workload){"requests", raid->at, arrivals_per_second,
                                          .start = network_stop_at(NULL, raid->at)};
    network_add_hop(&network, &requests->start, (struct network_hop){raid->name, 1, raid->at});
    const struct net *net =
        raid_add(&network, raid, error) ? network_to_net(&network, error) : NULL;
    struct queue_answer answer;
    if (!net || !queue_solve(net, settings, &answer, error))
        return false;
    *prediction = (struct raid_prediction){
        answer.method, queue_figures(&answer, QUEUE_BLOCKS, raid->name)[QUEUE_RESPONSE_TIME],
        arena_new(arena, raid->disks, sizeof(struct estimate))};
    for (uint32_t i = 0; i < raid->disks; i++)
        prediction->utilisations[i] =
            queue_figures(&answer, QUEUE_PLACES, disk_id(raid, i, arena))[QUEUE_UTILISATION];
    return true;
}
