/* What `stripes` steps measured, worked out from the history alone, and what the models say.
 *
 * A response time is from the harness's call to its answer. Besides the time in the disks, it has
 * an overhead: the network's, the processes' and the timers'. Probes measure that. */
#pragma once

#include "harness/chunk/stripes/plan.h"

/* A model that is further off than this has stopped matching. */
#define STRIPES_MATCH 0.1

/* A read made alone, and the longest that any of its disks took over it, by their counters. */
struct stripes_probe {
    uint64_t call;
    int64_t disk_ns;
};

/* What the calls of a load cannot tell. The step adds it to the history when the load has ended. */
struct stripes_note {
    uint64_t load;                  /* its index in the plan */
    uint64_t first_call, last_call; /* of those after the warm-up */
    double utilisation;             /* of the mean disk; NAN if a server started again */
    ARRAY(struct stripes_probe) probes;
};

/* One load. What is not known is NAN. */
struct stripes_point {
    struct stripes_load load;
    size_t failed_count, late_count;
    struct estimate response_ns; /* its count is of reads */
    double utilisation;
    /* From stripes_predict, and with no overhead. A model that is unstable has NAN. */
    double fork_join_ns, fork_join_ci95_ns, block_ns, block_utilisation;
};

struct stripes_study {
    const char *name; /* "stripes", and for later steps "stripes_2", … */
    size_t node;
    struct stripes_plan plan;
    struct running_ratio probes;
    struct estimate overhead_ns;
    ARRAY(struct stripes_point) points;
    ARRAY(const char *) doubts; /* why the comparison may not hold */
};

struct stripes_studies {
    struct stripes_study *items;
    size_t count, capacity;
};

void stripes_note_add(struct history *history, size_t node, int64_t time_ns,
                      const struct yaml *keys, const struct stripes_note *note);
/* One for each step that has ended a load, in order, with no predictions yet. */
struct stripes_studies stripes_studies_of(const struct history *history, struct arena *arena);
/* Of that client; or NULL. */
struct stripes_study *stripes_latest_study(const struct stripes_studies *studies, size_t node);
/* The mean of values that follow each other, with an interval from the means of batches. */
struct estimate stripes_batch_means(const double *values, size_t count);

/* The same study always gets the same predictions. */
void stripes_predict(struct stripes_study *study);
/* The measured mean, less the overhead. */
double stripes_net_ns(const struct stripes_study *study, const struct stripes_point *point);
/* How far a prediction is above the net mean, as a share of that. */
double stripes_model_error(const struct stripes_study *study, const struct stripes_point *point,
                           double predicted_ns);
/* The first load at which the building block is unstable, or does not match; or NULL. Noise is no
 * mismatch, so it must be that far beyond the other's interval. */
const struct stripes_point *stripes_parting_from_run(const struct stripes_study *study);
const struct stripes_point *stripes_parting_from_fork_join(const struct stripes_study *study);
