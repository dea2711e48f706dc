/* The `actor` step: stocks the storage, feeds an actor its requests, and waits for the answers. */
#pragma once

#include "harness/scenario/own_step.h"

extern const struct own_step actor_step;
