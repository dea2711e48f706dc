/* A search's way through the states of a cluster that takes calls.
 *
 * There are far fewer states of one node than of the cluster. So what a node did with a call or a
 * message is remembered, and the walk mostly goes from outline to outline. The real cluster lags
 * behind, and catches up only when it is needed: for an event that is new to its node, for a fault,
 * and for the checks. Each time, it must then match the outline. */
#pragma once

#include "harness/explore/calls/action.h"
#include "harness/explore/calls/world.h"
#include "harness/explore/memo.h"

struct call_walk {
    const struct call_vocabulary *vocabulary;
    struct call_world world;
    size_t depth;       /* how many actions led here; set it lower to go back */
    size_t world_depth; /* where on this way the world is, or SIZE_MAX */
    struct station *stations;

    struct memo known;       /* from a node and an event, to a place in `reactions` */
    struct buffer reactions; /* both are emptied when this is full */
    size_t memory_bytes;
};

/* Runs the set-up. Close the walk even if this fails. */
bool call_walk_open(struct call_walk *walk, const struct call_vocabulary *vocabulary,
                    const struct scenario *scenario, size_t memory_bytes, struct failure *failure);
void call_walk_close(struct call_walk *walk);

const struct outline *call_walk_outline(const struct call_walk *walk);
bool call_walk_take(struct call_walk *walk, uint64_t action, struct failure *failure);
/* The real cluster in the present state, which the caller may spend. NULL with a failure. */
struct call_world *call_walk_borrow(struct call_walk *walk, struct failure *failure);
