/* What a search plays on: a simulated cluster in a region, and the runner that set it up. All its
 * state is in the region, or in a history that only grows, so it can be saved and restored. */
#pragma once

#include "harness/cluster/sim/region.h"
#include "harness/explore/subject.h"
#include "harness/run/runner.h"
#include "harness/scenario/scenario.h"

struct stage {
    const struct scenario *scenario;
    struct region *region;
    struct cluster *cluster;
    struct runner *runner;
    struct history *history; /* the runner's */
    struct arena scratch;    /* for anyone; emptied by a restore */
    struct {
        struct buffer image;
        size_t event_count;
    } slots[SUBJECT_MAX_ACTIONS];
};

/* Starts the nodes, and runs the scenario's steps. Close the stage even if this fails. */
bool stage_open(struct stage *stage, const struct scenario *scenario, struct failure *failure);
void stage_close(struct stage *stage);

/* A zeroed item for each node, which is saved and restored with the cluster. */
void *stage_new_notes(struct stage *stage, size_t item_size);
/* The runner carries it out, as in a scenario. */
bool stage_step(struct stage *stage, const struct step *step, struct failure *failure);

/* A slot can be restored for as long as no earlier state has been. */
void stage_save(struct stage *stage, size_t slot);
void stage_restore(struct stage *stage, size_t slot);
