/* Pulls under `sync: manual`. */
#pragma once

#include "harness/run/task.h"

/* Has `to` begin a pull, which lasts until its backlog is 0. `limits` is a sync step, or NULL
 * for a whole pull. `refusal` is as for census_ask. */
bool sync_begin(struct runner *runner, size_t from, size_t to, const struct step *limits,
                const char **refusal, struct error *error);
