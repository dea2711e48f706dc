/* When each node was under which fault, worked out from a history. */
#pragma once

#include "harness/plot/plot.h"
#include "harness/report/html/recorded_run.h"

enum outage_kind {
    OUTAGE_CUT,    /* one of its links carries nothing */
    OUTAGE_SHAPED, /* none is cut, but one is not as the topology says */
    OUTAGE_DOWN,   /* from here on, faults of the node itself */
    OUTAGE_PAUSED,
    OUTAGE_CLOCK,
    OUTAGE_UNMOUNTED,
    OUTAGE_DISK, /* full, failing or slow */
    OUTAGE_KIND_COUNT,
};

struct outage {
    enum outage_kind kind;
    size_t node;
    struct shade shade; /* its label is the step that began it */
};

/* In the order of their starts. One that was never lifted ends with the history. */
struct outages {
    struct outage *items;
    size_t count, capacity;
    size_t idle_heal; /* the event of the last heal, if no link needed it; otherwise SIZE_MAX */
};

struct outages outages_find(const struct recorded_run *run, struct arena *arena);
