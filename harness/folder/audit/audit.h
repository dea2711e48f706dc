/* The work behind no-lost-write, no-resurrection and no-interference, which is done once for all
 * three. It needs no database, and reasons on two levels:
 *
 *   - Where nothing was concurrent, a model says exactly what must be at each path (model.h).
 *   - Everywhere, a ledger accounts for each content, wherever it may have gone (ledger.h).
 *
 * timeline.h says which deeds were concurrent, and contest.h which paths that puts in doubt. */
#pragma once

#include "harness/check/finding.h"

struct audit {
    struct judge *judge;
    struct findings lost, resurrected, unexplained;
    size_t write_count, removal_count, copy_count; /* for the details of a pass */
};

struct check_result check_no_lost_write(struct judge *judge);
struct check_result check_no_resurrection(struct judge *judge);
struct check_result check_no_interference(struct judge *judge);
