/* A simulated folder cluster under `sync: manual`, driven one step at a time, each to rest.
 *
 * It does what the runner does for the same steps, but it looks into the simulator rather than poll
 * it. */
#pragma once

#include "harness/explore/stage.h"
#include "node/folder/vector.h"

/* What the cluster itself does not remember of a node. */
struct node_past {
    uint64_t deeds; /* a hash of what its user did and saw, which is what the checks go by */
    uint64_t changes;
    bool has_rewritten; /* it has answered a sync with versions of its own */
    struct vector knowledge;
};

struct folder_world {
    struct stage stage; /* its runner only ran the set-up */
    struct node_past *pasts;
};

/* Runs the scenario's steps. Close its stage even if this fails. */
bool folder_world_open(struct folder_world *world, const struct scenario *scenario,
                       struct failure *failure);
uint64_t folder_world_fingerprint(struct folder_world *world, size_t node);

/* Takes the steps that action.h gives. */
bool folder_world_step(struct folder_world *world, const struct step *step,
                       struct failure *failure);
