/* The open operations that an order could still take: those that have started, that it has not
 * used, and that still matter. Of each kind these are a run of neighbours. A set never changes,
 * so most orders share theirs. */
#pragma once

#include "harness/linearize/problem.h"

struct spare_run {
    uint32_t first, end; /* in the problem's `open`; never empty */
};

struct spares {
    int64_t valid_until; /* after this, another has started or one no longer matters */
    uint32_t started;    /* how many of the problem's `open_starts` it has taken in */
    uint32_t run_count;
    struct spare_run runs[]; /* in rising order */
};

/* Before anything has started. */
extern const struct spares spares_at_first;

/* What becomes of the set by a later time. */
const struct spares *spares_at(const struct linear_problem *problem, const struct spares *spares,
                               int64_t time, struct arena *arena);
/* Writes the set without the first operation of one of its runs. It needs no more room. */
void spares_take(struct spares *to, const struct spares *from, uint32_t run);
size_t spares_size(const struct spares *spares);
/* Whether `more` has all that `fewer` has. Both are for the same time. */
bool spares_cover(const struct spares *more, const struct spares *fewer);
