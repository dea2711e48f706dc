/* Applies --set and --protocol to a topology's tree, so that they are validated like the file. */
#pragma once

#include "harness/scenario/topology.h"

/* Gives a changed copy, or NULL. The original may share nodes with others, so it is left alone. */
const struct yaml *overrides_apply(const struct overrides *overrides, const struct yaml *map,
                                   struct arena *arena, struct error *error);
/* The same for a scenario's list of steps, with the assignments that start with "steps.". Next in
 * the path is an index, or a kind of step, which means every one of that kind. */
const struct yaml *overrides_apply_to_steps(const struct overrides *overrides,
                                            const struct yaml *steps, struct arena *arena,
                                            struct error *error);
