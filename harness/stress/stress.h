/* Runs a scenario under many seeds, in worker processes, until one fails. */
#pragma once

#include "harness/trial/share.h"
#include "harness/trial/trial.h"

struct stress_plan {
    const struct scenario *scenario;
    uint64_t first_seed, last_seed;
    struct share share; /* of the seeds */
    size_t jobs;
    struct venue venue;
    int64_t patience_ns; /* see crew_allow */
    bool adds_disks;     /* to the faults of every nemesis */
    /* Called a few times a second, with the number of seeds that have been run. May be NULL. */
    void (*progress)(void *context, uint64_t done);
    void *context;
};

struct stress_report {
    uint64_t scenarios; /* that were run, up to and with the failing one */
    bool failed;
    uint64_t seed; /* the lowest that did not pass, whatever the number of jobs */
    struct failure failure;
};

/* What is run under one seed. */
struct scenario stress_scenario(const struct stress_plan *plan, uint64_t seed, struct arena *arena);
/* How many seeds the plan has. */
uint64_t stress_seed_count(const struct stress_plan *plan);
/* Fails only if the workers could not be run. */
bool stress_run(const struct stress_plan *plan, struct stress_report *report, struct error *error);
