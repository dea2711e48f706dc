/* A result in a few lines, for a person: each check, the latencies and the verdict. */
#pragma once

#include <stdio.h>

#include "harness/run/result.h"

/* `directory` is where the run is kept, or NULL. Under --quiet, a pass is one line. */
void summary_print(FILE *stream, const struct result *result, const char *directory);
