/* Realistic bugs, planted to show that the checks and the searches find them. They exist only in a
 * test build with REPLIBED_PLANTED defined, where REPLIBED_PLANTED_BUG in the environment names
 * the one that is live. Everywhere else PLANTED is false, and the compiler drops the branch. */
#pragma once

#include <stdbool.h>

#ifdef REPLIBED_PLANTED
#include <stdlib.h>
#include <string.h>

static inline bool planted_is(const char *name)
{
    const char *live = getenv("REPLIBED_PLANTED_BUG");
    return live && strcmp(live, name) == 0;
}
#define PLANTED(name) planted_is(name)
#else
#define PLANTED(name) false
#endif
