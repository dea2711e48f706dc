/* What the chunk protocol adds to a run's result, and to its report. */
#pragma once

#include "harness/report/html/sheet.h"

void chunk_add_figures(struct result *result, const struct history *history, struct arena *arena);
void chunk_add_sections(const struct sheet *sheet);
