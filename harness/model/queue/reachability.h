/* A net's Markov chain. State i + 1 is the tangible marking i. State 0 is no marking: it leads to
 * the first ones, and a firing that would pass the truncation leads to it. Such a firing thus
 * starts the net again. Merely dropping it could leave a marking with no way out. */
#pragma once

#include "harness/model/queue/markov.h"
#include "harness/model/queue/truncation.h"
#include "harness/model/queue/vanishing.h"

struct reachability {
    struct marking_set markings;
    struct markov chain;
    ARRAY(bool) is_cut; /* for each marking: whether a firing from it passes the truncation */
    bool has_cuts;
};

/* It may teach the truncation of more places that grow. Declines if there are too many states.
 * Call reachability_free in any case. */
bool reachability_explore(struct reachability *graph, struct truncation *truncation,
                          size_t most_states, struct error *error);
void reachability_free(struct reachability *graph);
