/* A result in a few lines, for a person: each check, the latencies and the verdict. */
#pragma once

#include <stdio.h>

#include "harness/run/result.h"

/* `directory` is where the run is kept, or NULL. */
void summary_print(FILE *stream, const struct result *result, const char *directory);
/* Its last line alone. */
void summary_print_verdict(FILE *stream, const struct result *result, const char *directory);
