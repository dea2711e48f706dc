/* Runs a search in worker processes, each on its own share of the states. */
#pragma once

#include "harness/explore/exploration.h"
#include "harness/explore/search.h"

struct explore_plan {
    struct exploration *exploration;
    unsigned depth;
    size_t memory_bytes; /* for all workers together */
    struct share share;
    size_t jobs;
    /* Called a few times a second with the sum so far. False ends the search there. May be NULL. */
    bool (*progress)(void *context, const struct search_report *sum);
    void *context;
};

/* What a worker needs besides its tables. */
#define EXPLORE_WORKER_BYTES (8 * MIB)

/* The report has the workers' counts added up, and the depth that all of them have covered. If it
 * has `*failed`, it also has the failure and its path. Fails only if no worker could be run. */
bool explore_run(const struct explore_plan *plan, struct search_report *sum, bool *failed,
                 struct error *error);
/* The scenario that takes a failed search's path. */
struct scenario explore_counterexample(struct exploration *exploration,
                                       const struct search_trail *trail, struct arena *arena);
