/* Plays the runs that the harness feeds an actor, and reports their answers in batches.
 *
 * The harness records a request before it feeds it. So the history has every request that can have
 * had an effect, even if this node is killed with its reports unsent. */
#pragma once

#include "node/cache/actor/actor.h"

/* Takes a packed Cache.Command. */
bool player_feed(struct actor_node *actor, struct bytes command, struct error *error);
/* Starts the requests that may start, and reports. Gives when it next has work by itself. */
int64_t player_work(struct actor_node *actor);
void player_free(struct actor_node *actor);
