/* A run's survival, occupancy and read latency, laid over the model's: in the result's figures, and
 * as a section of the report. Both add nothing to a run that has no `attrition` step. */
#pragma once

#include "harness/report/html/sheet.h"

void survival_add_figures(struct result *result, const struct history *history,
                          struct arena *arena);
void survival_add_section(const struct sheet *sheet);
