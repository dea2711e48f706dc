/* One whole run of a scenario, in memory: start, steps, settling, checks. It touches no file. */
#pragma once

#include "harness/run/result.h"

struct run_settings {
    struct runner_settings runner; /* its seed counts, and not the scenario's */
    bool terse;                    /* see result_judge */
    /* If set, called with `runner.context` around each of the scenario's own steps, and then
     * around the end of the run, for which `step` is NULL. `why` is NULL if the step is done. */
    void (*step_began)(void *context, const struct step *step);
    void (*step_ended)(void *context, const struct step *step, int64_t took_ns, const char *why);
};

struct run {
    struct result result;
    const struct history *history;
    struct runner *runner;
    struct observations observed; /* the result has a copy */
    struct arena arena;
};

/* The cluster is new, and stays the caller's; its nodes end up stopped. A failed expectation lets
 * the steps go on; a timeout skips to the end. False if the run broke off: its result is then
 * `unknown`, with the error. Either way, free the run before closing the cluster, and do not move
 * it. */
bool run_scenario(struct run *run, const struct scenario *scenario, struct cluster *cluster,
                  const struct run_settings *settings, struct error *error);
void run_free(struct run *run);
