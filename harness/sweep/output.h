/* A sweep that has been summarised, for people and for programs. */
#pragma once

#include <stdio.h>

#include "harness/sweep/sweep.h"

/* The table, and then each run that did not pass. */
void sweep_print(FILE *stream, const struct sweep *sweep);
json_t *sweep_to_json(const struct sweep *sweep, enum verdict verdict);
/* A row for each point, or for each run. */
void sweep_format_csv(struct buffer *to, const struct sweep *sweep);
void sweep_format_runs_csv(struct buffer *to, const struct sweep *sweep);
void sweep_format_page(struct buffer *to, const struct sweep *sweep, enum verdict verdict);

/* Whether some point has a figure for it that is not 0. */
bool sweep_shows(const struct sweep *sweep, size_t metric);
/* "3.1 ms ± 0.2 ms", with how many runs it is of if some that passed had no such figure. */
const char *sweep_show_estimate(const struct sweep *sweep, const struct sweep_point *point,
                                size_t metric);
