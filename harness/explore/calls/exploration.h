/* The search of any protocol that takes calls, one message at a time. docs/search.md says
 * what it covers. */
#pragma once

#include "harness/explore/exploration.h"
#include "harness/history/history.h"

/* A landmark that shows in what the nodes store. */
struct stored_landmark {
    struct landmark landmark;
    /* It may go by nothing but the setup and the facts. */
    bool (*is_reached)(const struct history_setup *setup, const struct capture *capture,
                       struct arena *arena);
};

/* For a protocol's `new_exploration`. Its core needs a `fingerprint` that holds in the middle of a
 * call too. The landmarks outlive the result. */
struct exploration *call_exploration_new(const struct scenario *scenario,
                                         const struct stored_landmark *landmarks, size_t count,
                                         struct arena *arena, struct error *error);
/* For its `explore_form`. */
const struct form *call_exploration_form(const struct stored_landmark *landmarks, size_t count,
                                         struct arena *arena);
