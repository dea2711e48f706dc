/* The checks of the chunk protocol. They read the history and the captured facts, and share no
 * logic with the core. docs/checks.md says what each one proves, and what it excuses. */
#pragma once

#include "harness/check/check.h"
#include "harness/linearize/linearize.h"

enum {
    CHUNK_CHECK_COUNT = 8
};

extern const struct check chunk_checks[CHUNK_CHECK_COUNT];

struct check_result chunk_check_converged(struct judge *judge);
struct check_result chunk_check_no_lost_write(struct judge *judge);
struct check_result chunk_check_placement(struct judge *judge);
struct check_result chunk_check_redundancy(struct judge *judge);
struct check_result chunk_check_gc_safe(struct judge *judge);
struct check_result chunk_check_gc_complete(struct judge *judge);
struct check_result chunk_check_linearizable(struct judge *judge);

bool chunk_promises_linearizable(const struct history_setup *setup);

/* The search on the first chunk for which that check found no order, for a picture; or NULL. */
const struct linear_result *chunk_unordered_calls(struct judge *judge);
const struct linear_result *chunk_unordered_writes(struct judge *judge);
