/* What `stripes` steps found: in result.json, on the terminal and in the report. */
#pragma once

#include "harness/report/html/sheet.h"

void stripes_add_figures(struct result *result, const struct history *history, struct arena *arena);
void stripes_add_sections(const struct sheet *sheet);
