/* Judges one state of a folder search as `run` would judge a scenario that ends there. */
#pragma once

#include "harness/explore/memo.h"
#include "harness/folder/explore/glance.h"

struct folder_judge {
    struct folder_world *world;
    struct glances glances;
    struct memo passed; /* converged states whose end has passed every check */
};

bool folder_judge_open(struct folder_judge *judge, struct folder_world *world, size_t memory_bytes,
                       struct failure *failure);
/* A zeroed one may be closed too. */
void folder_judge_close(struct folder_judge *judge);

/* Checks the invariants, syncs until the nodes agree, collects garbage if there is any, and runs
 * every check on the result. The state is then spent. */
bool folder_judge_state(struct folder_judge *judge, struct failure *failure);
