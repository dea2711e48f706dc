/* One run of a scenario, from opening its cluster to the last file in its directory. */
#pragma once

#include "harness/cli/modes.h"
#include "harness/cli/run_directory.h"

struct run_order {
    const struct scenario *scenario; /* with its seed */
    const struct mode *mode;
    bool shows_progress;
    bool keeps_data; /* of the nodes, after a pass too */
    /* If set, is given the result once it has been saved. */
    void (*concluded)(void *context, const struct result *result, const char *directory);
    void *context;
};

/* False if there is no result, or it could not be saved. */
bool run_order_carry_out(const struct run_order *order, const struct run_directory *directory,
                         struct error *error);
