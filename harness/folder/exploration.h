/* The folder protocol as the subject of a search: a simulated cluster in a region, whose parts are
 * its nodes. Every action runs until the cluster is at rest, and only a sync moves records. */
#pragma once

#include "harness/explore/exploration.h"

struct exploration *folder_exploration_new(const struct scenario *scenario, struct arena *arena,
                                           struct error *error);
