/* A finished run, as a report needs it: from its directory, or straight from memory. */
#pragma once

#include "harness/run/result.h"

struct recorded_run {
    const char *directory;
    const struct result *result;
    const struct history *history;
    struct topology topology;
    const struct yaml *scenario; /* scenario.yaml, whose steps may name files that are long gone */
};

/* For a run that has just saved its scenario there. It borrows the result and the history. */
bool recorded_run_adopt(struct recorded_run *run, const char *directory,
                        const struct result *result, const struct history *history,
                        struct arena *arena, struct error *error);
/* The verdicts are the ones that the run recorded. What is not a whole run of a known format is an
 * input error. After a success, the caller frees the history. */
bool recorded_run_load(struct recorded_run *run, struct history *history, const char *directory,
                       struct arena *arena, struct error *error);
