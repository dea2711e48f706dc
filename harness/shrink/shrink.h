/* Makes a failing scenario small: fewer steps, fewer nodes, plainer links and shorter files. It
 * keeps a change only if the same check still fails when the result is run. */
#pragma once

#include "harness/trial/trial.h"

struct shrink {
    struct scenario scenario; /* the smallest so far */
    struct failure failure;   /* how that fails */
    struct venue venue;
    int64_t patience_ns; /* for each trial */
    int64_t limit_ns;    /* of real time; what it has by then is still a failing scenario */
    struct arena *arena; /* for the new scenario */
    uint64_t trials;
};

/* False, with nothing changed, if the scenario does not fail that way to begin with. A failure on
 * real processes is shrunk in the simulator if it shows there too; `venue` then says so. */
bool shrink_run(struct shrink *shrink);
