/* Shows a run's steps on standard error, a line for each, with the time that it took. */
#pragma once

#include "harness/run/run.h"

struct progress {
    const struct topology *topology;
};

/* Prints a heading, and sets the run's callbacks. The progress must outlive the run. */
void progress_begin(struct progress *progress, const struct scenario *scenario, const char *mode,
                    struct run_settings *settings);
