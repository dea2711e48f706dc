/* What the three methods share. Each finds the same few averages, and all figures follow from
 * those. */
#pragma once

#include "harness/model/queue/solve.h"

struct net_averages {
    double *tokens;      /* for each place */
    double *busy;        /* for each station, as net_busy_share has it */
    double *throughputs; /* for each transition */
};

struct queue_task {
    const struct net *net;
    struct queue_settings settings;
    struct queue_answer *answer;
    struct arena *scratch; /* cleared after each method */
    /* What the product form found out, even if it was not asked for. */
    bool has_product_form, is_stable;
    bool seems_unstable; /* to the direct solution */
    bool is_unsettled;   /* in the simulation */
};

bool product_form_solve(struct queue_task *task, struct error *error);
bool direct_solve(struct queue_task *task, struct error *error);
bool simulation_solve(struct queue_task *task, struct error *error);

/* All zero. */
struct net_averages averages_new(const struct net *net, struct arena *arena);
/* Fills the answer's rows, from one exact result or from several independent runs. */
void averages_summarise(const struct queue_task *task, const struct net_averages *runs,
                        size_t count);
void queue_note(const struct queue_task *task, const char *format, ...) PRINTF_LIKE(2);
