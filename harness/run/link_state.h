/* What the steps so far have made of the links. A partition replaces the one before it; cuts and
 * changes add up until a heal. */
#pragma once

#include "harness/scenario/step.h"

/* One direction of a link. */
struct runner_link {
    struct link_shape shape; /* as the cluster has it */
    bool is_cut, is_partitioned;
};

/* `links` is a matrix like the topology's. Returns whether the step is of a kind that shapes them.
 */
bool link_state_apply(struct runner_link *links, const struct topology *topology,
                      const struct step *step);
