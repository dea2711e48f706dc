/* Applies --set and --protocol to a topology's tree, so that they are validated like the file. */
#pragma once

#include "harness/scenario/topology.h"

/* Gives a changed copy, or NULL. The original may share nodes with others, so it is left alone. */
const struct yaml *overrides_apply(const struct overrides *overrides, const struct yaml *map,
                                   struct arena *arena, struct error *error);
