/* Worker processes. A core that crashes, fails an assertion or never returns takes only its worker
 * with it, and the parent learns how it ended. Workers report through shared memory, and die with
 * their parent. */
#pragma once

#include "base/error.h"

#define CREW_ENDLESS_LOOP "what seems an endless loop"

struct crew {
    size_t count;
    void *context;
    /* Runs in worker `index`. False means that it has something to report: the rest may stop. */
    bool (*work)(void *context, size_t index);
    /* These run in the parent, and may be NULL. `ended` is told of a worker that did not return
     * true; `how` is NULL if it returned at all. `tick` is called a few times a second. If either
     * returns false, the remaining workers are ended. */
    bool (*ended)(void *context, size_t index, const char *how);
    bool (*tick)(void *context);
};

/* Returns when all have ended. Fails only if they could not be run. */
bool crew_run(const struct crew *crew, struct error *error);

/* In a worker: it counts as caught in an endless loop if it uses this much more processor time
 * without calling this again. */
void crew_allow(int64_t processor_ns);

/* Zeroed memory that workers share with their parent. Running out of it ends the process. */
void *crew_memory_new(size_t size) __attribute__((returns_nonnull));
void crew_memory_free(void *memory, size_t size);
