/* The steps that reach into the simulator: `simulate`, `hold` and `deliver`; and `read-journal`,
 * which runs anywhere. */
#pragma once

#include "harness/run/runner.h"

/* Gives a simulated node those of a step's traits that are given. */
void simulate_on(struct cluster *cluster, size_t node, const struct optional traits[TRAIT_COUNT]);
/* A converge promises that all has arrived and been noticed, so it ends the holds on messages and
 * on journals. */
void simulate_end_holds(struct runner *runner);
