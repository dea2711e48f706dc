/* What `explore` looks out for in the chunk protocol's states. */
#pragma once

#include "harness/explore/exploration.h"

struct exploration *chunk_exploration_new(const struct scenario *scenario, struct arena *arena,
                                          struct error *error);
extern const struct form chunk_explore_form;
