/* What a cluster cannot do is refused before it starts: a step of the simulator on real nodes, and
 * a fault on a node that runs by hand, or on a link that leads to one. */
#pragma once

#include "harness/scenario/step.h"

/* For any cluster but the simulated one. Gives an input error, at the first such step. */
bool feasible_on_real_nodes(const struct step_list *steps, const struct topology *topology,
                            struct error *error);
