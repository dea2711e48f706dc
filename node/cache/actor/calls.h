/* A client's calls, as requests: a path is a key, and a write creates the key if need be. */
#pragma once

#include "node/cache/actor/actor.h"

bool actor_take_call(struct actor_node *actor, const Control__Call *call, struct error *error);

/* The request that a call makes, or why it makes none. The value may lie in `room`. */
bool binding_of_call(struct binding *binding, struct buffer *room, const Control__Call *call,
                     struct error *error);
