/* A cache's worker, with its sync and apply logic.
 *
 * A change is applied at one place: the first cache on its way that keeps it to write it back,
 * or else the storage. A cache above that passes it on, and takes over the keys' new states from
 * the response. For everything else a cache fetches the keys that it lacks, and evaluates the
 * operation by itself. */
#pragma once

#include "node/cache/cache_role.h"

/* Takes the job as far as it can go now. It is woken when it can go on, unless it has ended. */
void worker_advance(struct cache_tier *self, struct cache_job *job);
/* Ends a job whose time is up. */
void worker_give_up(struct cache_tier *self, struct cache_job *job);
