/* Carries out a sweep's unfinished runs in worker processes, so that one which crashes takes no
 * other with it. */
#pragma once

#include "harness/sweep/sweep.h"

struct sweep_executor {
    size_t jobs;
    void *context;
    /* In a worker: leaves a run in the directory. False if it could not. */
    bool (*run)(void *context, const struct scenario *scenario, const char *directory,
                struct error *error);
    /* In the parent, once the run has been read. */
    void (*ended)(void *context, const struct sweep_point *point, const struct sweep_run *run);
    /* In either, with the same answer. Once it holds, no more runs begin. */
    bool (*is_interrupted)(void);
};

/* Tries once each run whose verdict is unknown. Every point gets its first seed before any gets its
 * second, so a machine that slows down meanwhile harms them all alike. */
bool sweep_execute(struct sweep *sweep, const struct sweep_executor *executor, struct error *error);
