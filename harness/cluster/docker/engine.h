/* Runs the `docker` program. Its arguments are a list, so no shell ever reads them. */
#pragma once

#include "base/arena.h"
#include "base/array.h"
#include "fault/process.h"

/* One command. A zeroed one has no arguments yet. */
struct engine_job {
    ARRAY(const char *) arguments;
    struct process process;
    int output_fd;
    const char *output; /* once it has ended: what it printed, without the last line end */
};

/* Adds arguments, up to a NULL. They are not copied. */
void engine_add(struct engine_job *job, struct arena *arena, ...) __attribute__((sentinel));
/* Runs the jobs side by side, and waits for those that have begun, even through Ctrl-C, so that
 * what they make can be removed afterwards. After Ctrl-C only the first may begin. Fails if any
 * does, with what that one printed. */
bool engine_run(struct engine_job *jobs, size_t count, struct arena *arena, struct error *error);
