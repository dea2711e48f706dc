/* A result for people: one line, and after a failure the few operations that show it. */
#pragma once

#include "harness/linearize/linearize.h"

/* One line with no line end, for any verdict. */
void linear_explain(struct buffer *to, const struct linear_result *result);
/* After a failure, lines for a terminal with a bar for each operation. Otherwise nothing. */
void linear_timeline(struct buffer *to, const struct linear_result *result);
