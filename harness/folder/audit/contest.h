/* Finds the paths of an era at which a conflict rule may have had a say. Everywhere else the
 * outcome is just that of doing the deeds in order.
 *
 * Two deeds contest a path if they are concurrent, and one changes that path while the other acts
 * at or below it. Making a directory or changing its mode is no such change, since directories of
 * one name merge. A contest spreads to all below the path, along renames in both directions, and
 * up to the directories that were moved or removed in the era. */
#pragma once

#include "harness/folder/audit/timeline.h"

struct contest {
    /* The topmost paths, in the arena. */
    ARRAY(const char *) contested, shuffled;
};

/* Also sets the flags of each deed that timeline.h leaves to it. A policy that `rewrites_moves` may
 * put a directory anywhere, so under one, two moves contest everything. */
struct contest contest_era(struct deed *deeds, size_t count, bool rewrites_moves,
                           struct arena *arena);
