/* A RAID of equal disks. A request takes a stripe of adjacent disks, with wraparound, that starts
 * at any disk with equal chance. Service times are exponential, and in seconds.
 *
 * As a building block, each stripe has one server that takes a token from each of its disks,
 * whichever requests those came from. As a true fork-join, each task queues at its own disk, first
 * come, first served, and the request ends with its last task.
 *
 *     struct raid_stripe stripes[] = {{.size = 1, .share = 0.5}, {.size = 4, .share = 0.5}};
 *     struct raid raid = {"RAID", .disks = 4, .service_time = 0.01, .stripes = stripes, 2};
 *     raid_predict(&raid, 120, &QUEUE_DEFAULTS, arena, &prediction, error); */
#pragma once

#include "harness/model/queue/network.h"
#include "harness/model/queue/solve.h"

struct raid_stripe {
    uint32_t size;
    double share; /* of the requests. The shares sum to 1 */
    /* Of the block's server for each stripe of this size. If 0, it takes as long on average as the
     * slowest of `size` tasks on idle disks. */
    double rate;
    struct position at;
};

struct raid {
    const char *name;
    uint32_t disks;
    double service_time; /* of one task, on average */
    const struct raid_stripe *stripes;
    size_t stripe_count;
    bool is_fork_join;
    struct position at;
};

/* Its places are NAME-1, NAME-2, …. A stripe from disk 3 to disk 1 has the entry NAME.3-1, and in
 * a building block the exit NAME.3-1'. */
bool raid_add(struct network *network, const struct raid *raid, struct error *error);

struct raid_prediction {
    enum queue_method method;
    /* Of a request in a fork-join. In a building block, the mean stay of a task. */
    struct estimate response_time;
    struct estimate *utilisations; /* for each disk: the share of time that it holds a task */
};

/* For Poisson arrivals straight into the RAID. An input error means that it is overloaded, or
 * badly described. */
bool raid_predict(const struct raid *raid, double arrivals_per_second,
                  const struct queue_settings *settings, struct arena *arena,
                  struct raid_prediction *prediction, struct error *error);

/* One stripe of any building block: its entry, with `share` as its weight, and its exit. */
bool block_add_stripe(struct net *inner, const char *id, const struct net_bag *places, double share,
                      double rate, struct position at, struct error *error);
