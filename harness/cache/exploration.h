/* What `explore` looks out for in the cache protocol's states. */
#pragma once

#include "harness/explore/exploration.h"

struct exploration *cache_exploration_new(const struct scenario *scenario, struct arena *arena,
                                          struct error *error);
extern const struct form cache_explore_form;
