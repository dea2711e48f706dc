/* Where a network's workloads go: their names resolved, their routing checked, and their visits
 * counted. The first half of network_to_net. */
#pragma once

#include "harness/model/queue/network.h"

/* What a name stands for. The queues come first, then the blocks, then their entries and exits. */
struct network_node {
    const char *name;
    uint32_t station;    /* the queue or block: itself, or the one that it is part of */
    uint32_t transition; /* in that block; or NO_INDEX */
    bool is_exit;
};

struct itinerary {
    const struct network_stop **stops; /* for each node; or NULL */
    double *visits;                    /* by one job, to each queue and block */
    uint32_t home;                     /* where a closed workload thinks; or NO_INDEX */
};

struct network_plan {
    const struct network *network;
    ARRAY(struct network_node) nodes;
    struct name_index names;
    size_t station_count;
    struct itinerary *itineraries; /* for each workload */
};

bool network_plan_make(struct network_plan *plan, const struct network *network,
                       struct error *error);
/* The node that a hop leads to. The end of a job is `home`. */
uint32_t itinerary_target(const struct network_plan *plan, const struct itinerary *itinerary,
                          const struct network_hop *hop);
/* What a job does after this queue or exit; or NULL if it ends there. */
const struct network_stop *itinerary_stop(const struct network_plan *plan,
                                          const struct itinerary *itinerary, uint32_t node);

bool network_is_entry(const struct net_transition *transition);
bool network_is_exit(const struct net *inner, const struct net_transition *transition);
