/* A simulated folder cluster under `sync: manual`, driven one step at a time, each to rest.
 *
 * It does what the runner does for the same steps, but it looks into the simulator rather than poll
 * it, and all its state is in a region, or in a history that only grows. */
#pragma once

#include "harness/cluster/sim/region.h"
#include "harness/explore/subject.h"
#include "harness/run/runner.h"
#include "harness/scenario/scenario.h"
#include "harness/trial/failure.h"
#include "node/folder/vector.h"

/* What the cluster itself does not remember of a node. */
struct node_past {
    uint64_t deeds; /* a hash of what its user did and saw, which is what the checks go by */
    uint64_t changes;
    bool has_rewritten; /* it has answered a sync with versions of its own */
    struct vector knowledge;
};

struct folder_world {
    const struct scenario *scenario;
    struct region *region;
    struct cluster *cluster;
    struct node_past *pasts;
    struct runner *runner; /* ran the set-up, and owns the history */
    struct history *history;
    struct arena scratch; /* for anyone; emptied by a restore */
    struct {
        struct buffer image;
        size_t event_count;
    } slots[SUBJECT_MAX_ACTIONS];
};

/* Runs the scenario's steps. Close the world even if this fails. */
bool folder_world_open(struct folder_world *world, const struct scenario *scenario,
                       struct failure *failure);
void folder_world_close(struct folder_world *world);

/* A slot can be restored for as long as no earlier state has been. */
void folder_world_save(struct folder_world *world, size_t slot);
void folder_world_restore(struct folder_world *world, size_t slot);
uint64_t folder_world_fingerprint(struct folder_world *world, size_t node);

/* Takes the steps that action.h gives. */
bool folder_world_step(struct folder_world *world, const struct step *step,
                       struct failure *failure);
