/* Judges one state of a folder search as `run` would judge a scenario that ends there. */
#pragma once

#include "harness/explore/folder_world.h"

/* Checks the invariants, syncs until the nodes agree, collects garbage if there is any, and runs
 * every check on the result. The state is then spent. */
bool folder_judge(struct folder_world *world, struct failure *failure);
