/* Counts a node's writes and flushes in a scenario, and then runs it once for each of them and each
 * kind of trap. Every such run is an ordinary scenario. */
#pragma once

#include "harness/trial/share.h"
#include "harness/trial/trial.h"

#define TRAP_KIND_COUNT (TRAP_EIO + 1)

struct crash_point {
    uint64_t seed;
    size_t node;
    enum trap_kind trap; /* TRAP_NONE for the run that counts */
    uint64_t at;
    bool is_as_written; /* the scenario itself, which must pass before its seed is swept */
};

struct crash_plan {
    const struct scenario *scenario;
    uint64_t first_seed, last_seed;
    struct node_list nodes; /* empty for all */
    bool traps[TRAP_KIND_COUNT];
    int64_t recover_ns; /* how long the node is down, or its disk fails */
    struct share share; /* of the points */
    size_t jobs;
    struct venue venue;
    int64_t patience_ns; /* see crew_allow */
    /* Called a few times a second. May be NULL. */
    void (*progress)(void *context, uint64_t done, uint64_t count);
    void *context;
};

struct crash_tally {
    uint64_t writes;           /* and flushes, in the runs that counted */
    uint64_t passed, unsprung; /* points; one whose trap never sprang has not passed */
};

struct crash_report {
    struct crash_tally nodes[TOPOLOGY_MAX_NODES], total;
    uint64_t point_count; /* that were to be run */
    bool failed;
    struct crash_point point; /* the first that failed, whatever the number of jobs */
    struct failure failure;
};

/* The scenario with its trap as the first step, and a converge as the last. A fault may rightly
 * defeat an operation, so each may fail, and `expect` steps are left out: the checks decide. */
struct scenario crash_scenario(const struct crash_plan *plan, struct crash_point point,
                               struct arena *arena);
/* Fails if the scenario sets disks itself, or the workers could not be run. */
bool crash_sweep_run(const struct crash_plan *plan, struct crash_report *report,
                     struct error *error);
