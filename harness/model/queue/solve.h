/* Solving a finished net for its long-run averages.
 *
 * An input error means that the model is at fault: it is unstable, or has a timeless trap. Any
 * other error means that the method asked for cannot solve it. */
#pragma once

#include "base/statistics.h"
#include "harness/model/queue/net.h"

/* In the order that QUEUE_AUTO tries them. */
enum queue_method {
    QUEUE_AUTO,
    QUEUE_PRODUCT_FORM,
    QUEUE_CTMC,
    QUEUE_SIM,
    QUEUE_METHOD_COUNT,
};

extern const char *const queue_method_names[QUEUE_METHOD_COUNT];

struct queue_settings {
    enum queue_method method;
    uint64_t most_states;
    uint64_t firings; /* of timed transitions, over all runs */
    uint64_t runs;    /* at least 2 */
    uint64_t seed;
    double warm_up; /* the share of each run that is not measured */
};

#define QUEUE_DEFAULTS                                                                             \
    ((struct queue_settings){                                                                      \
        .most_states = 2000000, .firings = 10000000, .runs = 20, .seed = 1, .warm_up = 0.2})

enum queue_figure {
    QUEUE_MEAN, /* occupancy */
    QUEUE_UTILISATION,
    QUEUE_THROUGHPUT,
    QUEUE_RESPONSE_TIME,
    QUEUE_FIGURE_COUNT,
};

/* A figure that does not apply has a mean of NAN. Only a simulation gives intervals. */
struct queue_row {
    const char *id;
    const char *workload; /* in a row for one workload's part of the row before; or NULL */
    struct estimate figures[QUEUE_FIGURE_COUNT];
};

enum queue_subject {
    QUEUE_PLACES, /* the stations, really */
    QUEUE_TRANSITIONS,
    QUEUE_BLOCKS,
    QUEUE_WORKLOADS,
    QUEUE_SUBJECT_COUNT,
};

struct queue_answer {
    enum queue_method method;
    const char *how;                             /* a phrase, such as "11700 tangible states" */
    const char *passed_over[QUEUE_METHOD_COUNT]; /* why QUEUE_AUTO did not use it; or NULL */
    ARRAY(const char *) notes;
    ARRAY(struct queue_row) rows[QUEUE_SUBJECT_COUNT];
    uint64_t states;  /* tangible ones, in a direct solution */
    uint64_t firings; /* of all transitions, in a simulation */
    /* If a direct solution was truncated: a bound for each place, or 0 for none. It kept the
     * markings whose tokens, each divided by its place's bound, sum to at most 1. */
    const uint32_t *bounds;
    double edge_probability; /* of the outermost tenth of those */
    double restart_ratio; /* firings past the edge, for each one of the rarest timed transition */
    double last_shift; /* the most that the last widening moved a mean; relative, for one above 1 */
};

/* The answer lives in the net's arena. */
bool queue_solve(const struct net *net, const struct queue_settings *settings,
                 struct queue_answer *answer, struct error *error);
/* The figures of a place, transition, block or workload, or NULL. */
const struct estimate *queue_figures(const struct queue_answer *answer, enum queue_subject subject,
                                     const char *id);
