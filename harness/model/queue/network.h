/* A queueing network as a user describes it: queues, blocks, and workloads that are routed among
 * them by name. network_to_net checks it and makes a net of it. Times are in seconds. */
#pragma once

#include "harness/model/queue/net.h"

/* By how much probabilities may miss a sum of 1. */
#define PROBABILITY_TOLERANCE 1e-5

enum queue_discipline {
    DISCIPLINE_FCFS,
    DISCIPLINE_PS,
    DISCIPLINE_IS,
};

struct network_queue {
    const char *name;
    struct position at;
    enum queue_discipline discipline;
    uint32_t servers;
    double service_time; /* for workloads that give none of their own; or NAN */
};

/* A piece of net. Its transitions with no input are *entries*, and those with no output *exits*.
 * A job is routed to one entry by its id, or to the block, which chooses in proportion to the
 * entries' rates. An entry that is timed, and that no route leads to, fires by itself. */
struct network_block {
    const char *name;
    struct position at;
    struct net *inner;        /* not finished. If it has a block of its own, a true fork-join */
    double busiest_disk_time; /* what a request asks of it on average, if that is known; or 0 */
};

struct network_hop {
    const char *to; /* NULL for the end of the job */
    double probability;
    struct position at;
};

/* What a workload does at a queue, at a block, or at one exit of a block. */
struct network_stop {
    const char *node;
    struct position at;
    double service_time;            /* for each visit; or NAN */
    double demand;                  /* or for all of a job's visits together; or NAN */
    double visits;                  /* that the file claims for a job; or NAN */
    ARRAY(struct network_hop) next; /* with none, the job ends */
};

struct network_workload {
    const char *name;
    struct position at;
    double arrival_rate;
    uint32_t jobs;
    /* Where jobs start. If closed, `node` is the queue where they think, and a hop there ends one.
     * If open, it is NULL. */
    struct network_stop start;
    ARRAY(struct network_stop) stops;
};

struct network {
    struct arena *arena;
    const char *name;
    struct position at;
    ARRAY(struct network_queue) queues;
    ARRAY(struct network_block) blocks;
    ARRAY(struct network_workload) workloads;
    bool needs_stops; /* at every queue that a job reaches. If not, a job ends where it has none */
};

/* With no times, and no hops. */
struct network_stop network_stop_at(const char *node, struct position at);
void network_add_hop(struct network *network, struct network_stop *stop, struct network_hop hop);
/* Gives a finished net. */
struct net *network_to_net(const struct network *network, struct error *error);
