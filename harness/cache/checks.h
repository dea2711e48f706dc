/* The checks of the cache protocol. docs/checks.md says what each one proves. */
#pragma once

#include "harness/cache/requests.h"
#include "harness/check/check.h"

enum {
    CACHE_CHECK_COUNT = 4
};

extern const struct check cache_checks[CACHE_CHECK_COUNT];

/* The judge's history, grouped by key. It is read once for all checks. */
struct past_requests *cache_past(struct judge *judge);

struct check_result check_global_view(struct judge *judge);
struct check_result check_capacity(struct judge *judge);
