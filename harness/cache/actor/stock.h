/* Before an actor plays, its keys come to exist in storage. No cache sees that. */
#pragma once

#include "harness/cache/actor/source.h"
#include "harness/run/task.h"

/* The first storage of the actor's hierarchy that is not running, or NO_NODE. */
size_t stock_missing_storage(const struct runner *runner, size_t actor, struct arena *arena);
/* Gives each key that the plan can draw, or that its trace has, an empty value unless it has one.
 */
bool stock_storage(struct runner *runner, size_t actor, const struct actor_plan *plan,
                   struct error *error);
