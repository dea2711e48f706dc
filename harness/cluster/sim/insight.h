/* Looks into a simulated cluster, for a search, which cannot afford to poll. */
#pragma once

#include "harness/cluster/cluster.h"

/* Whether the node is running, with its folder in place and nothing cut on the way to it. */
bool sim_is_whole(struct cluster *cluster, size_t node);
/* The two halves of a request. The first gives why it was refused, or NULL. */
const char *sim_command(struct cluster *cluster, size_t node, const Control__Request *request,
                        struct arena *arena);
Control__Status sim_describe(struct cluster *cluster, size_t node, struct arena *arena);

struct sim_rest {
    int64_t within_ns;
    struct arena *scratch;
    /* Gets the status of each node that has come to rest, having worked since it last did. */
    void (*rested)(void *context, size_t node, const Control__Status *status);
    void *context;
};

/* Runs until nothing is on its way and no core has a backlog. False if that does not happen in
 * time. */
bool sim_settle(struct cluster *cluster, const struct sim_rest *how);
/* A hash of a node's state, free of times: its core's and its disk's. It is
 * complete only when the cluster has settled. */
uint64_t sim_fingerprint(struct cluster *cluster, size_t node);
