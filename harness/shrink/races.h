/* Two changes to one folder race if nothing between them waits for the node. It may then notice
 * them one by one, or together and in either order, and their clocks differ accordingly. The
 * simulator always picks the same way for one seed, and real processes do not. */
#pragma once

#include "harness/scenario/step.h"

/* Whether this step of a flat list is a change that races with its node's next one. */
bool races_with_next(const struct step_list *steps, size_t index);
size_t races_count(const struct step_list *steps);
