/* The steps that reach into the simulator: `simulate`, and `read-journal`, which runs anywhere. */
#pragma once

#include "harness/run/runner.h"

/* Gives a simulated node those of a step's traits that are given. */
void simulate_on(struct cluster *cluster, size_t node, const struct optional traits[TRAIT_COUNT]);
/* A converge promises that every change has been noticed, so it ends each hold on a journal. */
void simulate_free_journals(struct runner *runner);
