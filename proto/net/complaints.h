/* Whoever is refused tries again and again. This keeps that from flooding the log, however the
 * causes alternate: in each period, it lets through the first few that differ. */
#pragma once

#include <stdint.h>

#include "base/log.h"

#define COMPLAINTS_PERIOD_NS (600 * SECOND)

enum {
    COMPLAINTS_MOST_CAUSES = 32
};

/* Zeroed, it has heard none. */
struct complaints {
    int64_t since_ns;
    size_t count;
    uint64_t hashes[COMPLAINTS_MOST_CAUSES];
};

/* LOG_INFO for a cause that is news, and otherwise LOG_DEBUG. */
enum log_level complaints_level(struct complaints *complaints, const char *cause, int64_t now_ns);
