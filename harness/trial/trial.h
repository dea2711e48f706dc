/* One run of a scenario, for its verdict alone. */
#pragma once

#include "harness/run/run.h"
#include "harness/trial/failure.h"

/* Where trials run. Zeroed, in the simulator and without files. */
struct venue {
    /* As in harness/cli/modes.h. Each trial gets a directory of its own in `directory`. */
    struct cluster *(*open)(const struct topology *topology, uint64_t seed, const char *directory,
                            struct error *error);
    const char *directory;
};

struct trial {
    const struct scenario *scenario; /* its seed counts */
    struct venue venue;
    bool keeps_failure; /* leaves its directory, with the history, if it does not pass */
    bool lenient;       /* as in struct runner_settings */
    const char *wanted; /* if this check fails, it is the failure, whichever others do; or NULL */
    struct step_list *trace; /* as in struct runner_settings */
    struct arena *trace_arena;
    struct disk_reading *disks; /* if set, gets the sum of what its `disk` steps came to */
};

/* The processor time after which a trial counts as an endless loop. */
#define TRIAL_PATIENCE_NS (30 * SECOND)

/* A list of its own, of steps that share all else with the originals. */
struct step_list steps_copied(const struct step_list *steps, struct allocator *allocator);

/* These are true for a pass. */
bool trial_read_result(const struct result *result, const char *wanted, struct failure *failure);
bool trial_run(const struct trial *trial, struct failure *failure);
/* The same in a worker, so that a crash is a failure too, and leaves the trace up to it. */
bool trial_run_apart(const struct trial *trial, int64_t patience_ns, struct failure *failure);
