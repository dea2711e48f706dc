/* What a `stripes` step asks for: a RAID, which is the cluster's servers, and loads to put on it.
 */
#pragma once

#include "harness/history/history.h"
#include "harness/model/queue/raid.h"
#include "harness/scenario/form.h"

#define STRIPES_NAME "stripes"

struct stripes_load {
    double rate;        /* of requests, a second */
    double utilisation; /* that this rate should give each disk */
    int64_t warm_up_ns, duration_ns;
};

struct stripes_plan {
    struct raid raid; /* as a building block */
    uint32_t widest;  /* of its stripes */
    const char *path;
    double tolerance; /* 0 for none */
    ARRAY(struct stripes_load) loads;
};

extern const struct key stripes_keys[];

/* Also refuses a cluster in which a stripe would not be one task on each of its disks. */
bool stripes_plan_read(struct stripes_plan *plan, const struct yaml *keys,
                       const struct history_setup *setup, struct arena *arena, struct error *error);
