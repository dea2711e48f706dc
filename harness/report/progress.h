/* Shows a run's steps as they go, a line for each, with the time that it took. */
#pragma once

#include <stdio.h>

#include "harness/run/run.h"

struct progress {
    FILE *stream;
    const struct topology *topology;
    bool has_open_line; /* the step under way, on a terminal */
};

/* Prints a heading, and sets the run's callbacks. The progress must outlive the run. */
void progress_begin(struct progress *progress, FILE *stream, const struct scenario *scenario,
                    const char *mode, struct run_settings *settings);
