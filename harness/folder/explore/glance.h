/* Captures of the databases alone, for the invariants and for loops. A search meets each state of a
 * node in very many states of the cluster, so it reads each one once. */
#pragma once

#include "harness/folder/explore/world.h"

struct glances {
    struct arena arena;
    struct table by_fingerprint;
};

void glances_init(struct glances *glances);
/* It can be used again. */
void glances_clear(struct glances *glances);
/* The capture is not in the history. It is valid until the next glance or restore. */
const struct capture *glances_take(struct glances *glances, struct folder_world *world,
                                   struct failure *failure);
