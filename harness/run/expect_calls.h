/* The part of an `expect` that is about a path, where there is no folder. It reads the path through
 * each of the step's nodes in turn; with none named, through each running node that takes calls. */
#pragma once

#include "harness/run/task.h"

/* False while a read is open. It uses the task's state. When it ends with a contradiction, it
 * sets `*found`, in the scratch arena, and `*culprit`. It can then be begun again. */
bool expect_by_calls(struct runner *runner, struct task *task, const char **found, size_t *culprit);
