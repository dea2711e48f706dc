/* Numbered trials, in worker processes, until one fails. */
#pragma once

#include "base/arena.h"
#include "harness/trial/failure.h"

struct batch {
    uint64_t count;
    size_t jobs;
    int64_t patience_ns; /* for each; see crew_allow */
    void *context;
    /* Runs in a worker, and is true for a pass. The arena is cleared after each. */
    bool (*run)(void *context, uint64_t number, struct arena *arena, struct failure *failure);
    /* Runs in the parent, a few times a second. */
    void (*progress)(void *context, uint64_t done);
};

/* `*passed` is the count, or else the number of the first that failed, whatever the number of jobs.
 * Fails only if the workers could not be run. */
bool batch_run(const struct batch *batch, uint64_t *passed, struct failure *failure,
               struct error *error);
