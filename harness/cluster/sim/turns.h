/* A simulated cluster from within: its machines, which take turns on one clock. */
#pragma once

#include "harness/cluster/sim/machine.h"

struct sim {
    struct cluster cluster;
    struct world world;
    size_t machine_count;
    struct machine machines[];
};

static inline struct sim *sim_of(struct cluster *cluster)
{
    return CONTAINER_OF(cluster, struct sim, cluster);
}

void sim_advance_clock(struct sim *sim, int64_t time_ns);
/* Gives the earliest turn, if one is due by then. */
bool sim_take_turn(struct sim *sim, int64_t until_ns);
