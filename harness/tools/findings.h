/* Puts the tool's version and settings in a run's result, and in its report. */
#pragma once

#include "harness/report/html/sheet.h"

void tool_add_figures(struct result *result, const struct history *history, struct arena *arena);
void tool_add_sections(const struct sheet *sheet);
