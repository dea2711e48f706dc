/* The check `levels-off`. It suits every protocol, and reads what was observed of the nodes'
 * processes, not the history. docs/checks.md says what it proves. */
#pragma once

#include "harness/check/check.h"
#include "harness/measure/measurements.h"

struct check_result check_levels_off(const struct measurements *measurements, struct arena *arena);
