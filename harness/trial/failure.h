/* What went wrong in a run or a search. It holds no pointer, so a worker can leave it in shared
 * memory. */
#pragma once

#include "base/error.h"

/* The check that fails when a core crashes, never returns, or waits for ever. */
#define PROGRESS_CHECK "progress"
#define LIVELOCK_CHECK "no-livelock"
/* A search has reached a landmark that it was to avoid. A run has no such check. */
#define AVOID_CHECK "avoid"

struct failure {
    char check[32]; /* empty if nothing could be decided */
    char detail[1024];
    bool is_fatal;    /* the process that hosted the cores ended */
    bool is_endless;  /* because it had used up its processor time */
    bool is_missing;  /* the check passed, though the scenario expects it to fail */
    bool is_expected; /* so a search notes it, and goes on */
    bool is_input;    /* nothing was decided, because the scenario is wrong */
};

/* These return false, so that a caller can `return failure_set(...)`. */
bool failure_set(struct failure *failure, const char *check, const char *format, ...)
    PRINTF_LIKE(3);
bool failure_of_error(struct failure *failure, const struct error *error);
/* `how` is how a worker ended, as crew.h tells it. */
bool failure_of_death(struct failure *failure, const char *how);
