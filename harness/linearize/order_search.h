/* The search of Wing and Gong, with Lowe's memory of where it has been.
 *
 * It grows an order from the front. All that the rest depends on is a point: the model's state,
 * the closed operations that may come next, and the spare open ones. No point is entered twice,
 * and a point's size follows the concurrency at that time, not the length of the history. Three
 * rules cut the search, and lose no order:
 *
 * - An operation that only reads is placed as soon as it fits, with no alternative.
 * - Of open operations that are alike, only the earliest is tried.
 * - A point is skipped if a known one differs only by having more spares. So an open operation is
 *   followed no further once its effect has been overwritten unseen. */
#pragma once

#include "harness/linearize/problem.h"

enum order_tactic {
    /* Depth first. Quick to find an order, but slow to rule out all ways to spend the spares. */
    TACTIC_EAGER,
    /* Spends a spare only when all else has been tried, so it seldom goes over ground again. */
    TACTIC_THRIFTY,
    /* Uses a spare as often as it likes. That allows more orders, and where states are few it makes
     * far fewer points. Its failure is a real one; its order need not be legal. */
    TACTIC_LAVISH,
};

struct order_outcome {
    enum linear_verdict verdict;
    bool lacked_memory;
    uint64_t steps;
    /* The number of the first closed operation that no order took. */
    uint32_t reach;
    /* The longest that reaches so far. The caller gives room for all operations, or NULL. */
    const struct linear_operation **order;
    size_t order_count;
};

/* A bound of 0 is not the default here. */
void order_search(const struct linear_problem *problem, enum order_tactic tactic,
                  struct linear_bounds bounds, struct order_outcome *outcome);
