/* What the cache protocol's steps say to nodes and to the history, and what they read there. */
#pragma once

#include "harness/run/task.h"
#include "node/cache/hierarchy.h"
#include "proto/cache.pb-c.h"

struct hierarchy cache_hierarchy(const struct history_setup *setup, struct arena *arena);

void cache_note(struct runner *runner, size_t node, const Cache__Record *record);
/* The record in an `own` event, in the arena; NULL for any other event, or one that is damaged. */
const Cache__Record *cache_record_of(const struct history_event *event, struct arena *arena);

/* Sets `*was_taken` unless the node refused the command, or does not run. */
bool cache_command(struct runner *runner, size_t node, const Cache__Command *command,
                   bool *was_taken, struct error *error);

/* Whether a trail, as in Cache.Response, has a hit. */
static inline bool trail_has_hit(uint32_t trail)
{
    return trail & UINT32_C(0x55555555);
}
