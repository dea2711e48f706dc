/* The waits at the end of a run. Each takes its time limit from a converge step. */
#pragma once

#include "harness/run/task.h"

/* A converge that excuses no halted node. */
step_function run_last_converge;
/* Has every node collect garbage, and lets the news travel, until that changes nothing. */
step_function run_collection;
