/* What `converge` waits for where there is no folder. A paused node and its calls do not count. */
#pragma once

#include "harness/run/task.h"

/* Asks the nodes. */
bool settle_look(struct runner *runner, bool excuses_halts, bool *is_settled, struct error *error);
/* Appends what the last look found to be left, each part after a colon or a semicolon. */
void settle_explain(const struct runner *runner, struct buffer *to);
