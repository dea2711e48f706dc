/* What a seed makes of a scenario under stress. A run that does a little of everything finds less
 * than many runs that each overdo something, so the seed picks whatever the scenario leaves open.
 */
#pragma once

#include "harness/scenario/scenario.h"

/* The seed picks each workload's mix and each nemesis's faults, where they are not given. A
 * scenario with no steps gets a workload and a nemesis. If it has a workload and is `simulated`,
 * the seed also picks odd traits for its machines. The result shares with the original. */
struct scenario swarm_scenario(const struct scenario *scenario, uint64_t seed, bool simulated,
                               struct arena *arena);
