/* The `stripes` step: Poisson arrivals of striped reads, at each of some loads in turn. */
#pragma once

#include "harness/scenario/own_step.h"

extern const struct own_step stripes_step;
